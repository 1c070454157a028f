"""This module computes the data of the figures of Kremer, Santos and Garzó (2014).

All are for uniform solid spheres, whose reduced moment of inertia is κ = 2/5.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from closure import coefficients, critical_lengths, quasismooth, relax
from closure.kinetic.cooling_state import cooling_state
from closure.kinetic.shapes import SPHERES
from hydro import dispersion

ALPHA = 0.8  # The figures on relaxation and dispersion use this restitution.
ALPHAS, BETAS = (0.6, 0.8, 1.0), (-0.5, 0.0, 0.5, 1.0)
NEARLY_SMOOTH = -0.99


def _axis(name: str, values: Sequence[float] | np.ndarray) -> xr.DataArray:
    values = np.round(values, 10) + 0.0
    return xr.DataArray(values, {name: values}, name)


def _plane() -> tuple[xr.DataArray, xr.DataArray]:
    """Return grids of the normal (α) and tangential (β) coefficients of restitution.

    They stop just short of α = 0 and β = −1, where the theory is singular.
    """
    alphas, betas = np.linspace(0, 1, 201), np.linspace(-1, 1, 401)
    alphas[0], betas[0] = 1e-6, -1 + 1e-4
    return _axis("alpha", alphas), _axis("beta", betas)


def relaxation_times() -> xr.Dataset:
    beta = _axis("beta", np.linspace(-0.999, 1, 2000))
    same = np.ones(beta.size)
    state = cooling_state(ALPHA * same, beta.values, SPHERES.uniform_kappa * same, SPHERES)
    rates = {"time_1": state.theta_relaxation, "time_2": state.spin_relaxation}
    return xr.Dataset({name: beta.copy(data=1 / rate) for name, rate in rates.items()})


def relaxation_curves() -> xr.Dataset:
    """Return how T_r/T_t and the mean spin of a uniform gas relax, for several roughnesses β.

    The coordinate `scaled_s` is (1+β)² times the time in units of 1/ν.
    """
    scaled_s = _axis("scaled_s", np.linspace(0, 40, 401))
    curves = [_relaxed(beta, 0.5, scaled_s / (1 + beta) ** 2) for beta in BETAS]
    return xr.concat(curves, _axis("beta", BETAS))


def nearly_smooth_curves() -> xr.Dataset:
    """Return how T_r/T_t and the mean spin relax for nearly smooth grains (roughness β near −1).

    The mean spin starts with a share X = 1/2 or X = 0 of the rotational temperature. The coordinate
    `scaled_s` is (1+β) times the time in units of 1/ν.
    """
    scaled_s, spins = _axis("scaled_s", np.linspace(0, 10, 1001)), (0.5, 0.0)
    curves = [_relaxed(NEARLY_SMOOTH, spin, scaled_s / (1 + NEARLY_SMOOTH)) for spin in spins]
    return xr.concat(curves, _axis("first_spin", spins))


def coefficient(name: str) -> xr.Dataset:
    alpha, beta = _plane()
    return xr.Dataset(
        {
            "rough": coefficients(alpha, beta)[name],
            "quasismooth": quasismooth(alpha)[name],
            "smooth": coefficients(alpha, -1)[name],
        }
    )


def dispersion_relation() -> xr.Dataset:
    return dispersion(_axis("k", np.linspace(0, 0.8, 801)), ALPHA, 0.0)


def critical_map() -> xr.Dataset:
    return critical_lengths(*_plane())


def _relaxed(beta: float, spin: float, s: xr.DataArray) -> xr.Dataset:
    from scipy.interpolate import CubicSpline

    result = relax(ALPHA, beta, spin=spin, until_s=float(s[-1]))
    curves: dict[str, Any] = {
        name: s.copy(data=CubicSpline(result["s"], result[name])(s)) for name in ("theta", "spin")
    }
    return xr.Dataset(curves | {"theta_hcs": result["theta_hcs"]})
