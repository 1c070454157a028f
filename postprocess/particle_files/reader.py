"""This module reads dumps, tables or arrays into one dataset of grains."""

import functools
import glob
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from closure import InputError
from closure.errors import warn
from closure.support.arrays import Floats
from closure.support.provenance import labels, stamp
from closure.support.ranges import POSITIVE, whole_number
from hydro.storage.files import expand_user
from postprocess.access.lazy import lazy_array
from postprocess.particle_files.arrays import table_of_arrays
from postprocess.particle_files.column_names import ADVICE, GivenColumns
from postprocess.particle_files.columns import (
    COLUMN_INDEX,
    COLUMNS,
    POSITIONS,
    VELOCITIES,
    ParticleFrame,
    ReadContext,
    TypeLabels,
    is_number,
    moving_axes,
)
from postprocess.particle_files.dumps import Dumps, is_dump
from postprocess.particle_files.ordering import in_order
from postprocess.particle_files.rounded_times import without_rounding
from postprocess.particle_files.table_frames import frames_in_table
from postprocess.particle_files.tracks import NO_IDS, with_velocities
from postprocess.tables.text_tables import read_table

HELD_ROWS = 10**6  # A source with more rows is read a frame at a time, when it is used.
_LENGTHS = [COLUMN_INDEX[name] for name in (*POSITIONS, *VELOCITIES, "diameter")]
# Each variable has the prefix of its columns' names ("" if it is always present), the indices of
# those columns, its long name and its unit.
VARIABLES: dict[str, tuple[str, int | slice, str, str]] = {
    "position": ("", slice(0, 3), "place of the grain's centre", "length"),
    "velocity": ("", slice(3, 6), "velocity of the grain", "length/time"),
    "spin": ("omega", slice(6, 9), "angular velocity of the grain", "1/time"),
    "mass": ("mass", COLUMN_INDEX["mass"], "mass of the grain", "mass"),
    "diameter": ("diameter", COLUMN_INDEX["diameter"], "diameter of the grain", "length"),
    "type": ("type", COLUMN_INDEX["type"], "type of the grain", "1"),
    "id": ("id", COLUMN_INDEX["id"], "the grain's own number", "1"),
}


def read_particles(
    source: Any,
    *,
    time_step: float | None = None,
    types: int | str | Iterable[int | str] | None = None,
    columns: Mapping[str, str | None] | None = None,
    length_scale: float | None = None,
) -> xr.Dataset:
    """Return the grains in LAMMPS or LIGGGHTS text dumps, or in a table, as a dataset.

    `source` is a path, a pattern such as "dump.*", a list of paths, a DataFrame, or a dict of
    arrays. The result has `position`, `velocity` and any `spin`, `mass`, `diameter`, `type` and
    `id`, on the dimensions `t`, `grain` and `axis`. Grains are in the order of their ids, and a
    frame with fewer than the most ends in NaN. A large dump is read only as its frames are used.

    `time_step` turns steps or frames into times. `types` keeps only those types, which are numbers
    or labels, as the source's are. `columns` says which column is which, as in {"x": "p_x"}, and
    overrides every guess; {"mass": None} says that no column is the mass. `length_scale` is the
    length of one of the source's units, such as a pixel.

    If the source has no velocities, they are found from differences along each grain's track. That
    needs the ids of the grains, unless each frame holds only one, and reads the whole source.
    """
    if time_step is not None:
        time_step = POSITIVE.scalar("time_step", time_step)
    kept = None if types is None else _listed_types(types)
    scale = 1.0 if length_scale is None else POSITIVE.scalar("length_scale", length_scale)
    wants_labels = any(isinstance(each, str) for each in kept or ())
    context = ReadContext(GivenColumns(columns), wants_labels, length_scale is not None)
    notes, parts = context.notes, list(_frames_of(source, context))
    frames = in_order(parts, time_step, notes)
    known = frozenset.intersection(*(frame.known for frame in frames))
    if lacking := frozenset.union(*(part.known for part in parts)) - known:
        notes.append(
            f"source: only some frames have {', '.join(sorted(lacking))}, so that is not read"
        )
    if kept is not None:
        _check_types(kept, known, context)
    reader, are_tracks = (
        _Reader(frames, known, kept, context.labels, scale),
        not known & set(VELOCITIES),
    )
    if are_tracks and "id" not in known and reader.max_rows > 1:
        raise InputError(NO_IDS)
    times, steps = np.array([(frame.t, frame.step) for frame in frames]).T
    if are_tracks:
        times = without_rounding(times, steps, time_step, notes)
    elif length_scale and frames[0].box is None:
        notes.append(
            "source: its velocities are taken to be per unit of time, and not per frame. If they "
            "are per frame, leave them out (--column vx= --column vy=), and the tracks are used"
        )
    variables = {
        name: (
            ("t", "grain", "axis")[: 2 + isinstance(part, slice)],
            reader.lazy_columns(part),
            labels(*text),
        )
        for name, (prefix, part, *text) in VARIABLES.items()
        if any(column.startswith(prefix) for column in known)
    }
    coords = {
        "t": ("t", times, labels("time", "time")),
        "axis": list("xyz"),
    }
    attrs = stamp("grains") | {"dimensions": len(moving_axes(known))}
    if kept:
        attrs["types"] = list(map(str, kept)) if context.wants_labels else kept
    grains = xr.Dataset(variables, coords | _boxes(frames, scale), attrs)
    if are_tracks or len(frames) * reader.max_rows <= HELD_ROWS:
        grains = _loaded(grains, reader, notes)
    if are_tracks:
        grains = with_velocities(grains, notes)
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


