"""This module turns a case into a plan, which is all that the solver needs to run it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from cases.files.library import FILE_KEYS, TABLE_KEY, resolve_path, with_resolved_paths
from cases.files.overrides import key_parts, overridden, warn_of_undone
from cases.files.schema import Case, GasTable
from cases.files.toml_file import Document, Tables
from cases.planning import ramps
from cases.planning.initial import initial_of
from closure import InputError
from closure.options import DEFAULT_CONTACT_VALUE
from hydro.initial.conditions import InitialCondition
from hydro.model.problem import Problem
from hydro.model.schedule import (
    FRAMES_PER_PERIOD,
    SAMPLES_PER_PERIOD,
    Schedule,
    stroboscopic_spacing,
)

FRAMES, SAMPLES = 20, 200  # By default a run has this many intervals of frames and of samples.
SHAKEN_CELLS = 4e6  # The frames of a shaken run hold about this many cells in all.
FEWEST_SHAKEN_FRAMES, MOST_SHAKEN_FRAMES = 48, 2400  # These limit the number of such frames.
MOST_SHAKEN_SAMPLES = 24_000
NEARLY_PACKED = 0.9995  # A run stops at this share of the packing limit, where sound diverges.
FROM_PYTHON = "<arrays given in Python>"  # This stands for initial.file if no file holds the start.


@dataclass(frozen=True)
class Plan:
    """A `Plan` is a checked case: its equations and box, initial condition and output times.

    The output file, and any initial fields from a file or from arrays, are not checked yet.
    """

    case: Case
    problem: Problem
    initial: InitialCondition
    schedule: Schedule

    @property
    def tables(self) -> Tables:
        """Return the case's tables with every default filled in."""
        tables = self.case.model_dump(exclude_none=True)
        tables["gas"]["kappa"] = self.problem.gas.kappa
        if not tables["gas"].keys() & set(GasTable.alternatives[0]):
            tables["gas"]["temperature"] = self.problem.gas.temperature
        if not tables.get("ramps"):
            tables.pop("ramps", None)
        if self.case.gas.layers:
            del tables["gas"]["volume_fraction"]
        # Left out, so that a dilute case reads as those of format 1 do.
        tables["gas"].pop("dense", None)
        if self.case.gas.reference_state == "cooling":
            del tables["gas"]["reference_state"]
        tables["gas"].pop("temperatures", None)
        if self.problem.gas.temperatures == 2:
            tables["gas"]["temperatures"] = 2
        if self.problem.gas.dense:
            tables["gas"].update(dense=True, packing_limit=self.problem.gas.packing_limit)
        # A table of coefficients is copied in, so that the stored case needs no other file.
        for key in "closure", "contact_value", "closure_table":
            tables["gas"].pop(key, None)
            if (value := getattr(self.problem.gas, key)) not in (None, DEFAULT_CONTACT_VALUE):
                tables["gas"][key] = value
        if self.case.domain.wall_law == "maxwellian":
            del tables["domain"]["wall_law"]
        if not (self.case.run.until_s or self.case.run.until_t):
            return tables
        tables["run"]["stop_volume_fraction"] = self.schedule.stop_volume_fraction
        tables["output"].update(
            every=self.schedule.frame_every, series_every=self.schedule.series_every
        )
        return tables

    @property
    def text(self) -> str:
        return tomli_w.dumps(self.tables)


