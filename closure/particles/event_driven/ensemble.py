"""This module advances several independent boxes of grains (replicas) through the same times."""

import contextlib
import math
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from closure.errors import InputError
from closure.particles.collision import Grains
from closure.particles.event_driven import tables
from closure.particles.event_driven.container import driving_speed
from closure.particles.event_driven.driving import IntervalAt
from closure.particles.event_driven.initial_state import PiecewiseFields, draw_configuration
from closure.particles.event_driven.particle_system import ParticleSystem
from closure.particles.event_driven.results import Configuration, Tallies
from closure.particles.event_driven.step_control import (
    FIRST_STEP,
    LARGEST_CHANGE,
    Instant,
    StepController,
    clock_gain,
    equal_step,
)
from closure.support.arrays import Floats

FROZEN = 1e-12  # A drag has frozen the gas once T_t is below this share of its starting value.
COLDEST = 1e-200  # This share takes its place while the driving is still going to change.
RESCALE_BELOW = 1e-3  # A freely cooling gas gets a new unit of speed below this thermal speed.

Result = TypeVar("Result")


class Observer(Protocol):
    """An `Observer` measures each box of grains, and separates thermal motion from mean flow."""

    def measure(self, configuration: Configuration) -> Floats:
        """Measure one box of grains. This may run on any thread, and may overwrite its input."""

    def log_T_t(self, measurements: Sequence[Floats], log_speed: float) -> float:
        """Return ln of the translational temperature in the user's units, or raise `InputError`.

        The `measurements` have speeds in units of exp(`log_speed`).
        """


class EngineUnits(NamedTuple):
    """`EngineUnits` give the simulation's mass, length and speed in the user's physical units.

    They also give the collision rate, which converts time into a number of collision times.
    """

    mass: float
    diameter: float
    speed: float  # This is the unit of speed at the start.
    collision_rate: float  # s grows by this much while a grain flies a diameter at √(T_t/m).
    can_rescale: bool  # The unit of speed may change only if nothing but the gas has a speed.


class PendingStep(NamedTuple):
    """A `PendingStep` is an unfinished time step, with the thermal speed at its start."""

    duration: float
    speed: float
    target: float | None  # This is the time that was asked for, if the step ends there.