def _check_types(kept: list[int | str], known: frozenset[str], context: ReadContext) -> None:
    if "type" not in known:
        raise InputError(f"types = {kept}: the source has no column of types; {ADVICE}")
    if context.wants_labels and not context.labels.codes:
        raise InputError(
            f"types = {kept}: the source's types are numbers. If another column has labels, "
            f"{ADVICE}"
        )


def _merged(notes: list[str], files: set[str]) -> list[str]:
    """Return the warnings, with any that is repeated for several files given only once."""
    subjects: dict[str, list[str]] = {}
    for note in dict.fromkeys(notes):
        name, _, text = note.partition(": ")
        subjects.setdefault(text if name in files else note, []).append(note)
    return [
        first + f" (and so for {len(others)} more files)" * bool(others)
        for first, *others in subjects.values()
    ]


def _frames_of(source: Any, context: ReadContext) -> Iterator[ParticleFrame]:
    if isinstance(source, pd.DataFrame):
        yield from frames_in_table(source.dropna(how="all"), "source", context)
    elif isinstance(source, Mapping):
        table = table_of_arrays(source, context.given)
        yield from frames_in_table(table.dropna(how="all"), "source", context)
    else:
        dumps = Dumps(context)
        for path in _paths_of(source):
            if is_dump(path):
                yield from dumps.frames_in(path)
            else:
                table = read_table(path, context.given, context.notes)
                frames = frames_in_table(table, path.name, context)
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
    for path in map(expand_user, given):
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name its files, as in {path / 'dump.*'}")
        matches = [] if path.exists() else sorted(glob.glob(str(path)))  # noqa: PTH207
        yield from map(Path, matches) if matches else [path]


def _boxes(frames: Sequence[ParticleFrame], scale: float) -> dict[str, Any]:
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
            [scale * getattr(box, name) for box in boxes],
            labels(f"{text} of the box", "length"),
        )
        for name, text in names.items()
    } | {"periodic": ("axis", list(boxes[0].periodic), labels("whether the box is periodic"))}