def plan_of(
    document: Document, overrides: Mapping[str, Any] | None = None, needs_end: bool = True
) -> Plan:
    """Check a case with its `overrides` applied, and return all that the solver needs to run it.

    An error names its line in the case file.
    """
    overrides = overrides or {}
    warn_of_undone(overrides)
    changed = {".".join(key_parts(key)) for key in overrides}
    if "task" in document.tables:
        raise InputError(f"{document.name or 'case'}: is a study, not a case; use roughgas sweep")
    try:
        tables = overridden(document.tables, overrides)
        # A path on the command line is relative to where the command was typed.
        folders = {key: Path.cwd() if key in changed else document.folder for key in FILE_KEYS}
        tables = with_resolved_paths(tables, folders[TABLE_KEY], [TABLE_KEY])
        ramps.check_not_set(courses := ramps.courses_of(tables), overrides)
        case = ramps.ramped_case(tables, courses)
        if case.initial.file is not None and case.initial.file != FROM_PYTHON:
            path = str(resolve_path(case.initial.file, folders["initial.file"]))
            initial = case.initial.model_copy(update={"file": path})
            case = case.model_copy(update={"initial": initial})
        problem = ramps.ramped_problem(tables, case, courses)
        return Plan(case, problem, initial_of(case, problem), _schedule(case, problem, needs_end))
    except InputError as error:
        key = ".".join(key_parts(str(error).split(" ")[0].rstrip(":")))
        in_file = not any(key.startswith(name) for name in changed)
        raise document.with_location(error) if in_file else error from None


def constant_plan_of(document: Document, overrides: Mapping[str, Any] | None = None) -> Plan:
    """Return the plan of a case whose steady states are sought. It needs no end, and no ramps."""
    if overridden(document.tables, overrides or {}).get("ramps"):
        raise InputError(
            "ramps: a gas whose driving changes has no steady state. Use `run`; or leave the ramps "
            "out (--set 'ramps={}'), and vary the key with `branches` or a study"
        )
    return plan_of(document, overrides, needs_end=False)


def _schedule(case: Case, problem: Problem, needs_end: bool) -> Schedule:
    run, output = case.run, case.output
    end = run.until_s or run.until_t
    if end is None and not needs_end:
        return Schedule("s", math.inf, math.inf, math.inf)
    if problem.ramps and not run.until_t:
        key = "run.until_s" if run.until_s else "run"
        raise InputError(
            f"{key}: the times of a ramp are physical times, so a ramped run needs run.until_t"
        )
    if end is None:
        raise InputError("run.until_s: is missing; give it or run.until_t")
    collisions = end if run.until_s else end * problem.gas.collision_frequency
    if not 1e-100 < collisions < 1e300:
        key = "until_s" if run.until_s else "until_t"
        raise InputError(f"run.{key} = {end:g}: must be 1e-100 to 1e300 collision times")
    frame_every, series_every, period = end / FRAMES, end / SAMPLES, 0.0
    if problem.frequency and run.until_t:
        last = problem.at(min(max(problem.ramp_times, default=0.0), end))
        period = 1 / last.frequency
        if end >= period:
            frames = max(SHAKEN_CELLS / problem.grid.count, FEWEST_SHAKEN_FRAMES)
            frames = min(frames, MOST_SHAKEN_FRAMES)
            frame_every = stroboscopic_spacing(period, end, FRAMES_PER_PERIOD, frames)
            series_every = stroboscopic_spacing(
                period, end, SAMPLES_PER_PERIOD, MOST_SHAKEN_SAMPLES
            )
        period *= any(source.velocity_amplitude() for source in last.sources if source.frequency)
    if problem.frequency and run.until_s and run.stop_steady:
        raise InputError(
            "run.stop_steady: a shaken run is judged once a period, so it needs run.until_t in "
            "place of run.until_s"
        )
    return Schedule(
        clock="s" if run.until_s else "t",
        end=end,
        frame_every=output.every or frame_every,
        series_every=output.series_every or series_every,
        tolerance=run.tolerance,
        method=run.method or "auto",
        units=output.units,
        stop_volume_fraction=run.stop_volume_fraction or default_stop_fraction(problem),
        stop_density_contrast=run.stop_density_contrast or math.inf,
        stop_steady=run.stop_steady or 0.0,
        stop_wall_seconds=run.stop_wall_seconds or math.inf,
        period=period,
    )


def default_stop_fraction(problem: Problem) -> float:
    """Return the volume fraction at which a run stops by default."""
    gas = problem.gas
    if gas.packing_limit is None:
        return gas.close_packing
    if problem.frequency:
        return gas.packing_limit  # A shaken bed comes near the limit as it lands, and rebounds.
    return max(NEARLY_PACKED * gas.packing_limit, (gas.volume_fraction + gas.packing_limit) / 2)
