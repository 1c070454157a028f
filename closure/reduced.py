"""Reduced coefficients as datasets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from closure.kinetic.cooling_state import quasismooth_state
from closure.kinetic.names import LABELS
from closure.kinetic.shapes import shape_named
from closure.kinetic.sonine import is_valid, reduced_values
from closure.support.arrays import Flags, Floats
from closure.support.broadcasting import Frame, broadcast
from closure.support.ranges import ALPHA, Range
from closure.theory import Options, Theory
from closure.two_temperatures.options import Temperatures, two_temperature_values
from closure.validity import warn_of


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
    temperatures: int | None = None,
    theta: ArrayLike | None = None,
    heated: bool = False,
    spin_share: ArrayLike | None = None,
    drag: ArrayLike | None = None,
    spin_drag: ArrayLike | None = None,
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

    `temperatures=2` gives the coefficients of T_t and T_r as two fields, at T_r/T_t = `theta`: by
    default the reference state's, or the driven one where that is infinite. `heated` gives them for
    the steady gas in a bath, with its `lambda` and `mu`. The bath's noise puts `spin_share` of its
    power into the spin, and `drag` and `spin_drag` are rates over ν. All three are 0 by default.
    """
    options = Options(
        dense, volume_fraction, packing_limit, friction, coefficients, reference_state
    )
    chosen = Temperatures(temperatures, theta, heated, spin_share, drag, spin_drag)
    frame, theory, given = framed_theory(alpha, beta, kappa, shape, options, chosen)
    return coefficients_dataset(frame, theory, chosen, given)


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
    chosen: Temperatures,
    **others: tuple[ArrayLike, Range],
) -> tuple[Frame, Theory, dict[str, Floats]]:
    """Check and broadcast a user's parameters, and warn of doubtful ones.

    The arrays are those of `chosen` and of the `others`.
    """
    grain, others = shape_named(shape), chosen.inputs(options) | others
    inputs = options.inputs(alpha, beta, kappa, grain)
    frame, arrays = broadcast(**inputs, **others)
    theory = Theory(grain, dict(zip(inputs, arrays, strict=False)), options)
    warn_of(chosen.cautions(theory))
    return frame, theory, dict(zip(others, arrays[len(inputs) :], strict=True))


def coefficients_dataset(
    frame: Frame, theory: Theory, chosen: Temperatures, given: Mapping[str, Floats]
) -> xr.Dataset:
    if chosen.are_two:
        values = two_temperature_values(theory, given)
        return reduced_dataset(frame, values, is_valid(values), theory.shape.name)
    return reduced_dataset(frame, theory.values | theory.remarks, theory.valid, theory.shape.name)


def reduced_dataset(frame: Frame, values: dict[str, Any], valid: Flags, shape: str) -> xr.Dataset:
    # Copies, since a state's fields may share memory.
    variables = {name: np.array(value) for name, value in values.items()} | {"valid": valid}
    return frame.dataset(
        variables, {n: text for n, text in LABELS.items() if n in variables}, shape
    )
