"""The directions in which a steady state could move and stay steady, and what fixes each."""

from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats
from hydro.kernels.layout import DENSITY, ENERGY, MOMENTUM
from hydro.problem import AXES
from hydro.scheme.equations import Equations

FAINTEST_PATTERN = 1e-7  # of the cells' sizes; a state that varies less has no phase
# Squared, about the best line over the worst. A pattern with more has no mirror line.
ASYMMETRY = 0.1


class Constraint(NamedTuple):
    """Holds Σ weights · fields at `target`. A multiple of `relief` may be added to the rate."""

    name: str
    weights: Floats
    target: float
    relief: Floats


def rescaling_rate(fields: Floats) -> Floats:
    """The change of the fields as the unit of temperature falls by e."""
    return np.asarray((exponents(len(fields)) * fields.T).T)


def exponents(rows: int) -> Floats:
    return np.array([0.0, 1.0, 0.5, 0.5, 0.5][:rows])


def constraints(equations: Equations, fields: Floats, start: Floats) -> list[Constraint]:
    """At `fields`. What the equations conserve is held as `start` has it."""
    problem, found = equations.problem, []

    def hold(name: str, weights: Floats, relief: Floats, target: float | None = None) -> None:
        target = float(np.vdot(weights, start)) if target is None else target
        found.append(Constraint(name, weights, target, relief))

    def only(row: int, values: Floats | float = 1.0) -> Floats:
        result = np.zeros(fields.shape)
        result[row] = values
        return result

    hold("mass", only(DENSITY), only(DENSITY, fields[DENSITY]))
    if problem.conservation.cools_freely or problem.conservation.keeps_energy:
        energy = only(ENERGY) + only(DENSITY, _potential(equations))
        hold("scale" if equations.scales.rescaling else "energy", energy, rescaling_rate(fields))
    for axis in problem.conservation.free_axes:
        if (row := MOMENTUM + axis) < len(fields):
            # A cooling gas's stream would grow for ever beside its thermal speed.
            target = 0.0 if equations.scales.rescaling else None
            hold(f"momentum along {AXES[axis]}", only(row), only(row, fields[DENSITY]), target)
    sizes = equations.sizes(fields)
    for axis in range(problem.dimensions):
        if axis not in problem.walls:
            slope = _slope(fields, 1 + axis)
            if np.abs(slope / sizes).max() > FAINTEST_PATTERN:
                weights = slope / sizes**2
                hold(
                    f"translation along {AXES[axis]}",
                    weights,
                    slope,
                    float(np.vdot(weights, fields)),
                )
    return found


def centred(equations: Equations, state: Floats) -> Floats:
    """With each mirror line of its pattern on the nearest face or centre of a cell.

    Anywhere else a coarse grid pushes the pattern along, if only very slowly.
    """
    from scipy.ndimage import shift

    problem, result = equations.problem, equations.new_state()
    fields = equations.block.interior(result)
    fields[...] = equations.block.interior(state)
    for axis in (axis for axis in range(problem.dimensions) if axis not in problem.walls):
        places = range(problem.cells[axis])
        misses = np.array([np.sum((_mirrored(fields, axis, at) - fields) ** 2) for at in places])
        best = int(misses.argmin())
        if misses[best] < ASYMMETRY * misses.max():
            below, least, above = misses.take([best - 1, best, best + 1], mode="wrap")
            move = np.eye(problem.dimensions)[axis] * (above - below) / (above + below - 2 * least)
            moved = np.array([shift(row, move / 4, order=5, mode="grid-wrap") for row in fields])
            fields[...] = (moved + _mirrored(moved, axis, best)) / 2
    return result


def _mirrored(fields: Floats, axis: int, half_cells: int) -> Floats:
    """About a line so far from the middle of the box."""
    image = np.roll(np.flip(fields, 1 + axis), half_cells, 1 + axis)
    image[MOMENTUM + axis] *= -1
    return image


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
