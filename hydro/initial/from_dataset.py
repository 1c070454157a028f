"""A frame of a dataset as the base of a new run's starting fields."""

import dataclasses
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from closure import Gas, InputError
from hydro.boundaries.open_top import OpenTop
from hydro.initial.container_velocity import velocity_change
from hydro.initial.file_temperatures import KEY, at_the_frame, heat_from
from hydro.initial.from_particles import of_lost_flow, with_gaps_filled
from hydro.initial.given_cells import Edges, edges_in, open_cells
from hydro.initial.placing import Source, axis_named, on_axes, real_values, source_of
from hydro.initial.recipe import Initial
from hydro.mesh.axes import AXES, VELOCITIES
from hydro.model.fields import FIELDS
from hydro.model.problem import Problem
from hydro.storage.dataset import (
    SPEED_OF_TWO,
    STATE,
    bounds_name,
    has_two,
    is_of_particles,
    is_shaken,
    log_scale_of,
    scalars_for,
)

CLOCKS = "s", "t", "time"
SAME_DENSITY = 1e-4  # a smaller difference is the rounding of the numbers in a file
SAME_HEAT = 1e-4  # by which T may miss the mean of T_t and T_r, for the same reason
COLDEST = -600.0  # ln of the lowest temperature that a run starts from
FAR = 1e3  # a temperature so many times the case's is likely in other units
# Whatever is left of a `units` attribute without these is a unit that we would have to convert.
_PLAIN_UNITS = r"\b(m|s|J|kg|length|time|energy|mass|none|dimensionless)\b|[-+\d\s^*/.()²³⁻¹]"


