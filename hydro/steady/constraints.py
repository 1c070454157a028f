"""This module lists the constraints that make a steady state unique.

A steady state stays steady if a conserved total changes, or if a symmetry moves it. The Jacobian is
singular in each such direction, so one constraint must fix each of them.
"""

from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.mesh.axes import AXES

FAINTEST_PATTERN = 1e-7  # A state whose relative variation is less has no position to fix.
SCALE, ENERGY = "scale", "energy"


class Constraint(NamedTuple):
    """A `Constraint` fixes a weighted sum of a state's values, such as the mass, at `target`.

    To meet it, the solver may add a multiple of `direction` to the right-hand side. Either the
    equations conserve that sum, or `direction` is the change that one of their symmetries makes.
    """

    name: str
    weights: Floats
    target: float
    direction: Floats


def scaling_direction(equations: Equations, values: Floats) -> Floats:
    """Return the derivative of a state with respect to ln T, if every speed scales as √T."""
    return np.asarray((equations.fields.exponents * values.T).T)


def constraints_at(equations: Equations, values: Floats, start: Floats) -> list[Constraint]:
    """Return the constraints that make a steady state near `values` unique.

    They keep the conserved totals of the initial state `start`, and fix the position of any
    pattern.
    """
    fields, conservation = equations.fields, equations.problem.conservation
    shear = equations.problem.shear
    n, cools, found = values[fields.density], bool(equations.scales.rescaling), []

    def hold(name: str, weights: Floats, direction: Floats, target: float | None = None) -> None:
        target = float(np.vdot(weights, start)) if target is None else target
        found.append(Constraint(name, weights, target, direction))

    only, ones = fields.only, equations.problem.grid.weighted(np.ones(n.shape))
    hold("mass", only(fields.density, ones), only(fields.density, n))
    if cools:
        hold(SCALE, only(fields.energy, ones), scaling_direction(equations, values))
    elif conservation.keeps_energy or conservation.is_scale_free:
        weights = np.multiply.outer(equations.problem.energy_weights(fields), ones)
        weights[fields.density] = ones * _potential(equations)
        for axis in range(fields.components):
            weights[fields.momentum_row(axis)] = (
                -conservation.frame[axis] / equations.scales.speed * ones
            )
        hold(ENERGY, weights, only(fields.energy, fields.thermal_energy(values)))
    for axis, row in zip(conservation.free_axes, equations.free_rows, strict=False):
        # A cooling gas's stream would grow for ever beside its thermal speed.
        is_at_rest = cools or shear.is_gradient_axis(axis)
        target = 0.0 if is_at_rest else None
        hold(f"momentum along {AXES[axis]}", only(row, ones), only(row, n), target)
    if shear:
        # Without a stream along the gradient, the momentum relative to the mean flow is conserved.
        row = fields.momentum_row(shear.flow)
        weights = only(row, ones) - only(fields.density, equations.mean_flow() * ones)
        hold(f"momentum along {AXES[shear.flow]}", weights, only(row, n), 0.0)
    sizes, slopes = equations.sizes(values), []
    for axis in equations.problem.translation_axes:
        slope = _slope(equations.without_mean_flow(values), 1 + axis)
        # The density alone places a sheared pattern, whatever the mean flow adds to the rest.
        placing = only(fields.density, slope[fields.density]) if shear else slope
        if np.abs(placing / sizes).max() > FAINTEST_PATTERN:
            weights = placing / sizes**2
            direction, target = equations.with_mean_flow(slope), float(np.vdot(weights, values))
            hold(f"translation along {AXES[axis]}", weights, direction, target)
            slopes.append(slope / sizes)
    if cools and np.abs(rotation := _rotation(equations, values, slopes)).max() > FAINTEST_PATTERN:
        weights = rotation / sizes
        hold("the flow's direction", weights, rotation * sizes, float(np.vdot(weights, values)))
    return found


def _rotation(equations: Equations, values: Floats, slopes: list[Floats]) -> Floats:
    """Return the relative change of a 1D state when its velocity turns about the grid's axis.

    For a helical flow that turn is also a translation, so the part along `slopes`, the changes
    under translation, is left out.
    """
    varying = [axis for axis, count in enumerate(equations.problem.cells) if count > 1]
    rotation = np.zeros(values.shape)
    if len(varying) == 1 and equations.fields.components == 3:
        one, other = (equations.fields.momentum_row((varying[0] + j) % 3) for j in (1, 2))
        rotation[one], rotation[other] = -values[other], values[one]
    rotation /= equations.sizes(values)
    for slope in slopes:
        rotation -= slope * np.vdot(slope, rotation) / np.vdot(slope, slope)
    return rotation


def _slope(fields: Floats, axis: int) -> Floats:
    """Return the derivative along a periodic axis, per cell, from the Fourier series."""
    spectrum, count = np.fft.rfft(np.moveaxis(fields, axis, -1)), fields.shape[axis]
    slope = np.fft.irfft(2j * np.pi * np.fft.rfftfreq(count) * spectrum, count)
    return np.moveaxis(slope, -1, axis)


def _potential(equations: Equations) -> Floats:
    """Return a grain's potential energy in each cell."""
    problem = equations.problem
    total = np.zeros(problem.cells)
    for axis, g in enumerate(problem.normal_gravity):
        if g:
            heights = problem.lengths[axis] * problem.grid[axis].heights(g)
            np.moveaxis(total, axis, -1)[...] += abs(g) * heights / equations.scales.speed**2
    return total
