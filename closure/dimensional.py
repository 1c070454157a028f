"""This module gives the transport coefficients in the physical units of a gas."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from closure.errors import InputError
from closure.gas import Gas, theory_of
from closure.kinetic.reference_scales import first_unrepresentable, scales
from closure.kinetic.shapes import shape_named
from closure.support.broadcasting import broadcast
from closure.support.ranges import POSITIVE


def transport(gas: Gas, n: ArrayLike | None = None, T: ArrayLike | None = None) -> xr.Dataset:
    """Return the dimensional transport coefficients at number density `n` and temperature `T`.

    `n` and `T` default to the gas's own values, and may be scalars, arrays or DataArrays. `zeta` is
    the cooling rate without compression, so the full rate is `zeta` − `xi` ∇·u.
    """
    coordinates, (density, temperature) = broadcast(
        n=(gas.number_density if n is None else n, POSITIVE),
        T=(gas.temperature if T is None else T, POSITIVE),
    )
    phi = density * gas.grain_volume
    if gas.packing_limit and (packed := phi >= gas.packing_limit).any():
        raise InputError(f"n = {density[packed][0]}: is at or past the packing limit")
    # A table has no parts of translation and spin in its heat flux.
    reduced: dict[str, Any] = dict.fromkeys(("lambda_t", "lambda_r", "mu_t", "mu_r"), np.nan)
    reduced |= theory_of(gas).model.at(phi)
    theory_of(gas).one_temperature.require_defined(phi)
    chi = reduced["chi"]
    scale = scales(
        shape_named(gas.shape), reduced["tau_t"], gas.mass, gas.diameter, density, temperature
    )
    if failed := first_unrepresentable(scale._asdict()):
        inputs = [("n", density), ("T", temperature)]
        extremes = [(key, end) for key, values in inputs for end in (values.min(), values.max())]
        key, value = max(extremes, key=lambda item: abs(np.log(item[1])))
        raise InputError(
            f"{key} = {value}: puts the {failed} out of a double's range; use a value nearer 1"
        )

    values = {
        "nu": chi * scale.collision_frequency,
        "zeta": reduced["zeta"] * chi * scale.collision_frequency,
        **{name: reduced[name] * scale.viscosity for name in ("eta", "eta_b")},
        **{name: reduced[name] * scale.conductivity for name in ("lambda", "lambda_t", "lambda_r")},
        **{name: reduced[name] * scale.dufour_scale for name in ("mu", "mu_t", "mu_r")},
        "xi": np.full(density.shape, reduced["xi"]),
        "mean_free_path": scale.mean_free_path / chi,
        "pressure": reduced["Z"] * scale.pressure,
    }
    return coordinates.dataset(values, _labels(gas.d), gas.shape)


def _labels(d: int) -> dict[str, tuple[str, str]]:
    """Return the long name and the units of each coefficient, for grains in `d` dimensions."""
    # Disks' densities are per area, and a temperature is an energy.
    per_length = "length-1 " if d == 3 else ""
    viscosity = f"mass {per_length}time-1"
    conductivity = f"{per_length}time-1"
    dufour = "mass length4 time-3"
    return {
        "nu": ("collision frequency", "time-1"),
        "zeta": ("cooling rate", "time-1"),
        "eta": ("shear viscosity", viscosity),
        "eta_b": ("bulk viscosity", viscosity),
        "lambda": ("thermal conductivity", conductivity),
        "lambda_t": ("translational thermal conductivity", conductivity),
        "lambda_r": ("rotational thermal conductivity", conductivity),
        "mu": ("Dufour-like coefficient", dufour),
        "mu_t": ("translational Dufour-like coefficient", dufour),
        "mu_r": ("rotational Dufour-like coefficient", dufour),
        "xi": ("cooling-rate transport coefficient", "1"),
        "mean_free_path": ("mean free path", "length"),
        "pressure": ("hydrostatic pressure", f"mass {per_length}time-2"),
    }
