"""This module reads a measured profile, and puts it into the units and on the axes of a result."""

import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from closure import InputError
from closure.kinetic.shapes import shape_named
from closure.support.arrays import Floats
from hydro.mesh.axes import AXES, VELOCITIES
from hydro.model.fields import FIELDS
from hydro.storage.dataset import BOUND, COMPONENTS
from hydro.storage.files import expand_user
from hydro.storage.si_units import is_si
from postprocess.access.boundaries import wall_name
from postprocess.access.runs import edges_in_free_paths, grid_axes
from postprocess.measures.profiles import vertical_axis
from postprocess.tables.cells import plain_name
from postprocess.tables.named_columns import NamedColumns, Vocabulary, named_columns
from postprocess.tables.units import parsed_unit

NAME = "measurement"
COORDINATES = *AXES, "height"
MEASURED = "volume_fraction", "n", "T_t", "T_r", *COMPONENTS, *VELOCITIES
_SPELLINGS = {
    **{plain_name(name): name for name in (*COORDINATES, *MEASURED)},
    **dict.fromkeys(("h", "position", "place"), "height"),
    **dict.fromkeys(
        ("phi", "φ", "ϕ", "packingfraction", "solidfraction", "areafraction"), "volume_fraction"
    ),
    **dict.fromkeys(("temperature", "granulartemperature"), "T"),
    **{f"t{axis}": f"T_{axis}{axis}" for axis in AXES},
    **{f"v{axis}": f"u_{axis}" for axis in AXES},
    "numberdensity": "n",
    "translationaltemperature": "T_t",
    "rotationaltemperature": "T_r",
}
_BARE_ERRORS = "±", "error", "err", "standarderror"  # These belong to the column before.
_DIAMETERS = "d", "σ", "sigma", "diameter", "diameters"
# The project's own datasets name a dimension in place of a unit.
_OWN_UNITS = re.compile(r"length(\^-\d|/time)?|energy")
_SCALED_UNITS = {"mean_free_path", *(field.scaled_units for field in FIELDS.values())}
ADVICE = (
    f"It needs one coordinate ({', '.join(COORDINATES)}) and any of {', '.join(MEASURED)}, each "
    "with an optional standard error such as T_t_error"
)


class MeasuredProfile(NamedTuple):
    """A `MeasuredProfile` has fields at ascending `places` along an `axis`, in absolute units."""

    axis: str
    places: Floats
    values: dict[str, Floats]  # A gap is NaN,
    errors: dict[str, Floats]  # and so is an error that is not given.


def is_a_profile(given: object) -> bool:
    """Return whether the input of `compare` is a profile, and not a whole result."""
    if isinstance(given, xr.Dataset):
        return "kind" not in given.attrs and len(given.sizes.keys() - {BOUND}) == 1
    return isinstance(given, str | os.PathLike | pd.DataFrame | Mapping)


def measured_profile(source: Any, run: xr.Dataset, notes: list[str]) -> MeasuredProfile:
    """Return a table, or a result of `mean_profiles`, as a profile across the box of a `run`."""
    table = named_columns(_table_of(source), Vocabulary(_meaning_of, ADVICE), NAME, notes)
    unknown_names = (
        f"the columns {', '.join(table.unused)} are not used, since their names are unknown"
    )
    if table.unused:
        notes.append(f"{NAME}: {unknown_names}. {ADVICE}")
    coordinates = [name for name in COORDINATES if name in table.values]
    if len(coordinates) != 1:
        cause = f", and {unknown_names}" if table.unused else ""
        raise InputError(
            f"{NAME}: has {' and '.join(coordinates) or 'no coordinate'}{cause}. {ADVICE}"
        )
    columns = _in_absolute_units(_with_translational_temperature(table, notes), run, notes)
    _check_values(columns, table.rows)
    places = columns.pop(coordinate := coordinates[0])
    axis = coordinate if coordinate in grid_axes(run) else vertical_axis(run)
    if coordinate == "height" and wall_name(run.attrs, f"{axis}_max") == "floor":
        places = run.attrs[f"length_{axis}"] * run.attrs["mean_free_path"] - places
    if coordinate not in (axis, "height"):
        columns = _with_axes_exchanged(columns, coordinate, axis, notes)
    if not (names := [name for name in MEASURED if np.isfinite(columns.get(name, np.nan)).any()]):
        raise InputError(f"{NAME}: has no values to compare. {ADVICE}")
    if (is_placed := np.isfinite(places)).sum() < len(places):
        notes.append(
            f"{NAME}: {table.rows[is_placed.argmin()]} has no {coordinate}, and is left out"
        )
    kept = np.flatnonzero(is_placed & _is_in_the_box(places, axis, run, notes))
    kept, unknown = kept[np.argsort(places[kept], kind="stable")], np.full(len(places), np.nan)
    values = {name: columns[name][kept] for name in names}
    errors = {name: columns.get(f"{name}_error", unknown)[kept] for name in names}
    return MeasuredProfile(axis, places[kept], values, errors)


