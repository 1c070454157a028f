"""This module parses the rows of one frame of a dump, when that frame is first used."""

import contextlib
import csv
import io
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from postprocess.particle_files.column_names import ADVICE
from postprocess.particle_files.columns import COLUMNS, Box, ColumnMap, TypeLabels, is_number
from postprocess.tables.compression import Stream, is_compressed, opened

CHUNK_BYTES = 2**22  # So many bytes are parsed at once.
SMALL = 2**15  # Below so many bytes, pandas takes longer to start than NumPy to finish.
MAX_OPEN_FILES = 128  # This is half of what the strictest usual system allows a process.


class OpenFiles:
    """An `OpenFiles` keeps compressed dumps open between frames.

    Otherwise each frame would need all the data before it to be decompressed again.
    """

    def __init__(self) -> None:
        self._files: dict[Path, Stream] = {}
        self._lock = threading.Lock()

    @contextlib.contextmanager
    def at(self, path: Path, offset: int) -> Iterator[Stream]:
        with self._lock, contextlib.ExitStack() as closing:
            file = self._files.pop(path) if path in self._files else opened(path)
            closing.enter_context(file)
            file.seek(offset)
            yield file
            if is_compressed(file) and len(self._files) < MAX_OPEN_FILES and file.peek(1):
                self._files[path] = file
                closing.pop_all()

    def __del__(self) -> None:
        for file in self._files.values():
            file.close()

    def __reduce__(self) -> tuple[type["OpenFiles"], tuple[()]]:
        return OpenFiles, ()


class RowFormat(NamedTuple):
    """A `RowFormat` says what each value in a row of a dump means."""

    names: tuple[str, ...]
    layout: ColumnMap
    duplicates: tuple[tuple[int, int], ...]  # These pairs of columns share a name, and must agree.
    labels: TypeLabels | None = None  # This is None if the types are numbers.

    @property
    def used(self) -> list[int]:
        return sorted({*self.layout.places.values(), *(at for _, at in self.duplicates)})

    @property
    def numbers(self) -> list[int]:
        """Return the indices of the used columns that must hold numbers."""
        return [at for at in self.used if not self.labels or at != self.layout.places["type"]]

    def with_labels_of(self, row: list[bytes], labels: TypeLabels) -> "RowFormat":
        """Return this format, set to read grain types as words if the type in `row` is a word.

        LAMMPS writes words for all types or for none, so a frame's first row is enough to tell.
        """
        at = self.layout.places.get("type")
        if at is None or len(row) != len(self.names) or is_number(row[at]):
            return self
        labels.code(row[at].decode(errors="replace"))
        return self._replace(labels=labels)


def load_rows(
    files: OpenFiles,
    place: tuple[Path, int, int],
    rows: int,
    form: RowFormat,
    box: Box,
    step: float,
) -> Floats:
    """Read one frame. `place` gives its file, and the offsets at which its rows start and end."""
    (path, start, end), done = place, 0
    result = np.empty((rows, len(COLUMNS)), order="F")
    with files.at(path, start) as file:
        while done < rows:
            text = file.read(max(min(CHUNK_BYTES, end - file.tell()), 0))
            if not text.endswith(b"\n"):
                text += file.readline().rstrip(b"\n") + b"\n"
            try:
                given = _parsed(text, form)
            except ValueError as error:
                cause = _first_fault(text, form, done) or error
                raise InputError(
                    f"{path}: the rows of step {step:.15g} are damaged: {cause}"
                ) from None
            for first, second in form.duplicates:
                if (given[:, first] != given[:, second]).any():
                    raise InputError(
                        f"{path}: has the column {form.names[first]} twice, with different values; "
                        f"rename one, and {ADVICE}"
                    )
            form.layout.arrange(given, box, result[done : done + len(given)])
            done += len(given)
    return result


def _parsed(text: bytes, form: RowFormat) -> Floats:
    """Parse rows into an array, filling only the used columns, since the others may hold words."""
    if not _is_rectangular(text, len(form.names)):
        raise ValueError("a row has more or fewer values than there are names")
    used = form.used
    converters: dict[Any, Any] = (
        {form.layout.places["type"]: form.labels.code} if form.labels else {}
    )
    if len(text) < SMALL:
        lines = text.decode(errors="replace").split("\n")
        values = np.loadtxt(lines, usecols=used, ndmin=2, comments=None, converters=converters)
    else:
        import pandas as pd

        values = pd.read_csv(
            io.BytesIO(text), sep=r"\s+", header=None, usecols=used, na_filter=False,
            dtype=dict.fromkeys(form.numbers, float), converters=converters,
            quoting=csv.QUOTE_NONE, encoding_errors="replace",
        ).to_numpy()  # fmt: skip
    if not np.isfinite(values).all():
        raise ValueError("a value is not finite")
    given = np.empty((len(values), len(form.names)), order="F")
    given[:, used] = values
    return given


def _is_rectangular(text: bytes, width: int) -> bool:
    """Return whether each line has `width` values, which NumPy and pandas do not check here."""
    characters = np.frombuffer(text, np.uint8)
    is_space = characters <= ord(" ")
    ends_value = (is_space[1:] > is_space[:-1]).view(np.uint8)
    line_starts = np.append(0, np.flatnonzero(characters[:-2] == ord("\n")))
    if np.count_nonzero(ends_value) != width * len(line_starts):
        return False
    # The narrowest type is the quickest. The total above rules out a count that overflows it.
    counts = np.add.reduceat(ends_value, line_starts, dtype=np.min_scalar_type(width))
    return bool((counts == width).all()) and not text.endswith(b"\n\n")


def _first_fault(text: bytes, form: RowFormat, rows_before: int) -> str | None:
    """Return a description of the first damaged row, or None if no row is damaged."""
    numbers = form.numbers
    for row, line in enumerate(text.splitlines(), rows_before + 1):
        if len(values := line.split()) != len(form.names):
            return f"row {row:,} has {len(values)} values, but there are {len(form.names)} names"
        for at in numbers:
            if not (is_number(values[at]) and np.isfinite(float(values[at]))):
                return f"row {row:,} has {values[at].decode(errors='replace')} for {form.names[at]}"
    return None
