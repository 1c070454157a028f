"""A frame of a dataset as the base of a new run's starting fields."""

import dataclasses
import math
import re
from collections.abc import Iterator

import numpy as np
import xarray as xr

from closure import InputError
from hydro.initial.placing import Source, axis_named, on_axes, real_values, source_of
from hydro.initial.recipe import Initial
from hydro.problem import AXES, Problem
from hydro.problem.fields import FIELDS
from hydro.storage.dataset import STATE

KEY = "initial.file"
CLOCKS = "s", "t", "time"
SAME_DENSITY = 1e-4  # a smaller difference is the rounding of the numbers in a file
FAR = 1e3  # a temperature so many times the case's is likely in other units
# Whatever is left of a `units` attribute without these is a unit that we would have to convert.
_PLAIN_UNITS = r"\b(m|s|J|kg|length|time|energy|mass|none|dimensionless)\b|[-+\d\s^*/.()²³⁻¹]"


def from_frame(initial: Initial, dataset: xr.Dataset, index: int, problem: Problem) -> Initial:
    """`initial` on top of a frame, whose mean temperature replaces the gas's."""
    frame, gas, attrs = _frame_of(dataset, index), problem.gas, dataset.attrs
    if "n" not in frame or "T" not in frame:
        found = ", ".join(map(str, frame.data_vars)) or "none"
        raise InputError(f"{KEY}: the dataset needs the variables n and T, and has {found}")
    if attrs.get("shape", gas.shape) != gas.shape:
        raise InputError(f"{KEY}: it holds {attrs['shape']}, not {gas.shape}")
    scaled, notes = _is_scaled(frame), [*initial.notes, *_unused(frame, problem)]

    # Of a run, the box is compared in mean free paths, since the density is rescaled.
    free_paths = gas.mean_free_path
    if "mean_free_path" in attrs:
        units = [free_paths if scaled else free_paths / attrs["mean_free_path"]]
    else:
        units = [free_paths, 1.0] if scaled else [1.0, free_paths]
        units += [gas.diameter] * (problem.unit == "diameter")
    fields = {
        name: on_axes(f"{KEY}: {name}", frame[name], problem, units, notes)
        for name in problem.fields.names
        if name in frame
    }
    for axis, count in enumerate(problem.cells):
        if count > 1 and all(field.shape[axis] == 1 for field in fields.values()):
            notes.append(f"{KEY}: has no axis {AXES[axis]}, so it is repeated along that")

    if "T_mean" in attrs and "log_T_frame" in frame:
        n_mean, log_T = attrs["n_mean"], math.log(attrs["T_mean"]) + float(frame["log_T_frame"])
    elif scaled:
        n_mean, log_T = gas.number_density, math.log(gas.temperature)
        notes.append(f"{KEY}: its fields are scaled, and by no stated T; starting from the gas's")
    else:
        n_mean, log_T = _means(fields)
        if abs(log_T - math.log(gas.temperature)) > math.log(FAR):
            notes.append(
                f"{KEY}: read in absolute units, its T is {math.exp(log_T):.3g}, and the case's "
                f"{gas.temperature:.3g}; the run starts from the file's"
            )
    if not math.isclose(n_mean, gas.number_density, rel_tol=SAME_DENSITY):
        ratio = n_mean / gas.number_density
        text = f"{KEY}: its mean density is {ratio:.6g} times the case's; rescaled"
        if "field_units" not in attrs:
            text += '. Its fields are read as absolute; for fractions, set field_units = "scaled"'
        notes.append(text)
    temperature = math.exp(log_T)
    if scaled and log_T < -600:
        temperature = gas.temperature
        notes.append(f"{KEY}: its temperature is out of a double's range; starting from the gas's")
    speed = dataclasses.replace(gas, temperature=temperature).thermal_speed

    def source(name: str) -> Source:
        unit = 1.0 if scaled else FIELDS[name].unit(n_mean, temperature, speed)
        values = source_of(name, fields[name], problem)
        return lambda block: values(block) / unit

    notes += _foreign_units(frame, [*fields, *frame.dims])
    return dataclasses.replace(
        initial,
        base={name: source(name) for name in fields} | dict(initial.base),
        temperature=temperature,
        state=frame[STATE].values if STATE in frame else None,
        notes=tuple(dict.fromkeys(notes)),
    )


def _frame_of(dataset: xr.Dataset, index: int) -> xr.Dataset:
    """Frames are counted in the order of time."""
    clock = next((dim for dim in CLOCKS if dim in dataset.dims), None)
    count = dataset.sizes[clock] if clock else 1
    if not -count <= index < count:
        raise InputError(f"initial.frame = {index}: the dataset has frames 0 to {count - 1}")
    if clock is None:
        return dataset
    return dataset.isel({clock: np.argsort(dataset[clock].values, kind="stable")[index]})


def _is_scaled(frame: xr.Dataset) -> bool:
    """Arithmetic in xarray may drop the dataset's attributes and keep the variables'."""
    stated = frame.attrs.get("field_units")
    if stated not in (None, "scaled", "physical"):
        raise InputError(f'{KEY}: field_units = {stated!r}: must be "physical" or "scaled"')
    labelled = all(frame[name].attrs.get("units") == FIELDS[name].scaled_units for name in "nT")
    return stated == "scaled" if stated else labelled


def _means(fields: dict[str, xr.Variable]) -> tuple[float, float]:
    """The mean density, and ln⟨T⟩."""
    n, T = np.broadcast_arrays(*(real_values(name, fields[name].values) for name in "nT"))
    for name, values in ("n", n), ("T", T):
        if not (np.isfinite(values).all() and values.min() > 0):
            raise InputError(
                f"{KEY}: {name} must be positive and finite in every cell, and none may be masked "
                "or unwritten"
            )
    return float(n.mean()), math.log(np.average(T, weights=n))


def _unused(frame: xr.Dataset, problem: Problem) -> Iterator[str]:
    """A velocity under another name would leave the gas at rest."""
    missing = [name for name in problem.fields.names if name not in frame]
    others = [
        str(name)
        for name, values in frame.data_vars.items()
        if name not in problem.fields.names
        and (
            any(axis_named(dim, problem) for dim in values.dims) or re.match("(?i)[uvw]", str(name))
        )
        and (missing or (name in FIELDS and values.any()))
    ]
    if others:
        ending = f"{', '.join(missing)} start at 0" if missing else "disks have no u_z"
        known = ", ".join(problem.fields.names)
        yield f"{KEY}: {', '.join(others)} not used, and {ending}; the fields are named {known}"


def _foreign_units(frame: xr.Dataset, names: list[object]) -> Iterator[str]:
    own = {"mean_free_path", *(field.scaled_units for field in FIELDS.values())}
    for name in (name for name in names if name in frame.variables):
        units = str(frame[name].attrs.get("units", ""))
        if units not in own and re.sub(_PLAIN_UNITS, "", units):
            yield f"{KEY}: {name} has the units {units!r}, but is read as in the case's own"