def _table_of(source: Any) -> Any:
    if isinstance(source, xr.Dataset):
        (dim,) = source.sizes.keys() - {BOUND}
        own = {n: v for n, v in source.variables.items() if v.dims == (dim,)}
        # The mean T over translation and spin follows from the others.
        own = {n: v for n, v in own.items() if "T_t" not in own or n not in ("T", "T_error")}
        return pd.DataFrame({f"{n} [{v.attrs.get('units', '')}]": v.values for n, v in own.items()})
    if isinstance(source, Mapping):
        try:
            return pd.DataFrame(source)
        except ValueError as error:
            raise InputError(f"{NAME}: its columns do not make a table: {error}") from None
    return source if isinstance(source, pd.DataFrame) else expand_user(source)


def _meaning_of(name: str, previous: str | None) -> str | None:
    """Return the quantity that a column's name stands for, such as "T_t" or "T_t_error"."""
    field = re.sub(r"(?i)^err(or)?[\s_]+|[\s_]+err(or)?$", "", name := name.strip().strip("\"'"))
    if plain_name(name) in _BARE_ERRORS:
        return f"{previous}_error" if previous in (*MEASURED, "T") else None
    if name.lower().startswith("height above"):
        return "height"
    # A small t is a time, and a capital N is a count.
    meaning = {"T": "T", "N": None}.get(field, _SPELLINGS.get(plain_name(field)))
    is_error = field != name
    if meaning is None or (is_error and meaning in COORDINATES):
        return None
    return f"{meaning}_error" if is_error else meaning


def _in_absolute_units(table: NamedColumns, run: xr.Dataset, notes: list[str]) -> dict[str, Floats]:
    """Return the columns in the case's units, converted from any units that the header gives."""
    columns: dict[str, Floats] = {}
    # An error in percent needs its values first.
    for name, values in sorted(table.values.items(), key=lambda item: item[0].endswith("_error")):
        field = name.removesuffix("_error")
        # An error without a unit has that of its values.
        unit = table.units[name] or table.units.get(field, "")
        if unit in _SCALED_UNITS:
            raise InputError(
                f"{NAME}: {name} is scaled, in {unit}; use to_physical before mean_profiles"
            )
        if unit == "%" and name != field and table.units.get(field) != "%":
            columns[name] = values / 100 * np.abs(columns.get(field, np.nan))
        else:
            columns[name] = values * _size_of(unit, field, run.attrs, notes)
    return columns


