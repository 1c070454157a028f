"""The cells of an open case: for its steady state, or for all that a run of it may go through."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from closure.support.arrays import Floats
from hydro.assembly import all_boundaries, line_across
from hydro.boundaries.kinetic_wall import KineticWall
from hydro.boundaries.open_top import OpenTop
from hydro.errors import NoAnswer
from hydro.initial.first_state import StartingFields
from hydro.mesh.grading import Grading
from hydro.model.boundary import Surface
from hydro.model.problem import Problem
from hydro.open_beds.column import LID_SHARE, Column, depth_of, weight_of
from hydro.open_beds.spacing import grading_for
from hydro.open_beds.steady_bed import Start, pilot_bed, steady_bed
from hydro.sources.gravity import Gravity
from hydro.sources.shaking import Shaking
from hydro.steady.search import check_can_be_steady

OVERSHOOT = 1.5  # a run may get so many times hotter than its steady state
SHAKEN_HEAT = 2.0  # and shaking heats so many times more than a wall that vibrates as fast
FLIGHT_STEPS = 5  # heights at which a thrown bed is given cells
HEADROOM = 1.5  # of the lid over the start's highest grains
CLOSE_ENOUGH = 2.0  # a file's cells are kept if they differ by less from those that are wanted
MOST_PILOT_CELLS = 128
COLLAPSED = 5.0  # the `depth_of` a dilute bed whose cold layer is far thinner than the rest


def for_a_steady_state(problem: Problem, start: StartingFields) -> tuple[Grading, Floats | None]:
    """Also that state's plain values along the open axis, if one is found that varies only so.

    `problem` and `start` have one cell along each other axis.
    """
    line = _Line(problem, start)
    may_be_steady = line.has_steady_state(line.start.line)
    if may_be_steady and (bed := steady_bed(line.start, line.floor_temperature())):
        plain = bed.equations.primitives(bed.state, bed.equations.new_state())
        return line.turned_back(bed.equations.problem.gradings[0]), line.in_the_case(plain)
    if len(problem.wall_axes) == 1:
        check_can_be_steady(problem)
        raise NoAnswer(
            "no steady bed was found below the open top, by Newton's method or in pseudo-time. "
            + _likely_cause(line.start)
        )
    guess = line.column_at(line.floor_temperature())
    return line.turned_back(grading_for([guess], line.start.line)), None


def _likely_cause(start: Start) -> str:
    if start.line.gas.dense or (depth := depth_of(start.line, start.scales)) < COLLAPSED:
        return "It may heat for ever, collapse or oscillate, or need more cells; look at a run"
    return (
        f"It is so deep that T would fall by about 1e{2 * depth / math.log(10):.0f} or more, and a "
        "dilute gas then collapses into a sheet; use fewer layers, or gas.dense = true"
    )


def for_a_run(problem: Problem, start: StartingFields, known: Grading | None) -> Grading:
    """The `known` cells of the file that it starts from are kept if they will do."""
    line = _Line(problem, start)
    columns, own = (
        [line.column_at(line.settled_temperature()), *line.driven_columns()],
        line.start.line,
    )
    wanted = line.turned_back(grading_for(columns, own, HEADROOM * line.top_of_the_start()))
    if known:
        ratios = np.diff(known.edges(*own.cells)) / np.diff(wanted.edges(*own.cells))
        if np.abs(np.log(ratios)).max() < math.log(CLOSE_ENOUGH):
            return known
    return wanted


class _Line:
    """The case across its bed alone, with the floor at x = 0."""

    def __init__(self, problem: Problem, start: StartingFields) -> None:
        top = problem.find(OpenTop)
        assert top
        self._problem, axis, self._end = problem, top.axis, top.end
        self._order = axis, *(other for other in range(3) if other != axis)
        line, plain = (
            line_across(problem, self._order),
            np.zeros((len(problem.fields), problem.cells[axis])),
        )
        plain[: len(start.values)] = start.values.reshape(len(start.values), -1)
        self._rows = problem.fields.in_order(self._order)
        plain = plain[self._rows]
        if not self._end:
            line, plain = _upside_down(line), self._flipped(plain)
        self.start = Start(line, start.scales, plain)

    def turned_back(self, grading: Grading) -> Grading:
        return grading if self._end else grading.mirrored()

    def in_the_case(self, plain: Floats) -> Floats:
        return np.asarray((plain if self._end else self._flipped(plain))[np.argsort(self._rows)])

    def _flipped(self, plain: Floats) -> Floats:
        plain = plain[:, ::-1].copy()
        plain[self._problem.fields.momentum_row(0)] *= -1
        return plain

    @staticmethod
    def has_steady_state(line: Problem) -> bool:
        return not (line.conservation.must_cool or line.conservation.must_heat)

    def floor_temperature(self) -> float:
        """A first guess."""
        return self._of_the_walls() or self.settled_temperature()

    def column_at(self, T: float) -> Column:
        return Column.guessed(self.start.line, self.start.scales, T)

    def settled_temperature(self) -> float:
        """That of a bed at rest with the start's energy."""
        line, scales, plain = self.start
        fields, axis, capacity = line.fields, line.grid[0], line.closure.heat_capacity
        weight = weight_of(line, scales)
        rows = fields.conserved(plain, capacity)
        # On a slope the flow is not spent on heat: gravity keeps it up.
        own = fields.thermal_energy(rows) if any(line.downhill) else rows[fields.energy]
        energy = (own + weight * axis.centres * rows[fields.density]) @ axis.widths
        return float(energy / (capacity + 1))

    def top_of_the_start(self) -> float:
        """Of all but its last few grains."""
        axis = self.start.line.grid[0]
        above = np.cumsum((self.start.plain[0] * axis.widths)[::-1])[::-1]
        return float(axis.edges[np.count_nonzero(above > 100 * LID_SHARE)])

    def driven_columns(self) -> Iterator[Column]:
        """The beds that the walls, a bath or the shaking may make."""
        line, unshaken = self.start.line, None
        if len(self._problem.wall_axes) > 1 and self._of_the_walls():
            yield self.column_at(self._of_the_walls())
        if line.conservation.has_source():
            unshaken = self._pilot(line, self.floor_temperature())
            yield from self._with_a_hotter(unshaken, OVERSHOOT)
        if shaking := self._problem.find(Shaking):
            yield from self._thrown_columns(shaking, unshaken)

    def _thrown_columns(self, shaking: Shaking, unshaken: Column | None) -> Iterator[Column]:
        (line, scales, _), gravity = self.start, abs(self.start.line.gravity[0])
        speed = math.hypot(*shaking.amplitude) * shaking.angular_frequency
        column = self._pilot(_with_a_vibrating_floor(line, speed), (speed / scales.speed) ** 2)
        # Gentle shaking leaves a bed as it would be without.
        if unshaken is None and math.hypot(*shaking.peak_acceleration) <= gravity:
            unshaken = self.column_at(self.settled_temperature())
        if unshaken and unshaken.middle > column.middle:
            column = unshaken
        upward = abs(shaking.amplitude[self._order[0]]) * shaking.angular_frequency
        flight = upward**2 / (2 * gravity * line.lengths[0])
        own, hotter = self._with_a_hotter(column, SHAKEN_HEAT)
        yield from (own.lifted(height) for height in np.linspace(0, flight, FLIGHT_STEPS))
        yield hotter.lifted(flight)

    def _pilot(self, line: Problem, T: float) -> Column:
        """The steady one, or failing that one at T."""
        if not self.has_steady_state(line):
            return self.column_at(T)
        own, scales, plain = self.start
        line = dataclasses.replace(line, cells=(min(*line.cells, MOST_PILOT_CELLS),))
        bed = pilot_bed(Start(line, scales, own.fields.regridded(plain, line.grid)), T)
        return Column.of(*bed) if bed else self.column_at(T)

    def _with_a_hotter(self, column: Column, warmth: float) -> tuple[Column, Column]:
        return column, column.warmed(self.start.line, self.start.scales, warmth)

    def _of_the_walls(self) -> float:
        """The largest temperature that any suggests, in the solver's unit; 0 if none does."""
        scales, walls = self.start.scales, self._problem.walls
        found = [wall.suggested_temperature(scales) for wall in walls]
        if len(self._problem.wall_axes) > 1:
            found += [(math.hypot(*wall.velocity) / scales.speed) ** 2 for wall in walls]
        return max(found)


def _upside_down(line: Problem) -> Problem:
    g_x, g_y, g_z = line.gravity
    others = [source for source in line.sources if not any(source.gravity)]
    return dataclasses.replace(
        line,
        boundaries=all_boundaries(dataclasses.replace(w, end=1 - w.end) for w in line.walls),
        sources=(*others, Gravity((-g_x, g_y, g_z))),
        gradings={axis: grading.mirrored() for axis, grading in line.gradings.items()},
    )


def _with_a_vibrating_floor(line: Problem, speed: float) -> Problem:
    floor, top = line.walls
    own = floor.surface_for_grains(line.gas) or Surface()
    surface = Surface(own.restitution, own.accommodation, math.hypot(own.vibration_speed, speed))
    vibrating = KineticWall(floor.axis, floor.end, floor.velocity, surface)
    return dataclasses.replace(line, boundaries=all_boundaries([vibrating, top]))