def from_frame(initial: Initial, dataset: xr.Dataset, index: int, problem: Problem) -> Initial:
    """`initial` on top of a frame, whose mean temperature replaces the gas's."""
    frame, gas, attrs = _frame_of(dataset, index), problem.gas, dataset.attrs
    of_gaps: list[str] = []
    if is_of_particles(attrs):
        frame, of_gaps = with_gaps_filled(frame)
        of_gaps += of_lost_flow(frame, dataset) if "n" in frame else []
    heats = _temperatures_in(frame, problem)
    if "n" not in frame or not heats:
        found = ", ".join(map(str, frame.data_vars)) or "none"
        raise InputError(f"{KEY}: the dataset needs the variables n and T, and has {found}")
    names = "n", *heats, *problem.fields.names[problem.fields.momentum]
    if attrs.get("shape", gas.shape) != gas.shape:
        raise InputError(f"{KEY}: it holds {attrs['shape']}, not {gas.shape}")
    scaled, notes = _is_scaled(frame), [*initial.notes, *of_gaps, *_unused(frame, names, problem)]

    # Of a run, the box is compared in mean free paths, since the density is rescaled.
    free_paths = gas.mean_free_path
    if "mean_free_path" in attrs:
        units = [free_paths if scaled else free_paths / attrs["mean_free_path"]]
    else:
        units = [free_paths, 1.0] if scaled else [1.0, free_paths]
        units += [gas.diameter] * (problem.unit == "diameter")
    edges = edges_in(frame, problem, units, notes)
    reach, grading = open_cells(frame, edges, problem)
    fields = {
        name: on_axes(f"{KEY}: {name}", frame[name], problem, units, notes, edges)
        for name in names
        if name in frame
    }
    for axis, count in enumerate(problem.cells):
        if count > 1 and all(field.shape[axis] == 1 for field in fields.values()):
            notes.append(f"{KEY}: has no axis {AXES[axis]}, so it is repeated along that")

    is_described = "T_mean" in attrs and all(
        each in frame for name in heats for each in scalars_for(name, attrs)
    )
    if is_described:
        n_mean = attrs["n_mean"]
        log_means = {name: float(log_scale_of(name, attrs, frame)) for name in heats}
    elif scaled:
        n_mean, log_means = gas.number_density, _own_means(gas, heats)
        notes.append(f"{KEY}: its fields are scaled, and by no stated T; starting from the gas's")
    else:
        n_mean, log_means = _means(fields, heats, edges)
    if log_means.get("T_r") == -math.inf and fields["T_r"].values.any():
        log_means["T_r"] = _given_spin(fields, scaled, edges)
    shares = at_the_frame(attrs, frame, gas)
    heat = heat_from(log_means, shares, problem, initial.theta)
    log_T, notes = heat.log_T, [*notes, *heat.notes, *_stale_mean(fields, log_means, scaled, gas)]
    if not is_described and abs(log_T - math.log(gas.temperature)) > math.log(FAR):
        notes.append(
            f"{KEY}: read in absolute units, its T is {math.exp(log_T):.3g}, and the case's "
            f"{gas.temperature:.3g}; the run starts from the file's"
        )
    ratio = n_mean / gas.number_density * (_fill_ratio(attrs, problem) if is_described else 1.0)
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

    # A scaled velocity is in the file's thermal speeds, which are the gas's if T_t is kept.
    log_speed = 0.0
    if is_described and (gas.temperatures == 2 or has_two(attrs)):
        has_own = "T_t" in log_means
        log_T_t = log_means["T_t"] if has_own else log_means["T"] + math.log(shares["tau_t"])
        log_speed = 0.5 * (log_T + math.log(gas.reduced["tau_t"]) - log_T_t)

    def source(name: str) -> Source:
        if scaled:
            unit = math.exp(min(log_speed, 700)) if FIELDS[name].speed_power == 1 else 1.0
        else:
            unit = FIELDS[name].unit(n_mean, math.exp(log_means.get(name, 0.0)), speed)
        values = source_of(name, fields[name], problem, edges)
        return lambda block: values(block) / unit

    # A T that is given in Python takes the place of all the file's.
    profiles = {name: name for name in fields if name not in heats}
    profiles |= {} if "T" in initial.base else heat.variables
    base = {own: source(name) for own, name in profiles.items()}
    changes, of_the_phase = velocity_change(frame, problem)

    def converted(name: str, change: float) -> Source:
        if name not in fields:
            return lambda block: np.full(block.cells, change / speed)
        # The sum must be of absolute velocities, even if other grains have another thermal speed.
        is_known = scaled and is_described and log_T >= COLDEST
        unit = math.exp(log_scale_of(name, attrs, frame)) if is_known else speed if scaled else 1.0
        values = source_of(name, fields[name], problem, edges)
        return lambda block: (unit * values(block) + change) / speed

    pairs = zip(VELOCITIES[: gas.d], changes, strict=False)
    moved = {
        name: converted(name, change)
        for name, change in pairs
        if change or (is_shaken(attrs) and name in fields)
    }
    notes += of_the_phase
    notes += _foreign_units(frame, [*fields, *frame["n"].dims])
    return dataclasses.replace(
        initial,
        base=base | moved | dict(initial.base),
        unconverted_base=base | dict(initial.base) if moved else None,
        temperature=temperature,
        theta=heat.theta,
        reach=reach,
        grading=grading,
        state=frame[STATE].values if STATE in frame else None,
        notes=tuple(dict.fromkeys(notes)),
    )


def _fill_ratio(attrs: Mapping[Any, Any], problem: Problem) -> float:
    """Below an open top the grains count over the floor, whatever height they first filled."""
    axis = top.name[0] if (top := problem.find(OpenTop)) else attrs.get("open_side", " ")[0]
    if axis not in AXES[: problem.dimensions] or f"length_{axis}" not in attrs:
        return 1.0
    length = attrs[f"length_{axis}"] * attrs["mean_free_path"]
    return float(length / problem.lengths[AXES.index(axis)])


def _speed_at(temperature: float, gas: Gas) -> float:
    try:
        return dataclasses.replace(gas, temperature=temperature).thermal_speed
    except InputError as error:
        raise InputError(
            f"{KEY}: its temperature, {temperature:.3g}, is too far from the case's to start from; "
            f"take an earlier initial.frame. At that temperature, gas.{error}"
        ) from None