def _size_of(unit: str, field: str, attrs: Mapping[Any, Any], notes: list[str]) -> float:
    """Return the size of a field's `unit`, in the case's absolute units."""
    if not unit or _OWN_UNITS.fullmatch(unit):
        return 1.0
    if field in COORDINATES and unit.lower() in _DIAMETERS:
        return float(attrs["grain_diameter"])
    if not is_si(attrs) and field != "volume_fraction":
        notes.append(
            f"{NAME}: gives {field} in {unit}, but is read as in the case's own units; if those "
            "are SI, set output.si = true, and it is converted"
        )
        return 1.0
    # Each tuple holds the powers of length, time and mass. "T" and "u" stand for all their kinds.
    # Many papers give a temperature per unit mass, as a squared speed.
    factors = {
        "volume_fraction": {(0, 0, 0): 1.0},
        "n": {(-shape_named(attrs["shape"]).d, 0, 0): 1.0},
        "T": {(2, -2, 1): 1.0, (2, -2, 0): attrs["grain_mass"]},
        "u": {(1, -1, 0): 1.0},
    }
    allowed = {(1, 0, 0): 1.0} if field in COORDINATES else factors.get(field) or factors[field[0]]
    if (found := parsed_unit(unit)) is None or found.dimension not in allowed:
        raise InputError(
            f"{NAME}: gives {field} in {unit}, which is no known unit of it; convert it"
        )
    return float(found.size * allowed[found.dimension])


def _with_translational_temperature(table: NamedColumns, notes: list[str]) -> NamedColumns:
    if "T" not in table.values or "T_t" in table.values:
        return table
    notes.append(
        f"{NAME}: its temperature is taken as T_t, the mass times the variance of one component of "
        "the velocity; call the column T_t to confirm that"
    )
    names = {"T": "T_t", "T_error": "T_t_error"}
    return table._replace(
        values={names.get(n, n): values for n, values in table.values.items()},
        units={names.get(n, n): unit for n, unit in table.units.items()},
    )


def _check_values(columns: dict[str, Floats], rows: list[str]) -> None:
    for name, values in columns.items():
        may_be_negative = name in (*COORDINATES, *VELOCITIES)
        faults = {"must be finite": np.isinf(values)}
        faults |= {} if may_be_negative else {"must not be negative": values < 0}
        if name == "volume_fraction":
            faults["must be at most 1; for percent, write (%) after its name"] = values > 1
        for why, is_wrong in faults.items():
            if is_wrong.any():
                at = int(is_wrong.argmax())
                raise InputError(f"{NAME}: {rows[at]} has {name} = {values[at]:g}, which {why}")
        if name.endswith("_error") and name.removesuffix("_error") not in columns:
            raise InputError(f"{NAME}: has {name}, but not the values that belong to it")


def _with_axes_exchanged(
    columns: dict[str, Floats], theirs: str, ours: str, notes: list[str]
) -> dict[str, Floats]:
    """Rename the components of u and T, for a table whose coordinate is called otherwise.

    If their z is our x, then u_z becomes u_x, T_zz becomes T_xx, and the other way round.
    """
    other = {theirs: ours, ours: theirs}

    def renamed(name: str) -> str:
        return re.sub(r"(?<=^[uT]_)([xyz])\1?", lambda m: other.get(m[1], m[1]) * len(m[0]), name)

    if any(renamed(name) != name for name in columns):
        notes.append(
            f"{NAME}: its {theirs} is taken as the case's {ours}, and the components of its "
            "velocity and temperature are exchanged likewise"
        )
    return {renamed(name): values for name, values in columns.items()}


def _is_in_the_box(places: Floats, axis: str, run: xr.Dataset, notes: list[str]) -> Any:
    """Return which places lie in the box, and refuse any that lie over a diameter beyond it."""
    low, high = edges_in_free_paths(run, axis)[[0, -1]] * run.attrs["mean_free_path"]
    beyond = np.maximum(low - places, places - high)
    is_inside = beyond <= 1e-6 * (high - low)
    where = (
        f"it runs from {np.nanmin(places):.6g} to {np.nanmax(places):.6g}, and the box from "
        f"{low:.6g} to {high:.6g}. A place is that of a grain's centre, in the case's absolute "
        "units"
    )
    if (beyond > run.attrs["grain_diameter"]).any() or not is_inside.any():
        raise InputError(f"{NAME}: lies outside the box: {where}")
    if outside := np.count_nonzero(np.isfinite(places) & ~is_inside):
        notes.append(
            f"{NAME}: {outside} of its rows lie just outside the box, and are left out: {where}, "
            "and is 0 half a diameter from the wall"
        )
    return is_inside
