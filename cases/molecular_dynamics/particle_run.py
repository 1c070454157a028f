"""This module runs independent boxes of grains to the end of a case, and saves their outputs."""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any

import numpy as np
import xarray as xr

from cases.execution.progress import ProgressCallback
from cases.molecular_dynamics.initial_state import ParticleStart
from cases.molecular_dynamics.ramps import SteppedRamps
from cases.molecular_dynamics.resuming import SavedRun
from cases.molecular_dynamics.sizing import EnsembleSize
from cases.molecular_dynamics.translation import EngineBox, container_of
from cases.planning.plan import Plan
from closure.particles.collision import Grains
from closure.particles.event_driven.container import fixed_momenta
from closure.particles.event_driven.ensemble import EngineUnits, Ensemble
from closure.support.arrays import Floats
from hydro.model.scales import Scales
from hydro.running.interrupts import deferred_interrupts
from postprocess.coarse_graining.bins import Bins
from postprocess.coarse_graining.observer import CellObserver
from postprocess.coarse_graining.recording import Recording
from postprocess.coarse_graining.series import tallied_series

MOST_GUARDED = 0.01  # This share of the impacts around a sample may be guarded without a warning.
SAVE_SECONDS = 10.0  # An unfinished run is saved at least this many seconds apart.
SAVE_SHARE = 0.02  # Saving takes at most this share of the time.
GRACE_SECONDS = 2.0  # After the run is told to stop, a step has so many seconds to end.

Save = Callable[[xr.Dataset, dict[str, Any]], object]  # It takes a result and a checkpoint.


