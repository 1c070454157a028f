"""This module runs the studies that only evaluate formulas of the theory.

Such a study needs no worker processes, and usually evaluates its whole grid of points at once.
"""

import functools
import itertools
import operator
from typing import Any

import numpy as np
import xarray as xr

from cases.files.closure_table import read_closure_table
from cases.files.library import TABLE_KEY, resolve_path
from cases.files.overrides import overridden
from cases.files.schema import GasTable
from cases.files.toml_file import Tables
from cases.planning.domain import gas_of
from cases.studies.axes import StudyAxis
from cases.studies.collect import combine_points
from cases.studies.key_checks import ABSOLUTE_BATH_KEYS, bath_keys
from cases.studies.study import MAX_JOBS, Study
from cases.studies.tasks import NoOptions, PointReport, reduced_drags
from closure import InputError
from closure.critical import lengths_dataset
from closure.errors import OutsideTheory
from closure.gas import GRAIN_KEYWORDS, OPTION_KEYWORDS, energy_balance_of
from closure.options import Options
from closure.reduced import broadcast_theory, reduced_dataset
from closure.two_temperatures.options import BATH_RANGES, NO_STEADY_STATE, Temperatures

THEORY_TASKS = "closure", "critical-length"
# These keys cannot be broadcast as arrays, so each of their values needs its own call.
_CHOICES = (
    "gas.shape",
    "gas.dense",
    "gas.reference_state",
    "gas.temperatures",
    "gas.closure",
    "gas.contact_value",
    TABLE_KEY,
)


def evaluate_theory(study: Study) -> xr.Dataset:
    """Return the theory's values at each point of a study, with a `status` and a `reason`."""
    tables = overridden(study.base, {axis.key: axis.values[0] for axis in study.axes})
    NoOptions.checked(tables["options"], "options.")
    gas, varied = _checked_gas(tables), [axis.key for axis in study.axes]
    if study.task != "closure" and (gas["bath"] is not None or "gas.bath" in varied):
        raise InputError("gas.bath: a gas in a bath does not cool, so it has no critical length")
    if "gas.bath" in varied or ABSOLUTE_BATH_KEYS & bath_keys(study.base, varied):
        return _point_by_point(study)
    choices = [axis for axis in study.axes if axis.key in _CHOICES]
    for axis in study.axes:
        if axis.key.split(".")[1] not in (
            *GRAIN_KEYWORDS,
            *OPTION_KEYWORDS,
            "temperatures",
            "theta",
            "bath",
        ):
            raise InputError(f"vary.{axis.key}: does not change reduced values")
        if axis.key == "gas.coefficients":
            raise InputError(f"vary.{axis.key}: vary one of them, as in gas.coefficients.eta")
        if axis not in choices:
            _set(gas, axis.key, xr.DataArray(_checked_values(axis, tables), dims=axis.key))
    results = []
    for chosen in itertools.product(*(_checked_values(axis, tables) for axis in choices)):
        for axis, value in zip(choices, chosen, strict=True):
            _set(gas, axis.key, value)
        results.append(_broadcast_along_unused_axes(_evaluate(study, gas), study, choices))
    if len({"k_tt" in result for result in results}) > 1:
        results = [_noting_absent_values(result) for result in results]
    if any("chi" in result for result in results):
        like = next(result for result in results if "chi" in result)
        ones = {name: xr.ones_like(like[name]) for name in ("chi", "Z")}
        results = [result if "chi" in result else result.assign(ones) for result in results]
    for axis in reversed(choices):
        count = len(axis.values)
        groups = (results[start : start + count] for start in range(0, len(results), count))
        results = [xr.concat(group, axis.key, data_vars="all") for group in groups]
    return results[0].transpose(*(axis.key for axis in study.axes)).drop_attrs(deep=False)


