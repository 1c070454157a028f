"""Replicas that go through time together, so that they share one clock and one unit of speed."""

import contextlib
import math
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from cases.molecular_dynamics.sizing import Size
from cases.molecular_dynamics.translation import EngineBox, Start, apparatus_of, grains_of
from closure import InputError
from closure.particles.event_driven import tables
from closure.particles.event_driven.apparatus import driving_speed, fixed_momenta
from closure.particles.event_driven.assembly import Assembly
from closure.particles.event_driven.start import drawn_start
from closure.support.arrays import Floats
from hydro.model.problem import Problem
from postprocess.coarse_graining.bins import Bins
from postprocess.coarse_graining.estimates import Estimates, resampled
from postprocess.coarse_graining.exchanges import SPEED_POWERS
from postprocess.coarse_graining.moments import moments_of
from postprocess.coarse_graining.recording import Instant, clock_gain, log_T_t_of
from postprocess.coarse_graining.spectra import Spectra

# The clock s follows T_t, which is measured after each step: of so much s, and so much of ln T_t.
FIRST_STEP, SHORTEST_STEP, LONGEST_STEP, LARGEST_CHANGE = 0.01, 1e-4, 1.0, 0.25
FROZEN = 1e-12  # of the first T_t
COOLED = 1e-3  # a freely cooling gas gets a new unit of speed once its own is so much less


class PendingStep(NamedTuple):
    """A step that has been begun. Its `duration` and `speed` are in the engine's units."""

    duration: float
    speed: float
    target: float | None  # the time on the case's clock at which it ends, if that is an output's


