"""This module checks each point of a branch by solving for it again on another grid."""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

from hydro.errors import NoAnswer
from hydro.stability.box_modes import BoxSpectrum, Stability, error_factor, stability_of, undecided
from hydro.stability.branches.family import CaseFamily
from hydro.stability.branches.tracing import LARGEST_JUMP, Event, Node
from hydro.steady.arclength import Curve, Direction, Solution
from hydro.steady.grid_error import other_grids, state_difference

LARGEST_GRID_ERROR = 0.1  # A branch ends where the error of its fields passes this.
PARAMETER_PRECISION = 1e-8  # A special point is located to this share of the interval.


class GridCheck(NamedTuple):
    """A `GridCheck` holds what another grid says about a point of a branch."""

    stability: Stability
    grid_error: float  # This is the largest relative error of the fields, or infinity.
    value_error: float = math.nan  # Only a special point has one.


def other_families(node: Node, is_finer: bool = False) -> Iterator[CaseFamily]:
    """Yield a node's family on each grid that may check it, the cheapest first."""
    family, equations = node.family, node.solution.system.equations
    for box, cells in other_grids(
        equations.problem, family.box, equations.rows, family.memory, is_finer
    ):
        yield dataclasses.replace(family, box=box, cells=cells)


def on_another_grid(
    node: Node, family: CaseFamily, is_parameter_fixed: bool
) -> tuple[Solution, Direction]:
    """Solve for a node's state on the grid of `family`. Return it and the regridded tangent.

    The state has the same value of the key, or else lies equally far along the branch.
    """
    prediction = family.as_prediction(node.solution)
    normal = family.regridded(node.tangent, prediction)
    curve = Curve(family, node.curve.unit)
    return curve.correct(prediction, None if is_parameter_fixed else normal), normal


def checked(event: Event) -> GridCheck:
    """Return a point's stability and errors, from the first other grid that settles them."""
    found = GridCheck(
        undecided("no other grid fits in memory", _fastest_rate(event.node)), math.nan
    )
    for family in other_families(event.node, is_finer=event.kind != "point"):
        found = _compared(event, family)
        if found.stability.verdict != "undecided" and found.grid_error < LARGEST_GRID_ERROR:
            break
    return found


def _compared(event: Event, family: CaseFamily) -> GridCheck:
    node, own, cells = event.node, event.node.spectrum, " x ".join(map(str, family.box))
    lost = undecided(f"on {cells} cells there is no such state at this value", _fastest_rate(node))
    for is_parameter_fixed in (True, False) if event.kind == "point" else (False,):
        try:
            solution, _ = on_another_grid(node, family, is_parameter_fixed)
        except NoAnswer:
            continue
        other = BoxSpectrum(solution.steady(), family.box)
        coarser, finer = sorted((own, other), key=lambda spectrum: spectrum.cells)
        error = error_factor(own, other, order=4) * state_difference(coarser.steady, finer.steady)
        try:
            if event.kind == "point":
                return GridCheck(stability_of(own, other) if is_parameter_fixed else lost, error)
            return GridCheck(
                _at_a_special_point(event, other), error, _value_error(event, solution, other)
            )
        except NoAnswer as reason:
            return GridCheck(lost._replace(reason=f"on {cells} cells, {reason}"), error)
    return GridCheck(lost, math.inf)


def _fastest_rate(node: Node) -> complex:
    leading = node.spectrum.fastest_of_each()
    return leading[0].rate if leading else complex(math.nan, math.nan)


def _at_a_special_point(event: Event, other: BoxSpectrum) -> Stability:
    """Return the verdict on a state that has a neutral mode, and so cannot be called stable."""
    assert event.crossing
    found = stability_of(event.node.spectrum, other)
    if found.rate.real > LARGEST_JUMP * event.crossing.unstable_rate:
        return found
    return found._replace(verdict="undecided", reason="its fastest mode neither grows nor decays")


def _value_error(event: Event, solution: Solution, other: BoxSpectrum) -> float:
    """Return the error of a special point's value, from the same point on a finer grid."""
    assert event.crossing
    node, (mode, unstable_parameter, unstable_rate) = event.node, event.crossing
    again = min(other.modes(mode.wave), key=lambda each: abs(each.rate - mode.rate))
    # At a fold the key does not change along the branch.
    slope = 0.0 if event.kind == "fold" else (unstable_parameter - node.parameter) / unstable_rate
    shift = abs(solution.parameter - slope * again.rate.real - node.parameter)
    error = error_factor(node.spectrum, other) * shift + abs(slope * mode.rate.real)
    return (error + PARAMETER_PRECISION) * node.family.interval.slope(node.parameter)
