"""This module runs all the points of a study, and saves them as one dataset."""

import collections
import contextlib
import copy
import dataclasses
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
from cases.studies.checkpoint import SweepCheckpoint
from cases.studies.collect import PointCoordinates, combine_points, labelled
from cases.studies.dask_workers import connected, on_cluster
from cases.studies.formulas import THEORY_TASKS, evaluate_theory
from cases.studies.local_workers import on_processes
from cases.studies.neighbours import neighbours_of
from cases.studies.study import Study, study_of
from cases.studies.tasks import Job, PointReport, prepare
from closure import InputError
from closure.errors import OutsideTheory
from closure.support.cores import available_cores
from hydro import RunWarning
from hydro.storage.files import expand_user, save_dataset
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

    Each varied key is a dimension of that name. The variable `status` says whether each point is
    "done", "invalid" (outside the theory) or "failed", and `reason` says why. Points run on
    `workers` local processes, by default one for each core, or on the dask `scheduler` at that
    address. `overrides` changes keys of the base case; a varied key that it sets is no longer
    varied.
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
        path = expand_user(output).absolute()
        is_theory = plan.task in THEORY_TASKS
        try:
            result = labelled(plan, evaluate_theory(plan)) if is_theory else None
            jobs = {} if is_theory else _checked_jobs(plan, path, resume)
        except InputError as error:
            raise plan.with_location(error) from None

        stack.enter_context(Journal(path).locked(is_private))
        checkpoint = SweepCheckpoint(path, plan)
        if resume:
            checkpoint.load(points=not is_theory)
        elif not overwrite and (path.exists() or checkpoint.path.exists()):
            raise InputError(
                f"output = {output}: {'exists' if path.exists() else 'has an unfinished sweep'}; "
                "use --resume to continue it, --overwrite to replace it, or -o for another name"
            )
        if result is None:
            client = stack.enter_context(connected(scheduler)) if scheduler else None
            checkpoint.begin()
            _run_jobs(
                jobs,
                neighbours_of(plan),
                checkpoint,
                client,
                workers or available_cores(),
                progress,
            )
            result = combine_points(plan, checkpoint.reports)
        save_dataset(result, path)
        checkpoint.path.unlink(missing_ok=True)
    for place, report in checkpoint.reports.items():
        if report.status == "failed":
            warnings.warn(f"{plan.describe(place)}: {report.reason}", RunWarning, stacklevel=2)
    return result


def _checked_jobs(study: Study, path: Path, resume: bool) -> dict[PointCoordinates, Job]:
    """Return the job of each point, after checking the input of all points."""
    jobs = {}
    for place, tables in study.points():
        # A kept run is named by a hash of its case, so it is never taken for another point's.
        identity = copy.deepcopy(tables)
        if isinstance(identity.get("run"), dict):
            identity["run"].pop("stop_wall_seconds", None)
        name = hashlib.sha256(json.dumps(identity, default=str).encode()).hexdigest()[:12]
        run_file = path.with_suffix(".runs") / f"{name}.nc"
        jobs[place] = Job(study.task, tables, study.folder, run_file, resume)
        try:
            prepare(jobs[place])
        except OutsideTheory:
            pass  # the point will be marked "invalid", and the others can still run
        except InputError as error:
            raise InputError(f"{error} (at {study.describe(place)})" if place else error) from None
    return jobs


def _run_jobs(
    jobs: dict[PointCoordinates, Job],
    neighbours: Mapping[PointCoordinates, PointCoordinates],
    checkpoint: SweepCheckpoint,
    client: Any,
    workers: int,
    progress: Progress,
) -> None:
    """Run the jobs that are not finished yet, and save each report as it arrives.

    A point that has one of the `neighbours` waits for it, and starts from its steady states.
    """
    places = [place for place in jobs if place not in checkpoint.reports]
    ready: dict[int, Job] = {}
    waiting: dict[PointCoordinates, list[int]] = collections.defaultdict(list)
    for index, place in enumerate(places):
        if place in neighbours and neighbours[place] not in checkpoint.reports:
            waiting[neighbours[place]].append(index)
        else:
            ready[index] = jobs[place]

    def followers(index: int, report: PointReport) -> dict[int, Job]:
        return {
            each: dataclasses.replace(jobs[places[each]], guesses=dict(report.guesses))
            for each in waiting[places[index]]
        }

    reports = (
        on_cluster(ready, client, followers) if client else on_processes(ready, workers, followers)
    )
    with contextlib.closing(reports), progress_bar(progress, f"{len(places)} points") as advance:
        for count, (index, report) in enumerate(reports, 1):
            checkpoint.add(places[index], report)
            if advance:
                advance(count / len(places))
