"""The box sizes above which the homogeneous cooling state is unstable."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from closure.kinetic.names import DECOUPLED
from closure.reduced import framed_theory
from closure.support.broadcasting import Frame
from closure.theory import Options, Theory
from closure.two_temperatures.linear_waves import both_thresholds
from closure.two_temperatures.options import Temperatures

_LABELS = {
    "shear": ("critical length of the shear mode", "mean free paths"),
    "heat": ("critical length of the heat mode", "mean free paths"),
    "critical": ("critical length", "mean free paths"),
    "mode": ("mode that goes unstable first", "1"),
}


def critical_lengths(
    alpha: ArrayLike,
    beta: ArrayLike,
    kappa: ArrayLike | None = None,
    shape: str = "spheres",
    *,
    dense: bool = False,
    volume_fraction: ArrayLike | None = None,
    packing_limit: ArrayLike | None = None,
    friction: ArrayLike | None = None,
    coefficients: Mapping[str, ArrayLike] | None = None,
    temperatures: int | None = None,
) -> xr.Dataset:
    """Wavelengths, in mean free paths, above which the shear and heat modes grow.

    `critical` is the smaller and `mode` names it. The lengths are infinite where nothing cools
    (mode "none") and NaN where the closure is invalid (mode "invalid"). `heat` is 0 where
    μ* ≥ λ*, since every wavelength then grows. Arguments are as for `coefficients`. With a
    `volume_fraction` the three lengths are given in diameters too, as `shear_diameters` and so on.
    In a dense gas the mean free path is the true one, the dilute gas's over χ.

    `temperatures=2` lets θ vary in the wave, which moves `heat` and leaves `shear` as it is.
    """
    options = Options(dense, volume_fraction, packing_limit, friction, coefficients)
    chosen = Temperatures(temperatures)
    frame, theory, _ = framed_theory(alpha, beta, kappa, shape, options, chosen)
    return lengths_dataset(frame, theory, chosen)


def lengths_dataset(frame: Frame, theory: Theory, chosen: Temperatures) -> xr.Dataset:
    grain, (shear, heat) = theory.shape, both_thresholds(theory, chosen.are_two)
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
    return frame.dataset(lengths, labels, grain.name)
