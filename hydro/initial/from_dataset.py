"""This module starts a run from a frame of a dataset."""

import dataclasses
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from closure import Gas, InputError
from hydro.initial import KEY
from hydro.initial.conditions import BlockAverages, InitialCondition
from hydro.initial.container_velocity import velocity_change
from hydro.initial.file_temperatures import (
    attrs_at_frame,
    log_gas_temperatures,
    log_or_minus_inf,
    log_speed_ratio,
    mean_mismatch_warnings,
    start_temperatures,
    temperatures_in,
    unused_temperatures,
)
from hydro.initial.from_particles import lost_flow_warnings, with_gaps_filled
from hydro.initial.input_grids import (
    Edges,
    averages_on_grid,
    axis_named,
    edges_in,
    on_axes,
    real_values,
)
from hydro.initial.mean_flow import relative_to_the_shear, without_mean_flow
from hydro.initial.open_top import fill_height_and_grading, length_ratio
from hydro.mesh.axes import AXES, VELOCITIES
from hydro.model.fields import FIELDS
from hydro.model.problem import Problem
from hydro.storage.branch_points import is_of_branches, steady_state_at
from hydro.storage.dataset import (
    STATE,
    TRANSLATIONAL_SPEED,
    bounds_name,
    is_of_particles,
    is_shaken,
    log_scale_of,
    scalars_for,
)

CLOCKS = "s", "t", "time"
SAME_DENSITY = 1e-4  # A smaller relative difference is the rounding of the numbers in a file.
COLDEST = -600.0  # This is ln of the lowest temperature that a run starts from.
LARGE_WAVE = 0.01  # A wave of a larger amplitude does more than test a state's stability.
ADDED_TO_A_POINT = (
    "initial: the case's own waves, shear or regions are added to the point of the diagram, so the "
    "run does not start on that steady state; unset them to stay on it"
)
FAR = 1e3  # A temperature that differs from the case's by this factor is likely in other units.
# Anything else in a `units` attribute is a unit that would need converting.
_ACCEPTED_UNITS = r"\b(m|s|J|kg|length|time|energy|mass|none|dimensionless)\b|[-+\d\s^*/.()²³⁻¹]"