def _given_spin(fields: dict[str, xr.Variable], scaled: bool, edges: Edges) -> float:
    """ln of the mean of a T_r that was 0 when the frame was written."""
    if scaled:
        raise InputError(
            f"{KEY}: its T_r is scaled by a mean of 0, and so has no size; give it physical fields"
        )
    return _means(fields, ["T_r"], edges)[1]["T_r"]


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
    names = "n", "T" if "T" in frame else "T_t"
    labelled = all(frame[name].attrs.get("units") == FIELDS[name].scaled_units for name in names)
    return stated == "scaled" if stated else labelled


def _temperatures_in(frame: xr.Dataset, problem: Problem) -> list[str]:
    """Those that are fields of their own. A run with one may have had derived ones added."""
    is_of_one = "T" in frame and "T_mean" in frame.attrs and not has_two(frame.attrs)
    if is_of_one or "T_t" not in frame:
        return ["T"] * ("T" in frame)
    if "T" not in frame and problem.gas.temperatures != 2:
        return ["T_t"]
    return [name for name in ("T", "T_t", "T_r") if name in frame]


def _own_means(gas: Gas, names: list[str]) -> dict[str, float]:
    """ln of the gas's own temperatures."""
    shares = {"T": 1.0, "T_t": gas.reduced["tau_t"], "T_r": gas.reduced["tau_r"]}
    return {name: _log(shares[name] * gas.temperature) for name in names}


def _log(value: float) -> float:
    return math.log(value) if value else -math.inf


def _means(
    fields: dict[str, xr.Variable], heats: list[str], edges: Edges
) -> tuple[float, dict[str, float]]:
    """The mean density, and ln of each mean temperature."""
    names = "n", *heats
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
    return float(n.mean()), dict(zip(heats, map(_log, means), strict=True))


def _stale_mean(
    fields: dict[str, xr.Variable], log_means: Mapping[str, float], scaled: bool, gas: Gas
) -> Iterator[str]:
    """One of the three may have been edited, and only T or only its parts are read."""
    if len(log_means) < 3:
        return
    # A few cells along each axis show it, and a rank need not hold the whole grid.
    few = tuple(slice(None, None, -(-size // 64)) for size in fields["T"].shape)
    if any(fields[name].shape != fields["T"].shape for name in log_means):
        few = ()
    T, T_t, T_r = (
        fields[name][few].values * (math.exp(log_mean - log_means["T"]) if scaled else 1.0)
        for name, log_mean in log_means.items()
    )
    if not np.allclose(gas.f * T, gas.d * T_t + (gas.f - gas.d) * T_r, SAME_HEAT, 0):
        used = "T_t and T_r are" if gas.temperatures == 2 else "one temperature is"
        yield f"{KEY}: its T is not the mean of its T_t and T_r, and only {used} read"


def _unused(frame: xr.Dataset, used: tuple[str, ...], problem: Problem) -> Iterator[str]:
    """A velocity under another name would leave the gas at rest."""
    missing, known = [name for name in used if name not in frame], ", ".join(used)
    spare = [name for name in ("T_t", "T_r") if name in frame and name not in used]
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
    if spare and (problem.gas.temperatures == 2 or "T" not in frame):
        yield f"{KEY}: {', '.join(spare)} not used; the fields that are read are {known}"


def _foreign_units(frame: xr.Dataset, names: list[object]) -> Iterator[str]:
    own = {"mean_free_path", SPEED_OF_TWO, *(field.scaled_units for field in FIELDS.values())}
    for name in (name for name in names if name in frame.variables):
        units = str(frame[name].attrs.get("units", ""))
        if units not in own and re.sub(_PLAIN_UNITS, "", units):
            yield f"{KEY}: {name} has the units {units!r}, but is read as in the case's own"
