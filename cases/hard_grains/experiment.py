"""Take the replicas through a case's schedule, and keep what they show."""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import xarray as xr

from cases.execution.progress import Advance
from cases.hard_grains.lockstep import Lockstep
from cases.hard_grains.sizing import Size
from cases.hard_grains.translation import Start
from cases.planning.plan import Plan
from closure.particles.dynamics import tables
from closure.support.arrays import Floats
from hydro.running.interrupts import deferred_interrupts
from hydro.scales import Scales
from postprocess.grains.exchanges import exchanges_of
from postprocess.grains.recording import Recording

MOST_GUARDED = 0.01  # of the impacts between two samples
# What there is so far is saved at least so many seconds apart, in at most this share of the time.
SAVE_SECONDS, SAVE_SHARE = 20.0, 0.02


class Experiment:
    def __init__(self, plan: Plan, size: Size, seed: int, notes: list[str]) -> None:
        self._plan, self._size, self._seed, self._notes = plan, size, seed, notes
        self._tallies: list[Floats] = []
        self._seconds, self._scales = 0.0, Scales(plan.problem, plan.problem.gas.temperature)

    def run(
        self,
        start: Start,
        threads: int,
        progress: Advance | None,
        save: Callable[[xr.Dataset], object] | None,
    ) -> xr.Dataset:
        deadline = time.monotonic() + self._plan.schedule.stop_wall_seconds
        signals: list[int] = []

        def must_stop() -> bool:
            return bool(signals) or time.monotonic() > deadline

        pool = ThreadPoolExecutor(threads)
        try:
            self._gas = Lockstep(self._plan.problem, start, self._size, self._seed, pool, must_stop)
            self._recording = Recording(
                self._gas.estimates(), self._gas.now.log_speed, self._plan.text
            )
            with deferred_interrupts() as signals:
                is_complete = self._follow(must_stop, progress, save)
        finally:
            deadline = -math.inf  # whatever went wrong, the threads must not go on
            pool.shutdown(cancel_futures=True)
        if is_complete:
            return self._dataset("completed")
        now, recording = self._gas.now, self._recording
        self._put_out(
            now.s > recording.frames[-1]["s"], now.s > recording.samples[-1]["s_series"][0]
        )
        causes = {
            "collapsed": self._gas.is_stuck,
            "frozen": self._gas.is_frozen,
            "interrupted": signals,
        }
        return self._dataset(next((name for name in causes if causes[name]), "wall_clock"))

    def _follow(
        self,
        must_stop: Callable[[], bool],
        progress: Advance | None,
        save: Callable[[xr.Dataset], object] | None,
    ) -> bool:
        schedule, gas, began = self._plan.schedule, self._gas, time.monotonic()
        reached, next_save = 0.0, began + SAVE_SECONDS
        self._put_out(frame=True, series=True)
        while reached < schedule.end and not (gas.is_stuck or gas.is_frozen or must_stop()):
            output = schedule.output_after(reached)
            if gas.step_towards(schedule.clock, output.time):
                self._put_out(output.frame, output.series)
                reached = output.time
            if progress:
                progress(self._share_done())
            self._seconds = (now := time.monotonic()) - began
            if save and now > next_save:
                save(self._dataset("unfinished"))
                next_save = now + max(SAVE_SECONDS, (time.monotonic() - now) / SAVE_SHARE)
        return reached >= schedule.end

    def _share_done(self) -> float:
        schedule, (s, t, _), scales = self._plan.schedule, self._gas.now, self._scales
        return (
            s / schedule.end
            if schedule.clock == "s"
            else scales.age_at(t) / scales.age_at(schedule.end)
        )

    def _put_out(self, frame: bool, series: bool) -> None:
        self._recording.add(self._gas.estimates(), self._gas.now, frame, series)
        if series:
            self._tallies.append(self._gas.taken_tallies())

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
        if self._gas.is_stuck:
            yield (
                f"the particles stop at s = {self._gas.now.s:.4g}: grains have collapsed into "
                "lasting contact, in a pile or a cluster, which hard grains cannot follow"
            )
        if (is_many := shares > MOST_GUARDED).any():
            samples = self._recording.samples
            first, last = (samples[at]["s_series"][0] for at in np.flatnonzero(is_many)[[0, -1]])
            yield (
                f"between s = {first:.4g} and {last:.4g}, up to {shares.max():.0%} of the impacts "
                "were made elastic to prevent an inelastic collapse, so piles and clusters lose "
                "too little energy; see the series guarded_share"
            )
