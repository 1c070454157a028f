"""This module steps from one branch onto another, at a branch point."""

import math
from typing import Literal, NamedTuple

import numpy as np

from closure.support.arrays import Floats
from hydro.errors import NoAnswer
from hydro.stability.branches.checking import on_another_grid, other_families
from hydro.stability.branches.tracing import (
    STATE_UNIT,
    Event,
    MeetsSymmetricBranch,
    Node,
    marked_points,
    special_points,
)
from hydro.steady.arclength import Curve, Direction, FactorisedJacobian, Solution, secant
from hydro.steady.constraints import FAINTEST_PATTERN
from hydro.steady.newton import LEAST_DAMPING, newton
from hydro.steady.search import NEWTON_JACOBIANS
from hydro.steady.steady_state import SteadyState

Criticality = Literal["supercritical", "subcritical", "transcritical", "undecided", ""]

FIRST_AMPLITUDE, SMALLEST_AMPLITUDE = 0.04, 1e-6  # These are rms relative changes of the state.
FIRST_SHIFT = 0.004  # The first step onto a branch moves the key by at most this share.
MIRROR_TOLERANCE = 1e-4  # States whose means and extremes agree so closely are mirror images.


class HalfBranch(NamedTuple):
    """A `HalfBranch` is the start of one half of a branch. The last of its `events` goes on."""

    events: list[Event]

    @property
    def node(self) -> Node:
        return self.events[-1].node


def departures(event: Event) -> list[HalfBranch]:
    """Return the start of the branch that crosses at a branch point, or raise `NoAnswer`.

    It has two halves, unless the second is the mirror image of the first.
    """
    assert event.crossing
    first = _step_off(event, 1.0)
    if any(event.crossing.mode.wave):  # A shift by half a wavelength gives the other half.
        return [first]
    second = _step_off(event, -1.0)
    shifts = [half.node.parameter - event.node.parameter for half in (first, second)]
    is_mirrored = math.isclose(*shifts, rel_tol=0.01) and are_alike(
        *(half.node.spectrum.steady for half in (first, second))
    )
    return [first] if is_mirrored else [first, second]


def criticality_of(event: Event, halves: list[HalfBranch]) -> Criticality:
    """Return on which side of a branch point the new branch lies, if another grid agrees.

    A supercritical branch lies where the critical mode of the old branch grows.
    """
    assert event.crossing
    unstable_side, sides = event.crossing.unstable_parameter - event.node.parameter, set()
    for half in halves:
        if not _runs_alike_on_another_grid(half.node):
            return "undecided"
        sides.add(half.node.tangent.parameter * unstable_side > 0)
    return (
        "transcritical" if len(sides) == 2 else "supercritical" if True in sides else "subcritical"
    )


def are_alike(one: SteadyState, other: SteadyState) -> bool:
    """Return whether two states seem to be the same, but for a reflection or a shift."""
    means = []
    for steady in one, other:
        snapshot = steady.snapshot()
        now = snapshot.diagnostics
        means.append(
            [now.temperature, 1 + snapshot.kinetic_ratio, now.n_min, now.n_max, now.nT_min]
        )
    return bool(np.allclose(means[0], means[1], rtol=MIRROR_TOLERANCE, atol=0))


def met_branch(meeting: MeetsSymmetricBranch) -> tuple[Event, list[HalfBranch]]:
    """Return the branch point at which a branch ends, and both halves of the branch that it meets.

    Near that point the key changes as the square of the distance along the first branch. So the
    state midway is nearly on the second branch, and the point lies just beyond it.
    """
    before, after = meeting.before, meeting.after
    curve, slopes = before.curve, (before.tangent.parameter, after.tangent.parameter)
    share, span = slopes[0] / (slopes[0] - slopes[1]), secant(before.solution, after.solution)
    tip = before.parameter + slopes[0] * share * curve.length(before.solution, span) / 2
    reach = math.copysign(max(abs(tip - each.parameter) for each in (before, after)), slopes[0])
    parameters = np.clip([tip - reach, tip + reach], 0, 1).tolist()
    solution = _solved(curve.between(before.solution, after.solution, share, parameters[0]))
    family, solution = before.family.narrowed(solution)
    curve = Curve(family, STATE_UNIT)
    near, far = _solved(solution), _solved(curve.between(solution, solution, 0.0, parameters[1]))
    # Each tangent points away from the branch point between them.
    first, first_jacobian = Node.at(family, STATE_UNIT, near, secant(far, near))
    last, last_jacobian = Node.at(family, STATE_UNIT, far, secant(near, far))
    found = special_points(first, last, (first_jacobian, last_jacobian))
    if not (found := [event for event in found if event.kind == "branch_point"]):
        raise meeting
    event = min(found, key=lambda event: abs(event.node.parameter - tip))
    halves = [
        [*marked_points(event.node, node, jacobian), Event("point", node)]
        for node, jacobian in ((first, first_jacobian), (last, last_jacobian))
    ]
    return event, [HalfBranch(half) for half in halves]