class Ensemble:
    """An `Ensemble` is a set of independent boxes (replicas) of the same gas.

    Call `start` or `restore` to give it grains. The boxes run on the threads of the `pool`, and
    pause within a step if `must_stop` returns true.
    """

    def __init__(
        self,
        grains: Grains,
        driving: IntervalAt,
        units: EngineUnits,
        observer: Observer,
        pool: Executor,
        must_stop: Callable[[], bool],
    ) -> None:
        self._grains, self._driving, self._units = grains, driving, units
        self._interval = driving(0.0)
        self._observer, self._pool = observer, pool
        self._collapse = threading.Event()
        self._must_stop = lambda: self._collapse.is_set() or must_stop()
        self._replicas: Sequence[ParticleSystem] = ()
        self._pending: PendingStep | None = None
        self._log_T_t = self._first_log_T_t = 0.0
        self._controller = self._cautious_controller(1.0)
        self._past_tallies: list[Floats] = []
        self.now = Instant(0.0, 0.0, math.log(units.speed))
        # These are from the end of the last step. After `restore` within a step there are none.
        self.measurements: Sequence[Floats] = ()

    def start(self, fields: PiecewiseFields, count: int, replicas: int, seed: int) -> None:
        """Fill each of `replicas` boxes with `count` grains that match the initial `fields`."""

        def make(seed: np.random.SeedSequence) -> tuple[ParticleSystem, Floats]:
            random = np.random.Generator(np.random.SFC64(seed))
            drawn = draw_configuration(
                fields, count, self._grains, self._interval.container, random
            )
            replica = ParticleSystem(self._grains, self._interval.container, drawn, random)
            return replica, self._measure(replica)

        # The first replica is made alone, since it may have to compile the kernels.
        first, *others = np.random.SeedSequence(seed).spawn(replicas)
        made = make(first), *self._pool.map(make, others)
        self._replicas, self.measurements = zip(*made, strict=True)
        self._tallies = np.zeros((replicas, tables.TALLY_COUNT))
        self._log_T_t = self._observer.log_T_t(self.measurements, self.now.log_speed)
        self._first_log_T_t = self._log_T_t

    def state(self) -> dict[str, Any]:
        """Return the data needed to resume. Its arrays are not copies, so save it before a step."""
        gas = {
            "now": self.now,
            "begun": self._pending,
            "log_T_t": self._log_T_t,
            "first_log_T_t": self._first_log_T_t,
            "cooling": self._controller.cooling,
            "step": self._controller.step,
            "tallies": self._tallies.copy(),
            "replicas": {str(index): each.state() for index, each in enumerate(self._replicas)},
        }
        return {"tallies": np.array(self._past_tallies), "gas": gas}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Resume from a saved `state`. To save memory, the grains are removed from that `state`."""
        gas, self._past_tallies = state["gas"], list(tables.with_all_tallies(state["tallies"]))
        self.now = Instant(*gas["now"])
        self._interval = self._driving(self.now.t)
        self._pending = gas["begun"] and PendingStep(*gas["begun"])
        self._log_T_t, self._first_log_T_t = gas["log_T_t"], gas["first_log_T_t"]
        self._controller = StepController(gas["step"], gas["cooling"])
        self._tallies = tables.with_all_tallies(gas["tallies"])
        self._replicas = [
            ParticleSystem.restored(
                self._grains, self._interval.container, gas["replicas"].pop(str(index))
            )
            for index in range(len(self._tallies))
        ]
        if not self._pending:
            self.measurements = [self._measure(replica) for replica in self._replicas]

    @property
    def has_collapsed(self) -> bool:
        """Return whether the grains in any box have come into lasting contact."""
        return self._collapse.is_set()

    @property
    def is_frozen(self) -> bool:
        """Return whether a bath with drag but no noise has brought the grains almost to rest."""
        bath = self._interval.container.bath
        can_freeze = any(bath) and not (bath.noise or bath.spin_noise)
        share = FROZEN if math.isinf(self._interval.end) else COLDEST
        return can_freeze and self._log_T_t < self._first_log_T_t + math.log(share)

    @property
    def is_within_step(self) -> bool:
        """Return whether a step was cut short, so that the boxes stand at different times."""
        return self._pending is not None

    def map(self, function: Callable[[Configuration], Result]) -> list[Result]:
        """Apply `function` to the grains of each independent box, and return the results."""
        return list(self._pool.map(lambda each: function(each.configuration()), self._replicas))

    def close_interval(self) -> None:
        """Store the running totals of collisions and energy, and start them again from zero."""
        self._past_tallies.append(self._tallies)
        self._tallies = np.zeros_like(self._tallies)

    def tallies(self) -> Tallies:
        """Return the totals of collisions, energy and momentum for each past interval and box.

        Speeds are in the user's physical units, and a grain's mass is 1.
        """
        return tables.named_tallies(np.array(self._past_tallies))

    def step_towards(self, clock: str, target: float) -> bool:
        """Take one step, and return whether the `clock` has reached the `target`.

        The clock is "t" for physical time, or "s" for time counted in collision times. A step that
        is cut short changes neither `now` nor `measurements`, and the next call finishes it.
        Driving that changes needs the clock "t".
        """
        end = self._interval.end
        has_arrived = self._step(clock, min(target, end))
        if has_arrived and end <= target:
            self._begin_next_interval()
        return has_arrived and target <= end

    def _begin_next_interval(self) -> None:
        self._interval = container, _, is_jump = self._driving(self.now.t)

        def change(replica: ParticleSystem) -> Floats:
            replica.change_container(container, is_jump)
            return self._measure(replica)

        self.measurements = tuple(self._pool.map(change, self._replicas))
        self._collect_tallies()
        if is_jump:
            self._controller = self._cautious_controller(self._thermal_speed())

    def _cautious_controller(self, thermal_speed: float) -> StepController:
        # Walls and gravity can heat a cold gas many times over before its grains have met.
        ratio = driving_speed(self._interval.container) / thermal_speed
        return StepController(FIRST_STEP / max(ratio, 1.0))

    def _collect_tallies(self) -> None:
        for row, replica in zip(self._tallies, self._replicas, strict=True):
            row += replica.take_tallies() * np.exp(tables.SPEED_POWERS * self.now.log_speed)

    def _thermal_speed(self) -> float:
        return math.exp(0.5 * (self._log_T_t - math.log(self._units.mass)) - self.now.log_speed)

    def _step(self, clock: str, target: float) -> bool:
        is_new = self._pending is None
        self._pending = step = self._pending or self._next_step(clock, target)

        def advance(replica: ParticleSystem) -> Any:
            if is_new:
                replica.begin_step(step.duration)
            if replica.finish_step(self._must_stop):
                return self._measure(replica)
            if replica.has_collapsed:
                self._collapse.set()
            return None

        measurements = list(self._pool.map(advance, self._replicas))
        if any(each is None for each in measurements):
            return False
        self.measurements, self._pending = measurements, None
        (s, t, log_speed), before = self.now, self._log_T_t
        with contextlib.suppress(InputError):  # A few grains may show no temperature for a moment.
            self._log_T_t = self._observer.log_T_t(measurements, log_speed)
        rate, log_cooling = self._units.collision_rate * step.speed, before - self._log_T_t
        gain = clock_gain(step.duration * rate, log_cooling)
        self._controller.update(gain, log_cooling)
        self._collect_tallies()
        self.now = Instant(s + gain, t + step.duration * self._time_unit(), log_speed)
        has_arrived = step.target == target or getattr(self.now, clock) >= target
        if has_arrived:
            self.now = self.now._replace(**{clock: target})
        if self._units.can_rescale and step.speed < RESCALE_BELOW:
            self._rescale(step.speed)
        return has_arrived

    def _next_step(self, clock: str, target: float) -> PendingStep:
        (s, t, _), bath, controller = self.now, self._interval.container.bath, self._controller
        speed = self._thermal_speed()
        rate = self._units.collision_rate * speed
        if clock == "t":
            longest = controller.collision_times_for(controller.step)
            collision_times, is_last = equal_step((target - t) / self._time_unit() * rate, longest)
        else:
            gain, is_last = equal_step(target - s, controller.step)
            collision_times = controller.collision_times_for(gain)
        duration = collision_times / rate
        # A bath can change T_t many times over between two collisions.
        change = duration * abs(bath.noise / speed**2 - 2 * bath.drag)
        if change > LARGEST_CHANGE:
            return PendingStep(duration / math.ceil(change / LARGEST_CHANGE), speed, None)
        return PendingStep(duration, speed, target if is_last else None)

    def _time_unit(self) -> float:
        with np.errstate(over="ignore"):
            return float(self._units.diameter * np.exp(-self.now.log_speed))

    def _measure(self, replica: ParticleSystem) -> Floats:
        return self._observer.measure(replica.configuration())

    def _rescale(self, speed: float) -> None:
        """Measure velocities in units of `speed`, so that they stay near 1 as the gas cools."""

        def rescale(replica: ParticleSystem) -> Floats:
            replica.rebuild(1 / speed)
            return self._measure(replica)

        self.measurements = tuple(self._pool.map(rescale, self._replicas))
        self.now = self.now._replace(log_speed=self.now.log_speed + math.log(speed))
