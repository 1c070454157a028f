"""This module builds a bifurcation diagram: a first branch, and the branches that it leads to."""

import collections
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from closure import InputError
from hydro.errors import NoAnswer
from hydro.stability.branches.checking import LARGEST_GRID_ERROR, GridCheck, checked
from hydro.stability.branches.family import CaseFamily
from hydro.stability.branches.switching import (
    Criticality,
    HalfBranch,
    are_alike,
    criticality_of,
    departures,
    met_branch,
)
from hydro.stability.branches.tracing import (
    STATE_UNIT,
    Event,
    Kind,
    MeetsSymmetricBranch,
    Node,
    Unresolved,
    trace,
)
from hydro.steady.arclength import Curve, Direction, Solution
from hydro.steady.dataset import steady_record, steady_warnings, stored_state
from hydro.steady.newton import Guess
from hydro.steady.preconditions import check_size
from hydro.steady.steady_state import SteadyState
from hydro.storage.dataset import STATE, Header

MOST_BRANCHES = 16
MOST_POINTS = 400  # Each half of a branch ends after this many points.
RUNAWAY_FACTOR = 1e8  # A branch ends once its mean temperature has changed by this factor.
SAME_BRANCH_POINT = 1e-4  # Branch points of alike states are one if they are this close.
LEAVES = "it leaves the interval"


@dataclass(eq=False)
class Point:
    """A `Point` holds what a diagram records of one steady state."""

    value: float
    kind: Kind
    checked: GridCheck
    header: Header
    values: dict[str, Any]  # These are the fields and the series, by name.
    warnings: list[str]
    crossing_frequency: float  # At a Hopf point, the critical mode has this frequency.
    criticality: Criticality = ""
    joins: "Point | None" = None  # This branch point of another branch lies next to the point.
    ending: str = ""  # The last point of a branch says why it is the last.


@dataclass(eq=False)
class BranchPoint:
    """A `BranchPoint` is a junction of two branches, with the start of the second."""

    point: Point
    parameter: float
    steady: SteadyState
    branch: int  # It was found on this branch.
    halves: list[HalfBranch] = field(default_factory=list)  # This is empty once they are followed.


