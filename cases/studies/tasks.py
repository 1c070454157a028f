"""This module computes one point of a sweep, for each task that needs a worker process."""

import dataclasses
import threading
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr

from cases.execution import resources
from cases.execution.running import run
from cases.files.library import with_resolved_paths
from cases.files.schema import GasTable
from cases.files.tables import Count, Number, Positive, Table, Whole
from cases.files.toml_file import Document, Tables
from cases.molecular_dynamics.simulating import particles
from cases.molecular_dynamics.sizing import size_of
from cases.molecular_dynamics.summaries import outcome_of_particles, with_equations
from cases.planning.domain import gas_of
from cases.planning.plan import Plan, plan_of
from cases.studies.convergence import convergence, refined_plans
from cases.studies.key_checks import WHOLE_CASE_TASKS
from cases.studies.steady_tasks import (
    BranchesOptions,
    Guesses,
    branches_work,
    modes_work,
    onset_work,
    steady_work,
)
from closure import Gas, InputError, critical_lengths, dsmc
from closure.errors import OutsideTheory, muted
from closure.gas import energy_balance_of, keywords_of, theory_of
from closure.particles.dsmc import PARTICLES
from closure.particles.dsmc.settings import checked_heating, checked_settings
from closure.support.provenance import labels
from closure.two_temperatures.options import Temperatures
from hydro import RunFailed
from hydro.stability.critical_lengths import check_cells, simulate_critical_lengths
from hydro.storage.description import describe_run
from hydro.storage.si_units import with_named_units
from postprocess.access.stored_case import end_time_text
from postprocess.summaries.run_summary import summarize_run

Work = Callable[[], xr.Dataset]

# A process does one point at a time, even as a dask worker with several threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Job:
    """A `Job` holds all that a worker needs to compute one point of a sweep."""

    task: str
    tables: Tables
    folder: Path
    run_file: Path | None = None  # where the whole run is saved if options.keep_runs is set
    resumes: bool = False  # whether to continue a run that is already in that file
    guesses: Guesses = field(default_factory=dict)


@dataclass(frozen=True)
class PointReport:
    """This class holds the outcome of one point of a sweep."""

    status: str  # "done", "invalid" or "failed"
    reason: str = ""
    result: dict[str, Any] | None = None  # This is the point's dataset, as a dict.
    guesses: Guesses = field(default_factory=dict, compare=False)  # These are not saved.


class NoOptions(Table):
    pass


class RunOptions(Table):
    keep_runs: bool = False


class ConvergenceOptions(Table):
    levels: Count = 3


class ThresholdOptions(Table):
    cells: Count = 32
    guess: Positive | None = None


class DsmcOptions(Table):
    seed: Whole = 0
    effort: Number = 1.0
    particles: Count = PARTICLES
    strain: Number | None = None


class ParticlesOptions(RunOptions):
    grains: Count | None = None
    replicas: Count | None = None
    seed: Whole = 0
    equations: bool = False


def prepare(job: Job) -> Work:
    """Check the input of a job, and return a function that computes its result."""
    return _TASKS[job.task](job)


def perform(job: Job) -> PointReport:
    """Run a job and return its report. An error becomes the status "invalid" or "failed"."""
    with _ONE_AT_A_TIME, muted():  # the warnings are in the result
        try:
            result = prepare(job)()
            reason, result = (
                result.attrs.get("reason", ""),
                with_named_units(result, _units_of(job)),
            )
            return PointReport("done", reason, result.drop_attrs(deep=False).to_dict(), job.guesses)
        except OutsideTheory as error:
            return PointReport("invalid", str(error))
        except (InputError, RunFailed) as error:
            return PointReport("failed", str(error))
        except Exception as error:  # no error at one point may stop the other points
            return PointReport("failed", f"{type(error).__name__}: {error}")


def reduced_drags(heating: dict[str, Any]) -> dict[str, Any]:
    """Return the bath's drag rates over the collision frequency, as variables for a dataset."""
    names = "drag", "spin_drag"
    return {name: ((), heating[name], labels(f"{name} over the steady gas's nu")) for name in names}


def _case(job: Job) -> Tables:
    return {name: table for name, table in job.tables.items() if name != "options"}


def _plan(job: Job) -> Plan:
    plan = plan_of(Document(_case(job), job.folder))
    resources.output_bytes(plan)
    return plan


def _units_of(job: Job) -> dict[str, Any]:
    """Return the attributes that decide the names of a point's units."""
    if job.task not in WHOLE_CASE_TASKS or not job.tables.get("output", {}).get("si"):
        return {}
    problem = plan_of(Document(_case(job), job.folder), needs_end=False).problem
    return describe_run(problem, problem.gas.temperature, 1.0, "physical", "").attrs


def _gas(job: Job) -> Gas:
    tables = with_resolved_paths(job.tables, job.folder)
    return gas_of(GasTable.checked(tables.get("gas", {}), "gas."))


def _with_kept_file(
    job: Job,
    work: Callable[[Path | None], xr.Dataset],
    table: type[RunOptions | BranchesOptions] = RunOptions,
) -> Work:
    """Wrap `work` to get a path for saving its whole run, or None unless `keep_runs` is set."""
    path = job.run_file if table.checked(job.tables["options"], "options.").keep_runs else None

    def keep() -> xr.Dataset:
        if path is None:
            return work(None)
        path.parent.mkdir(exist_ok=True)
        label = labels("the run's file, relative to this one")
        return work(path).assign(file=((), f"{path.parent.name}/{path.name}", label))

    return keep


