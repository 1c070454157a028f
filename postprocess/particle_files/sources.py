"""Dumps or tables as one dataset of grains."""

import glob
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from closure import InputError
from closure.errors import warn
from closure.support.arrays import Floats
from closure.support.provenance import labels, stamp
from closure.support.ranges import POSITIVE, whole_number
from hydro.storage.files import expanded
from postprocess.particle_files.arrays import table_of_arrays
from postprocess.particle_files.column_names import ADVICE, GivenColumns
from postprocess.particle_files.columns import (
    AT,
    COLUMNS,
    VELOCITIES,
    Frame,
    Reading,
    TypeLabels,
    is_number,
)
from postprocess.particle_files.dumps import Dumps, is_dump
from postprocess.particle_files.ordering import in_order
from postprocess.particle_files.spreadsheets import frames_in_table
from postprocess.particle_files.text_tables import read_table

HELD_ROWS = 10**6  # a source with more is read a frame at a time, when it is used
# Of each: how the names of its columns begin, if it may be unknown, all its columns, and its
# labels.
VARIABLES: dict[str, tuple[str, int | slice, str, str]] = {
    "position": ("", slice(0, 3), "place of the grain's centre", "length"),
    "velocity": ("", slice(3, 6), "velocity of the grain", "length/time"),
    "spin": ("omega", slice(6, 9), "angular velocity of the grain", "1/time"),
    "mass": ("mass", AT["mass"], "mass of the grain", "mass"),
    "diameter": ("diameter", AT["diameter"], "diameter of the grain", "length"),
    "type": ("type", AT["type"], "type of the grain", "1"),
    "id": ("id", AT["id"], "the grain's own number", "1"),
}


def read_particles(
    source: Any,
    *,
    time_step: float | None = None,
    types: int | str | Iterable[int | str] | None = None,
    columns: Mapping[str, str | None] | None = None,
) -> xr.Dataset:
    """The grains of LAMMPS or LIGGGHTS text dumps, or of a table.

    `source` is a path, a pattern such as "dump.*", a list of paths, a DataFrame, or a dict of
    arrays. The result has `position`, `velocity` and any `spin`, `mass`, `diameter`, `type` and
    `id`, on the dimensions `t`, `grain` and `axis`. Grains are in the order of their ids, and a
    frame with fewer than the most ends in NaN. A large dump is read only as its frames are used.

    `time_step` turns steps or frames into times. `types` keeps only those types, which are numbers
    or labels, as the source's are. `columns` says which column is which, as in {"x": "p_x"}, and
    overrides every guess; {"mass": None} says that no column is the mass.
    """
    if time_step is not None:
        time_step = POSITIVE.scalar("time_step", time_step)
    kept = None if types is None else _listed_types(types)
    reading = Reading(GivenColumns(columns), any(isinstance(each, str) for each in kept or ()))
    notes, parts = reading.notes, list(_frames_of(source, reading))
    frames = in_order(parts, time_step, notes)
    known = frozenset.intersection(*(frame.known for frame in frames))
    if lacking := frozenset.union(*(part.known for part in parts)) - known:
        notes.append(
            f"source: only some frames have {', '.join(sorted(lacking))}, so that is not read"
        )
    if kept is not None:
        _check_types(kept, known, reading)
    reader = _Reader(frames, known, kept, reading.labels)
    variables = {
        name: (
            ("t", "grain", "axis")[: 2 + isinstance(part, slice)],
            indexing.LazilyIndexedArray(_Lazy(reader, part)),
            labels(*text),
        )
        for name, (sign, part, *text) in VARIABLES.items()
        if any(column.startswith(sign) for column in known)
    }
    coords = {
        "t": ("t", [frame.t for frame in frames], labels("time", "time")),
        "axis": list("xyz"),
    }
    attrs = stamp("grains") | {"dimensions": len(known & set(VELOCITIES))}
    if kept:
        attrs["types"] = list(map(str, kept)) if reading.wants_labels else kept
    grains = xr.Dataset(variables, coords | _boxes(frames), attrs)
    if len(frames) * reader.most <= HELD_ROWS:
        grains = _held(grains, reader, notes)
    grains.attrs["warnings"] = "\n".join(said := _merged(notes, {Path(p.file).name for p in parts}))
    for note in said:
        warn(note, stacklevel=2)
    return grains


def _listed_types(types: Any) -> list[int | str]:
    listed = list(types) if isinstance(types, Iterable) and not isinstance(types, str) else [types]
    listed = [int(e) if isinstance(e, str) and e.isdecimal() else e for e in listed]
    return [
        each
        if isinstance(each, str) and not is_number(each)
        else whole_number("types", each, 0, 10**9)
        for each in listed
    ]


def _check_types(kept: list[int | str], known: frozenset[str], reading: Reading) -> None:
    if "type" not in known:
        raise InputError(f"types = {kept}: the source has no column of types; {ADVICE}")
    if reading.wants_labels and not reading.labels.codes:
        raise InputError(
            f"types = {kept}: the source's types are numbers. If another column has labels, "
            f"{ADVICE}"
        )


def _merged(notes: list[str], files: set[str]) -> list[str]:
    """Say only once what holds for several files."""
    subjects: dict[str, list[str]] = {}
    for note in dict.fromkeys(notes):
        name, _, text = note.partition(": ")
        subjects.setdefault(text if name in files else note, []).append(note)
    return [
        first + f" (and so for {len(others)} more files)" * bool(others)
        for first, *others in subjects.values()
    ]


