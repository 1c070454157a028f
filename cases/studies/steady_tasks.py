"""This module holds the tasks `steady`, `modes` and `onset` of a sweep.

Each task checks its input, and returns a function that computes the results at one point of the
sweep.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

from cases.execution import analysing
from cases.files.tables import Choice, Limit, Number, OneOrMore, Table
from cases.files.toml_file import Document, Tables
from cases.planning.layers import waves_of
from cases.planning.plan import plan_of
from closure.support.provenance import PER_CLOCK, labels
from hydro.errors import NoThreshold
from hydro.storage.dataset import series_among
from postprocess.summaries.run_summary import unit_of_heights

_TIME_SERIES_ONLY = "s_series", "t_series", "log_T_mean"
_WAVE_VARIABLES = (
    *("wavelength", "growth_rate", "frequency", "error"),
    *("growth_rate_per_time", "frequency_per_time"),
)

# For each task, a variable that is missing from old points whose answer was never checked.
VERIFICATION_VARIABLE = {"steady": "error", "modes": "verdict", "onset": "frequency_per_time"}


class ModesOptions(Table):
    wavelength: OneOrMore[Limit] | None = None
    direction: Choice[str] | None = None


class OnsetOptions(ModesOptions):
    vary: str
    between: OneOrMore[Number]


def steady_work(case: Tables, folder: Path) -> Callable[[Path | None], xr.Dataset]:
    """Check a case, and return a function that gives the scalar results of its steady state."""
    tables = plan_of(Document(case, folder), needs_end=False).tables

    def work(path: Path | None) -> xr.Dataset:
        state = analysing.steady(tables, path, overwrite=True)
        kept = [name for name in series_among(state.variables) if name not in _TIME_SERIES_ONLY]
        return (
            state[kept]
            .isel(s_series=0, drop=True)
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
    plan = plan_of(Document(case, folder), needs_end=False)
    waves_of(plan, options.wavelength, options.direction)

    def work() -> xr.Dataset:
        result = analysing.modes(plan.tables, **options.model_dump())
        # Points may differ in their wavelengths, so those are numbered.
        each = {name: result[name] for name in _WAVE_VARIABLES}
        index = int(result["growth_rate"].fillna(math.inf).values.argmax())
        fastest = result[["growth_rate", "frequency"]].isel(wavelength=index).reset_coords()
        # If the rate of any wave is unknown, so is the fastest wave.
        fastest = fastest.where(fastest["growth_rate"].notnull())
        verdict = (), result.attrs["verdict"], result["verdict"].attrs
        return xr.Dataset(
            {name: ("wave", values.values, values.attrs) for name, values in each.items()}
            | {f"fastest_{name}": values.variable for name, values in fastest.items()}
            | _common_variables(result)
            | {"verdict": verdict},
            {"wave": range(result.sizes["wavelength"])},
            {"reason": next(filter(None, result["reason"].values.tolist()), "")},
        )

    return work


def onset_work(case: Tables, folder: Path, given: Tables) -> Callable[[], xr.Dataset]:
    """Check a case and its options, and return a function that finds the onset of instability."""
    options = OnsetOptions.checked(given, "options.")
    for bound in analysing.checked_bounds(options.vary, options.between):
        plan = plan_of(Document(case, folder), {options.vary: bound}, needs_end=False)
        waves_of(plan, options.wavelength, options.direction)
    names = "critical", "error", "wavelength", "frequency", "frequency_per_time"

    def work() -> xr.Dataset:
        try:
            result = analysing.onset(plan.tables, **options.model_dump(), neutral_curve=False)
        except NoThreshold as error:
            return xr.Dataset(dict.fromkeys(names, math.nan), attrs={"reason": str(error)})
        side = (), result.attrs["unstable_side"], labels("on which side of it the layer convects")
        values = {name: result[name].variable for name in names}
        return xr.Dataset(values | _common_variables(result) | {"unstable_side": side})

    return work


def _common_variables(result: xr.Dataset) -> dict[str, Any]:
    """Return a result's mean temperature and its warnings, as variables for a sweep's dataset."""
    return {
        "T_mean": ((), result.attrs["T_mean"], labels("steady mean temperature", "energy")),
        "warnings": ((), result.attrs["warnings"], labels("the warnings")),
    }