class Lockstep:
    """It has no grains until `start` or `restore` is called."""

    def __init__(
        self,
        problem: Problem,
        layout: EngineBox,
        size: Size,
        pool: Executor,
        must_stop: Callable[[], bool],
    ) -> None:
        self._problem, self._layout, self._pool = problem, layout, pool
        self._grains, self._apparatus = (
            grains_of(problem.gas),
            apparatus_of(problem, layout, size.width),
        )
        self.bins = Bins.of(problem, size.breadth)._replace(
            parts=size.parts, fixed_momenta=fixed_momenta(self._apparatus)
        )
        self._spectra, self._is_stuck = Spectra.of(self.bins, size.grains), threading.Event()
        self.shells = self._spectra.shells if self._spectra else None
        self._must_stop = lambda: self._is_stuck.is_set() or must_stop()
        self._replicas: Sequence[Assembly] = ()
        self._sums: Sequence[Floats] = ()  # at the end of the last whole step
        self._begun: PendingStep | None = None
        self.now = Instant(0.0, 0.0, math.log(layout.speed))
        self._log_T_t = self._first_log_T_t = self._cooling = 0.0
        # Walls and gravity can heat a cold start many times over before its grains have met.
        self._step = FIRST_STEP / max(driving_speed(self._apparatus), 1.0)
        self._tallies = np.zeros((size.replicas, tables.TALLIES))

    def start(self, start: Start, count: int, seed: int) -> None:
        """Draw `count` grains for each replica."""

        def make(seed: np.random.SeedSequence) -> tuple[Assembly, Floats]:
            random = np.random.Generator(np.random.SFC64(seed))
            drawn = drawn_start(start.patches, count, self._grains, self._apparatus, random)
            replica = Assembly(self._grains, self._apparatus, drawn, random)
            return replica, self._moments(replica)

        # The first alone, since it may have to compile.
        first, *others = np.random.SeedSequence(seed).spawn(len(self._tallies))
        self._replicas, self._sums = zip(make(first), *self._pool.map(make, others), strict=True)
        self._log_T_t = self._first_log_T_t = self._measured()

    def state(self) -> dict[str, Any]:
        """Return all that `restore` needs. It holds the live arrays, so save it before a step."""
        return {
            "now": self.now,
            "begun": self._begun,
            "log_T_t": self._log_T_t,
            "first_log_T_t": self._first_log_T_t,
            "cooling": self._cooling,
            "step": self._step,
            "tallies": self._tallies.copy(),
            "replicas": {str(index): each.state() for index, each in enumerate(self._replicas)},
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """Go on from a `state`, whose replicas are used up to save memory."""
        self.now, self._begun = (
            Instant(*state["now"]),
            state["begun"] and PendingStep(*state["begun"]),
        )
        self._log_T_t, self._first_log_T_t = state["log_T_t"], state["first_log_T_t"]
        self._cooling, self._step = state["cooling"], state["step"]
        self._tallies[:] = state["tallies"]
        self._replicas = [
            Assembly.restored(self._grains, self._apparatus, state["replicas"].pop(str(index)))
            for index in range(len(self._tallies))
        ]
        if not self._begun:
            self._sums = [self._moments(replica) for replica in self._replicas]

    @property
    def is_stuck(self) -> bool:
        return self._is_stuck.is_set()

    @property
    def is_frozen(self) -> bool:
        kicks = self._apparatus.kicks
        can_freeze = any(kicks) and not (kicks.noise or kicks.spin_noise)
        return can_freeze and self._log_T_t < self._first_log_T_t + math.log(FROZEN)

    @property
    def has_estimates(self) -> bool:
        """Replicas that were restored in the middle of a step have none until it ends."""
        return bool(self._sums)

    def estimates(self) -> Estimates:
        # The start's whole momentum is the case's, without noise.
        fixed = self.bins.fixed_momenta if self.now.t else self._grains.d
        return Estimates(resampled(self._sums), self.bins._replace(fixed_momenta=fixed))

    def structure(self, estimates: Estimates) -> dict[str, Floats] | None:
        """Return the spectra, unless the box has walls or a step has been cut short."""
        if self._begun or not (spectra := self._spectra):
            return None
        T_t = float(estimates.mean(estimates.T_t)[0])
        measured = list(self._pool.map(lambda r: spectra.measure(r.look(), T_t), self._replicas))
        return spectra.estimated(measured, estimates.T_t_error() / math.sqrt(len(measured)))

    def taken_tallies(self) -> Floats:
        """Of each replica since the last call, with absolute speeds."""
        tallies, self._tallies = self._tallies, np.zeros_like(self._tallies)
        return tallies

    def step_towards(self, clock: str, target: float) -> bool:
        """Take a step, and return whether it has got there.

        A step that is cut short leaves the estimates as they were, and the next call finishes it.
        """
        is_new = self._begun is None
        self._begun = step = self._begun or self._next_step(clock, target)

        def advanced(replica: Assembly) -> Any:
            if is_new:
                replica.begin_step(step.duration)
            if replica.finish_step(self._must_stop):
                return self._moments(replica)
            if replica.is_stuck:
                self._is_stuck.set()
            return None

        sums = list(self._pool.map(advanced, self._replicas))
        if any(own is None for own in sums):
            return False
        self._sums, self._begun, before = sums, None, self._log_T_t
        with contextlib.suppress(InputError):  # a few grains may each have a cell for a moment
            self._log_T_t = self._measured()
        gain = clock_gain(step.duration * self._rate_at(step.speed), before - self._log_T_t)
        self._plan_the_next(gain, before - self._log_T_t)
        self._collect_tallies()
        s, t, log_speed = self.now
        self.now = Instant(s + gain, t + step.duration * self._time_unit(), log_speed)
        has_arrived = step.target == target or getattr(self.now, clock) >= target
        if has_arrived:
            self.now = self.now._replace(**{clock: target})
        if self._problem.conservation.cools_freely and step.speed < COOLED:
            self._change_the_unit(step.speed)
        return has_arrived

    def _next_step(self, clock: str, target: float) -> PendingStep:
        (s, t, log_speed), kicks = self.now, self._apparatus.kicks
        # In the engine's units, which stay near 1 however far the gas cools.
        speed = math.exp(0.5 * (self._log_T_t - math.log(self._problem.gas.mass)) - log_speed)
        rate = self._rate_at(speed)
        duration, is_last = (
            _part_of((target - t) / self._time_unit() * rate, self._time_for(self._step))
            if clock == "t"
            else _part_of(target - s, self._step)
        )
        duration = (duration if clock == "t" else self._time_for(duration)) / rate
        # A bath can change T_t many times over between two collisions.
        change = duration * abs(kicks.noise / speed**2 - 2 * kicks.drag)
        if change > LARGEST_CHANGE:
            return PendingStep(duration / math.ceil(change / LARGEST_CHANGE), speed, None)
        return PendingStep(duration, speed, target if is_last else None)

    def _rate_at(self, speed: float) -> float:
        """Return the rate of the clock s at that thermal speed, both in the engine's units."""
        gas = self._problem.gas
        return gas.collision_frequency * gas.diameter / gas.thermal_speed * speed

    def _time_unit(self) -> float:
        with np.errstate(over="ignore"):
            return float(self._problem.gas.diameter * np.exp(-self.now.log_speed))

    def _time_for(self, gain: float) -> float:
        """In collision times of now, if the gas goes on cooling as it did."""
        return gain / clock_gain(1.0, min(self._cooling * gain, 1000.0))

    def _plan_the_next(self, gain: float, log_cooling: float) -> None:
        for_largest_change = gain * LARGEST_CHANGE / max(abs(log_cooling), 1e-9)  # in s
        longest = 2 * self._step if abs(log_cooling) < LARGEST_CHANGE / 2 else for_largest_change
        # A step below the shortest, after a cold start, grows slowly so as to follow the heating.
        self._step = min(max(longest, min(SHORTEST_STEP, 1.1 * self._step)), LONGEST_STEP)
        # A small change is mostly noise, so the rate is a running mean. A fast one is soon over.
        averaging_time = min(
            for_largest_change, LARGEST_CHANGE / max(abs(self._cooling), 1e-9), LONGEST_STEP
        )
        self._cooling += (log_cooling - self._cooling * gain) / max(gain, averaging_time)

    def _moments(self, replica: Assembly) -> Floats:
        seen = replica.look()
        seen[:, :3] += self._layout.origin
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
