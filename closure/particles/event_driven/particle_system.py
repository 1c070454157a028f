"""This module advances one box of grains through time, by calling the compiled event loop."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from closure.particles.collision import Grains
from closure.particles.event_driven import events, tables
from closure.particles.event_driven.cell_list import cell_numbers, empty_cell_list, fit_cells
from closure.particles.event_driven.container import Container, free_axes
from closure.particles.event_driven.results import Configuration, Tallies
from closure.particles.event_driven.tables import (
    AMPLITUDE,
    CELL,
    CELLS,
    COLLISIONS,
    EVENTS,
    GUARDED,
    IMPACTS,
    LAST_IMPACT,
    LENGTH,
    PERIODIC,
    POSITION,
    SPIN,
    TIME,
    VELOCITY,
    EventParameters,
    SystemArrays,
)
from closure.support.arrays import Floats

EVENTS_PER_CALL = 100_000  # These take about a tenth of a second, after which a run can stop.
# After so many events for each grain the cells are fitted anew, and time counts from 0 again.
REBUILD_EVENTS = 60
SPEED_EVENTS = 5  # The thermal speed is measured after this many events for each grain.
FEWEST_SPEED_EVENTS = 1000  # At least this many events lie between two such measurements.
NO_STREAM = 1e-9  # A mean velocity below so many thermal speeds is round-off.
KICKS_PER_COLLISION, KICKS_PER_DRAG_TIME, KICKS_PER_RADIAN = 4.0, 10.0, 5.0
COLLAPSE_SHARE = 0.9  # In lasting contact, this share of the impacts is altered against collapse.
COLLAPSE_IMPACTS_PER_GRAIN = 1000  # That must go on for this many impacts of each grain.
COLLAPSE_IMPACTS = 10**7  # This many impacts in all are enough too.


@dataclasses.dataclass
class Counters:
    """`Counters` hold one box's time and event counts. Saved runs use the fields' names as keys."""

    now: float = 0.0
    events: int = 0  # These are counted since the last rebuild.
    flight: float = 0.0  # A step is cut into flights of this duration, with a kick between them.
    flights_left: int = 0
    time_left: float = 0.0  # This much of the present flight remains.
    step: float = 0.0
    collisions: float = 0.0  # These are counted since the step began.
    # The next three are counted until there are enough events to tell a lasting contact.
    recent_events: int = 0
    recent_hits: float = 0.0
    recent_guarded: float = 0.0
    guarded_in_a_row: float = 0.0


class ParticleSystem:
    """A `ParticleSystem` is one replica: an independent box of grains with its own random numbers.

    Without a bath, the grains' paths do not depend on how the time is cut into steps.
    """

    def __init__(
        self,
        grains: Grains,
        container: Container,
        start: Configuration,
        random: np.random.Generator,
    ) -> None:
        """Start from the positions, velocities and spins in `start`, which are overwritten."""
        self._set_up(grains, container, len(start.positions), random)
        speed = _thermal_speed(start.velocities, grains.d) or 1.0
        self._params = _parameters_of(container, 0.0, speed, container.shear.offset)
        for axis in self._free_axes:
            stream = start.velocities[:, axis].mean()
            is_kept = abs(stream) > NO_STREAM * speed and axis != _sliding_axis(container)
            self._stream[axis] = stream * is_kept
        self._build(start)

    def _set_up(
        self, grains: Grains, container: Container, count: int, random: np.random.Generator
    ) -> None:
        self._grains, self._container, self._random = grains, container, random
        self.count, self._tallies, self._counters = count, np.zeros(tables.TALLY_COUNT), Counters()
        self._axes, self._walls = axes_of(container), _walls_of(container)
        self._extras = np.zeros((count, tables.EXTRAS_COLUMNS))
        self._extras[:, LAST_IMPACT] = -math.inf
        self._motion = _aligned((count, tables.MOTION_COLUMNS))
        # The kernels work in a frame that has the gas's mean velocity along the free axes.
        self._stream, self._carried = np.zeros((2, 3))  # These are its velocity and its offset.
        self._free_axes = free_axes(container)

    def state(self) -> dict[str, Any]:
        """Return the data needed to resume this box of grains. Its arrays are not copies."""
        random = self._random.bit_generator.state
        return {
            "motion": self._motion,
            "diary": self._extras,  # These keys are part of the checkpoint's format.
            "marks": self._arrays.indices,
            "times": self._arrays.times,
            "winners": self._arrays.winners,
            "heads": self._cell_list.heads,
            "tallies": self._tallies.tolist(),
            "axes": self._axes.tolist(),
            "counters": dataclasses.asdict(self._counters),
            "phase": self._params.phase,
            "speed": self._params.speed,
            "offset": self._params.shear.offset,
            "stream": self._stream.tolist(),
            "carried": self._carried.tolist(),
            "random": {**random, "state": {"state": random["state"]["state"].tolist()}},
        }

    @classmethod
    def restored(
        cls, grains: Grains, container: Container, state: Mapping[str, Any]
    ) -> "ParticleSystem":
        """Return a box of grains that continues exactly from a saved `state`."""
        self, bits = cls.__new__(cls), np.random.SFC64()
        bits.state = state["random"]
        self._set_up(grains, container, len(state["motion"]), np.random.Generator(bits))
        self._motion[:], self._extras[:] = state["motion"], state["diary"]
        self._stream[:], self._carried[:] = state["stream"], state["carried"]
        self._axes[:], self._tallies[:] = state["axes"], tables.with_all_tallies(state["tallies"])
        self._counters = Counters(**state["counters"])
        self._params = _parameters_of(
            container, state["phase"], state["speed"], state.get("offset", 0.0)
        )
        self._allocate_tables(state["marks"])
        self._arrays.times[:], self._arrays.winners[:] = state["times"], state["winners"]
        self._cell_list.heads[:] = state["heads"]
        return self

    @property
    def has_collapsed(self) -> bool:
        """Return whether grains are in lasting contact, which hard collisions cannot describe."""
        limit = min(COLLAPSE_IMPACTS_PER_GRAIN * self.count, COLLAPSE_IMPACTS)
        return self._counters.guarded_in_a_row > limit

    @property
    def tallies(self) -> Tallies:
        """Return the totals of collisions, energy and momentum since they were last reset."""
        return tables.named_tallies(self._tallies + self._open_flights())

    def take_tallies(self) -> Floats:
        """Return the totals of collisions, energy and momentum as one array, and reset them."""
        # The flights that go on will be added in full when they end.
        begun = self._open_flights()
        taken, self._tallies = self._tallies + begun, -begun
        return taken

    def _open_flights(self) -> Floats:
        """Return the tallies of the stress that the grains have carried since their last events."""
        tallies = np.zeros(tables.TALLY_COUNT)
        if self._params.shear.rate:
            events.tally_flights(self._arrays, self._params, self._counters.now, tallies)
        return tallies

    def change_container(self, container: Container, is_jump: bool) -> None:
        """Go on with other walls, gravity, shaking or bath. The box and its free axes stay.

        The grains keep their places in the box, and their velocities in the laboratory. If this
        `is_jump`, then their gain of energy in the container's frame is tallied.
        """
        state = self._take_out_grains()
        old, phase = self._container, self._params.phase
        kick = math.cos(phase) * (
            np.multiply(old.amplitude, old.angular_frequency)
            - np.multiply(container.amplitude, container.angular_frequency)
        )
        work = kick @ (state.velocities.sum(axis=0) + 0.5 * self.count * kick)
        self._tallies[tables.FROM_JUMPS] += work * is_jump
        state.velocities[:] += kick
        self._container, self._walls = container, _walls_of(container)
        self._axes[:, AMPLITUDE] = container.amplitude
        self._params = _parameters_of(
            container, phase, self._params.speed, self._params.shear.offset
        )
        self._build(state)

    def advance(self, duration: float) -> bool:
        """Move the grains on by the time `duration`, and return False if they collapsed first."""
        self.begin_step(duration)
        return self.finish_step()

    def begin_step(self, duration: float) -> None:
        """Set the length of the next step, which `finish_step` takes.

        The bath acts by Strang splitting: its noise and drag are applied to all grains at once (a
        kick), with half a kick at each end of the step. If they were kicked in turn, the drag would
        have slowed some grains of a moving gas more than others, and that difference would count as
        heat.
        """
        counters = self._counters
        counters.flights_left = max(math.ceil(duration * self._kick_rate()), 1)
        counters.time_left = counters.flight = duration / counters.flights_left
        counters.step, counters.collisions = duration, 0.0
        self._kick(counters.flight / 2)

    def finish_step(self, must_stop: Callable[[], bool] = bool) -> bool:
        """Continue the time step, and return whether it has ended. If it has not, call again."""
        counters = self._counters
        while counters.flights_left:
            if must_stop() or self.has_collapsed:
                return False
            if self._run_batch():
                counters.flights_left -= 1
                counters.time_left = counters.flight
                self._kick(counters.flight if counters.flights_left else counters.flight / 2)
        return True

    def _run_batch(self) -> bool:
        """Process some collisions, and return whether the step has ended or the bath is due."""
        counters, tallies = self._counters, self._arrays.tallies
        rebuild_at = REBUILD_EVENTS * self.count
        period = max(SPEED_EVENTS * self.count, FEWEST_SPEED_EVENTS)
        most = min(EVENTS_PER_CALL, period - counters.events % period, rebuild_at - counters.events)
        until = counters.now + counters.time_left
        counters.now = events.advance(
            self._arrays, self._cell_list, self._params, self._grains, until, most, self._random
        )
        counters.time_left, is_done = until - counters.now, bool(tallies[EVENTS] < most)
        self._collect_tallies(tallies)
        if counters.events == rebuild_at:
            self.rebuild()
        if not is_done and counters.events % period == 0:
            self._update_speed(self._comoving_configuration().velocities)
        return is_done

    def _kick(self, span: float) -> None:
        """Apply the bath for the time `span`, and remove the mean velocity along unforced axes."""
        if not any(bath := self._container.bath):
            return
        arrays, velocities = self._arrays, self._motion[:, VELOCITY : VELOCITY + 3]
        events.kick_all(
            arrays, self._params, self._grains, bath, self._counters.now, span, self._random
        )
        self._reset_time()
        peculiar = (
            self._comoving_configuration().velocities if self._params.shear.rate else velocities
        )
        for axis in self._free_axes:
            drift = peculiar[:, axis].mean()
            velocities[:, axis] -= drift
            arrays.tallies[tables.FROM_NOISE] -= 0.5 * self.count * drift**2
        self._collect_tallies(arrays.tallies)
        self._update_speed(peculiar)

    def _update_speed(self, velocities: Floats) -> None:
        speed = _thermal_speed(velocities, self._grains.d) or self._params.speed
        self._params = self._params._replace(speed=speed)

    def configuration(self) -> Configuration:
        """Return a copy of the grains' states in the container's frame. Their order may change.

        Their velocities are relative to the mean flow of any shear.
        """
        positions, velocities, _ = state = self._comoving_configuration()
        for axis in np.flatnonzero(self._stream):
            carried = self._carried[axis] + self._stream[axis] * self._counters.now
            positions[:, axis] = (positions[:, axis] + carried) % self._axes[axis, LENGTH]
            velocities[:, axis] += self._stream[axis]
        return state

    def _comoving_configuration(self) -> Configuration:
        """Return the grains' states, without the gas's mean drift along unforced periodic axes."""
        state = Configuration.zeros(self.count)
        events.observe(self._arrays, self._params, self._counters.now, state)
        return state

    def rebuild(self, factor: float = 1.0) -> None:
        """Remake the cell list, restart the time from 0, and multiply all velocities by `factor`.

        The factor changes the unit of speed, which is valid only if nothing drives the gas.
        """
        _, velocities, spins = state = self._take_out_grains()
        self._extras[:, LAST_IMPACT] /= factor
        self._stream *= factor
        velocities *= factor
        spins *= factor
        self._params = self._params._replace(speed=self._params.speed * factor)
        self._build(state)

    def _take_out_grains(self) -> Configuration:
        """Restart the time from 0, and return the grains, which `_build` must then put back."""
        state = self._comoving_configuration()
        self._tallies += self._open_flights()
        self._extras[:, LAST_IMPACT] -= self._counters.now
        self._reset_time()
        del self._arrays, self._cell_list  # This frees their memory for the new tables.
        return state

    def _reset_time(self) -> None:
        """Restart the time at 0, and shift the shaking, the images and the gas's drift to match."""
        params, now, lengths = self._params, self._counters.now, self._axes[:, LENGTH]
        self._carried = (self._carried + self._stream * now) % lengths
        rate, flow, gradient, offset = params.shear
        offset = float((offset + rate * lengths[gradient] * now) % lengths[flow])
        self._params = params._replace(
            phase=(params.phase + params.angular_frequency * now) % math.tau,
            shear=params.shear._replace(offset=offset),
        )
        self._counters.now = 0.0

    def _collect_tallies(self, tallies: Floats) -> None:
        """Add the event loop's counts to the running totals, and watch for inelastic collapse."""
        counters, new = self._counters, tallies.tolist()
        self._tallies += tallies
        tallies[:] = 0.0
        counters.events += int(new[EVENTS])
        counters.collisions += new[COLLISIONS]
        counters.recent_events += int(new[EVENTS])
        counters.recent_hits += new[IMPACTS]
        counters.recent_guarded += new[GUARDED]
        if counters.recent_events < min(EVENTS_PER_CALL, REBUILD_EVENTS * self.count):
            return
        if counters.recent_guarded > COLLAPSE_SHARE * counters.recent_hits:
            counters.guarded_in_a_row += counters.recent_guarded
        elif counters.recent_hits:
            counters.guarded_in_a_row = 0.0
        counters.recent_events, counters.recent_hits, counters.recent_guarded = 0, 0.0, 0.0

    def _kick_rate(self) -> float:
        """Return how often the bath must kick to resolve the collisions, the drag and the shaking.

        The collision rate is the larger of the last step's measured rate and a dilute-gas estimate.
        """
        container, counters = self._container, self._counters
        if not any(bath := container.bath):
            return 0.0
        density = self.count / math.prod(container.lengths)
        swept = (7.0 if self._grains.d == 3 else 3.5) * density * self._params.speed
        measured = 2 * counters.collisions / (self.count * counters.step) if counters.step else 0.0
        return max(
            KICKS_PER_COLLISION * max(measured, swept),
            KICKS_PER_DRAG_TIME * max(bath.drag, bath.spin_drag),
            KICKS_PER_RADIAN * container.angular_frequency * bool(bath.drag),
        )

    def _build(self, state: Configuration) -> None:
        """Fill the event loop's arrays from the grains in `state`, whose arrays are overwritten."""
        axes, params, (positions, velocities, spins) = self._axes, self._params, state
        for axis in self._free_axes:
            velocities[:, axis] -= velocities[:, axis].mean()
        is_periodic = axes[:, PERIODIC] > 0
        positions += axes[:, AMPLITUDE] * math.sin(params.phase)
        np.remainder(positions, axes[:, LENGTH], out=positions, where=is_periodic)
        velocities += axes[:, AMPLITUDE] * params.angular_frequency * math.cos(params.phase)
        rate, flow, gradient, _ = params.shear
        velocities[:, flow] += rate * (positions[:, gradient] - axes[gradient, LENGTH] / 2)
        cells = fit_cells(axes, positions, self._grains.d)
        # Neighbours in space become neighbours in memory.
        order = np.argsort(cell_numbers(axes, cells), kind="stable")
        self._extras[:, SPIN : SPIN + 3] = spins
        for axis in range(3):
            self._motion[:, POSITION + axis] = positions[order, axis]
            self._motion[:, VELOCITY + axis] = velocities[order, axis]
        for column in range(LAST_IMPACT + 1):
            self._extras[:, column] = self._extras[order, column]
        indices = np.zeros((self.count, tables.INDICES_COLUMNS), np.int32)
        indices[:, CELL : CELL + 3] = cells[order]
        self._motion[:, TIME] = self._counters.events = 0
        self._allocate_tables(indices)
        events.join_cells(self._arrays, self._cell_list)

    def _allocate_tables(self, indices: Any) -> None:
        self._arrays = SystemArrays(
            motion=self._motion,
            extras=self._extras,
            indices=np.ascontiguousarray(indices, np.int32),
            times=np.full(2 * self.count, math.inf),
            winners=np.zeros(2 * self.count, np.int32),
            axes=self._axes,
            walls=self._walls,
            tallies=np.zeros(tables.TALLY_COUNT),
        )
        self._cell_list = empty_cell_list(self._axes, _sliding_axis(self._container))


