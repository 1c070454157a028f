"""The tasks that are formulas. Their whole grid is evaluated at once, with no workers."""

import dataclasses
import functools
import itertools
import operator
from typing import Any

import numpy as np
import xarray as xr

from cases.files.overrides import overridden
from cases.files.schema import GasTable
from cases.files.toml_file import Tables
from cases.studies.axes import Axis
from cases.studies.study import Study
from cases.studies.tasks import NoOptions
from closure import InputError
from closure.cautions import cautions_about
from closure.critical import lengths_dataset
from closure.reduced import framed_theory, reduced_dataset
from closure.theory import Options
from closure.two_temperatures.choices import Temperatures

THEORY_TASKS = "closure", "critical-length"
_GRAINS = "alpha", "beta", "kappa", "shape"
_OPTIONS = tuple(field.name for field in dataclasses.fields(Options))
# Not numbers, so each value is a call of its own.
_CHOICES = "gas.shape", "gas.dense", "gas.reference_state"


def evaluate_theory(study: Study) -> xr.Dataset:
    """With `status` and `reason`, on the study's dimensions."""
    tables = overridden(study.base, {axis.key: axis.values[0] for axis in study.axes})
    NoOptions.checked(tables["options"], "options.")
    gas = _checked_gas(tables)
    choices = [axis for axis in study.axes if axis.key in _CHOICES]
    for axis in study.axes:
        if axis.key.split(".")[1] not in (*_GRAINS, *_OPTIONS):
            raise InputError(f"vary.{axis.key}: does not change reduced values")
        if axis.key == "gas.coefficients":
            raise InputError(f"vary.{axis.key}: vary one of them, as in gas.coefficients.eta")
        if axis not in choices:
            _set(gas, axis.key, xr.DataArray(_checked_values(axis, tables), dims=axis.key))
    results = []
    for chosen in itertools.product(*(_checked_values(axis, tables) for axis in choices)):
        for axis, value in zip(choices, chosen, strict=True):
            _set(gas, axis.key, value)
        results.append(_evaluate(study.task, gas))
    if any("chi" in result for result in results):
        like = next(result for result in results if "chi" in result)
        ones = {name: xr.ones_like(like[name]) for name in ("chi", "Z")}
        results = [result if "chi" in result else result.assign(ones) for result in results]
    for axis in reversed(choices):
        count = len(axis.values)
        groups = (results[start : start + count] for start in range(0, len(results), count))
        results = [xr.concat(group, axis.key, data_vars="all") for group in groups]
    return results[0].transpose(*(axis.key for axis in study.axes)).drop_attrs(deep=False)


def _evaluate(task: str, gas: dict[str, Any]) -> xr.Dataset:
    options = Options(**{name: gas[name] for name in _OPTIONS if gas[name] is not None})
    alpha, beta, kappa, shape = (gas[name] for name in _GRAINS)
    try:
        frame, theory, _ = framed_theory(alpha, beta, kappa, shape, options, Temperatures())
    except InputError as error:
        raise InputError(f"gas.{error}") from None
    if task == "closure":
        result = reduced_dataset(
            frame, theory.values | theory.remarks, theory.valid, shape
        ).drop_vars("valid")
    else:
        result = lengths_dataset(frame, theory, Temperatures())
    reasons = np.where(theory.valid, "", "the closure is invalid").astype(object)
    for text, where in cautions_about(theory).items():
        reasons[where & theory.valid] = text
    status = np.where(theory.valid, "done", "invalid").astype(object)
    return result.assign(status=(frame.dims, status), reason=(frame.dims, reasons))


def _checked_gas(tables: Tables) -> dict[str, Any]:
    return GasTable.checked(tables.get("gas", {}), "gas.").model_dump()


def _checked_values(axis: Axis, tables: Tables) -> list[Any]:
    if axis.key not in _CHOICES and all(type(value) is float for value in axis.values):
        return axis.values
    gases = (_checked_gas(overridden(tables, {axis.key: value})) for value in axis.values)
    return [functools.reduce(operator.getitem, axis.key.split(".")[1:], gas) for gas in gases]


def _set(gas: dict[str, Any], key: str, value: Any) -> None:
    _, *tables, name = key.split(".")
    functools.reduce(operator.getitem, tables, gas)[name] = value