def _frames_of(source: Any, reading: Reading) -> Iterator[Frame]:
    if isinstance(source, pd.DataFrame):
        yield from frames_in_table(source.dropna(how="all"), "source", reading)
    elif isinstance(source, Mapping):
        table = table_of_arrays(source, reading.given)
        yield from frames_in_table(table.dropna(how="all"), "source", reading)
    else:
        dumps = Dumps(reading)
        for path in _paths_of(source):
            if is_dump(path):
                yield from dumps.frames_in(path)
            else:
                frames = frames_in_table(read_table(path, reading), path.name, reading)
                yield from (frame._replace(file=str(path)) for frame in frames)


def _paths_of(source: Any) -> Iterator[Path]:
    given = (
        [source] if isinstance(source, str) or not isinstance(source, Iterable) else list(source)
    )
    if not all(isinstance(each, str | os.PathLike) for each in given):
        raise InputError(
            "source: must be a path, a list of them, a DataFrame or a dict of arrays, not a "
            f"{type(source).__name__}"
        )
    for path in map(expanded, given):
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name its files, as in {path / 'dump.*'}")
        matches = [] if path.exists() else sorted(glob.glob(str(path)))  # noqa: PTH207
        yield from map(Path, matches) if matches else [path]


def _boxes(frames: Sequence[Frame]) -> dict[str, Any]:
    boxes = [frame.box for frame in frames if frame.box]
    if len(boxes) < len(frames):
        return {}
    names = {
        "lower": "lowest corner",
        "upper": "lowest corner plus the sides",
        "tilt": "xy, xz and yz",
    }
    return {
        f"box_{name}": (
            ("t", "axis"),
            [getattr(box, name) for box in boxes],
            labels(f"{text} of the box", "length"),
        )
        for name, text in names.items()
    } | {"periodic": ("axis", list(boxes[0].periodic), labels("whether the box is periodic"))}


class _Reader:
    """It holds the last frame that was asked for, which the other variables will want too."""

    def __init__(
        self,
        frames: list[Frame],
        known: frozenset[str],
        types: list[int | str] | None,
        labels: TypeLabels,
    ) -> None:
        self.frames, self._known, self.labels = frames, known, labels
        self.types = None if types is None else {each: labels.code(str(each)) for each in types}
        self.most = max(frame.rows for frame in frames)
        self._last: tuple[int, Floats] | None = None

    def rows(self, index: int) -> Floats:
        if (last := self._last) is None or last[0] != index:
            last = self._last = None
            self._last = last = index, self._tidied(self.frames[index])
        return last[1]

    def is_labelled(self, part: int | slice) -> bool:
        return part == AT["type"] and bool(self.labels.codes)

    def shown(self, values: Floats, part: int | slice) -> Any:
        """The values of those columns as the user sees them, with any types as their labels."""
        return self.labels.decoded(values) if self.is_labelled(part) else values

    def _tidied(self, frame: Frame) -> Floats:
        rows = frame.load()
        order = np.arange(len(rows))
        if "id" in self._known:
            # The slower, stable sort keeps grains without an id in the source's order.
            has_gaps = np.isnan(rows[:, AT["id"]]).any()
            order = np.argsort(rows[:, AT["id"]], kind="stable" if has_gaps else None)
        if (twice := np.diff(ids := rows[order, AT["id"]]) == 0).any() and "id" in self._known:
            raise InputError(
                f"source: the frame at t = {frame.t:g} has the id {ids[twice.argmax()]:.15g} "
                f"twice; keep one. If the ids or the times are elsewhere, {ADVICE}"
            )
        del ids
        if self.types is not None:
            order = order[np.isin(rows[order, AT["type"]], list(self.types.values()))]
        result = rows if len(rows) == self.most else np.empty((self.most, len(COLUMNS)), order="F")
        # What a flat gas lacks is 0.
        flat = {
            f"{kind}{axis}" for axis in "xyz" if f"v{axis}" not in self._known for kind in ("", "v")
        }
        flat |= {f"omega{axis}" for axis in "xyz" if flat and axis not in flat}
        for name, column in AT.items():
            result[: len(order), column] = (
                0.0 if name in flat - self._known else rows[:, column][order]
            )
        result[len(order) :] = np.nan
        return result


class _Lazy(BackendArray):
    def __init__(self, reader: _Reader, part: int | slice) -> None:
        self._reader, self._part = reader, part
        self.dtype = np.dtype(object if reader.is_labelled(part) else float)
        self.shape = len(reader.frames), reader.most, *[3] * isinstance(part, slice)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        wanted = np.arange(self.shape[0])[key[0]]
        result = np.empty(np.broadcast_to(0.0, self.shape)[key].shape)
        for place, index in np.ndenumerate(wanted):
            result[place] = self._reader.rows(int(index))[:, self._part][key[1:]]
        return self._reader.shown(result, self._part)


def _held(grains: xr.Dataset, reader: _Reader, notes: list[str]) -> xr.Dataset:
    """In memory, and without the rows that no frame fills."""
    whole = np.array([reader.rows(index) for index in range(len(reader.frames))])
    whole = whole[:, np.isfinite(whole[..., AT["vx"]]).any(axis=0)]
    if not whole.size:
        of_types = f" of the types {grains.attrs['types']}" if "types" in grains.attrs else ""
        if labelled := sorted(reader.labels.codes.keys() - (reader.types or {}).keys()):
            of_types += f"; it has the labels {', '.join(labelled)}"
        raise InputError(f"source: holds no grains{of_types}")
    for name, code in (reader.types or {}).items():
        if code not in whole[..., AT["type"]]:
            notes.append(f"types: the source holds no grains of the type {name}")
    held = {
        name: (grains[name].dims, reader.shown(whole[..., part], part), grains[name].attrs)
        for name, (_, part, *_) in VARIABLES.items()
        if name in grains
    }
    return grains.drop_vars(list(held)).assign(held)
