"""Reduced coefficients as datasets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from closure.cautions import cautions_about, warn_of
from closure.kinetic.cooling import quasismooth_state
from closure.kinetic.names import LABELS
from closure.kinetic.shapes import shape_named
from closure.kinetic.sonine import is_valid, reduced_values
from closure.support.arrays import Flags, Floats
from closure.support.broadcasting import Frame, broadcast
from closure.support.ranges import ALPHA, Range
from closure.theory import Options, Theory


def coefficients(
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
    reference_state: str = "cooling",
) -> xr.Dataset:
    """Reduced coefficients of rough grains, for scalars, arrays or DataArrays.

    `alpha` and `beta` are the normal and tangential restitution, and `kappa` is 4I/(mσ²), by
    default a uniform grain's. β = −1 or κ = 0 exactly is the purely smooth gas. Where a
    denominator or λ is not positive, the values that depend on it are NaN and `valid` is False.

    With `dense` they are the Enskog closure's at `volume_fraction`, still in the dilute units, with
    `chi` and `Z`. `packing_limit` is by default 0.64, and 0.82 for disks.

    `friction` is Coulomb's coefficient; without it no contact slides. Where it is so weak that the
    spin is `decoupled`, `theta` is infinite and T is T_t's share alone, as for smooth grains.
    `coefficients` replaces any of theta, zeta, eta, eta_b, lambda, mu and xi, in a dilute gas.

    `reference_state` is "cooling", or "driven" for the θ of a gas whose translation walls feed.
    """
    options = Options(
        dense, volume_fraction, packing_limit, friction, coefficients, reference_state
    )
    frame, theory, _ = framed_theory(alpha, beta, kappa, shape, options)
    return reduced_dataset(frame, theory.values | theory.remarks, theory.valid, shape)


def quasismooth(alpha: ArrayLike, shape: str = "spheres") -> xr.Dataset:
    """The limit β → −1 of `coefficients`, which is not the smooth gas and does not depend on κ.

    `theta` is infinite. At α = 1 the bulk viscosity diverges: `eta_b` and `xi` are NaN, `valid`
    is False, and the rest are their limits as α → 1 afterwards.
    """
    grain = shape_named(shape)
    frame, (alphas,) = broadcast(alpha=(alpha, ALPHA))
    values = reduced_values(quasismooth_state(alphas, grain))
    return reduced_dataset(frame, values, is_valid(values), shape)


def framed_theory(
    alpha: ArrayLike,
    beta: ArrayLike,
    kappa: ArrayLike | None,
    shape: str,
    options: Options,
    **others: tuple[ArrayLike, Range],
) -> tuple[Frame, Theory, list[Floats]]:
    """Check and broadcast a user's parameters, and warn of doubtful ones."""
    grain = shape_named(shape)
    inputs = options.inputs(alpha, beta, kappa, grain)
    frame, arrays = broadcast(**inputs, **others)
    theory = Theory(grain, dict(zip(inputs, arrays, strict=False)), options)
    warn_of(cautions_about(theory))
    return frame, theory, arrays[len(inputs) :]


def reduced_dataset(frame: Frame, values: dict[str, Any], valid: Flags, shape: str) -> xr.Dataset:
    # Copies, since a state's fields may share memory.
    variables = {name: np.array(value) for name, value in values.items()} | {"valid": valid}
    return frame.dataset(
        variables, {n: text for n, text in LABELS.items() if n in variables}, shape
    )
