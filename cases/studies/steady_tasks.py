"""This module holds the tasks `steady`, `modes`, `onset` and `branches` of a sweep.

Each task checks its input, and returns a function that computes the results at one point of the
sweep.
"""

import itertools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from cases.execution import analysing, branching
from cases.files.tables import Choice, Count, Limit, Number, OneOrMore, Table
from cases.files.toml_file import Document, Tables
from cases.planning.layers import has_a_layer, waves_of
from cases.planning.plan import constant_plan_of
from closure.support.provenance import AS_GIVEN, PER_CLOCK, labels
from hydro.errors import NoThreshold
from hydro.parallel.blas_threads import serial_linear_algebra
from hydro.storage.dataset import series_among
from postprocess.summaries.run_summary import unit_of_heights

_TIME_SERIES_ONLY = "s_series", "t_series", "log_T_mean"
_WAVE_VARIABLES = (
    *("wavelength", "growth_rate", "frequency", "error"),
    *("growth_rate_per_time", "frequency_per_time"),
)
_FLOQUET_VARIABLES = "multiplier", "multiplier_phase"
_POINT_VARIABLES = (
    *(
        "value",
        "value_error",
        "branch",
        "kind",
        "criticality",
        "verdict",
        "growth_rate",
        "frequency",
    ),
    *("growth_rate_per_time", "T_t_mean", "cooling_rate", "kinetic_ratio", "n_min", "n_max"),
)
# A task may start from a neighbouring point's steady states, which are listed by the value of
# the key that it varies. It then puts its own in their place.
Guesses = dict[float, Any]

# For each task, a variable that is missing from old points whose answer was never checked.
VERIFICATION_VARIABLE = {"steady": "error", "modes": "verdict", "onset": "frequency_per_time"}


class WaveOptions(Table):
    wavelength: OneOrMore[Limit] | None = None
    direction: Choice[str] | None = None
    angle: Number | None = None


class ModesOptions(WaveOptions):
    count: Count | None = None


class OnsetOptions(WaveOptions):
    vary: str
    between: OneOrMore[Number]


class BranchesOptions(Table):
    vary: str
    between: OneOrMore[Number]
    at: OneOrMore[Number] | None = None
    switch: bool = True
    keep_runs: bool = False


def steady_work(case: Tables, folder: Path) -> Callable[[Path | None], xr.Dataset]:
    """Check a case, and return a function that gives the scalar results of its steady state."""
    tables = constant_plan_of(Document(case, folder)).tables

    def work(path: Path | None) -> xr.Dataset:
        state = analysing.steady(tables, path, overwrite=True)
        kept = [name for name in series_among(state.variables) if name not in _TIME_SERIES_ONLY]
        # A periodic state has samples at even phases, of which the last repeats the first.
        means = state[kept].isel(s_series=slice(max(state.sizes["s_series"] - 1, 1)))
        return (
            means.mean("s_series", keep_attrs=True)
            .drop_attrs(deep=False)
            .assign(
                cooling_rate=((), state.attrs["cooling_rate"], labels("cooling rate", PER_CLOCK)),
                residual=((), state.attrs["residual"], labels("largest rate of a cell", PER_CLOCK)),
                error=((), state.attrs["error"], labels("relative change on twice the cells")),
                **_common_variables(state),
            )
            .assign({name: ((), *value) for name, value in unit_of_heights(state).items()})
        )

    return work


def modes_work(case: Tables, folder: Path, given: Tables) -> Callable[[], xr.Dataset]:
    """Check a case and its options, and return a function that finds the growth rates."""
    options = ModesOptions.checked(given, "options.")
    plan = constant_plan_of(Document(case, folder))
    if has_a_layer(plan.problem) or plan.problem.dimensions != 2 or options.model_fields_set:
        waves_of(plan, options.wavelength, options.direction, options.angle)

    def work() -> xr.Dataset:
        result = analysing.modes(plan.tables, **options.model_dump())
        # Points may differ in their wavelengths, so those are numbered.
        each = {
            name: result[name] for name in (*_WAVE_VARIABLES, *_FLOQUET_VARIABLES) if name in result
        }
        result = result.isel(mode=0, drop=True) if "mode" in result.dims else result
        index = int(result["growth_rate"].fillna(math.inf).values.argmax())
        fastest = result[["growth_rate", "frequency"]].isel(wavelength=index).reset_coords()
        # If the rate of any wave is unknown, so is the fastest wave.
        fastest = fastest.where(fastest["growth_rate"].notnull())
        verdict = (), result.attrs["verdict"], result["verdict"].attrs
        return xr.Dataset(
            {
                name: (("wave", *values.dims[1:]), values.values, values.attrs)
                for name, values in each.items()
            }
            | {f"fastest_{name}": values.variable for name, values in fastest.items()}
            | _common_variables(result)
            | {"verdict": verdict},
            {"wave": range(result.sizes["wavelength"])},
            {"reason": next(filter(None, result["reason"].values.tolist()), "")},
        )

    return work


