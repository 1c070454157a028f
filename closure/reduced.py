"""Reduced coefficients as datasets."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from closure.cautions import cautions_about, warn_of
from closure.kinetic.cooling import CoolingState, cooling_state, quasismooth_state
from closure.kinetic.shapes import kappa_range, shape_named
from closure.kinetic.sonine import is_valid, reduced_values
from closure.support.arrays import Floats
from closure.support.broadcasting import Frame, broadcast
from closure.support.ranges import ALPHA, BETA, Range

_LABELS = {
    "theta": ("rotational over translational temperature", "1"),
    "tau_t": ("translational temperature over T", "1"),
    "tau_r": ("rotational temperature over T", "1"),
    "zeta": ("reduced cooling rate", "1"),
    "eta": ("reduced shear viscosity", "1"),
    "eta_b": ("reduced bulk viscosity", "1"),
    "lambda": ("reduced thermal conductivity", "1"),
    "lambda_t": ("reduced translational thermal conductivity", "1"),
    "lambda_r": ("reduced rotational thermal conductivity", "1"),
    "mu": ("reduced Dufour-like coefficient", "1"),
    "mu_t": ("reduced translational Dufour-like coefficient", "1"),
    "mu_r": ("reduced rotational Dufour-like coefficient", "1"),
    "xi": ("cooling-rate transport coefficient", "1"),
    "valid": ("whether the closure is valid", "1"),
}


def coefficients(
    alpha: ArrayLike, beta: ArrayLike, kappa: ArrayLike | None = None, shape: str = "spheres"
) -> xr.Dataset:
    """Reduced coefficients of rough grains, for scalars, arrays or DataArrays.

    `alpha` and `beta` are the normal and tangential restitution, and `kappa` is 4I/(mσ²), by
    default a uniform grain's. β = −1 or κ = 0 exactly is the purely smooth gas. Where a
    denominator or λ is not positive, the values that depend on it are NaN and `valid` is False.
    """
    frame, state, _ = framed_state(alpha, beta, kappa, shape)
    return _dataset(frame, state)


def quasismooth(alpha: ArrayLike, shape: str = "spheres") -> xr.Dataset:
    """The limit β → −1 of `coefficients`, which is not the smooth gas and does not depend on κ.

    `theta` is infinite. At α = 1 the bulk viscosity diverges: `eta_b` and `xi` are NaN, `valid`
    is False, and the rest are their limits as α → 1 afterwards.
    """
    grain = shape_named(shape)
    frame, (alphas,) = broadcast(alpha=(alpha, ALPHA))
    return _dataset(frame, quasismooth_state(alphas, grain))


def framed_state(
    alpha: ArrayLike,
    beta: ArrayLike,
    kappa: ArrayLike | None,
    shape: str,
    **others: tuple[ArrayLike, Range],
) -> tuple[Frame, CoolingState, list[Floats]]:
    """Check and broadcast a user's parameters, and solve for the grains' cooling state."""
    grain = shape_named(shape)
    frame, (alphas, betas, kappas, *rest) = broadcast(
        alpha=(alpha, ALPHA),
        beta=(beta, BETA),
        kappa=(grain.uniform_kappa if kappa is None else kappa, kappa_range(grain)),
        **others,
    )
    fraction = dict(zip(others, rest, strict=True)).get("volume_fraction", 0.0)
    warn_of(cautions_about(betas, kappas, fraction))
    return frame, cooling_state(alphas, betas, kappas, grain), rest


def _dataset(frame: Frame, state: CoolingState) -> xr.Dataset:
    values = reduced_values(state)
    # Copies, since a state's fields may share memory.
    variables = {name: np.array(value) for name, value in values.items()}
    return frame.dataset({**variables, "valid": is_valid(values)}, _LABELS, state.shape.name)
