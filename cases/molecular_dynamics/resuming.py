"""This module finds a saved molecular dynamics run, and checks that the case can resume it."""

import dataclasses
import math
from pathlib import Path
from typing import Any

import xarray as xr

from cases.molecular_dynamics.checkpoint import load_checkpoint
from cases.molecular_dynamics.sizing import EnsembleSize
from cases.planning.plan import Plan
from closure import InputError
from hydro.initial.signature import Signature, same_start
from hydro.storage.dataset import is_of_particles
from hydro.storage.journal import Journal

FINAL_REASONS = "collapsed", "frozen"  # A run that stopped for these cannot go any further.
START_AGAIN = "to start again, overwrite the result or name another"


@dataclasses.dataclass(frozen=True)
class SavedRun:
    """A `SavedRun` is a molecular dynamics result, with the grains' state needed to resume it."""

    path: Path
    result: xr.Dataset
    checkpoint: dict[str, Any]

    @property
    def size(self) -> EnsembleSize:
        return EnsembleSize(*self.checkpoint["size"])

    @property
    def notes(self) -> list[str]:
        """Return the warnings about the saved run's initial condition."""
        return list(self.checkpoint["start"]["notes"])

    def check_fits(self, plan: Plan, grains: int | None, replicas: int | None, seed: int) -> None:
        """Refuse options that differ from the saved run's, or an end time that it has passed."""
        for name, value in ("grains", grains), ("replicas", replicas), ("seed", seed):
            if value is not None and value != (before := self.result.attrs[name]):
                raise InputError(
                    f"{name} = {value}: the run to resume has {before}; give that, or {START_AGAIN}"
                )
        clock, end = plan.schedule.clock, plan.schedule.end
        if end < (reached := self._reached(plan)) and not math.isclose(end, reached, rel_tol=1e-13):
            raise InputError(
                f"run.until_{clock} = {end:g}: the run has already reached {reached:g}; to resume "
                "it, give a later end"
            )

    def can_compare_start(self, plan: Plan) -> bool:
        """Return whether the case's `initial.file` still exists, and is not the saved result."""
        file = plan.case.initial.file
        return file is not None and Path(file).exists() and not self.path.samefile(file)

    def check_start(self, signature: Signature | None) -> None:
        """Refuse initial fields that differ from the saved run's."""
        before = self.checkpoint["start"]["signature"]
        if before and signature and not same_start(before, signature):
            raise InputError(f"initial: the run to resume started from other fields; {START_AGAIN}")

    def is_finished(self, plan: Plan) -> bool:
        """Return whether resuming has nothing left to do."""
        reason, has_reached = (
            self.result.attrs["stop_reason"],
            self._reached(plan) >= plan.schedule.end,
        )
        return reason in FINAL_REASONS or (reason == "completed" and has_reached)

    def _reached(self, plan: Plan) -> float:
        s, t, _ = self.checkpoint["gas"]["now"]
        return float(s if plan.schedule.clock == "s" else t)


def find_saved_run(journal: Journal, resume: bool) -> SavedRun | None:
    """Return the run to resume, or None if the output is new. Refuse any other existing output."""
    from hydro.storage.reading import open_result

    path = journal.result
    if not (path.exists() or journal.exists()):
        return None
    if not resume:
        raise InputError(
            f"output = {path}: exists; use --resume to continue it, --overwrite to replace it, or "
            "-o for another name"
        )
    with open_result(path) as result:
        if not is_of_particles(result.attrs):
            raise InputError(f"output = {path}: is not a result of particles; {START_AGAIN}")
        checkpoint = load_checkpoint(path)
        return SavedRun(path, result.load(), checkpoint)
