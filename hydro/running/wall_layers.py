"""Whether the grid resolves the layer in which the gas takes on a wall's velocity and T."""

import math
from collections.abc import Iterator

import numpy as np

from closure.support.arrays import Floats
from hydro.problem import AXES, SIDES
from hydro.running.warning_log import Concern
from hydro.scheme.stepping import Stepper

# A layer is unresolved if the gas misses the wall's value by this share of the field's range,
LARGEST_MISS = 0.1
FAINTEST = 1e-6  # and by more than this, in ln T or in thermal speeds.
_AT_WALL = np.array([25.0, -23.0, 13.0, -3.0]) / 12  # the cubic through four cell averages


def wall_concerns(stepper: Stepper) -> Iterator[Concern]:
    equations = stepper.equations
    problem, scales, ranks, block = (
        equations.problem,
        equations.scales,
        equations.ranks,
        equations.block,
    )
    if not problem.walls:
        return
    _, T, *velocities = stepper.primitives()
    speed, log_T = math.sqrt(stepper.survey.temperature), np.log(T)

    def spread(values: Floats) -> float:
        return ranks.max(values.max()) + ranks.max(-values.min())

    def miss(values: Floats, wanted: float, axis: int, side: int) -> float:
        own = block.in_grid[axis]
        if (own.stop != problem.cells[axis]) if side else own.start:
            return ranks.max(0.0)
        layers = np.moveaxis(values, axis, 0)[:: 1 - 2 * side][:4]
        return ranks.max(np.abs(np.tensordot(_AT_WALL, layers, 1) - wanted).max())

    flow, warmth = max(map(spread, velocities)), spread(log_T)
    for axis, pair in sorted(problem.walls.items()):
        for side, wall in enumerate(pair):
            misses = [
                (miss(u, wall.velocity[j] / scales.speed, axis, side) / speed, flow / speed)
                for j, u in enumerate(velocities)
                if j != axis and not wall.slip
            ]
            if wall.temperature:
                held = math.log(wall.temperature / scales.temperature)
                misses.append((miss(log_T, held, axis, side), warmth))
            name = f"{AXES[axis]}_{SIDES[side]}"
            yield Concern(
                f"layer {name}",
                any(size > max(LARGEST_MISS * extent, FAINTEST) for size, extent in misses),
                f"the layer on the wall {name} is not resolved",
                "it is thinner than a cell, so the wall's drag and heat are wrong; use more cells",
            )
