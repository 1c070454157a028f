"""Run a study."""

import contextlib
import copy
import hashlib
import json
import tempfile
import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from cases.execution.progress import Progress, progress_bar
from cases.files.library import Source
from cases.studies.cluster import connected, on_cluster
from cases.studies.collect import Place, collected, labelled
from cases.studies.formulas import THEORY_TASKS, evaluate_theory
from cases.studies.ledger import Ledger
from cases.studies.local import on_processes
from cases.studies.study import Study, study_of
from cases.studies.tasks import Job, prepare
from closure import InputError
from closure.errors import OutsideTheory
from closure.support.cores import available_cores
from hydro import RunWarning
from hydro.storage.files import expanded, save_dataset
from hydro.storage.journal import Journal


def sweep(
    study: Source,
    output: str | PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: Progress = False,
) -> xr.Dataset:
    """Run a study, given as a path, a bundled name or a dict, and return one dataset.

    Each varied key is a dimension of that name. `status` says of each point whether it is "done",
    "invalid" (outside the theory) or "failed", and `reason` why. Points run on `workers` local
    processes, by default one for each core, or on the dask `scheduler` at that address.
    `overrides` changes keys of the base case, and fixes any that the study varies.
    """
    plan = study_of(study, overrides)
    if workers is not None and (workers < 1 or scheduler):
        raise InputError(f"workers = {workers}: must be at least 1, and not set with a scheduler")
    if resume and (overwrite or output is None):
        raise InputError("resume: needs an output file, and cannot go with overwrite")
    with contextlib.ExitStack() as stack:
        is_private = output is None
        if output is None:
            output = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "sweep.nc"
            if plan.base["options"].get("keep_runs"):
                raise InputError("options.keep_runs = true: needs an output file")
        path = expanded(output).absolute()
        is_theory = plan.task in THEORY_TASKS
        try:
            result = labelled(plan, evaluate_theory(plan)) if is_theory else None
            jobs = {} if is_theory else _checked_jobs(plan, path, resume)
        except InputError as error:
            raise plan.placed(error) from None

        stack.enter_context(Journal(path).claimed(is_private))
        ledger = Ledger(path, plan)
        if resume:
            ledger.load(points=not is_theory)
        elif not overwrite and (path.exists() or ledger.path.exists()):
            raise InputError(
                f"output = {output}: {'exists' if path.exists() else 'has an unfinished sweep'}; "
                "use --resume to continue it, --overwrite to replace it, or -o for another name"
            )
        if result is None:
            client = stack.enter_context(connected(scheduler)) if scheduler else None
            ledger.begin()
            _work(jobs, ledger, client, workers or available_cores(), progress)
            result = collected(plan, ledger.reports)
        save_dataset(result, path)
        ledger.path.unlink(missing_ok=True)
    for place, report in ledger.reports.items():
        if report.status == "failed":
            warnings.warn(f"{plan.describe(place)}: {report.reason}", RunWarning, stacklevel=2)
    return result


def _checked_jobs(study: Study, path: Path, resume: bool) -> dict[Place, Job]:
    jobs = {}
    for place, tables in study.points():
        # Named by its content, so that a kept run is never taken for another point's.
        course = copy.deepcopy(tables)
        if isinstance(course.get("run"), dict):
            course["run"].pop("stop_wall_seconds", None)
        name = hashlib.sha256(json.dumps(course, default=str).encode()).hexdigest()[:12]
        run_file = path.with_suffix(".runs") / f"{name}.nc"
        jobs[place] = Job(study.task, tables, study.folder, run_file, resume)
        try:
            prepare(jobs[place])
        except OutsideTheory:
            pass  # a hole in a map, not a mistake
        except InputError as error:
            raise InputError(f"{error} (at {study.describe(place)})" if place else error) from None
    return jobs


def _work(
    jobs: dict[Place, Job], ledger: Ledger, client: Any, workers: int, progress: Progress
) -> None:
    places = [place for place in jobs if place not in ledger.reports]
    left = {index: jobs[place] for index, place in enumerate(places)}
    reports = on_cluster(left, client) if client else on_processes(left, workers)
    with contextlib.closing(reports), progress_bar(progress, f"{len(left)} points") as advance:
        for count, (index, report) in enumerate(reports, 1):
            ledger.add(places[index], report)
            if advance:
                advance(count / len(left))