def _parameters_of(
    container: Container, phase: float, speed: float, offset: float
) -> EventParameters:
    shear = container.shear._replace(offset=offset)
    return EventParameters(container.gravity, container.angular_frequency, phase, speed, shear)


def _sliding_axis(container: Container) -> int | None:
    """Return the axis at whose ends the images of the box slide, if there is one."""
    return container.shear.gradient if container.shear.rate else None


def _thermal_speed(velocities: Floats, d: int) -> float:
    return math.sqrt(sum(velocities[:, axis].var() for axis in range(d)) / d)


def axes_of(container: Container) -> Floats:
    """Return a table of each axis's length, periodicity and shaking, with one cell in the box."""
    axes = np.zeros((3, tables.AXES_COLUMNS))
    axes[:, [LENGTH, CELLS, tables.CELL_WIDTH]] = 1.0
    axes[:, AMPLITUDE] = container.amplitude
    for axis, length in enumerate(container.lengths):
        axes[axis, [LENGTH, PERIODIC]] = length, axis not in container.walls
    return axes


def _walls_of(container: Container) -> Floats:
    """Return a table of the walls' properties, such as restitution, with a row for each wall."""
    walls = np.zeros((6, tables.WALLS_COLUMNS))
    for axis, pair in container.walls.items():
        for end, wall in enumerate(pair):
            if wall is not None:
                walls[2 * axis + end] = 1.0, *wall[:-1], *wall.velocity
    return walls


def _aligned(shape: tuple[int, int]) -> Floats:
    """Return an array of zeros that starts on a 64-byte line of the processor's cache."""
    spare = np.zeros(math.prod(shape) + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][: math.prod(shape)].reshape(shape)