def _out_of_time(plan: Plan, result: xr.Dataset) -> RunFailed:
    return RunFailed(
        f"run.stop_wall_seconds = {plan.schedule.stop_wall_seconds:g} cut it off at "
        f"{end_time_text(result)} of {plan.schedule.end:g}"
    )


def _run(job: Job) -> Work:
    plan = _plan(job)

    def work(path: Path | None) -> xr.Dataset:
        resume = path is not None and job.resumes
        with run(plan.tables, path, resume=resume, overwrite=not resume, threads=1) as result:
            if result.attrs["stop_reason"] == "wall_clock":
                raise _out_of_time(plan, result)
            return summarize_run(result)

    return _with_kept_file(job, work)


def _particles(job: Job) -> Work:
    options, plan = ParticlesOptions.checked(job.tables["options"], "options."), _plan(job)
    size_of(plan, options.grains, options.replicas, threads=1)
    # Each point has its own seed. Otherwise their errors would correlate, and look too small.
    seed = zlib.crc32(repr((plan.tables["gas"], plan.tables["domain"], options.seed)).encode())

    def work(path: Path | None) -> xr.Dataset:
        sizes = options.model_dump(include={"grains", "replicas"})
        result = particles(plan.tables, path, **sizes, seed=seed, overwrite=True, threads=1)
        if result.attrs["stop_reason"] == "wall_clock":
            raise _out_of_time(plan, result)
        outcome = outcome_of_particles(result)
        if not options.equations:
            return outcome
        with run(plan.tables, threads=1) as solved:
            return with_equations(outcome, solved)

    return _with_kept_file(job, work, ParticlesOptions)


def _convergence(job: Job) -> Work:
    levels, plan = ConvergenceOptions.checked(job.tables["options"], "options.").levels, _plan(job)
    refined_plans(plan, levels)

    def work() -> xr.Dataset:
        result = convergence(plan.tables, levels=levels, threads=1)
        unseen = ", ".join(result["quantity"].values[result["order"].isnull()])
        reason = f"no order of {unseen}: the grid's error is too small to see" if unseen else ""
        return result.assign_attrs(reason=reason)

    return work


def _thresholds(job: Job) -> Work:
    options = ThresholdOptions.checked(job.tables["options"], "options.")
    check_cells(options.cells)
    gas = _gas(job)
    grains = keywords_of(gas)

    def work() -> xr.Dataset:
        theory = critical_lengths(**grains)
        simulated = simulate_critical_lengths(**grains, cells=options.cells, guess=options.guess)
        simulated = simulated.assign(shear_theory=theory["shear"], heat_theory=theory["heat"])
        return simulated.assign_attrs(reason="; ".join(theory_of(gas).model.cautions()))

    return work


def _dsmc(job: Job) -> Work:
    options, gas = DsmcOptions.checked(job.tables["options"], "options.").model_dump(), _gas(job)
    if gas.dense:
        raise InputError("gas.dense = true: DSMC solves the Boltzmann equation, of a dilute gas")
    theory_of(gas).require_cooling("what DSMC measures")
    if gas.coefficients:
        raise InputError("gas.coefficients: DSMC measures the coefficients, and takes none")
    bath: dict[str, Any] = {}
    if gas.bath is not None:
        bath = {"heated": True} | energy_balance_of(gas).reduced_bath()
        try:
            checked_heating(Temperatures(**bath))
        except InputError as error:
            raise InputError(f"gas.bath.{error}") from None
    try:
        options["strain"] = checked_settings(gas, **options).strain
    except InputError as error:
        raise InputError(f"options.{error}") from None
    grains = dataclasses.astuple(gas)[:4]
    # Each point has its own seed. Otherwise their errors would correlate, and look too small.
    options["seed"] = zlib.crc32(
        repr((grains + (gas.friction,) * (gas.friction is not None), options | bath)).encode()
    )

    def work() -> xr.Dataset:
        result = dsmc(*grains, **options | bath, threads=1, friction=gas.friction).drop_dims("s")
        result["seed"] = (), options["seed"], labels("seed that repeats this point")
        if bath:
            result = result.drop_vars([name for name in result if str(name).startswith("shear")])
            result = result.assign(reduced_drags(bath))
        missing = ", ".join(str(name) for name, value in result.items() if value.isnull())
        cause = (
            result["note"].item() or "they have no meaning for grains that are smooth or elastic"
        )
        return result.assign_attrs(reason=f"no {missing}: {cause}" if missing else "")

    return work


_TASKS: dict[str, Callable[[Job], Work]] = {
    "run": _run,
    "steady": lambda job: _with_kept_file(job, steady_work(_case(job), job.folder)),
    "modes": lambda job: modes_work(_case(job), job.folder, job.tables["options"]),
    "onset": lambda job: onset_work(_case(job), job.folder, job.tables["options"], job.guesses),
    "branches": lambda job: _with_kept_file(
        job,
        branches_work(_case(job), job.folder, job.tables["options"], job.guesses),
        BranchesOptions,
    ),
    "dsmc": _dsmc,
    "particles": _particles,
    "convergence": _convergence,
    "simulated-critical-length": _thresholds,
}
