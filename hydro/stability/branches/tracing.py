"""This module follows one branch step by step, and locates the special points that it passes.

A special point shows as a change in the number of growing modes. No determinant is used, since
symmetry makes eigenvalues cross in twos and fours.
"""

import collections
import functools
import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from hydro.errors import NoAnswer
from hydro.stability.box_modes import BoxMode, BoxSpectrum, WaveCounts
from hydro.stability.branches.family import CaseFamily
from hydro.steady.arclength import Curve, Direction, FactorisedJacobian, Solution, secant

Kind = Literal["point", "fold", "branch_point", "hopf"]

# Steps are measured along the curve, and the whole interval of the key is 1 long.
STATE_UNIT = 3.0  # An rms change of the state of this size is 1 long too, by default.
UNIT_GROWTH = 1.3  # A smaller unit grows by this factor in a step that mostly changes the state.
FIRST_STEP, SHORTEST_STEP = 0.03, 2e-4
SHORT_STEP = 0.01  # A kink in the equations forces steps shorter than this.
LONGEST_ON_A_LINE, LONGEST_ON_A_GRID = 0.05, 0.12
STEP_GROWTH = 1.6
# Steps can creep along a kink of the limiter. A branch ends if this many cover less than this.
STALLED_STEPS, STALLED_LENGTH = 15, 0.04
TARGET_TURN, LARGEST_TURN = 0.2, 0.45  # The tangent turns by so many radians in one step.
MEETING_STEP = 0.02  # A step that passes onto a more symmetric branch is at most this long.
SAME_CROSSING = 1e-5  # Modes that cross within this share of a step make one special point.
# These two are shares of the change of a mode's growth rate over one step along the branch.
LARGEST_JUMP = 1e-3  # If regula falsi leaves a larger rate, the rate jumps and has no zero.
LEAST_FREQUENCY = 1e-3  # A smaller frequency is round-off, so the point is not a Hopf point.


class Node:
    """A `Node` is a steady state on a branch, with the direction in which the branch runs."""

    def __init__(
        self, family: CaseFamily, unit: float, solution: Solution, tangent: Direction
    ) -> None:
        self.family, self.curve = family, Curve(family, unit)
        self.solution, self.tangent, self.parameter = solution, tangent, solution.parameter

    @classmethod
    def at(
        cls, family: CaseFamily, unit: float, solution: Solution, like: Direction
    ) -> tuple["Node", FactorisedJacobian]:
        """Return a solution's node and its Jacobian. The tangent points roughly along `like`."""
        jacobian = FactorisedJacobian(family, solution)
        return cls(family, unit, solution, Curve(family, unit).tangent(jacobian, like)), jacobian

    def use_unit(self, unit: float) -> None:
        """Measure lengths along the branch with another unit of the state, from this node on."""
        self.curve = Curve(self.family, unit)
        self.tangent = self.tangent.times(1 / self.curve.length(self.solution, self.tangent))

    def moved_to(self, solution: Solution, tangent: Direction) -> "Node":
        return Node(self.family, self.curve.unit, solution, tangent)

    @functools.cached_property
    def spectrum(self) -> BoxSpectrum:
        return BoxSpectrum(self.solution.steady(), self.family.box)

    @property
    def growing(self) -> dict[WaveCounts, int]:
        """Return how many modes of each wave grow."""
        return {wave: self.spectrum.growing(wave) for wave in self.spectrum.waves}


class Crossing(NamedTuple):
    """A `Crossing` holds the critical mode, whose growth rate is 0 at a special point."""

    mode: BoxMode
    unstable_parameter: float  # At this nearby value of the parameter, the mode grows
    unstable_rate: float  # at this rate.


class Event(NamedTuple):
    """An `Event` is a point that a branch passes."""

    kind: Kind
    node: Node
    crossing: Crossing | None = None


