"""Dumps or tables as one dataset of grains."""

import glob
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from closure import InputError
from closure.errors import warn
from closure.support.arrays import Floats
from closure.support.ranges import POSITIVE, whole_number
from closure.support.stamp import labels, stamp
from hydro.storage.files import expanded
from postprocess.grain_files.columns import AT, COLUMNS, VELOCITIES, Frame
from postprocess.grain_files.dumps import Handle, frames_in_dump, is_dump
from postprocess.grain_files.spreadsheets import frames_in_table, read_table, table_of_arrays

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
    source: Any, *, time_step: float | None = None, types: int | Iterable[int] | None = None
) -> xr.Dataset:
    """The grains of LAMMPS or LIGGGHTS text dumps, or of a table.

    `source` is a path, a pattern such as "dump.*", a list of paths, a DataFrame, or a dict of
    arrays. The result has `position`, `velocity` and any `spin`, `mass`, `diameter`, `type` and
    `id`, on the dimensions `t`, `grain` and `axis`. Grains are in the order of their ids, and a
    frame with fewer than the most ends in NaN. A large dump is read only as its frames are used.

    `time_step` turns steps or frames into times, and `types` keeps only those types.
    """
    if time_step is not None:
        time_step = POSITIVE.scalar("time_step", time_step)
    listed = list(types) if isinstance(types, Iterable) else [types]
    kept = None if types is None else [whole_number("types", each, 0, 10**9) for each in listed]
    notes: list[str] = []
    frames = _in_order(list(_frames_of(source, notes)), time_step, notes)
    known = frozenset.intersection(*(frame.known for frame in frames))
    if lacking := frozenset.union(*(frame.known for frame in frames)) - known:
        notes.append(
            f"source: only some frames have {', '.join(sorted(lacking))}, so that is not read"
        )
    if kept is not None and "type" not in known:
        raise InputError(f"types = {kept}: the source has no column of types")
    reader = _Reader(frames, known, kept)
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
    attrs = stamp("grains") | {
        "dimensions": len(known & set(VELOCITIES)),
        "warnings": "\n".join(dict.fromkeys(notes)),
    }
    grains = xr.Dataset(
        variables, coords | _boxes(frames), attrs | ({"types": kept} if kept else {})
    )
    for note in dict.fromkeys(notes):
        warn(note, stacklevel=2)
    return _held(grains, reader) if len(frames) * reader.most <= HELD_ROWS else grains


def _frames_of(source: Any, notes: list[str]) -> Iterator[Frame]:
    if hasattr(source, "iloc"):
        yield from frames_in_table(source, "source", notes)
    elif isinstance(source, Mapping):
        yield from frames_in_table(table_of_arrays(source), "source", notes)
    else:
        handle, spans = Handle(), []
        for path in _paths_of(source):
            if is_dump(path):
                own = list(frames_in_dump(path, handle, notes))
                spans.append([frame.step for frame in own])
                yield from own
            else:
                frames = frames_in_table(read_table(path, notes), path.name, notes)
                yield from (_numbered(frame, path) for frame in frames)
        steps = [step for span in sorted(spans) for step in span]
        if (np.diff(steps) < 0).any():
            notes.append(
                "source: its steps go back, as after a restart or reset_timestep. The frames are "
                "put in the order of their times, which mixes the runs; read each by itself"
            )


def _numbered(frame: Frame, path: Path) -> Frame:
    """A table without a clock is one frame, whose step is the last number in its file's name."""
    numbers = re.findall(r"\d+(?:\.\d+)?", path.name)
    has_clock = not (math.isnan(frame.t) and math.isnan(frame.step))
    return frame if has_clock or not numbers else frame._replace(step=float(numbers[-1]))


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


def _in_order(frames: list[Frame], time_step: float | None, notes: list[str]) -> list[Frame]:
    if not frames:
        raise InputError("source: has no whole frame" + "".join(f"; {note}" for note in notes))
    has_times, has_steps = (
        not any(math.isnan(getattr(f, clock)) for f in frames) for clock in ("t", "step")
    )
    if has_times and time_step is not None:
        if not (
            has_steps
            and np.allclose(np.diff([f.t - f.step * time_step for f in frames]), 0, 0, time_step)
        ):
            notes.append(
                f"time_step = {time_step:g}: is not used, since the source has its own times"
            )
    elif not has_times and has_steps and time_step is not None:
        frames = [frame._replace(t=frame.step * time_step) for frame in frames]
    elif not has_times and len(frames) == 1:
        frames = [frames[0]._replace(t=0.0)]
        notes.append("source: has no times, so it is taken as one frame at t = 0")
    elif not has_times:
        advice = "give time_step (--time-step)" if has_steps else "give each table a column t"
        raise InputError(f"source: has no times; {advice}")
    latest = {frame.t: frame for frame in frames}
    if len(latest) < len(frames):
        notes.append(
            f"source: {len(frames) - len(latest)} frames have the time of another, as after a "
            "restart; the last of each is kept. Join any files that each hold part of a frame"
        )
    return [latest[t] for t in sorted(latest)]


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

    def __init__(self, frames: list[Frame], known: frozenset[str], types: list[int] | None) -> None:
        self.frames, self._known, self._types = frames, known, types
        self.most = max(frame.rows for frame in frames)
        self._last: tuple[int, Floats] | None = None

    def rows(self, index: int) -> Floats:
        if (last := self._last) is None or last[0] != index:
            last = self._last = None
            self._last = last = index, self._tidied(self.frames[index].load())
        return last[1]

    def _tidied(self, rows: Floats) -> Floats:
        order = np.argsort(rows[:, AT["id"]]) if "id" in self._known else np.arange(len(rows))
        if (twice := np.diff(ids := rows[order, AT["id"]]) == 0).any():
            raise InputError(
                f"source: a frame has the id {ids[twice.argmax()]:.15g} twice; keep one"
            )
        del ids
        if self._types is not None:
            order = order[np.isin(rows[order, AT["type"]], self._types)]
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
    dtype = np.dtype(float)

    def __init__(self, reader: _Reader, part: int | slice) -> None:
        self._reader, self._part = reader, part
        self.shape = len(reader.frames), reader.most, *[3] * isinstance(part, slice)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Floats:
        wanted = np.arange(self.shape[0])[key[0]]
        result = np.empty(np.broadcast_to(0.0, self.shape)[key].shape)
        for place, index in np.ndenumerate(wanted):
            result[place] = self._reader.rows(int(index))[:, self._part][key[1:]]
        return result


def _held(grains: xr.Dataset, reader: _Reader) -> xr.Dataset:
    """In memory, and without the rows that no frame fills."""
    whole = np.array([reader.rows(index) for index in range(len(reader.frames))])
    whole = whole[:, np.isfinite(whole[..., AT["vx"]]).any(axis=0)]
    if not whole.size:
        of_types = f" of the types {grains.attrs['types']}" if "types" in grains.attrs else ""
        raise InputError(f"source: holds no grains{of_types}")
    held = {
        name: (grains[name].dims, whole[..., part], grains[name].attrs)
        for name, (_, part, *_) in VARIABLES.items()
        if name in grains
    }
    return grains.drop_vars(list(held)).assign(held)
