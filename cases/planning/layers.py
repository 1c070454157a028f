"""This module chooses the direction and wavelengths of the waves that test a layer's stability."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cases.planning.domain import length_unit
from cases.planning.plan import Plan
from closure import InputError
from closure.support.ranges import Range
from hydro.mesh.axes import AXES
from hydro.model.problem import Problem

SCAN = np.geomspace(0.25, 20, 20).tolist()  # These wavelengths are in heights of the layer.
FEWEST_WAVES, MOST_WAVES, CELLS_PER_WAVE = 4, 32, 4  # These limit the waves that fit a box.
WAVELENGTH = Range(0.0, math.inf, "positive", includes_high=True)
ANGLE = Range(-360.0, 360.0, "between -360 and 360 degrees")
OTHER_AXIS = (
    "only waves along {} are tried; the box has room for others along {}, and for oblique ones. "
    "Choose them with `direction`, `angle` and `wavelength`"
)


class WaveSelection(NamedTuple):
    """A `WaveSelection` lists the wavelengths to test, as `multiples` of a `reference_length`."""

    axis: int  # The layer varies along this axis.
    direction: int
    multiples: list[float]
    reference_length: float
    unit: float  # This is the absolute length of the domain's unit.
    is_scan: bool = False
    notes: tuple[str, ...] = ()
    angle: float = 0.0  # The waves run at so many radians from `direction`, towards the third axis.

    def length(self, multiple: float) -> float:
        """Convert a `multiple` of the reference length to the case's `domain.unit`."""
        return multiple * (self.reference_length / self.unit)


def has_a_layer(problem: Problem) -> bool:
    """Return whether a problem is 1D, sheared, or has walls on one axis, as a layer is."""
    return problem.dimensions == 1 or len(problem.wall_axes) == 1 or bool(problem.shear)


def waves_of(
    plan: Plan,
    wavelength: float | Sequence[float] | None,
    direction: str | None,
    angle: float | None = None,
) -> WaveSelection:
    """Return the wavelengths at which to test a layer's stability.

    They are the given ones, or else those that fit the box, or else 1/4 to 20 heights of the layer.
    """
    problem, unit = plan.problem, length_unit(plan.case.domain, plan.problem.gas)
    if not has_a_layer(problem):
        raise InputError(
            f"domain.walls: waves are those on a layer, so the case must be 1D or have walls on "
            f"one axis; this one has them on {len(problem.wall_axes)}. `branches` judges a whole "
            "2D box, and so does `modes` without wavelength, direction, angle or count"
        )
    axis, directions = _axis_and_directions(problem)
    others = [AXES[each] for each in directions]
    name = others[0] if direction is None else str(direction).lower()
    if name not in others:
        how = "across the flow, which tilts other waves" if problem.shear else "along the layer"
        raise InputError(f"direction = {direction}: must run {how}: {' or '.join(others)}")
    along, turn = AXES.index(name), math.radians(ANGLE.scalar("angle", angle or 0.0))
    if turn and problem.gas.d < 3:
        raise InputError(f"angle = {angle}: a layer of disks has only one direction for waves")
    if wavelength is not None:
        given = np.atleast_1d(WAVELENGTH.array("wavelength", wavelength))
        if given.ndim > 1 or not given.size:
            raise InputError(f"wavelength = {wavelength}: must be a number, or a list of some")
        ratios = given[np.isfinite(given)] * unit / problem.lengths[axis]
        if ratios.size and not 1e-4 < ratios.min() <= ratios.max() < 1e4:
            raise InputError(
                f"wavelength = {wavelength}: must be within 10,000 times the layer's height either "
                f"way; it is in the domain's unit, {problem.unit}"
            )
        return WaveSelection(
            axis, along, list(dict.fromkeys(given.tolist())), unit, unit, angle=turn
        )
    if along >= problem.dimensions or turn:
        return WaveSelection(
            axis, along, SCAN, problem.lengths[axis], unit, is_scan=True, angle=turn
        )
    third = next((each for each in directions if each != along), 3)
    notes = () if third >= problem.dimensions else (OTHER_AXIS.format(name, AXES[third]),)
    multiples = [1 / number for number in _waves_in_the_box(problem, axis, along)]
    return WaveSelection(axis, along, multiples, problem.lengths[along], unit, notes=notes)


def _axis_and_directions(problem: Problem) -> tuple[int, list[int]]:
    """Return the axis across a layer, and the axes that its waves may run along."""
    if shear := problem.shear:
        axis, directions = shear.gradient, [shear.gradient, shear.third_axis]
    else:
        axis = next(iter(problem.wall_axes), 0)
        directions = [each for each in range(3) if each != axis]
    return axis, [each for each in directions if each < problem.gas.d]


def _waves_in_the_box(problem: Problem, axis: int, along: int) -> list[int]:
    """Return how many times each wave to test fits in the box: 1, 2, 3 and so on, and more."""
    count = min(max(problem.cells[along] // CELLS_PER_WAVE, FEWEST_WAVES), MOST_WAVES)
    scanned = (problem.lengths[along] / (problem.lengths[axis] * height) for height in SCAN)
    return sorted({*range(1, count + 1), *(round(n) for n in scanned if n > count)})