def from_frame(
    initial: InitialCondition, dataset: xr.Dataset, index: int, problem: Problem
) -> InitialCondition:
    """Return the initial condition with frame `index` of a dataset in place of the uniform gas.

    The run then starts at the frame's mean temperature, and not at the one in the case file.
    """
    if is_point := is_of_branches(dataset):
        dataset, index = steady_state_at(dataset, KEY), -1
    frame, gas, attrs = _frame_of(dataset, index), problem.gas, dataset.attrs
    notes = list(initial.notes)
    is_large = any(abs(mode.amplitude) > LARGE_WAVE for mode in initial.modes)
    notes += [ADDED_TO_A_POINT] * bool(is_point and (initial.shear or initial.regions or is_large))
    if is_of_particles(attrs):
        frame, of_gaps = with_gaps_filled(frame)
        notes += of_gaps
        notes += lost_flow_warnings(frame, dataset) if "n" in frame else []
    temperature_names = temperatures_in(frame, problem)
    if "n" not in frame or not temperature_names:
        found = ", ".join(map(str, frame.data_vars)) or "none"
        raise InputError(f"{KEY}: the dataset needs the variables n and T, and has {found}")
    names = "n", *temperature_names, *problem.fields.names[problem.fields.momentum]
    if attrs.get("shape", gas.shape) != gas.shape:
        raise InputError(f"{KEY}: it holds {attrs['shape']}, not {gas.shape}")
    notes += _unused_warnings(frame, names, problem)

    scaled = _is_scaled(frame)
    relative, image_offset = relative_to_the_shear(frame, scaled, problem, notes)
    frame, is_sheared = relative, relative is not frame
    units = _coordinate_units(attrs, scaled, problem)
    edges = edges_in(frame, problem, units, notes)
    fill_height, grading = fill_height_and_grading(frame.attrs, edges, problem)
    fields = {
        name: on_axes(f"{KEY}: {name}", frame[name], problem, units, notes, edges)
        for name in names
        if name in frame
    }
    for axis, count in enumerate(problem.cells):
        if count > 1 and all(field.shape[axis] == 1 for field in fields.values()):
            notes.append(f"{KEY}: has no axis {AXES[axis]}, so it is repeated along that")

    is_described = "T_mean" in attrs and all(
        each in frame for name in temperature_names for each in scalars_for(name, attrs)
    )
    if is_described:
        n_mean = attrs["n_mean"]
        log_means = {name: float(log_scale_of(name, attrs, frame)) for name in temperature_names}
    elif scaled:
        n_mean, log_means = gas.number_density, log_gas_temperatures(gas, temperature_names)
        notes.append(f"{KEY}: its fields are scaled, and by no stated T; starting from the gas's")
    else:
        n_mean, log_means = _means(fields, temperature_names, edges)
    for name in temperature_names:
        if log_means[name] == -math.inf and fields[name].values.any():
            # The mean was 0 when the frame was written, and the user has changed the field since.
            if scaled:
                raise InputError(
                    f"{KEY}: its {name} is scaled by a mean of 0, and so has no size; give it "
                    "physical fields"
                )
            log_means[name] = _means(fields, [name], edges)[1][name]
    frame_attrs = attrs_at_frame(attrs, frame, gas)
    start = start_temperatures(log_means, frame_attrs, problem, initial)
    log_T = start.log_T
    notes += [*start.notes, *mean_mismatch_warnings(fields, log_means, scaled, gas)]
    if not is_described and abs(log_T - math.log(gas.temperature)) > math.log(FAR):
        notes.append(
            f"{KEY}: read in absolute units, its T is {math.exp(log_T):.3g}, and the case's "
            f"{gas.temperature:.3g}; the run starts from the file's"
        )
    ratio = n_mean / gas.number_density * (length_ratio(attrs, problem) if is_described else 1.0)
    if not math.isclose(ratio, 1, rel_tol=SAME_DENSITY):
        text = f"{KEY}: its mean density is {ratio:.6g} times the case's; rescaled"
        if "field_units" not in attrs:
            text += '. Its fields are read as absolute; for fractions, set field_units = "scaled"'
        notes.append(text)
    temperature = math.exp(log_T)
    if scaled and log_T < COLDEST:
        temperature = gas.temperature
        notes.append(f"{KEY}: its temperature is out of a double's range; starting from the gas's")
    speed = _speed_at(temperature, gas)
    log_speed = log_speed_ratio(log_T, log_means, frame_attrs, gas) if is_described else 0.0

    def averages(name: str) -> BlockAverages:
        if scaled:
            unit = math.exp(min(log_speed, 700)) if FIELDS[name].speed_power == 1 else 1.0
        else:
            unit = FIELDS[name].unit(n_mean, math.exp(log_means.get(name, 0.0)), speed)
        values = averages_on_grid(name, fields[name], problem, edges)
        return lambda block: values(block) / unit

    # A T that is given in Python takes the place of all the file's.
    profiles = {name: name for name in fields if name not in temperature_names}
    profiles |= {} if "T" in initial.base else start.variables
    base = {own: averages(name) for own, name in profiles.items()}
    changes, of_the_phase = velocity_change(frame, problem)

    def converted(name: str, change: float) -> BlockAverages:
        if name not in fields:
            return lambda block: np.full(block.cells, change / speed)
        # The sum must be of absolute velocities, even if other grains have another thermal speed.
        is_known = scaled and is_described and log_T >= COLDEST
        unit = math.exp(log_scale_of(name, attrs, frame)) if is_known else speed if scaled else 1.0
        values = averages_on_grid(name, fields[name], problem, edges)
        return lambda block: (unit * values(block) + change) / speed

    pairs = zip(VELOCITIES[: gas.d], changes, strict=False)
    moved = {
        name: converted(name, change)
        for name, change in pairs
        if change or (is_shaken(attrs) and name in fields)
    }
    notes += of_the_phase
    notes += _unit_warnings(frame, [*fields, *frame["n"].dims])
    result = dataclasses.replace(
        initial,
        base=base | moved | dict(initial.base),
        unconverted_base=base | dict(initial.base) if moved else None,
        temperature=temperature,
        scalar_values={**initial.scalar_values, **start.scalar_values},
        fill_height=fill_height,
        grading=grading,
        image_offset=image_offset,
        state=frame[STATE].values if STATE in frame else None,
        is_point=is_point,
        is_steady=attrs.get("stop_reason") == "steady",
        notes=tuple(dict.fromkeys(notes)),
    )
    is_read = VELOCITIES[problem.shear.flow] in base.keys() - initial.base.keys()
    return without_mean_flow(result, speed, problem) if is_read and not is_sheared else result