class Diagram:
    """A `Diagram` follows the branch of a steady state and, with `switch`, each that it meets."""

    def __init__(self, family: CaseFamily, first: SteadyState, switch: bool) -> None:
        """`first` is the steady state at the start of the family's interval."""
        self.interval, self._switch = family.interval, switch
        self.branches: list[list[Point]] = []
        self.notes = list(first.notes)  # These are warnings about the whole diagram.
        self._junctions: list[BranchPoint] = []
        self._waiting: collections.deque[BranchPoint] = collections.deque()
        self._first = _first_node(family, first)

    def explore(self) -> Iterator[float]:
        """Follow the branches. After each point, yield an estimate of the share that is done."""
        self.branches.append([])
        yield from self._follow(HalfBranch([Event("point", self._first)]), None)
        while self._waiting:
            junction = self._waiting.popleft()
            halves, junction.halves = junction.halves, []
            if halves and len(self.branches) == MOST_BRANCHES:
                self._note_not_followed(junction, f"the limit is {MOST_BRANCHES} branches")
            elif halves:
                self.branches.append([])
                for half in halves:
                    self.branches[-1].reverse()  # The two halves then run through their junction.
                    yield from self._follow(half, junction)

    def _follow(self, half: HalfBranch, origin: BranchPoint | None) -> Iterator[float]:
        """Add one half of a branch to the last branch, and say at its last point why it ends."""
        points, count = self.branches[-1], len(self.branches[-1])
        onward = trace(half.node) if origin is None or 0 < half.node.parameter < 1 else iter(())
        try:
            for event in itertools.chain(half.events, onward):
                self._add(event)
                if len(points) == count + 1 and origin:
                    points[-1].joins = origin.point
                yield self._share_done(event.node.parameter)
                if len(points) - count >= MOST_POINTS:
                    raise NoAnswer(f"it has reached the limit of {MOST_POINTS} points")
            ending = LEAVES
        except MeetsSymmetricBranch as meeting:
            ending = self._end_at(meeting)
        except _Joined as joined:
            ending = str(joined)
        except NoAnswer as error:
            ending = self._failure(str(error))
        if len(points) > count:
            points[-1].ending = ending

    def _add(self, event: Event) -> None:
        """Check a point and add it to the last branch, or raise `NoAnswer` if that ends there."""
        points, steady = self.branches[-1], event.node.spectrum.steady
        steady.require_defined()
        warming = steady.temperature / self._first.spectrum.steady.temperature
        if not 1 / RUNAWAY_FACTOR < warming < RUNAWAY_FACTOR:
            raise NoAnswer(f"its temperature has changed by a factor of {RUNAWAY_FACTOR:g}")
        if event.kind == "branch_point" and (known := self._known(event)):
            points[-1].joins = known.point
            if not known.halves:
                raise _Joined(f"it joins branch {known.branch}")
            known.halves = []  # This branch is the one that was waiting there.
            return
        found = checked(event)
        if any(self.branches) and (cause := _why_unresolved(found)):
            raise Unresolved(cause)
        points.append(_point_of(event, found))
        if event.kind == "branch_point":
            self._add_junction(event)

    def _add_junction(self, event: Event, halves: list[HalfBranch] | None = None) -> None:
        """Classify the branch point that was added last, and let the other branch wait its turn.

        That branch leaves along the critical mode, unless its `halves` are given.
        """
        assert event.crossing
        point, family = self.branches[-1][-1], event.node.family
        junction = BranchPoint(
            point, event.node.parameter, event.node.spectrum.steady, len(self.branches) - 1
        )
        self._junctions.append(junction)
        point.criticality = "undecided"
        try:
            equations = family.equations(
                junction.parameter, event.node.spectrum.shape_of(event.crossing.mode).shape[1:]
            )
            check_size(equations.problem, equations.rows, family.memory)
            crossing = departures(event)
            point.criticality = criticality_of(event, crossing)
            halves = halves or crossing
        except (NoAnswer, InputError) as error:
            if not halves:
                self._note_not_followed(junction, str(error))
        if self._switch and halves:
            junction.halves = halves
            self._waiting.append(junction)

    def _end_at(self, meeting: MeetsSymmetricBranch) -> str:
        """End the last branch where it meets a more symmetric one, and return its ending."""
        try:
            event, halves = met_branch(meeting)
            marked = meeting.marked_points(event.node)
        except NoAnswer as error:
            return self._failure(str(error))
        self.branches[-1] += [_point_of(each, checked(each)) for each in marked]
        if known := self._known(event):
            self.branches[-1][-1].joins, known.halves = known.point, []
            return f"it joins branch {known.branch}"
        self.branches[-1].append(_point_of(event, checked(event)))
        self._add_junction(event, halves)
        return "it meets a more symmetric branch"

    def _known(self, event: Event) -> BranchPoint | None:
        """Return the junction of an earlier branch that this branch point is, if there is one."""
        for junction in self._junctions:
            is_near = abs(junction.parameter - event.node.parameter) < SAME_BRANCH_POINT
            is_earlier = junction.branch < len(self.branches) - 1
            if is_near and is_earlier and are_alike(junction.steady, event.node.spectrum.steady):
                return junction
        return None

    def _failure(self, reason: str) -> str:
        """Warn that the last branch ends early, and return its ending."""
        points, name = self.branches[-1], self.interval.name
        if points and points[-1].values["limited_fraction"] and "more cells" not in reason:
            reason += ", and the state is too sharp for the grid; use more cells"
        where = f"beyond {name} = {points[-1].value:.7g}" if points else "at all"
        self.notes.append(f"branch {len(self.branches) - 1} cannot be followed {where}: {reason}")
        return reason

    def _note_not_followed(self, junction: BranchPoint, reason: str) -> None:
        where = f"branch {junction.branch} at {self.interval.describe(junction.parameter)}"
        self.notes.append(f"the branch that leaves {where} is not followed: {reason}")

    def _share_done(self, parameter: float) -> float:
        waiting = sum(bool(junction.halves) for junction in self._waiting)
        return (len(self.branches) - 1 + parameter) / (len(self.branches) + waiting)


class _Joined(NoAnswer):
    """A branch has come to a branch point through which both branches have been followed."""


def _first_node(family: CaseFamily, first: SteadyState) -> Node:
    """Return the node of the first steady state, which may lack components of the velocity."""
    equations, system = first.equations, family.system(0.0)
    values = np.zeros((system.equations.rows, *family.box))
    values[: equations.rows] = equations.block.interior(first.state)
    extra_cooling = first.cooling - equations.scales.rescaling
    whole = Solution(0.0, Guess(system.equations.state_with(values), extra_cooling), system)
    family, prediction = family.narrowed(whole)
    solution = Curve(family, STATE_UNIT).correct(prediction, None)
    return Node.at(family, STATE_UNIT, solution, Direction(0 * solution.values, 0.0, 1.0))[0]


def _point_of(event: Event, found: GridCheck) -> Point:
    node, steady = event.node, event.node.spectrum.steady
    if node.family.cells != node.family.box:
        whole = node.family.equations(node.parameter, node.family.box)
        state = whole.state_with(steady.equations.block.interior(steady.state))
        steady = steady._replace(equations=whole, state=state)
    header, values = steady_record(steady, "", "physical")
    values |= {STATE: stored_state(steady), "cooling_rate": steady.cooling}
    frequency = (
        abs(event.crossing.mode.rate.imag) if event.crossing and event.kind == "hopf" else math.nan
    )
    value = node.family.interval.value(node.parameter)
    return Point(value, event.kind, found, header, values, list(steady_warnings(steady)), frequency)


def _why_unresolved(found: GridCheck) -> str:
    """Return why a point is too doubtful for its branch to go on, or an empty string."""
    if found.grid_error == math.inf:
        return "it is not found again on other cells"
    if found.grid_error > LARGEST_GRID_ERROR:
        return (
            f"its error reaches {found.grid_error:.0%}, and the limit is {LARGEST_GRID_ERROR:.0%}"
        )
    return ""
