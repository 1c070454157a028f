"""This module keeps an unfinished run in a working folder, its journal, such as run.nc.parts.

Frames and samples of the time series are appended as records of fixed size. So a kill or a full
disk loses at most the last, incomplete record, and a reader needs no lock. The header, which
describes the run, and the checkpoint are replaced atomically. A folder without a header does not
count as a journal.
"""

import contextlib
import json
import math
import os
import shutil
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from filelock import Timeout

from closure import InputError
from closure.errors import RunWarning
from closure.support.arrays import Floats
from closure.support.locks import LocksMissing, system_lock
from hydro.model.fields import Fields
from hydro.storage.dataset import COMMON_SERIES, Header, fields_of
from hydro.storage.files import DRAFT, atomic_write, check_result_path, follow_link

DOUBLE = np.dtype("<f8")


class Records:
    """A `Records` object is a binary file whose records each hold `size` little-endian doubles."""

    def __init__(self, path: Path, size: int) -> None:
        self.path, self.size = path, size

    def __len__(self) -> int:
        return self.path.stat().st_size // (self.size * DOUBLE.itemsize)

    def write(self, index: int, pieces: Iterable[Any]) -> None:
        with self.path.open("rb+") as file:
            file.seek(index * self.size * DOUBLE.itemsize)
            for piece in pieces:
                file.write(np.ascontiguousarray(piece, dtype=DOUBLE).data)

    def keep(self, count: int) -> None:
        """Drop all records after the first `count`."""
        with self.path.open("ab") as file:
            file.truncate(count * self.size * DOUBLE.itemsize)

    def sync(self) -> None:
        with self.path.open("rb+") as file:
            os.fsync(file.fileno())


class RecordVariable:
    """A `RecordVariable` reads one variable of an unfinished run, like an array with time first.

    The file is mapped into memory only while the variable is being indexed.
    """

    dtype = DOUBLE

    def __init__(self, records: Records, count: int, start: int, cells: tuple[int, ...]) -> None:
        self._records, self._start, self.shape = records, start, (count, *cells)

    def __getitem__(self, key: Any) -> Floats:
        """Read the selected values. As in netCDF, each index selects along its own axis alone."""
        count, *cells = self.shape
        if count == 0:
            return _outer_index(np.zeros(self.shape), key)
        data = np.memmap(self._records.path, DOUBLE, "r", shape=(count, self._records.size))
        part = data[:, self._start : self._start + math.prod(cells)]
        return _outer_index(part.reshape(self.shape), key)


def _outer_index(values: Any, key: Any) -> Floats:
    """Return a copy of `values[key]`, where each list in `key` selects along its own axis alone."""
    parts = key if isinstance(key, tuple) else (key,)
    # Lists are applied last, since they copy. Integers become slices, so that no axis moves.
    kept = [slice(p, p + 1 or None) if isinstance(p, int | np.integer) else p for p in parts]
    values = values[tuple(part if isinstance(part, slice) else slice(None) for part in kept)]
    for axis, part in enumerate(kept):
        if not isinstance(part, slice):
            values = values[(*[slice(None)] * axis, part)]
    gone = tuple(axis for axis, part in enumerate(parts) if isinstance(part, int | np.integer))
    return np.array(values.squeeze(gone))


class Journal:
    """A `Journal` is the working folder that holds a run's outputs and checkpoint until it ends."""

    def __init__(self, result: Path) -> None:
        self.result = result = follow_link(result)
        self.folder = result.parent / f"{result.name}.parts"
        self.checkpoint = self.folder / "checkpoint.nc"
        self._header = self.folder / "header.json"

    def exists(self) -> bool:
        return self._header.is_file()

    @contextlib.contextmanager
    def locked(self, is_private: bool = False) -> Iterator["Journal"]:
        """Lock the run's working folder against other writers, for the length of a `with` block.

        The lock is freed if the process is killed. If the file system has no locks, a warning is
        given unless `is_private` is true.
        """
        check_result_path(self.result)
        lock = None
        try:
            self.folder.mkdir(exist_ok=True)
            lock = system_lock(self.folder / "lock")
            lock.acquire(timeout=0)
        except LocksMissing as error:
            text = f"{error}, so nothing stops a second run from writing {self.result.name} too"
            if not is_private:
                warnings.warn(text, RunWarning, stacklevel=3)
        except Timeout:
            raise InputError(f"output = {self.result}: another run is writing it") from None
        except OSError as error:
            raise InputError(f"output = {self.result}: cannot be written ({error})") from None
        try:
            # The temporary file of a killed run can be as large as the result, so free its space.
            (self.folder / DRAFT).unlink(missing_ok=True)
            yield self
        finally:
            if not self.exists():
                shutil.rmtree(self.folder, ignore_errors=True)
            if lock:
                lock.release()

    def check_complete(self, header: Header, frames: int, samples: int) -> None:
        """Raise `InputError` if the run's files hold fewer outputs than its checkpoint counts.

        Resuming such a run would fill the gap in its files with zeros.
        """
        for records, count in (self.frames(header), frames), (self.series(header), samples):
            if not records.path.is_file() or len(records) < count:
                raise InputError(
                    f"{records.path}: is cut short, so the run cannot be resumed; "
                    "if it is a copy, copy it again"
                )

    def read_header(self) -> Header:
        values = json.loads(self._header.read_text(encoding="utf-8"))
        attrs, series = values["attrs"], tuple(values.get("series", COMMON_SERIES))
        fields = Fields(tuple(values["fields"])) if "fields" in values else fields_of(attrs)
        return Header(tuple(values["cells"]), attrs, fields, series)

    def write_header(self, header: Header) -> None:
        with atomic_write(self._header, self.folder) as draft:
            values = vars(header) | {"fields": header.fields.names}
            draft.write_text(json.dumps(values), encoding="utf-8")

    def discard(self) -> None:
        self._header.unlink(missing_ok=True)
        self.checkpoint.unlink(missing_ok=True)
        for name in "frames.bin", "series.bin":
            (self.folder / name).unlink(missing_ok=True)

    def frames(self, header: Header) -> Records:
        size = len(header.frame_scalars) + len(header.fields) * math.prod(header.cells)
        return Records(self.folder / "frames.bin", size)

    def series(self, header: Header) -> Records:
        return Records(self.folder / "series.bin", len(header.series))

    def columns(self, header: Header) -> dict[str, RecordVariable]:
        """Return each variable that depends on time, as far as it has been written, by name."""
        frames, series = self.frames(header), self.series(header)
        frame_count, sample_count = len(frames), len(series)
        columns = {
            name: RecordVariable(series, sample_count, i, ())
            for i, name in enumerate(header.series)
        }
        columns |= {
            name: RecordVariable(frames, frame_count, i, ())
            for i, name in enumerate(header.frame_scalars)
        }
        for index, name in enumerate(header.fields.names):
            start = len(header.frame_scalars) + index * math.prod(header.cells)
            columns[name] = RecordVariable(frames, frame_count, start, header.cells)
        return columns


def check_new_result(path: Path, overwrite: bool) -> None:
    """Raise `InputError` if `path` cannot be written, or exists and `overwrite` is false."""
    check_result_path(path)
    if not overwrite and (path.exists() or Journal(path).exists()):
        raise InputError(f"output = {path}: exists; use --overwrite, or another name")