def _coordinate_units(attrs: Mapping[Any, Any], scaled: bool, problem: Problem) -> list[float]:
    """Return the likely units of a frame's coordinates, as physical lengths, likeliest first."""
    gas = problem.gas
    free_path = gas.mean_free_path
    if "mean_free_path" in attrs:
        # A result's box is compared in mean free paths, since its density is rescaled.
        return [free_path if scaled else free_path / attrs["mean_free_path"]]
    units = [free_path, 1.0] if scaled else [1.0, free_path]
    return units + [gas.diameter] * (problem.unit == "diameter")


def _speed_at(temperature: float, gas: Gas) -> float:
    """Return the thermal speed of the gas at another temperature."""
    try:
        return dataclasses.replace(gas, temperature=temperature).thermal_speed
    except InputError as error:
        raise InputError(
            f"{KEY}: its temperature, {temperature:.3g}, is too far from the case's to start from; "
            f"take an earlier initial.frame. At that temperature, gas.{error}"
        ) from None


def _frame_of(dataset: xr.Dataset, index: int) -> xr.Dataset:
    """Return the frame with this index, counting the frames in the order of time."""
    clock = next((dim for dim in CLOCKS if dim in dataset.dims), None)
    count = dataset.sizes[clock] if clock else 1
    if not -count <= index < count:
        raise InputError(f"initial.frame = {index}: the dataset has frames 0 to {count - 1}")
    if clock is None:
        return dataset
    return dataset.isel({clock: np.argsort(dataset[clock].values, kind="stable")[index]})


def _is_scaled(frame: xr.Dataset) -> bool:
    """Return whether a frame's fields are dimensionless ratios, such as n/n̄."""
    stated = frame.attrs.get("field_units")
    if stated not in (None, "scaled", "physical"):
        raise InputError(f'{KEY}: field_units = {stated!r}: must be "physical" or "scaled"')
    names = "n", "T" if "T" in frame else "T_t"
    labelled = all(frame[name].attrs.get("units") == FIELDS[name].scaled_units for name in names)
    return stated == "scaled" if stated else labelled


def _means(
    fields: dict[str, xr.Variable], temperature_names: list[str], edges: Edges
) -> tuple[float, dict[str, float]]:
    """Return the mean density, and ln of each temperature's mean over the grains."""
    names = "n", *temperature_names
    n, *others = np.broadcast_arrays(*(real_values(name, fields[name].values) for name in names))
    for name, values in zip(names, (n, *others), strict=True):
        is_allowed = values >= 0 if name == "T_r" else values > 0
        if not (np.isfinite(values).all() and is_allowed.all()):
            raise InputError(
                f"{KEY}: {name} must be positive and finite in every cell, and none may be masked "
                "or unwritten"
            )
    for axis, own in edges.items():
        if n.shape[axis] > 1:
            n = np.moveaxis(np.moveaxis(n, axis, -1) * np.diff(own) * n.shape[axis], -1, axis)
    means = (np.average(T, weights=n) for T in others)
    return float(n.mean()), dict(zip(temperature_names, map(log_or_minus_inf, means), strict=True))


def _unused_warnings(frame: xr.Dataset, used: tuple[str, ...], problem: Problem) -> Iterator[str]:
    """Warn of variables that are not read, such as a velocity under another name."""
    missing, known = [name for name in used if name not in frame], ", ".join(used)
    spare, is_worth_a_warning = unused_temperatures(frame, used, problem.gas)
    others = [
        str(name)
        for name, values in frame.data_vars.items()
        if name not in (*used, *spare, *map(bounds_name, AXES))
        and (
            any(axis_named(dim, problem) for dim in values.dims) or re.match("(?i)[uvw]", str(name))
        )
        and (missing or (name in FIELDS and values.any()))
    ]
    if others:
        ending = f"{', '.join(missing)} start at 0" if missing else "disks have no u_z"
        yield f"{KEY}: {', '.join(others)} not used, and {ending}; the fields are named {known}"
    if is_worth_a_warning:
        yield f"{KEY}: {', '.join(spare)} not used; the fields that are read are {known}"


def _unit_warnings(frame: xr.Dataset, names: list[object]) -> Iterator[str]:
    """Warn of each variable whose stated unit, such as cm, is not converted."""
    own = {
        "mean_free_path",
        TRANSLATIONAL_SPEED,
        *(field.scaled_units for field in FIELDS.values()),
    }
    for name in (name for name in names if name in frame.variables):
        units = str(frame[name].attrs.get("units", ""))
        if units not in own and re.sub(_ACCEPTED_UNITS, "", units):
            yield f"{KEY}: {name} has the units {units!r}, but is read as in the case's own"