class Unresolved(NoAnswer):
    """A branch has come to states that its grid cannot show."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"the grid no longer resolves the state: {cause}; use more cells")


class MeetsSymmetricBranch(NoAnswer):
    """A branch passes through a more symmetric one, somewhere between two nodes.

    Beyond that lies its own mirror image, which need not be followed.
    """

    def __init__(self, before: Node, after: Node) -> None:
        super().__init__("it turns back without a fold, so it seems to meet another branch")
        self.before, self.after = before, after

    def marked_points(self, end: Node) -> list[Event]:
        """Return the marked points between the last node and the `end` of the branch."""
        node = self.before
        last = node.moved_to(node.family.as_prediction(end.solution), node.tangent)
        return list(marked_points(node, last, FactorisedJacobian(node.family, node.solution)))


def trace(node: Node) -> Iterator[Event]:
    """Yield the points of a branch after `node`, up to an end of the interval.

    Raise `NoAnswer` with the reason if the branch cannot be followed that far.
    """
    is_cheap = sum(count > 1 for count in node.family.box) < 2
    longest, step = LONGEST_ON_A_LINE if is_cheap else LONGEST_ON_A_GRID, FIRST_STEP
    jacobian = FactorisedJacobian(node.family, node.solution)
    taken: collections.deque[float] = collections.deque(maxlen=STALLED_STEPS)
    while True:
        try:
            following, next_jacobian, turn = _advance(node, jacobian, step)
            events = _events_between(node, following, (jacobian, next_jacobian))
        except NoAnswer as error:
            if isinstance(error, Unresolved) and step < FIRST_STEP:
                raise
            if step < (MEETING_STEP if isinstance(error, MeetsSymmetricBranch) else SHORTEST_STEP):
                raise
            step /= 2
            continue
        yield from events
        if following.parameter in (0.0, 1.0):
            return
        taken.append(step)
        if len(taken) == STALLED_STEPS and sum(taken) < STALLED_LENGTH:
            raise Unresolved("the steps have become too short to get on")
        node, jacobian = _regraded(following) or (following, next_jacobian)
        if node.curve.unit < STATE_UNIT and abs(node.tangent.parameter) < 0.7:
            node.use_unit(min(UNIT_GROWTH * node.curve.unit, STATE_UNIT))
        step = min(step * min(STEP_GROWTH, TARGET_TURN / max(turn, 1e-9)), longest)


def _advance(
    node: Node, jacobian: FactorisedJacobian, step: float
) -> tuple[Node, FactorisedJacobian, float]:
    """Take one step. Return the new node, its Jacobian, and the angle by which the branch turns."""
    curve, tangent, end = node.curve, node.tangent, float(node.tangent.parameter > 0)
    if abs(end - node.parameter) < 1.2 * step * abs(tangent.parameter):
        change = tangent.times((end - node.parameter) / tangent.parameter)
        solution = curve.correct(curve.moved(node.solution, change, end), None, jacobian)
    else:
        solution = curve.correct(curve.moved(node.solution, tangent.times(step)), tangent, jacobian)
    if not 0 <= solution.parameter <= 1:
        raise NoAnswer("it bends out of the interval")
    following, jacobian = Node.at(node.family, curve.unit, solution, tangent)
    chord = secant(node.solution, solution)
    chord = chord.times(1 / curve.length(solution, chord))
    cosine = min(curve.dot(solution, tangent, each) for each in (following.tangent, chord))
    if not (turn := math.acos(max(min(cosine, 1.0), -1.0))) < LARGEST_TURN:
        raise NoAnswer("it turns too sharply; more cells or a narrower interval may help")
    return following, jacobian, turn


def _events_between(
    first: Node, last: Node, jacobians: tuple[FactorisedJacobian, FactorisedJacobian]
) -> list[Event]:
    """Return the special points and the marked points of one step in order, and then its end."""
    special = special_points(first, last, jacobians)
    if first.tangent.parameter * last.tangent.parameter < 0:
        own = [
            e for e in special if e.crossing and e.kind != "hopf" and not any(e.crossing.mode.wave)
        ]
        if not own:
            raise MeetsSymmetricBranch(first, last)
        if len(own) > 1:
            raise NoAnswer("a fold and a branch point lie too close to tell apart")
        special = [event._replace(kind="fold") if event is own[0] else event for event in special]
    events, before = [], first
    for event in *special, Event("point", last):
        events += [*marked_points(before, event.node, jacobians[0]), event]
        before = event.node
    return events


def special_points(
    first: Node, last: Node, jacobians: tuple[FactorisedJacobian, FactorisedJacobian]
) -> list[Event]:
    """Return the points between two nodes at which a growth rate is 0, in order."""
    chord, curve = secant(first.solution, last.solution), first.curve
    found: dict[float, Event] = {}
    for wave, before in first.growing.items():
        for rank in range(*sorted((before, last.spectrum.growing(wave)))):
            if any(_is_neutral(event, wave, rank) for event in found.values()):
                continue
            if event := _located(first, last, wave, rank, jacobians):
                way = curve.dot(first.solution, chord, secant(first.solution, event.node.solution))
                share = way / curve.dot(first.solution, chord, chord)
                if not any(abs(share - other) < SAME_CROSSING for other in found):
                    found[share] = event
    return [found[share] for share in sorted(found)]


def _is_neutral(event: Event, wave: WaveCounts, rank: int) -> bool:
    """Return whether a wave's mode of this rank crosses at a known point, as a conjugate does."""
    assert event.crossing
    modes = event.node.spectrum.modes(wave)[rank : rank + 1]
    return any(abs(mode.rate.real) < SAME_CROSSING * event.crossing.unstable_rate for mode in modes)


