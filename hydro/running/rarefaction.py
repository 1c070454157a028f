"""Whether a gas that its box feeds may be far from what particles would do."""

import functools
import math

from closure import Gas
from closure.gas import driven_dissipation_gap
from hydro.running.validity import LARGEST_DOUBT, LARGEST_DOUBT_IF_OPEN
from hydro.running.warning_log import Concern
from hydro.scheme.stepping import Stepper


def doubt_about(gas: Gas, knudsen_mean: float) -> float:
    """The errors of layers grow with their gradients, and with how much their spin matters."""
    return knudsen_mean + _gap(gas)


def rarefaction(stepper: Stepper) -> Concern:
    problem = stepper.equations.problem
    gap, surfaces = _gap(problem.gas), [side.wall.surface for side in problem.sides]
    vibrates = any(surface and surface.vibration_speed for surface in surfaces)
    largest = LARGEST_DOUBT_IF_OPEN if problem.open_side and vibrates else LARGEST_DOUBT
    of_spin = (
        f" ({largest}, less the {gap:.0%} by which the dissipation of these rough grains differs "
        "between a cooling and a driven gas)"
    )
    return Concern(
        "rarefaction",
        stepper.survey.knudsen_mean if problem.is_fed_by_its_box else -math.inf,
        largest - gap,
        "the mean Knudsen number is too large",
        f"it reaches {{:.3g}}, and the limit is {max(largest - gap, 0):.2g}"
        f"{of_spin * (gap > 0.005)}. The mean T_t of such layers can be over 20% off; check it "
        "with `roughgas particles`",
    )


_gap = functools.lru_cache(maxsize=16)(driven_dissipation_gap)
