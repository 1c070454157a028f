"""This module follows a case's steady states as one of its keys varies."""

import functools
import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from cases.execution import resources
from cases.execution.first_guess import Start, first_guess
from cases.execution.progress import Progress, progress_bar
from cases.execution.saving import Output, case_text, check_output, saved
from cases.files.library import Source, open_document
from cases.files.toml_file import Document
from cases.planning.varying import FINITE, VariedCase
from closure import InputError
from closure.errors import muted, warn
from hydro.errors import NoAnswer
from hydro.model.problem import Problem
from hydro.parallel.blas_threads import serial_linear_algebra
from hydro.running.interrupts import deferred_interrupts
from hydro.running.small_boxes import small_sides

if TYPE_CHECKING:
    from hydro.stability.branches.diagram import Diagram
    from hydro.steady.steady_state import Profile

SECONDS_BETWEEN_SAVES = 30.0
FEWEST_CELLS = 4


@serial_linear_algebra()
def branches(
    case: Source,
    output: Output = None,
    *,
    vary: str,
    between: Sequence[float],
    at: float | Sequence[float] | None = None,
    switch: bool = True,
    overrides: Mapping[str, Any] | None = None,
    initial: Start = None,
    overwrite: bool = False,
    progress: Progress = False,
) -> xr.Dataset:
    """Return a bifurcation diagram: the steady states of a case as the key `vary` changes.

    It starts from the steady state at the first value of `between`, and follows its branch round
    any folds until it leaves that interval. With `switch`, it then follows each branch that it met.
    Every branch has a point at each value of `at`, each time that it passes. The case must be 1D or
    2D, and the other arguments are as for `run`.

    The result has one dimension, `point`. Each point has the key's `value`, its `branch`, its
    `kind` ("point", "fold", "branch_point" or "hopf"), the `verdict` on its stability, and all that
    its steady state has. The verdict covers every disturbance that the case's own grid holds. One
    point, as in `result.isel(point=3)`, can be the `initial` of `run`, `steady` or `modes`.

    If there is no steady state at the start, it raises `RunFailed`. After an interrupt it saves the
    points that it has and raises `KeyboardInterrupt` or, without an `output`, returns them.
    """
    request = Request(open_document(case), dict(overrides or {}), vary, between, at)
    check_output(output, overwrite)
    return request.followed(output, switch, initial, progress)[0]


class Request:
    """A `Request` is a case with a key to vary. Creating one checks the input."""

    def __init__(
        self,
        document: Document,
        overrides: dict[str, Any],
        vary: str,
        between: Sequence[float],
        at: float | Sequence[float] | None,
    ) -> None:
        self._case = VariedCase(document, overrides, vary, between)
        start, end = self._case.ends
        self._marks = np.ravel(FINITE.array("at", () if at is None else at)).tolist()
        if outside := [value for value in self._marks if (value - start) * (value - end) > 0]:
            raise InputError(f"at = {outside[0]:g}: must lie between {start:g} and {end:g}")
        self._plan = self._case.plan_at(start)
        with muted():
            for value in start, end:
                _check_can_be_followed(self._case.plan_at(value).problem, self._plan.problem, vary)
            try:
                self._case.plan_at(inside := start + (end - start) / np.pi)
            except InputError as error:
                raise InputError(
                    f"vary = {vary}: must be a number that may take any value between {start:g} "
                    f"and {end:g}, such as {inside:.3g} ({error})"
                ) from None

    def followed(
        self,
        output: Output,
        switch: bool,
        initial: Start,
        progress: Progress,
        near: "Profile | None" = None,
    ) -> tuple[xr.Dataset, "Profile"]:
        """Return the diagram and its first state. `near` is that state for a similar case."""
        from hydro.stability.branches.dataset import branches_dataset

        with progress_bar(progress, "branches") as advance, deferred_interrupts() as signals:
            diagram, notes, first = self._diagram(switch, initial, near)

            def so_far(stop_reason: str) -> xr.Dataset:
                result = branches_dataset(diagram, stop_reason, notes)
                return saved(result.assign_attrs(case=case_text(self._plan, initial, None)), output)

            last_save, most = time.monotonic(), 0.0
            try:
                for share in diagram.explore():
                    if advance:
                        advance(most := max(most, share))
                    if signals:
                        raise KeyboardInterrupt
                    if output is not None and time.monotonic() > last_save + SECONDS_BETWEEN_SAVES:
                        so_far("unfinished")
                        last_save = time.monotonic()
            except KeyboardInterrupt:
                if not any(diagram.branches):
                    raise
                notes.append("the diagram is incomplete, since its computation was interrupted")
                result = so_far("interrupted")
                if output is not None:
                    raise KeyboardInterrupt(
                        f"interrupted; the {result.sizes['point']} points so far are in {output}"
                    ) from None
            else:
                if not any(diagram.branches):
                    raise NoAnswer(diagram.notes[-1])
                result = so_far("completed")
        for text in result.attrs["warnings"].splitlines():
            warn(text, stacklevel=4)
        return result, first

    def _diagram(
        self, switch: bool, initial: Start, near: "Profile | None"
    ) -> tuple["Diagram", list[str], "Profile"]:
        """Return a diagram that starts at the first steady state, any warnings, and that state."""
        from hydro.stability.branches.diagram import Diagram
        from hydro.stability.branches.family import CaseFamily, Interval
        from hydro.steady.search import find_steady

        @functools.lru_cache(maxsize=32)
        def problem_at(value: float) -> Problem:
            with muted():  # Each point records its own warnings.
                return self._case.plan_at(value).problem

        interval, memory = (
            Interval(self._case.key, *self._case.ends, tuple(self._marks)),
            resources.free_memory(),
        )
        try:
            plan, start = first_guess(self._plan, initial)
            first = find_steady(plan.problem, start, memory, near)
            family = CaseFamily.starting_from(problem_at, interval, plan.problem, start, memory)
            diagram = Diagram(family, first, switch)
        except NoAnswer as error:
            raise type(error)(f"at the start, {interval.describe(0.0)}, {error}") from None
        problems = (problem_at(value) for value in self._case.ends)
        small = dict(
            pair for each in problems for pair in small_sides(each, range(each.dimensions))
        )
        return diagram, [*start.notes, *small.values()], first.profile


def _check_can_be_followed(problem: Problem, first: Problem, key: str) -> None:
    """Raise `InputError` if `problem` has no branches, or if `key` makes it unlike the `first`."""
    if problem.dimensions > 2:
        raise InputError(
            f"domain.cells = {list(problem.cells)}: branches are followed in 1D and 2D only"
        )
    if max(problem.cells) < FEWEST_CELLS:
        raise InputError(
            f"domain.cells = {list(problem.cells)}: holds no pattern; use {FEWEST_CELLS} or more"
        )
    if problem.frequency:
        raise InputError(
            "domain.shaking: a shaken gas has periodic states, whose branches are not followed. "
            "Use `onset`; or, for a small amplitude, a wall that vibrates"
        )
    if problem.dimensions != first.dimensions or problem.vacuum_axes != first.vacuum_axes:
        raise InputError(f"vary = {key}: changes the kind of box")
    if problem.vacuum_axes and problem.conservation.keeps_energy:
        raise InputError(
            "domain.walls: this open bed neither gains nor loses energy, so it is steady at any "
            "temperature; give it a floor that heats"
        )
