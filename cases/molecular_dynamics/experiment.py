"""Take the replicas through a case's schedule, and keep what they show."""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any

import numpy as np
import xarray as xr

from cases.execution.progress import ProgressCallback
from cases.molecular_dynamics.lockstep import Lockstep
from cases.molecular_dynamics.resuming import Earlier
from cases.molecular_dynamics.sizing import Size
from cases.molecular_dynamics.translation import EngineBox, Start
from cases.planning.plan import Plan
from closure.particles.event_driven import tables
from closure.support.arrays import Floats
from hydro.model.scales import Scales
from hydro.running.interrupts import deferred_interrupts
from postprocess.coarse_graining.exchanges import exchanges_of
from postprocess.coarse_graining.recording import Recording

MOST_GUARDED = 0.01  # of the impacts between two samples
# What there is so far is saved at least so many seconds apart, in at most this share of the time.
SAVE_SECONDS, SAVE_SHARE = 10.0, 0.02
GRACE_SECONDS = 2.0  # in which a step may still end, once the run has been told to stop

Save = Callable[[xr.Dataset, dict[str, Any]], object]  # takes the result and the checkpoint


class Experiment:
    def __init__(self, plan: Plan, size: Size, seed: int, notes: list[str]) -> None:
        self._plan, self._size, self._seed, self._notes = plan, size, seed, notes
        self._tallies: list[Floats] = []
        self._seconds, self._scales = 0.0, Scales(plan.problem, plan.problem.gas.temperature)
        self._signals: list[int] = []
        self._deadline = math.inf

    def run(
        self,
        start: Start | Earlier,
        threads: int,
        progress: ProgressCallback | None,
        save: Save | None,
    ) -> xr.Dataset:
        """Run from a start, or from where an earlier run stopped, and save the result."""
        deadline = time.monotonic() + self._plan.schedule.stop_wall_seconds
        pool = ThreadPoolExecutor(threads)
        try:
            if isinstance(start, Earlier):
                self._restore(start, pool)
            else:
                self._begin(start, pool)
            self._deadline = max(deadline, time.monotonic())
            with deferred_interrupts() as self._signals:
                is_complete = self._follow(progress, save)
                # The state at an early stop is an output of this result, but not of a resumed one.
                checkpoint = self._checkpoint()
                result = self._dataset("completed" if is_complete else self._stop_early())
                if save:
                    save(result, checkpoint)
                return result
        finally:
            self._deadline = -math.inf  # whatever went wrong, the threads must not go on
            pool.shutdown(cancel_futures=True)

    def _is_overdue(self, grace: float = GRACE_SECONDS) -> bool:
        now = time.monotonic()
        if self._signals:
            self._deadline = min(self._deadline, now)
        return now >= self._deadline + grace

    def _begin(self, start: Start, pool: Executor) -> None:
        plan, size = self._plan, self._size
        self._origin = {"layout": start.layout, "signature": start.signature, "notes": start.notes}
        self._gas = gas = Lockstep(plan.problem, start.layout, size, pool, self._is_overdue)
        gas.start(start, size.grains, self._seed)
        self._recording = Recording.starting_with(
            gas.estimates(), gas.now.log_speed, plan.text, gas.shells
        )
        self._put_out(frame=True, series=True)

    def _restore(self, earlier: Earlier, pool: Executor) -> None:
        plan, saved = self._plan, earlier.checkpoint
        self._origin, self._seconds = saved["start"], earlier.result.attrs["stepping_seconds"]
        layout, self._tallies = EngineBox(*self._origin["layout"]), list(saved["tallies"])
        self._gas = gas = Lockstep(plan.problem, layout, self._size, pool, self._is_overdue)
        gas.restore(saved["gas"])
        self._recording = Recording.restored(
            plan.problem, saved["recording"], earlier.result, plan.text, gas.shells
        )

    def _checkpoint(self) -> dict[str, Any]:
        return {
            "size": self._size,
            "start": self._origin,
            "tallies": np.array(self._tallies),
            "recording": self._recording.state(),
            "gas": self._gas.state(),
        }

    def _follow(self, progress: ProgressCallback | None, save: Save | None) -> bool:
        """Step until the end or an early stop, and return whether it was the end."""
        schedule, gas = self._plan.schedule, self._gas
        began, next_save = time.monotonic() - self._seconds, time.monotonic() + SAVE_SECONDS
        output = schedule.output_after(getattr(gas.now, schedule.clock))
        must_stop = False  # not before one step, so that resuming always gets further
        while getattr(gas.now, schedule.clock) < schedule.end:
            if must_stop:
                return False
            if gas.step_towards(schedule.clock, output.time):
                self._put_out(output.frame, output.series)
                output = schedule.output_after(output.time)
            if progress:
                progress(self._share_done())
            self._seconds = (now := time.monotonic()) - began
            if save and now > next_save:
                save(self._dataset("unfinished"), self._checkpoint())
                next_save = now + max(SAVE_SECONDS, (time.monotonic() - now) / SAVE_SHARE)
            must_stop = gas.is_stuck or gas.is_frozen or self._is_overdue(grace=0.0)
        return True

    def _stop_early(self) -> str:
        """Put out the last state, and return the reason for the stop."""
        gas, recording = self._gas, self._recording
        if gas.has_estimates:
            s = gas.now.s
            self._put_out(s > recording.frames[-1]["s"], s > recording.samples[-1]["s_series"][0])
        causes = {"collapsed": gas.is_stuck, "frozen": gas.is_frozen, "interrupted": self._signals}
        return next((name for name in causes if causes[name]), "wall_clock")

    def _share_done(self) -> float:
        schedule, (s, t, _), scales = self._plan.schedule, self._gas.now, self._scales
        return (
            s / schedule.end
            if schedule.clock == "s"
            else scales.scaled_time_at(t) / scales.scaled_time_at(schedule.end)
        )

    def _put_out(self, frame: bool, series: bool) -> None:
        gas, estimates = self._gas, self._gas.estimates()
        if frame:
            self._recording.add_frame(estimates, gas.now, gas.structure(estimates))
        if series:
            self._recording.add_sample(estimates, gas.now)
            self._tallies.append(gas.taken_tallies())

    def _dataset(self, reason: str) -> xr.Dataset:
        recording, size, header = self._recording, self._size, self._recording.header
        tallies, samples = np.array(self._tallies), recording.samples
        times = np.array([sample["t_series"][0] for sample in samples])
        T_t = (
            header.attrs["T_mean"]
            * header.attrs["tau_t"]
            * np.exp([sample["log_T_t_mean"] for sample in samples])
        )
        series = exchanges_of(tallies, times, T_t, self._gas.bins, size.grains, header.series)
        texts = [
            *self._notes,
            *recording.doubts(),
            *self._of_collapse(series["guarded_share"][:, 0]),
        ]
        attrs = {
            "grains": size.grains,
            "replicas": size.replicas,
            "seed": self._seed,
            "width": size.width * self._plan.problem.gas.diameter,
            "collisions_in_all": int(tallies[..., tables.COLLISIONS].sum()),
            "stepping_seconds": self._seconds,
            "stop_reason": reason,
            "warnings": "\n".join(texts),
        }
        return recording.dataset(self._plan.schedule.units, series, attrs)

    def _of_collapse(self, shares: Floats) -> Iterator[str]:
        clock = self._plan.schedule.clock
        if self._gas.is_stuck:
            yield (
                f"the particles stop at {clock} = {getattr(self._gas.now, clock):.4g}: grains have "
                "collapsed into lasting contact, in a pile or a cluster, which hard grains cannot "
                "follow"
            )
        if (is_many := shares > MOST_GUARDED).any():
            samples, ends = self._recording.samples, np.flatnonzero(is_many)[[0, -1]]
            first, last = (f"{samples[at][f'{clock}_series'][0]:.4g}" for at in ends)
            when = f"at {clock} = {first}" if first == last else f"from {clock} = {first} to {last}"
            yield (
                f"{when}, up to {shares.max():.1%} of the impacts (the limit is "
                f"{MOST_GUARDED:.0%}) were made elastic to prevent an inelastic collapse, so piles "
                "and clusters lose too little energy; see the series guarded_share"
            )
