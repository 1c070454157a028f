"""Whether a gas that its box feeds may be far from what particles would do."""

import functools
import math

from closure import Gas
from closure.gas import driven_dissipation_gap
from hydro.running.validity import LARGEST_DOUBT, LARGEST_DOUBT_IF_OPEN
from hydro.running.warning_log import Check
from hydro.time_stepping.stepper import Stepper


def doubt_about(gas: Gas, knudsen_mean: float) -> float:
    """The errors of layers grow with their gradients, and with how much their spin matters."""
    return knudsen_mean + _gap(gas)


def rarefaction(stepper: Stepper) -> Check:
    problem = stepper.equations.problem
    gap, surfaces = _gap(problem.gas), [side.wall.surface for side in problem.sides]
    vibrates = any(surface and surface.vibration_speed for surface in surfaces)
    largest = LARGEST_DOUBT_IF_OPEN if problem.open_side and vibrates else LARGEST_DOUBT
    what = "the mean Knudsen number is too large"
    why = f"it reaches {{:.3g}}, and the limit is {largest - gap:.2g}"
    of_spin = f"the dissipation differs by {gap:.0%} between a cooling and a driven gas"
    if gap >= largest:
        what = "the spin of these rough grains makes the layer uncertain"
        why = (
            f"{of_spin}, and the mean Knudsen number reaches {{:.3g}}; the limit for their sum is "
            f"{largest}"
        )
    elif gap > 0.005:
        why += f" (it would be {largest}, but for these rough grains {of_spin})"
    return Check(
        "rarefaction",
        stepper.diagnostics.knudsen_mean if problem.is_fed_by_its_box else -math.inf,
        largest - gap,
        what,
        f"{why}. The mean T_t of such layers can be over 20% off; check it with "
        "`roughgas particles`",
    )


_gap = functools.lru_cache(maxsize=16)(driven_dissipation_gap)
