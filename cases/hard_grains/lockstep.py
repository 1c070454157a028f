"""Replicas that go through time together, so that they share one clock and one unit of speed."""

import contextlib
import math
import threading
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, TypeVar

import numpy as np

from cases.hard_grains.sizing import Size
from cases.hard_grains.translation import Start, apparatus_of, grains_of
from closure import InputError
from closure.particles.dynamics import tables
from closure.particles.dynamics.assembly import Assembly
from closure.particles.dynamics.start import drawn_start
from closure.support.arrays import Floats
from hydro.problem import Problem
from postprocess.grains.bins import Bins
from postprocess.grains.estimates import Estimates, resampled
from postprocess.grains.exchanges import SPEED_POWERS
from postprocess.grains.moments import moments_of
from postprocess.grains.recording import Instant, clock_gain, log_T_t_of

Result = TypeVar("Result")
# The clock s follows T_t, which is measured after each step: of so much s, and so much of ln T_t.
FIRST_STEP, SHORTEST_STEP, LONGEST_STEP, LARGEST_CHANGE = 0.01, 1e-4, 1.0, 0.25
FROZEN = 1e-12  # of the first T_t
COOLED = 1e-3  # a freely cooling gas gets a new unit of speed once its own is so much less


class Lockstep:
    def __init__(
        self,
        problem: Problem,
        start: Start,
        size: Size,
        seed: int,
        pool: Executor,
        must_stop: Callable[[], bool],
    ) -> None:
        self._problem, self._start, self._pool = problem, start, pool
        self.bins, self._is_stuck = Bins.of(problem, size.breadth), threading.Event()
        self._must_stop = lambda: self._is_stuck.is_set() or must_stop()
        grains, apparatus = grains_of(problem.gas), apparatus_of(problem, start, size.width)

        def make(seed: np.random.SeedSequence) -> tuple[Assembly, Floats]:
            random = np.random.Generator(np.random.SFC64(seed))
            drawn = drawn_start(start.patches, size.grains, grains, apparatus, random)
            replica = Assembly(grains, apparatus, drawn, random)
            return replica, self._moments(replica)

        # The first alone, since it may have to compile.
        first, *others = np.random.SeedSequence(seed).spawn(size.replicas)
        self._replicas, self._sums = zip(make(first), *pool.map(make, others), strict=True)
        self.now = Instant(0.0, 0.0, math.log(start.speed))
        self._log_T_t, self._step, self._cooling = self._measured(), FIRST_STEP, 0.0
        # Under a drag alone s comes to a halt, and no longer bounds a step.
        kicks, self._first_log_T_t = apparatus.kicks, self._log_T_t
        self._can_freeze = bool(kicks.drag or kicks.spin_drag) and not (
            kicks.noise or kicks.spin_noise
        )
        self._longest = 1 / kicks.drag if self._can_freeze and kicks.drag else math.inf
        self._tallies = np.zeros((size.replicas, tables.TALLIES))

    @property
    def is_stuck(self) -> bool:
        return self._is_stuck.is_set()

    @property
    def is_frozen(self) -> bool:
        return self._can_freeze and self._log_T_t < self._first_log_T_t + math.log(FROZEN)

    def estimates(self) -> Estimates:
        return Estimates(resampled(self._sums), self.bins)

    def taken_tallies(self) -> Floats:
        """Of each replica since the last call, with absolute speeds."""
        tallies, self._tallies = self._tallies, np.zeros_like(self._tallies)
        return tallies

    def step_towards(self, clock: str, target: float) -> bool:
        """Whether it has got there. A step that is cut short leaves the estimates as they were."""
        gas, (s, t, log_speed) = self._problem.gas, self.now
        # In the engine's units, which stay near 1 however far the gas cools.
        speed = math.exp(0.5 * (self._log_T_t - math.log(gas.mass)) - log_speed)
        rate = gas.collision_frequency * gas.diameter / gas.thermal_speed * speed
        with np.errstate(over="ignore"):
            time_unit = float(gas.diameter * np.exp(-log_speed))
        duration, is_last = (
            _part_of((target - t) / time_unit * rate, self._time_for(self._step))
            if clock == "t"
            else _part_of(target - s, self._step)
        )
        duration = (duration if clock == "t" else self._time_for(duration)) / rate
        if duration > self._longest:
            duration, is_last = self._longest, False
        sums = list(
            self._pool.map(lambda each: self._advanced(each, duration, speed), self._replicas)
        )
        if any(own is None for own in sums):
            return False
        self._sums, before = tuple(sums), self._log_T_t
        with contextlib.suppress(InputError):  # a few grains may each have a cell for a moment
            self._log_T_t = self._measured()
        gain = clock_gain(duration * rate, before - self._log_T_t)
        self._plan_the_next(gain, before - self._log_T_t)
        self._collect_tallies()
        has_arrived = is_last or (clock == "s" and s + gain >= target)
        self.now = Instant(s + gain, t + duration * time_unit, log_speed)
        if has_arrived:
            self.now = self.now._replace(**{clock: target})
        if self._problem.conservation.cools_freely and speed < COOLED:
            self._change_the_unit(speed)
        return has_arrived

    def _time_for(self, gain: float) -> float:
        """In collision times of now, if the gas goes on cooling as it did."""
        return gain / clock_gain(1.0, min(self._cooling * gain, 1000.0))

    def _plan_the_next(self, gain: float, log_cooling: float) -> None:
        longest = gain * LARGEST_CHANGE / max(abs(log_cooling), 1e-9)
        if abs(log_cooling) < LARGEST_CHANGE / 2:
            longest = 2 * self._step
        self._step = min(max(longest, SHORTEST_STEP), LONGEST_STEP)
        # In a short step the change is mostly noise.
        self._cooling += (log_cooling - self._cooling * gain) / max(gain, LONGEST_STEP)

    def _advanced(self, replica: Assembly, duration: float, speed: float) -> Any:
        if replica.advance(duration, speed, self._must_stop):
            return self._moments(replica)
        if replica.is_stuck:
            self._is_stuck.set()
        return None

    def _moments(self, replica: Assembly) -> Floats:
        seen = replica.look()
        seen[:, :3] += self._start.origin
        return moments_of(seen, self.bins)

    def _measured(self) -> float:
        pooled = Estimates(np.mean(self._sums, axis=0, keepdims=True), self.bins)
        return log_T_t_of(pooled, self.now.log_speed)

    def _collect_tallies(self) -> None:
        for row, replica in zip(self._tallies, self._replicas, strict=True):
            row += replica.tallies * np.exp(SPEED_POWERS * self.now.log_speed)
            replica.tallies[:] = 0.0

    def _change_the_unit(self, speed: float) -> None:
        def renewed(replica: Assembly) -> Floats:
            replica.renew(1 / speed)
            return self._moments(replica)

        self._sums = tuple(self._pool.map(renewed, self._replicas))
        self.now = self.now._replace(log_speed=self.now.log_speed + math.log(speed))


def _part_of(left: float, longest: float) -> tuple[float, bool]:
    """The first of equal steps, and whether it is the only one."""
    steps = max(math.ceil(left / longest * (1 - 1e-9)), 1)
    return left / steps, steps == 1
