"""The tasks that are formulas. Their whole grid is evaluated at once, with no workers."""

import numpy as np
import xarray as xr

from cases.files.overrides import overridden
from cases.files.schema import GasTable
from cases.studies.study import Study
from cases.studies.tasks import NoOptions
from closure import InputError, coefficients, critical_lengths
from closure.cautions import cautions_about

THEORY_TASKS = "closure", "critical-length"
_ARGUMENTS = "alpha", "beta", "kappa", "volume_fraction"


def evaluate_theory(study: Study) -> xr.Dataset:
    """With `status` and `reason`, on the study's dimensions."""
    firsts = {axis.key: axis.values[0] for axis in study.axes}
    tables = overridden(study.base, firsts)
    NoOptions.checked(tables["options"], "options.")
    gas = GasTable.checked(tables.get("gas", {}), "gas.").model_dump()
    shapes = [gas["shape"]]
    for axis in study.axes:
        name = axis.key.removeprefix("gas.")
        if name not in (*_ARGUMENTS, "shape"):
            raise InputError(f"vary.{axis.key}: does not change reduced values")
        values = axis.values
        if not all(type(value) is float for value in values) or name == "shape":
            values = [getattr(GasTable.checked(gas | {name: v}, "gas."), name) for v in values]
        if name == "shape":
            shapes = values
        else:
            gas[name] = values[0]
            firsts[axis.key] = xr.DataArray(values, dims=axis.key)
    given = {name: firsts.get(f"gas.{name}", gas[name]) for name in _ARGUMENTS}
    fraction = given.pop("volume_fraction")
    try:
        results = [
            coefficients(**given, shape=shape)
            if study.task == "closure"
            else critical_lengths(**given, shape=shape, volume_fraction=fraction)
            for shape in shapes
        ]
    except InputError as error:
        raise InputError(f"gas.{error}") from None

    result = xr.concat(results, "gas.shape") if "gas.shape" in firsts else results[0]
    sizes = {axis.key: len(axis.values) for axis in study.axes}
    result = result.expand_dims({key: n for key, n in sizes.items() if key not in result.dims})
    result = result.transpose(*sizes).drop_attrs(deep=False)
    valid = (result["valid"] if "valid" in result else result["mode"] != "invalid").values
    reasons = np.where(valid, "", "the closure is invalid").astype(object)
    grains = {"beta": given["beta"], "kappa": 0.5 if given["kappa"] is None else given["kappa"]}
    grains |= {"volume_fraction": fraction} if study.task != "closure" else {}
    template = xr.DataArray(np.zeros(valid.shape), dims=list(sizes))
    on_grid = {name: (template + value).values for name, value in grains.items()}
    for text, where in cautions_about(**on_grid).items():
        reasons[where & valid] = text
    return result.drop_vars("valid", errors="ignore").assign(
        status=(list(sizes), np.where(valid, "done", "invalid").astype(object)),
        reason=(list(sizes), reasons),
    )
