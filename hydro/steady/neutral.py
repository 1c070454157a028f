"""The directions in which a steady state could move and stay steady, and what fixes each."""

from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.mesh.axes import AXES

FAINTEST_PATTERN = 1e-7  # of the cells' sizes; a state that varies less has no phase
SCALE, ENERGY = "scale", "energy"


class Constraint(NamedTuple):
    """Holds Σ weights · values at `target`. A multiple of `relief` may be added to the rate.

    Either the equations conserve that sum, or `relief` is the direction of one of their symmetries.
    """

    name: str
    weights: Floats
    target: float
    relief: Floats


def rescaling_rate(equations: Equations, values: Floats) -> Floats:
    """The change of a state as the unit of temperature falls by e."""
    return np.asarray((equations.fields.exponents * values.T).T)


def constraints(equations: Equations, values: Floats, start: Floats) -> list[Constraint]:
    """At `values`. What the equations conserve is held as `start` has it."""
    fields, conservation = equations.fields, equations.problem.conservation
    n, cools, found = values[fields.density], bool(equations.scales.rescaling), []

    def hold(name: str, weights: Floats, relief: Floats, target: float | None = None) -> None:
        target = float(np.vdot(weights, start)) if target is None else target
        found.append(Constraint(name, weights, target, relief))

    only, ones = fields.only, equations.problem.grid.weighted(np.ones(n.shape))
    hold("mass", only(fields.density, ones), only(fields.density, n))
    if cools:
        hold(SCALE, only(fields.energy, ones), rescaling_rate(equations, values))
    elif conservation.keeps_energy or conservation.cools_freely:
        weights = np.multiply.outer(equations.problem.energy_weights(fields), ones)
        weights[fields.density] = ones * _potential(equations)
        for axis in range(fields.components):
            weights[fields.momentum_row(axis)] = (
                -conservation.frame[axis] / equations.scales.speed * ones
            )
        hold(ENERGY, weights, only(fields.energy, fields.thermal_energy(values)))
    for axis, row in zip(conservation.free_axes, equations.free_rows, strict=False):
        # A cooling gas's stream would grow for ever beside its thermal speed.
        hold(f"momentum along {AXES[axis]}", only(row, ones), only(row, n), 0.0 if cools else None)
    sizes, slopes = equations.sizes(values), []
    for axis in equations.problem.homogeneous_axes:
        slope = _slope(values, 1 + axis)
        if np.abs(slope / sizes).max() > FAINTEST_PATTERN:
            weights = slope / sizes**2
            hold(f"translation along {AXES[axis]}", weights, slope, float(np.vdot(weights, values)))
            slopes.append(slope / sizes)
    if cools and np.abs(turn := _turn(equations, values, slopes)).max() > FAINTEST_PATTERN:
        weights = turn / sizes
        hold("the flow's direction", weights, turn * sizes, float(np.vdot(weights, values)))
    return found


def _turn(equations: Equations, values: Floats, slopes: list[Floats]) -> Floats:
    """In the cells' sizes, as the flow of spheres turns about the one axis along which it varies.

    In a helix that is a translation too, so the part along the `slopes` is left out.
    """
    varying = [axis for axis, count in enumerate(equations.problem.cells) if count > 1]
    turn = np.zeros(values.shape)
    if len(varying) == 1 and equations.fields.components == 3:
        one, other = (equations.fields.momentum_row((varying[0] + j) % 3) for j in (1, 2))
        turn[one], turn[other] = -values[other], values[one]
    turn /= equations.sizes(values)
    for slope in slopes:
        turn -= slope * np.vdot(slope, turn) / np.vdot(slope, slope)
    return turn


def _slope(fields: Floats, axis: int) -> Floats:
    """Per cell, as the Fourier series has it."""
    spectrum, count = np.fft.rfft(np.moveaxis(fields, axis, -1)), fields.shape[axis]
    slope = np.fft.irfft(2j * np.pi * np.fft.rfftfreq(count) * spectrum, count)
    return np.moveaxis(slope, -1, axis)


def _potential(equations: Equations) -> Floats:
    """A grain's potential energy in each cell."""
    problem = equations.problem
    total = np.zeros(problem.cells)
    for axis, g in enumerate(problem.downward):
        if g:
            heights = problem.lengths[axis] * problem.grid[axis].heights(g)
            np.moveaxis(total, axis, -1)[...] += abs(g) * heights / equations.scales.speed**2
    return total
