"""From a case to the first guess of its steady state, and to the layer that small waves run on."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cases.planning.domain import length_unit
from cases.planning.plan import Plan
from closure import InputError
from closure.support.ranges import Range
from hydro.problem import AXES

SCAN = np.geomspace(0.25, 20, 20).tolist()  # in heights of the layer
MOST_WAVES, CELLS_PER_WAVE = 32, 4  # of those that fit the box
WAVELENGTH = Range(0.0, math.inf, "positive", includes_high=True)


class Waves(NamedTuple):
    """Which waves to try. Their lengths are `multiples` of a `yardstick`, which is absolute."""

    axis: int  # across the layer
    direction: int
    multiples: list[float]
    yardstick: float
    unit: float  # the domain's, absolute
    is_scan: bool = False

    def length(self, multiple: float) -> float:
        """In the domain's unit."""
        return multiple * (self.yardstick / self.unit)


def waves_of(
    plan: Plan, wavelength: float | Sequence[float] | None, direction: str | None
) -> Waves:
    problem, unit = plan.problem, length_unit(plan.case.domain, plan.problem.gas)
    walled = sorted(problem.walls) if problem.dimensions > 1 else [0]
    if len(walled) != 1:
        raise InputError(
            f"domain.walls: modes are those of a layer, so the case must be 1D or have walls on "
            f"one axis; this one has them on {len(walled)}"
        )
    axis = walled[0]
    others = [name for name in AXES[: problem.gas.d] if name != AXES[axis]]
    name = others[0] if direction is None else str(direction).lower()
    if name not in others:
        raise InputError(
            f"direction = {direction}: must run along the layer: {' or '.join(others)}"
        )
    along = AXES.index(name)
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
        return Waves(axis, along, list(dict.fromkeys(given.tolist())), unit, unit)
    if along >= problem.dimensions:
        return Waves(axis, along, SCAN, problem.lengths[axis], unit, is_scan=True)
    count = min(max(problem.cells[along] // CELLS_PER_WAVE, 4), MOST_WAVES)
    return Waves(axis, along, [1 / (1 + m) for m in range(count)], problem.lengths[along], unit)
