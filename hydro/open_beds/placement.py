"""This module places the cells below an open top, for a steady state or for a whole run."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from closure.support.arrays import Floats
from hydro.assembly import all_boundaries, line_across
from hydro.boundaries.kinetic_wall import KineticWall
from hydro.boundaries.open_top import OpenTop
from hydro.discretization.equations import Equations
from hydro.errors import NoAnswer
from hydro.initial.first_state import StartingFields
from hydro.mesh.grading import Grading
from hydro.model.boundary import Surface
from hydro.model.problem import Problem
from hydro.model.ramp import PiecewiseLinear
from hydro.model.scales import Scales
from hydro.open_beds.bed_profile import LID_SHARE, BedProfile, cooling_depth, floor_pressure
from hydro.open_beds.spacing import grading_for
from hydro.open_beds.steady_bed import BedStart, steady_bed
from hydro.sources.gravity import Gravity
from hydro.sources.shaking import Shaking
from hydro.steady.preconditions import check_can_be_steady

OVERSHOOT = 1.5  # A run may get so many times hotter than its steady state.
SHAKEN_HEAT = 2.0  # Shaking may heat so many times more than a wall that vibrates as fast.
FLIGHT_STEPS = 5  # A bed that is thrown up is given cells at so many heights.
HEADROOM = 1.5  # The lid is at least so many times as high as the start's highest grains.
LARGEST_WIDTH_RATIO = 2.0  # A file's cells are kept if they are within this factor of the ideal.
MOST_APPROXIMATE_CELLS = 128  # A steady bed that only serves to place cells has at most so many.
COLLAPSE_DEPTH = 5.0  # Beyond this `cooling_depth`, a dilute bed collapses into a thin cold layer.


def grading_for_a_steady_state(
    problem: Problem, start: StartingFields
) -> tuple[Grading, Floats | None]:
    """Return the cell spacing for a steady bed, with its n, T and u if a 1D steady bed is found.

    `problem` and `start` must have one cell along each axis but the vertical one.
    """
    line = _VerticalLine(problem, start)
    may_be_steady = line.has_steady_state(line.start.line)
    if may_be_steady and (bed := steady_bed(line.start, line.floor_temperature())):
        primitive = bed.equations.primitives(bed.state, bed.equations.new_state())
        return line.grading_in_the_case(bed.equations.problem.gradings[0]), line.in_the_case(
            primitive
        )
    if len(problem.wall_axes) == 1:
        check_can_be_steady(problem)
        raise NoAnswer(
            "no steady bed was found below the open top, by Newton's method or in pseudo-time. "
            + _likely_cause(line.start)
        )
    guess = line.profile_at(line.floor_temperature())
    return line.grading_in_the_case(grading_for([guess], line.start.line)), None


def grading_for_a_state(problem: Problem, scales: Scales, primitive: Floats) -> Grading:
    """Return the cell spacing that suits an open bed, given its n, T and u on the old cells."""
    (axis,), fields = problem.vacuum_axes, problem.fields
    across = primitive.mean(
        tuple(1 + other for other in range(problem.dimensions) if other != axis)
    )
    vertical = _VerticalLine(problem, StartingFields(fields, across, scales, None, ()))
    line, _, values = vertical.start
    equations = Equations(line, scales, fields.components, threads=1)
    state = equations.state_with(fields.conserved(values, equations.heat_capacity))
    return vertical.grading_in_the_case(grading_for([BedProfile.of(equations, state)], line))


def _likely_cause(start: BedStart) -> str:
    """Return a sentence for the user about why no steady bed was found."""
    if start.line.gas.dense or (depth := cooling_depth(start.line, start.scales)) < COLLAPSE_DEPTH:
        return "It may heat for ever, collapse or oscillate, or need more cells; look at a run"
    return (
        f"It is so deep that T would fall by about 1e{2 * depth / math.log(10):.0f} or more, and a "
        "dilute gas then collapses into a sheet; use fewer layers, or gas.dense = true"
    )


def grading_for_a_run(problem: Problem, start: StartingFields, known: Grading | None) -> Grading:
    """Return a vertical cell spacing that suits every shape that the bed may take during a run.

    The spacing `known`, which comes from a file, is kept if it is close enough to that.
    """
    lines = [_VerticalLine(each, start) for each in _extremes_of_the_ramps(problem)]
    profiles = [
        profile
        for line in lines
        for profile in (line.profile_at(line.settled_temperature()), *line.driven_profiles())
    ]
    line, own = lines[0], lines[0].start.line
    wanted = line.grading_in_the_case(
        grading_for(profiles, own, HEADROOM * line.top_of_the_start())
    )
    if known:
        ratios = np.diff(known.edges(*own.cells)) / np.diff(wanted.edges(*own.cells))
        if np.abs(np.log(ratios)).max() < math.log(LARGEST_WIDTH_RATIO):
            return known
    return wanted


def _extremes_of_the_ramps(problem: Problem) -> list[Problem]:
    """Return the problem without its ramps: at their peaks, and with each one at its weakest."""
    found = [dataclasses.replace(problem, ramps=())]
    for ramp in problem.ramps:
        # This course jumps to the weakest value and stays there, so that no ramp is left after it.
        course = PiecewiseLinear((1.0, 1.0), (ramp.course.peak, min(ramp.course.values, key=abs)))
        ramps = (dataclasses.replace(ramp, course=course),)
        found.append(dataclasses.replace(problem, ramps=ramps).at(1.0))
    return found


class _VerticalLine:
    """A `_VerticalLine` is the 1D problem across a bed, turned so that its floor is at x = 0."""

    def __init__(self, problem: Problem, start: StartingFields) -> None:
        top = problem.find(OpenTop)
        assert top
        self._problem, axis, self._end = problem, top.axis, top.end
        self._order = axis, *(other for other in range(3) if other != axis)
        constant = tuple(source for source in problem.sources if not source.frequency)
        line = line_across(dataclasses.replace(problem, sources=constant), self._order)
        primitive = np.zeros((len(problem.fields), problem.cells[axis]))
        primitive[: len(start.values)] = start.values.reshape(len(start.values), -1)
        self._rows = problem.fields.in_order(self._order)
        primitive = primitive[self._rows]
        if not self._end:
            line, primitive = _upside_down(line), self._flipped(primitive)
        self.start = BedStart(line, start.scales, primitive)

    def grading_in_the_case(self, grading: Grading) -> Grading:
        """Return the vertical cell spacing, mirrored if the user's floor is at the upper end."""
        return grading if self._end else grading.mirrored()

    def in_the_case(self, primitive: Floats) -> Floats:
        """Return n, T and u, turned from the frame with the floor at x = 0 to the user's axes."""
        return np.asarray(
            (primitive if self._end else self._flipped(primitive))[np.argsort(self._rows)]
        )

    def _flipped(self, primitive: Floats) -> Floats:
        primitive = primitive[:, ::-1].copy()
        primitive[self._problem.fields.momentum_row(0)] *= -1
        return primitive

    @staticmethod
    def has_steady_state(line: Problem) -> bool:
        return not (line.conservation.must_cool or line.conservation.must_heat)

    def floor_temperature(self) -> float:
        """Return a first guess of the temperature at the floor."""
        return self._wall_temperature() or self.settled_temperature()

    def profile_at(self, T: float) -> BedProfile:
        """Return the dilute bed with a floor at `T`, if collisions did not cool it."""
        return BedProfile.guessed(self.start.line, self.start.scales, T)

    def settled_temperature(self) -> float:
        """Return the temperature of an isothermal bed at rest with the initial state's energy."""
        line, scales, primitive = self.start
        fields, axis, capacity = line.fields, line.grid[0], line.closure.heat_capacity
        weight = floor_pressure(line, scales)
        rows = fields.conserved(primitive, capacity)
        # On a slope the flow is not spent on heat: gravity keeps it up.
        own = fields.thermal_energy(rows) if any(line.tangential_gravity) else rows[fields.energy]
        energy = (own + weight * axis.centres * rows[fields.density]) @ axis.widths
        return float(energy / (capacity + 1))

    def top_of_the_start(self) -> float:
        """Return the height below which all but the last few grains of the initial state lie."""
        axis = self.start.line.grid[0]
        above = np.cumsum((self.start.primitive[0] * axis.widths)[::-1])[::-1]
        return float(axis.edges[np.count_nonzero(above > 100 * LID_SHARE)])

    def driven_profiles(self) -> Iterator[BedProfile]:
        """Yield estimates of the profiles that the walls and sources may give the bed in a run."""
        line, unshaken = self.start.line, None
        if len(self._problem.wall_axes) > 1 and self._wall_temperature():
            yield self.profile_at(self._wall_temperature())
        if line.conservation.has_source():
            unshaken = self._approximate_profile(line, self.floor_temperature())
            yield from self._with_a_hotter(unshaken, OVERSHOOT)
        if (shaking := self._problem.find(Shaking)) and any(shaking.amplitude):
            yield from self._shaken_profiles(shaking, unshaken)

    def _shaken_profiles(
        self, shaking: Shaking, unshaken: BedProfile | None
    ) -> Iterator[BedProfile]:
        """Yield estimates of a shaken bed's profile, lifted to several heights along its flight."""
        (line, scales, _), gravity = self.start, abs(self.start.line.gravity[0])
        speed = math.hypot(*shaking.amplitude) * shaking.angular_frequency
        profile = self._approximate_profile(
            _with_a_vibrating_floor(line, speed), (speed / scales.speed) ** 2
        )
        # Gentle shaking leaves a bed as it would be without.
        if unshaken is None and math.hypot(*shaking.peak_acceleration) <= gravity:
            unshaken = self.profile_at(self.settled_temperature())
        if unshaken and unshaken.median_height > profile.median_height:
            profile = unshaken
        upward = abs(shaking.amplitude[self._order[0]]) * shaking.angular_frequency
        flight = upward**2 / (2 * gravity * line.lengths[0])
        own, hotter = self._with_a_hotter(profile, SHAKEN_HEAT)
        yield from (own.lifted(height) for height in np.linspace(0, flight, FLIGHT_STEPS))
        yield hotter.lifted(flight)

    def _approximate_profile(self, line: Problem, T: float) -> BedProfile:
        """Return an approximate steady profile of a 1D bed, from a solution on few cells.

        If no steady state is found, return the profile of a dilute bed whose floor is at `T`.
        """
        if not self.has_steady_state(line):
            return self.profile_at(T)
        own, scales, primitive = self.start
        line = dataclasses.replace(line, cells=(min(*line.cells, MOST_APPROXIMATE_CELLS),))
        start = BedStart(line, scales, own.fields.regridded(primitive, line.grid))
        bed = steady_bed(start, T, is_approximate=True)
        return BedProfile.of(*bed) if bed else self.profile_at(T)

    def _with_a_hotter(self, profile: BedProfile, warmth: float) -> tuple[BedProfile, BedProfile]:
        return profile, profile.warmed(self.start.line, self.start.scales, warmth)

    def _wall_temperature(self) -> float:
        """Return the highest temperature that any wall is likely to give the gas, or 0."""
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
    """Return the problem with `speed` added in quadrature to the floor's peak vibration speed."""
    floor, top = line.walls
    own = floor.surface_for_grains(line.gas) or Surface()
    surface = Surface(own.restitution, own.accommodation, math.hypot(own.vibration_speed, speed))
    vibrating = KineticWall(floor.axis, floor.end, floor.velocity, surface)
    return dataclasses.replace(line, boundaries=all_boundaries([vibrating, top]))