def _solved(prediction: Solution) -> Solution:
    result = newton(prediction.system, prediction.guess, NEWTON_JACOBIANS, LEAST_DAMPING)
    return prediction._replace(guess=result.or_raise().guess)


def _step_off(event: Event, sign: float) -> HalfBranch:
    """Take a step along the critical mode, so small that the new branch is still a parabola."""
    assert event.crossing
    old, mode = event.node, event.crossing.mode
    # This phase puts a line of the pattern's symmetry on a face of the cells.
    vector = mode.vector / mode.vector[np.abs(mode.vector).argmax()]
    shape = old.spectrum.shape_of(mode._replace(vector=vector)).real
    family = old.family.with_cells(shape.shape[1:])
    origin = family.as_prediction(old.solution)
    changed = origin.values + _centred(origin.system.equations.sizes(origin.values) * shape, origin)
    along = secant(
        origin,
        origin._replace(
            guess=origin.guess._replace(state=origin.system.equations.state_with(changed))
        ),
    )
    curve = Curve(family, 1.0)
    # The old branch must not reach the plane in which the step is corrected.
    tangent = family.regridded(old.tangent, origin)
    along = along.plus(
        tangent.times(-curve.dot(origin, along, tangent) / curve.dot(origin, tangent, tangent))
    )
    along, amplitude = along.times(sign / curve.length(origin, along)), FIRST_AMPLITUDE
    while True:
        try:
            solution = curve.correct(curve.moved(origin, along.times(amplitude)), along)
            return _departure(Node(family, 1.0, origin, along), solution, amplitude)
        except NoAnswer:
            if (amplitude := amplitude / 2.5) < SMALLEST_AMPLITUDE:
                raise


def _centred(change: Floats, origin: Solution) -> Floats:
    """Return a wave along the gradient of uniform shear, with a crest of n on a face of the cells.

    The mean flow keeps that axis from being treated as uniform, so the mode has any phase. Only a
    symmetric pattern stands still on the cells. Any other change is returned as it is.
    """
    equations = origin.system.equations
    shear, density = equations.problem.shear, equations.fields.density
    if not shear or np.ptp(origin.values[density], axis=shear.gradient).max() > FAINTEST_PATTERN:
        return change
    axis, count = 1 + shear.gradient, equations.problem.cells[shear.gradient]
    waves = np.fft.rfft(equations.without_mean_flow(change), axis=axis)
    strongest = np.unravel_index(np.abs(waves[density]).argmax(), waves.shape[1:])
    if not (number := strongest[shear.gradient]):
        return change
    turn = np.pi * number / count - np.angle(waves[density][strongest])
    return equations.with_mean_flow(np.fft.irfft(waves * np.exp(1j * turn), count, axis=axis))


def _departure(origin: Node, solution: Solution, amplitude: float) -> HalfBranch:
    shift = solution.parameter - origin.parameter
    if not (abs(shift) < FIRST_SHIFT and 0 < solution.parameter < 1):
        raise NoAnswer("it leaves the interval at once")
    # In this unit the branch bends no more sharply than others do, however faint its pattern is.
    unit = min(STATE_UNIT, amplitude / math.sqrt(abs(shift) + 1e-300))
    node, jacobian = Node.at(origin.family, unit, solution, secant(origin.solution, solution))
    if node.tangent.parameter * shift < 0:
        raise NoAnswer("it folds back at once")
    return HalfBranch(
        [
            *marked_points(node.moved_to(origin.solution, node.tangent), node, jacobian),
            Event("point", node),
        ]
    )


def _runs_alike_on_another_grid(node: Node) -> bool:
    """Return whether another grid gives the branch's slope to within 50%."""
    for family in other_families(node):
        try:
            solution, normal = on_another_grid(node, family, is_parameter_fixed=False)
            tangent: Direction = Curve(family, node.curve.unit).tangent(
                FactorisedJacobian(family, solution), normal
            )
        except NoAnswer:
            continue
        if abs(tangent.parameter - node.tangent.parameter) < abs(node.tangent.parameter) / 2:
            return True
    return False