def _located(
    first: Node,
    last: Node,
    wave: WaveCounts,
    rank: int,
    jacobians: tuple[FactorisedJacobian, FactorisedJacobian],
) -> Event | None:
    """Return the point between two nodes at which a wave's mode of this rank is neutral, if any."""
    chord, nodes = secant(first.solution, last.solution), [first, last]

    def rate_at(node: Node) -> float:
        modes = node.spectrum.modes(wave)
        return modes[rank].rate.real if rank < len(modes) else -max(abs(m.rate) for m in modes)

    def test(solution: Solution) -> float:
        nodes.append(first.moved_to(solution, chord))
        return rate_at(nodes[-1])

    rates = rate_at(first), rate_at(last)
    unstable = int(rates[1] > 0)
    # The limiter can itself make ripples grow, at once and at any rate. Just before it acts, the
    # Jacobian's differences already feel it.
    is_limited = any(node.spectrum.steady.is_limited for node in nodes)
    is_at_a_kink = is_limited or first.curve.length(first.solution, chord) < SHORT_STEP
    if is_at_a_kink and not all(
        m.is_smooth for m in nodes[unstable].spectrum.modes(wave)[: rank + 1]
    ):
        raise Unresolved("a mode on the scale of the cells starts to grow")
    # The Jacobian that is farther from singular does not amplify round-off.
    jacobian = jacobians[abs(rates[1]) > abs(rates[0])]
    _, rate = first.curve.root(test, (first.solution, last.solution), rates, jacobian)
    change = abs(rates[0] - rates[1])
    if not abs(rate) < LARGEST_JUMP * change:
        if is_limited:
            raise Unresolved("a growth rate jumps across 0")
        return None  # Two equal growing modes were counted as one at only one of the nodes.
    # Of modes that cross together, that of the first field is taken: u_y, and not u_z.
    neutral = (
        m
        for m in nodes[-1].spectrum.modes(wave)
        if abs(m.rate.real - rate) < SAME_CROSSING * change
    )
    rows = len(first.solution.values)
    mode = min(neutral, key=lambda each: np.abs(each.vector).argmax() % rows)
    if not mode.is_smooth:
        raise Unresolved("a mode on the scale of the cells starts to grow")
    kind: Kind = "hopf" if abs(mode.rate.imag) > LEAST_FREQUENCY * change else "branch_point"
    return Event(kind, nodes[-1], Crossing(mode, nodes[unstable].parameter, rates[unstable]))


def marked_points(first: Node, last: Node, jacobian: FactorisedJacobian) -> Iterator[Event]:
    """Yield the points between two nodes at which the key has one of its marked values."""
    curve, ends = first.curve, (first.solution, last.solution)
    marks = [
        m for m in first.family.interval.marks if (m - first.parameter) * (m - last.parameter) < 0
    ]
    for mark in sorted(marks, key=lambda mark: abs(mark - first.parameter)):
        misses = first.parameter - mark, last.parameter - mark
        near, _ = curve.root(functools.partial(_miss, mark), ends, misses, jacobian)
        solution = curve.correct(curve.between(near, near, 0.0, mark), None, jacobian)
        yield Event("point", first.moved_to(solution, secant(*ends)))


def _miss(mark: float, point: Solution) -> float:
    return point.parameter - mark


def _regraded(node: Node) -> tuple[Node, FactorisedJacobian] | None:
    """Return a node on new cells if an open bed needs them, unless that would hide a crossing."""
    if (moved := node.family.regraded(node.solution)) is None:
        return None
    (family, prediction), unit = moved, node.curve.unit
    try:
        solution = Curve(family, unit).correct(prediction, None)
        along = Direction(0 * node.tangent.log_change, 0.0, node.tangent.parameter)
        new, jacobian = Node.at(family, unit, solution, along)
        return (new, jacobian) if new.growing == node.growing else None
    except NoAnswer:
        return None