class ParticleRun:
    """A `ParticleRun` is one molecular dynamics run of a case. `notes` are its warnings so far."""

    def __init__(self, plan: Plan, size: EnsembleSize, seed: int, notes: list[str]) -> None:
        self._plan, self._size, self._seed, self._notes = plan, size, seed, notes
        self._seconds, self._scales = 0.0, Scales(plan.problem, plan.problem.gas.temperature)
        self._signals: list[int] = []
        self._deadline = math.inf

    def run(
        self,
        start: ParticleStart | SavedRun,
        threads: int,
        progress: ProgressCallback | None,
        save: Save | None,
    ) -> xr.Dataset:
        """Run from an initial condition or from a saved run's end, and save the result."""
        deadline = time.monotonic() + self._plan.schedule.stop_wall_seconds
        pool = ThreadPoolExecutor(threads)
        try:
            if isinstance(start, SavedRun):
                self._restore(start, pool)
            else:
                self._begin(start, pool)
            self._deadline = max(deadline, time.monotonic())
            with deferred_interrupts() as self._signals:
                is_complete = self._step_to_the_end(progress, save)
                # The state at an early stop is an output of this result, but not of a resumed one.
                checkpoint = self._checkpoint()
                result = self._dataset("completed" if is_complete else self._stop_early())
                if save:
                    save(result, checkpoint)
                return result
        finally:
            self._deadline = -math.inf  # Whatever went wrong, the threads must not go on.
            pool.shutdown(cancel_futures=True)

    def _is_overdue(self, grace: float = GRACE_SECONDS) -> bool:
        """Return whether `grace` seconds have passed since an interrupt or the wall-clock limit."""
        now = time.monotonic()
        if self._signals:
            self._deadline = min(self._deadline, now)
        return now >= self._deadline + grace

    def _create_ensemble(self, box: EngineBox, pool: Executor) -> None:
        """Set up the case's independent boxes and their measurement, as yet without grains."""
        problem, gas, size = self._plan.problem, self._plan.problem.gas, self._size
        friction = math.inf if gas.friction is None else gas.friction
        grains = Grains(gas.alpha, gas.beta, gas.kappa or 0.0, gas.d, friction)
        container = container_of(problem, box, size.width)
        rate = gas.collision_frequency * gas.diameter / gas.thermal_speed
        can_rescale = problem.conservation.is_scale_free
        units = EngineUnits(gas.mass, gas.diameter, box.speed, rate, can_rescale)
        bins = Bins.of(problem, size.cross_section)
        bins = bins._replace(subcells=size.subcells, fixed_momenta=fixed_momenta(container))
        self._observer = CellObserver(bins, box.origin, size.grains)
        driving = SteppedRamps(problem, box, size.width)
        self._ensemble = Ensemble(grains, driving, units, self._observer, pool, self._is_overdue)

    def _begin(self, start: ParticleStart, pool: Executor) -> None:
        self._start = {"layout": start.box, "signature": start.signature, "notes": start.notes}
        self._create_ensemble(start.box, pool)
        ensemble, observer = self._ensemble, self._observer
        ensemble.start(start.fields, self._size.grains, self._size.replicas, self._seed)
        self._recording = Recording.starting_with(
            observer.estimates(ensemble), ensemble.now.log_speed, self._plan.text, observer.shells
        )
        self._record(frame=True, series=True)

    def _restore(self, saved: SavedRun, pool: Executor) -> None:
        plan, checkpoint = self._plan, saved.checkpoint
        self._start, self._seconds = checkpoint["start"], saved.result.attrs["stepping_seconds"]
        self._create_ensemble(EngineBox(*self._start["layout"]), pool)
        self._ensemble.restore(checkpoint)
        self._recording = Recording.restored(
            plan.problem, checkpoint["recording"], saved.result, plan.text, self._observer.shells
        )

    def _checkpoint(self) -> dict[str, Any]:
        own = {"size": self._size, "start": self._start, "recording": self._recording.state()}
        return own | self._ensemble.state()

    def _step_to_the_end(self, progress: ProgressCallback | None, save: Save | None) -> bool:
        """Advance the grains until the case's end time, and return False if the run stops early."""
        schedule, ensemble = self._plan.schedule, self._ensemble
        began, next_save = time.monotonic() - self._seconds, time.monotonic() + SAVE_SECONDS
        output = schedule.output_after(getattr(ensemble.now, schedule.clock))
        must_stop = False  # At least one step is taken, so that resuming always gets further.
        while getattr(ensemble.now, schedule.clock) < schedule.end:
            if must_stop:
                return False
            if ensemble.step_towards(schedule.clock, output.time):
                self._record(output.frame, output.series)
                output = schedule.output_after(output.time)
            if progress:
                progress(self._share_done())
            self._seconds = (now := time.monotonic()) - began
            if save and now > next_save:
                save(self._dataset("unfinished"), self._checkpoint())
                next_save = now + max(SAVE_SECONDS, (time.monotonic() - now) / SAVE_SHARE)
            must_stop = ensemble.has_collapsed or ensemble.is_frozen or self._is_overdue(grace=0.0)
        return True

    def _stop_early(self) -> str:
        """Record the grains' last state, and return the reason why the run stopped early."""
        ensemble, recording = self._ensemble, self._recording
        if ensemble.measurements:
            s = ensemble.now.s
            self._record(s > recording.frames[-1]["s"], s > recording.samples[-1]["s_series"][0])
        causes = {
            "collapsed": ensemble.has_collapsed,
            "frozen": ensemble.is_frozen,
            "interrupted": self._signals,
        }
        return next((name for name in causes if causes[name]), "wall_clock")

    def _share_done(self) -> float:
        schedule, (s, t, _), scales = self._plan.schedule, self._ensemble.now, self._scales
        return (
            s / schedule.end
            if schedule.clock == "s"
            else scales.scaled_time_at(t) / scales.scaled_time_at(schedule.end)
        )

    def _record(self, frame: bool, series: bool) -> None:
        ensemble, estimates = self._ensemble, self._observer.estimates(self._ensemble)
        if frame:
            self._recording.add_frame(
                estimates, ensemble.now, self._observer.spectra(ensemble, estimates)
            )
        if series:
            self._recording.add_sample(estimates, ensemble.now)
            ensemble.close_interval()

    def _dataset(self, reason: str) -> xr.Dataset:
        recording, size, header = self._recording, self._size, self._recording.header
        tallies, samples = self._ensemble.tallies(), recording.samples
        times = np.array([sample["t_series"][0] for sample in samples])
        T_t = (
            header.attrs["T_mean"]
            * header.attrs["tau_t"]
            * np.exp([sample["log_T_t_mean"] for sample in samples])
        )
        series = tallied_series(
            tallies, times, T_t, self._observer.bins, size.grains, header.series
        )
        texts = [
            *self._notes,
            *recording.warnings(),
            *self._collapse_warnings(series["guarded_share"][:, 0]),
        ]
        attrs = {
            "grains": size.grains,
            "replicas": size.replicas,
            "seed": self._seed,
            "width": size.width * self._plan.problem.gas.diameter,
            "collisions_in_all": int(tallies.collisions.sum()),
            "stepping_seconds": self._seconds,
            "stop_reason": reason,
            "warnings": "\n".join(texts),
        }
        return recording.dataset(self._plan.schedule.units, series, attrs)

    def _collapse_warnings(self, shares: Floats) -> Iterator[str]:
        """Yield warnings of inelastic collapse, in which grains collide endlessly in a finite time.

        `shares` has, for each output time, the fraction of impacts that were altered to prevent it.
        """
        clock = self._plan.schedule.clock
        if self._ensemble.has_collapsed:
            now = getattr(self._ensemble.now, clock)
            yield (
                f"the particles stop at {clock} = {now:.4g}: grains have collapsed into lasting "
                "contact, in a pile or a cluster, which hard grains cannot follow"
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
