"""Whether a wall pulls on the grains, as no real wall can.

The viscous stress of a gas that expands away from a wall can exceed its pressure there.
"""

from collections.abc import Iterator

from hydro.running.validity import LARGEST_PULL
from hydro.running.warning_log import Check
from hydro.time_stepping.stepper import Stepper


def pull_concerns(stepper: Stepper) -> Iterator[Check]:
    """Each is the mean over a wall. It costs one evaluation of the right-hand side."""
    problem, scales = stepper.equations.problem, stepper.equations.scales
    if not problem.walls:
        return
    # In the solver's units the mean density is 1, so n̄⟨T_t⟩ is the temperature.
    fluxes, pressure = stepper.exchanges()[1], stepper.diagnostics.temperature
    for side in (side for side in problem.sides if not side.wall.is_open):
        weight = abs(problem.gravity[side.axis]) * problem.lengths[side.axis] / scales.speed**2
        pull = fluxes[side.axis, side.end, 1 + side.axis] * (2 * side.end - 1)
        yardstick = "their weight" if weight > pressure else "the push of their mean pressure"
        yield Check(
            f"pull {side.name}",
            pull / max(weight, pressure),
            LARGEST_PULL,
            f"the wall {side.name} pulls on the grains",
            f"the pull reaches {{:.3g}} times {yardstick}, and the limit is {LARGEST_PULL}. Real "
            "grains would leave the wall freely; check the result with `roughgas particles`",
        )
