"""A frame of a dataset as the base of a new run's starting fields."""

import dataclasses
import math
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Floats
from hydro.errors import RunWarning
from hydro.grid.block import Block
from hydro.initial.recipe import Initial
from hydro.problem import AXES, Problem
from hydro.storage.journal import Journal
from hydro.storage.reading import open_netcdf, open_result


def open_source(path: Path) -> xr.Dataset:
    """Any netCDF file with the right variables will do, and so will an unfinished run."""
    try:
        return (
            open_netcdf(path) if path.exists() or not Journal(path).exists() else open_result(path)
        )
    except InputError as error:
        raise InputError(f"initial.file = {error}") from None


def from_frame(initial: Initial, dataset: xr.Dataset, index: int, problem: Problem) -> Initial:
    """`initial` on top of a frame, whose mean temperature replaces the gas's."""
    count = dataset.sizes.get("s", 1)
    if not -count <= index < count:
        raise InputError(f"initial.frame = {index}: the dataset has frames 0 to {count - 1}")
    frame = dataset.isel(s=index) if "s" in dataset.dims else dataset
    axes = tuple(AXES[: problem.dimensions])
    _check_fields(frame, axes, problem)

    gas, attrs = problem.gas, dataset.attrs
    scaled = attrs.get("field_units") == "scaled"
    if "T_mean" in attrs and "log_T_frame" in frame:
        n_mean, log_T = attrs["n_mean"], math.log(attrs["T_mean"]) + float(frame["log_T_frame"])
    else:
        n_mean = float(frame["n"].mean())
        T_mean = float((frame["n"] * frame["T"]).mean()) / n_mean if n_mean > 0 else 0.0
        if not 0 < T_mean < math.inf:
            raise InputError("initial.file: n and T must be positive and finite")
        log_T = math.log(T_mean)
    if not math.isclose(n_mean, gas.number_density, rel_tol=1e-6):
        _note(f"its mean density is {n_mean / gas.number_density:.6g} times the case's; rescaled")
    for axis, length in zip(axes, problem.lengths, strict=True):
        ratio = attrs.get(f"length_{axis}", math.nan) * gas.mean_free_path / length
        if abs(ratio - 1) > 1e-6:
            _note(f"its box is {ratio:.6g} times the case's along {axis}; stretched to fit")
    temperature = math.exp(log_T)
    if scaled and log_T < -600:
        temperature = gas.temperature
        _note("its temperature is out of a double's range; starting from gas.temperature")
    speed = dataclasses.replace(gas, temperature=temperature).thermal_speed

    def source(name: str) -> Callable[[Block], Floats]:
        unit = 1.0 if scaled else {"n": n_mean, "T": temperature}.get(name, speed)
        field = frame[name].transpose(*axes)
        return lambda block: np.asarray(field[block.in_grid], dtype=float) / unit

    base = {name: source(name) for name in problem.field_names if name in frame}
    return dataclasses.replace(initial, base=base | dict(initial.base), temperature=temperature)


def _check_fields(frame: xr.Dataset, axes: tuple[str, ...], problem: Problem) -> None:
    if "n" not in frame or "T" not in frame:
        raise InputError("initial.file: the dataset needs the variables n and T")
    if frame.attrs.get("shape", problem.gas.shape) != problem.gas.shape:
        raise InputError(f"initial.file: it holds {frame.attrs['shape']}, not {problem.gas.shape}")
    wanted = dict(zip(axes, problem.cells, strict=True))
    for name in problem.field_names:
        if name in frame and dict(frame[name].sizes) != wanted:
            raise InputError(
                f"initial.file: {name} has the cells {dict(frame[name].sizes)}, "
                f"but domain.cells gives {wanted}"
            )


def _note(text: str) -> None:
    warnings.warn(f"initial.file: {text}", RunWarning, stacklevel=3)