class _Reader:
    """A `_Reader` loads frames on demand, and caches the frame that it loaded last."""

    def __init__(
        self,
        frames: list[ParticleFrame],
        known: frozenset[str],
        types: list[int | str] | None,
        labels: TypeLabels,
        scale: float,
    ) -> None:
        self.frames, self._known, self.labels, self._scale = frames, known, labels, scale
        self.types = None if types is None else {each: labels.code(str(each)) for each in types}
        self.max_rows = max(frame.rows for frame in frames)
        self._last: tuple[int, Floats] | None = None

    def rows(self, index: int) -> Floats:
        if (last := self._last) is None or last[0] != index:
            last = self._last = None
            self._last = last = index, self._load_sorted(self.frames[index])
        return last[1]

    def is_labelled(self, part: int | slice) -> bool:
        return part == COLUMN_INDEX["type"] and bool(self.labels.codes)

    def shown(self, values: Floats, part: int | slice) -> Any:
        """Return `values`, as names if `part` selects the grain types and those have names."""
        return self.labels.decode_text(values) if self.is_labelled(part) else values

    def lazy_columns(self, part: int | slice) -> Any:
        """Return the quantities that the index `part` selects, loaded one frame at a time."""
        shape = len(self.frames), self.max_rows, *[3] * isinstance(part, slice)
        dtype = object if self.is_labelled(part) else float
        return lazy_array(functools.partial(self._columns, part), shape, dtype)

    def _columns(self, part: int | slice, index: int) -> Any:
        return self.shown(self.rows(index)[:, part], part)

    def _load_sorted(self, frame: ParticleFrame) -> Floats:
        """Load a frame, keep the wanted types, sort its grains by id, and pad it with NaN."""
        rows = frame.load()
        order = np.arange(len(rows))
        if "id" in self._known:
            # The slower, stable sort keeps grains without an id in the source's order.
            has_gaps = np.isnan(rows[:, COLUMN_INDEX["id"]]).any()
            order = np.argsort(rows[:, COLUMN_INDEX["id"]], kind="stable" if has_gaps else None)
        if (
            twice := np.diff(ids := rows[order, COLUMN_INDEX["id"]]) == 0
        ).any() and "id" in self._known:
            raise InputError(
                f"source: the frame at t = {frame.t:g} has the id {ids[twice.argmax()]:.15g} "
                f"twice; keep one. If the ids or the times are elsewhere, {ADVICE}"
            )
        del ids
        if self.types is not None:
            order = order[np.isin(rows[order, COLUMN_INDEX["type"]], list(self.types.values()))]
        result = (
            rows
            if len(rows) == self.max_rows
            else np.empty((self.max_rows, len(COLUMNS)), order="F")
        )
        # What a flat gas lacks is 0.
        flat = {
            f"{kind}{axis}"
            for axis in "xyz"
            if axis not in moving_axes(self._known)
            for kind in ("", "v")
        }
        flat |= {f"omega{axis}" for axis in "xyz" if flat and axis not in flat}
        for name, column in COLUMN_INDEX.items():
            result[: len(order), column] = (
                0.0 if name in flat - self._known else rows[:, column][order]
            )
        result[len(order) :] = np.nan
        if self._scale != 1:
            result[:, _LENGTHS] *= self._scale
        return result


def _loaded(grains: xr.Dataset, reader: _Reader, notes: list[str]) -> xr.Dataset:
    """Load the dataset into memory, and drop the padding that holds no grain in any frame."""
    whole = np.array([reader.rows(index) for index in range(len(reader.frames))])
    whole = whole[:, np.isfinite(whole[..., _LENGTHS]).any(axis=(0, 2))]
    if not whole.size:
        of_types = f" of the types {grains.attrs['types']}" if "types" in grains.attrs else ""
        if labelled := sorted(reader.labels.codes.keys() - (reader.types or {}).keys()):
            of_types += f"; it has the labels {', '.join(labelled)}"
        raise InputError(f"source: holds no grains{of_types}")
    for name, code in (reader.types or {}).items():
        if code not in whole[..., COLUMN_INDEX["type"]]:
            notes.append(f"types: the source holds no grains of the type {name}")
    held = {
        name: (grains[name].dims, reader.shown(whole[..., part], part), grains[name].attrs)
        for name, (_, part, *_) in VARIABLES.items()
        if name in grains
    }
    return grains.drop_vars(list(held)).assign(held)
