"""This module gives the box lengths above which the homogeneous cooling state is unstable."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from closure.gas import Gas
from closure.gas_argument import accepts_gas
from closure.kinetic.labels import DECOUPLED
from closure.options import DEFAULT_CONTACT_VALUE, Columns, Options
from closure.reduced import broadcast_theory
from closure.support.broadcasting import ResultCoordinates
from closure.theory import Theory
from closure.two_temperatures.options import Temperatures

_LABELS = {
    "shear": ("critical length of the shear mode", "mean free paths"),
    "heat": ("critical length of the heat mode", "mean free paths"),
    "critical": ("critical length", "mean free paths"),
    "mode": ("mode that goes unstable first", "1"),
}


@accepts_gas
def critical_lengths(
    alpha: ArrayLike | Gas,
    beta: ArrayLike | None = None,
    kappa: ArrayLike | None = None,
    shape: str = "spheres",
    *,
    dense: bool = False,
    volume_fraction: ArrayLike | None = None,
    packing_limit: ArrayLike | None = None,
    friction: ArrayLike | None = None,
    coefficients: Mapping[str, ArrayLike] | None = None,
    closure: str | None = None,
    contact_value: str = DEFAULT_CONTACT_VALUE,
    closure_table: Columns | None = None,
    temperatures: int | None = None,
) -> xr.Dataset:
    """Return the wavelengths above which the `shear` and `heat` modes grow, in mean free paths.

    `critical` is the smaller of the two lengths, and `mode` names its mode. The lengths are
    infinite where the gas does not cool (mode "none"), and NaN where the closure is invalid (mode
    "invalid"). `heat` is 0 where μ* ≥ λ* (the reduced coefficients of ∇n and ∇T in the heat flux),
    since every wavelength then grows. In a dense gas the mean free path is the dilute value divided
    by the contact value χ.

    The arguments are the same as for `coefficients`, and a `Gas` may take their place. With a
    `volume_fraction`, the three lengths are also given in diameters, as `shear_diameters` and so
    on. `temperatures=2` lets θ = T_r/T_t vary in the wave, which changes `heat` but not `shear`.
    """
    options = Options(
        dense,
        volume_fraction,
        packing_limit,
        friction,
        coefficients,
        closure=closure,
        contact_value=contact_value,
        closure_table=closure_table,
    )
    chosen = Temperatures(temperatures)
    return lengths_dataset(*broadcast_theory(alpha, beta, kappa, shape, options, chosen))


def lengths_dataset(coordinates: ResultCoordinates, theory: Theory) -> xr.Dataset:
    """Return, as a dataset, the wavelengths above which a cooling gas is unstable."""
    grain, (shear, heat) = theory.shape, theory.model.critical_lengths()
    cases = [np.isnan(shear), theory.values["zeta"] == 0, heat < shear]
    mode = np.select(cases, ["invalid", "none", "heat"], "shear")
    lengths = {"shear": shear, "heat": heat, "critical": np.minimum(shear, heat), "mode": mode}
    lengths |= theory.remarks
    labels = _LABELS | (DECOUPLED if theory.remarks else {})
    if "volume_fraction" in theory.numbers:
        crowding = theory.phi * theory.contact(theory.phi)[0]
        for name in "shear", "heat", "critical":
            with np.errstate(divide="ignore", invalid="ignore"):
                free_path = grain.unit_volume / (grain.cross_section * crowding)
                lengths[f"{name}_diameters"] = lengths[name] * free_path
            labels[f"{name}_diameters"] = _LABELS[name][0], "diameters"
    return coordinates.dataset(lengths, labels, grain.name)