def _point_by_point(study: Study) -> xr.Dataset:
    """Evaluate a study one point at a time, for a heat bath that is given in physical units.

    The formulas need the drag rates divided by the steady collision frequency, which must be solved
    for at each point.
    """
    if study.size > MAX_JOBS:
        raise InputError(
            f"vary: has {study.size:,} points, and a bath with a power, a steady_temperature or a "
            f"drag allows {MAX_JOBS:,}, since each is solved alone"
        )
    reports = {}
    for place, tables in study.points():
        table = GasTable.checked(tables.get("gas", {}), "gas.")
        try:
            heating = energy_balance_of(gas_of(table)).reduced_bath()
        except OutsideTheory as error:
            reports[place] = PointReport("invalid", str(error))
            continue
        result = _evaluate(study, table.model_dump() | {"bath": heating})
        values = result.drop_vars(["status", "reason"]).assign(reduced_drags(heating))
        reports[place] = PointReport(
            result["status"].item(), result["reason"].item(), values.to_dict()
        )
    return combine_points(study, reports)


def _evaluate(study: Study, gas: dict[str, Any]) -> xr.Dataset:
    """Return the transport coefficients or the critical lengths, whichever the task names.

    The values in `gas` may be arrays. Its drag rates are divided by the collision frequency.
    """
    task, given = study.task, {name: gas[name] for name in OPTION_KEYWORDS if gas[name] is not None}
    alpha, beta, kappa, shape = (gas[name] for name in GRAIN_KEYWORDS)
    try:
        if isinstance(file := gas["closure_table"], str):
            given["closure_table"] = read_closure_table(resolve_path(file, study.folder))
        options, chosen = Options(**given), _temperatures(task, gas)
        coordinates, theory = broadcast_theory(alpha, beta, kappa, shape, options, chosen)
        if task == "closure":
            result = reduced_dataset(coordinates, theory.model.coefficients(), shape)
            result, valid = result.drop_vars("valid"), result["valid"].values
        else:
            result = lengths_dataset(coordinates, theory)
            valid = result["mode"].values != "invalid"
    except InputError as error:
        if error.key == "gas.reference_state":  # This key names its table already.
            raise
        table = "gas.bath" if error.key in BATH_RANGES else "gas"
        raise InputError(f"{table}.{error}") from None
    reasons = np.where(valid, "", "the closure is invalid").astype(object)
    if chosen.heated:
        reasons[result["theta"].isnull().values] = f"no steady state: {NO_STEADY_STATE}"
    for text, where in theory.model.cautions().items():
        reasons[where & valid] = text
    status = np.where(valid, "done", "invalid").astype(object)
    return result.assign(status=(coordinates.dims, status), reason=(coordinates.dims, reasons))


def _temperatures(task: str, gas: dict[str, Any]) -> Temperatures:
    """Return the keywords for the temperatures and the bath that the table [gas] implies."""
    if gas["bath"] is not None:
        bath = (gas["bath"][name] for name in BATH_RANGES)
        return Temperatures(gas["temperatures"], None, True, *bath)
    chosen = Temperatures(gas["temperatures"], gas["theta"])
    # Critical lengths are those of the cooling state, from any start.
    return chosen if task == "closure" else Temperatures(chosen.temperatures)


def _broadcast_along_unused_axes(
    result: xr.Dataset, study: Study, choices: list[StudyAxis]
) -> xr.Dataset:
    """Repeat a result along the axes of the study that had no effect on it."""
    idle = (axis for axis in study.axes if axis not in choices and axis.key not in result.dims)
    return result.expand_dims({axis.key: len(axis.values) for axis in idle})


def _noting_absent_values(result: xr.Dataset) -> xr.Dataset:
    """Add a `reason` for the variables missing from a result with one temperature, or with two."""
    other = "one temperature" if "k_tt" in result else "two temperatures"
    note = f"no values of the closure with {other}"
    return result.assign(reason=result["reason"].where(result["reason"] != "", note))


def _checked_gas(tables: Tables) -> dict[str, Any]:
    return GasTable.checked(tables.get("gas", {}), "gas.").model_dump()


def _checked_values(axis: StudyAxis, tables: Tables) -> list[Any]:
    """Return the values of one varied parameter, checked and converted as in a case file."""
    if axis.key not in _CHOICES and all(type(value) is float for value in axis.values):
        return axis.values
    gases = (_checked_gas(overridden(tables, {axis.key: value})) for value in axis.values)
    return [functools.reduce(operator.getitem, axis.key.split(".")[1:], gas) for gas in gases]


def _set(gas: dict[str, Any], key: str, value: Any) -> None:
    """Set the entry of the table [gas] that a dotted key such as "gas.bath.drag" names."""
    _, *tables, name = key.split(".")
    functools.reduce(operator.getitem, tables, gas)[name] = value