def onset_work(
    case: Tables, folder: Path, given: Tables, guesses: Guesses
) -> Callable[[], xr.Dataset]:
    """Check a case and its options, and return a function that finds the onset of instability."""
    options = OnsetOptions.checked(given, "options.")
    request = analysing.OnsetRequest(Document(case, folder), {}, **options.model_dump())
    names = "critical", "error", "wavelength", "frequency", "frequency_per_time"

    @serial_linear_algebra()
    def work() -> xr.Dataset:
        try:
            result = request.found(neutral_curve=False, threads=1, layers=guesses)
        except NoThreshold as error:
            return xr.Dataset(dict.fromkeys(names, math.nan), attrs={"reason": str(error)})
        values = {
            name: result[name].variable for name in (*names, "multiplier_phase") if name in result
        }
        return xr.Dataset(values | _common_variables(result) | _side(result.attrs["unstable_side"]))

    return work


def branches_work(
    case: Tables, folder: Path, given: Tables, guesses: Guesses
) -> Callable[[Path | None], xr.Dataset]:
    """Check a case and its options, and return a function that follows its steady states."""
    options = BranchesOptions.checked(given, "options.")
    request = branching.Request(
        Document(case, folder), {}, options.vary, options.between, options.at
    )

    @serial_linear_algebra()
    def work(path: Path | None) -> xr.Dataset:
        start, near = options.between[0], guesses.pop(options.between[0], None)
        diagram, guesses[start] = request.followed(path, options.switch, None, False, near)
        points = diagram[[name for name in _POINT_VARIABLES if name in diagram]]
        warnings = (), diagram.attrs["warnings"], labels("the warnings")
        return (
            points.drop_attrs(deep=False)
            .assign(warnings=warnings)
            .merge(_border(diagram), combine_attrs="no_conflicts")
        )

    return work


def _border(diagram: xr.Dataset) -> xr.Dataset:
    """Return where a diagram's first branch first changes its stability, and its next fold."""
    key, values, kinds = diagram.attrs["vary"], diagram["value"].values, diagram["kind"].values
    verdicts = diagram["verdict"].values
    decided = np.flatnonzero(
        (diagram["branch"].values == 0) & (kinds == "point") & (verdicts != "undecided")
    )
    critical = error = math.nan
    side, reason, index = "", "the first branch does not change its stability", -1
    for before, after in itertools.pairwise(decided.tolist()):
        special = [at for at in range(before, after) if kinds[at] != "point"]
        if verdicts[before] != verdicts[after] and special:
            index = special[0 if verdicts[before] == "stable" else -1]
            critical, error, reason = values[index], diagram["value_error"].values[index], ""
            stable = before if verdicts[before] == "stable" else after
            side = "above" if values[stable] < critical else "below"
            break
    folds = [at for at in np.flatnonzero(kinds == "fold") if at != index]
    variables = {
        "critical": ((), critical, labels(f"critical {key}", AS_GIVEN)),
        "critical_error": ((), error, labels("the grid's error in it", AS_GIVEN)),
        "fold": (
            (),
            values[folds[0]] if folds else math.nan,
            labels(f"{key} at the first other fold", AS_GIVEN),
        ),
    }
    return xr.Dataset(variables | _side(side), attrs={"reason": reason})


def _side(side: str) -> dict[str, Any]:
    return {"unstable_side": ((), side, labels("on which side of it the gas is unstable"))}


def _common_variables(result: xr.Dataset) -> dict[str, Any]:
    """Return a result's mean temperature and its warnings, as variables for a sweep's dataset."""
    warming = (
        np.exp(result["log_T_mean"].values[:-1]).mean()
        if result.sizes.get("s_series", 1) > 1
        else 1.0
    )
    return {
        "T_mean": (
            (),
            result.attrs["T_mean"] * warming,
            labels("steady mean temperature", "energy"),
        ),
        "warnings": ((), result.attrs["warnings"], labels("the warnings")),
    }
