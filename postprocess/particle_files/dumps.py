"""This module finds the frames in a text dump of LAMMPS or LIGGGHTS, without parsing their rows."""

import functools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from closure import InputError
from postprocess.particle_files.column_names import ADVICE, USER_DEFINED
from postprocess.particle_files.columns import (
    COLUMNS,
    Box,
    ColumnMap,
    ParticleFrame,
    ReadContext,
    is_number,
)
from postprocess.particle_files.dump_rows import OpenFiles, RowFormat, load_rows
from postprocess.tables.cells import plain_name
from postprocess.tables.compression import BUFFER, Stream, is_truncated, opened

MAX_LINE_LENGTH = 2**16
# These columns of LAMMPS say what another column says, in another form.
_EQUIVALENTS = {f"{a}{form}" for a in "xyz" for form in ("u", "s", "su")}
_EQUIVALENTS |= {"radius", "type", "typelabel"}


def is_dump(path: Path) -> bool:
    with opened(path) as file:
        return file.read(256).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"ITEM:")


class Dumps:
    """A `Dumps` object scans a set of LAMMPS or LIGGGHTS dump files, and yields their frames."""

    def __init__(self, context: ReadContext) -> None:
        self._reading, self._files = context, OpenFiles()
        self._formats: dict[tuple[str, ...], RowFormat] = {}

    def frames_in(self, path: Path) -> Iterator[ParticleFrame]:
        notes, has_frames = self._reading.notes, False
        with opened(path) as file:
            try:
                while items := _header(file, path):
                    yield self._frame(items, file, path)
                    has_frames = True
            except EOFError:
                notes.append(
                    f"{path.name}: its last frame is cut off, and is left out"
                    + ". It has no other, so if a rank wrote it, grains may be missing"
                    * (not has_frames)
                )
            else:
                if is_truncated(file):
                    notes.append(
                        f"{path.name}: its compressed stream is unfinished. Every frame in it is "
                        "whole, but later ones may be missing"
                    )

    def _frame(self, items: dict[str, list[str]], file: Stream, path: Path) -> ParticleFrame:
        damaged = f"{path}: the header before byte {file.tell():,} is damaged"
        try:
            step, rows = float(items["TIMESTEP"][0]), int(items["NUMBER"][-1])
            t, box = float(items.get("TIME", ["nan"])[0]), _box(items["BOX"][1:], path)
        except InputError:
            raise
        except (KeyError, IndexError, ValueError):
            raise InputError(damaged) from None
        if rows < 0:
            raise InputError(damaged)
        names, start = tuple(items["ATOMS"]), file.tell()
        if names not in self._formats:
            self._formats[names] = self._format_of(names, path)
        form = self._formats[names]
        if rows:
            first = file.readline(MAX_LINE_LENGTH)
            form = form.with_labels_of(first.split(), self._reading.labels)
            if unended := (_skip_lines(file, rows - 1) if first.endswith(b"\n") else (rows, first)):
                self._check_last_line(*unended, form, file, path)
        place = path.absolute(), start, file.tell()
        load = functools.partial(load_rows, self._files, place, rows, form, box, step)
        return ParticleFrame(t, step, rows, box, form.layout.known, load, str(path))

    def _check_last_line(
        self, lacking: int, line: bytes, form: RowFormat, file: Stream, path: Path
    ) -> None:
        """Accept a frame that lacks only its final newline, and raise EOFError if it lacks more."""
        values, last = line.split(), len(form.names) - 1
        if lacking > 1 or len(values) <= last or is_truncated(file):
            raise EOFError
        if last in form.numbers and not is_number(values[last]):
            raise EOFError
        self._reading.notes.append(
            f"{path.name}: its last line has no end, so its last value, "
            f"{form.names[last]} = {values[last].decode(errors='replace')}, may be cut short"
        )

    def _format_of(self, names: tuple[str, ...], path: Path) -> RowFormat:
        given, notes = self._reading.given, self._reading.notes
        if time_keys := [name for name in ("t", "step") if given.names.get(name)]:
            raise InputError(
                f"columns (--column): gives {time_keys[0]}, but a dump has its times in its headers"
            )
        places, duplicates = dict[str, int](), list[tuple[int, int]]()
        for meaning, found in self._reading.candidates(names, str(path)).items():
            own = [
                at for at in found if meaning in given.names or not USER_DEFINED.match(names[at])
            ]
            if meaning not in COLUMNS:
                continue
            if not own:
                notes.append(
                    f"source: {names[found[0]]} is a quantity that the LAMMPS script defined, and "
                    f"is not taken as {meaning}; if it is that, {ADVICE}"
                )
                continue
            places[meaning] = own[0]
            for at in (at for at in own[1:] if names[at] not in _EQUIVALENTS):
                if plain_name(names[at]) == plain_name(names[own[0]]):
                    duplicates.append((own[0], at))
                else:
                    notes.append(
                        f"source: {names[own[0]]} is taken as {meaning}, and {names[at]} is not "
                        f"used; to change that, {ADVICE}"
                    )
        if "angmomz" in names and "omegaz" not in places:
            notes.append("source: angmom is not read; for the spins, dump omegax omegay omegaz")
        layout = ColumnMap(names, places, given, str(path), "Have dump custom write them")
        return RowFormat(names, layout, tuple(duplicates))


def _header(file: Stream, path: Path) -> dict[str, list[str]]:
    """Read a frame's header, and return the words of each "ITEM:" section, or {} at the end."""
    items: dict[str, list[str]] = {}
    words: list[str] | None = None
    while "ATOMS" not in items:
        line = file.readline(MAX_LINE_LENGTH).decode("utf-8-sig", "replace")
        if not (line or items):
            return {}
        if "\r" in line.strip():
            raise InputError(f"{path}: its lines end in CR alone; save it with LF or CRLF")
        if not line.endswith("\n") and (line.strip() or items):
            raise EOFError
        if line.startswith("ITEM:"):
            name, *rest = line.split()[1:] or [""]
            if name in items and name != "UNITS":
                raise InputError(
                    f"{path}: the frame before byte {file.tell():,} has no ITEM: ATOMS"
                )
            items[name] = words = rest
        elif words is not None:
            words += line.split()
        elif line.strip():
            raise InputError(
                f"{path}: at byte {file.tell():,}, has more or fewer rows than its NUMBER OF ATOMS"
            )
        if "ENTRIES" in items:
            raise InputError(f"{path}: is a dump of contacts or bonds, not of grains")
    return items


def _box(words: list[str], path: Path) -> Box:
    if "abc" in words:
        raise InputError(f"{path}: has a general triclinic box; dump it as a restricted one")
    flags = [word for word in words if word.isalpha() and word not in ("xy", "xz", "yz")]
    if len(flags) not in (0, 3):
        raise ValueError(f"{flags} are not the boundaries of three axes")
    table = np.array([float(word) for word in words if not word.isalpha()]).reshape(3, -1)
    lower, upper = table[:, 0].copy(), table[:, 1].copy()
    xy, xz, yz = tilt = table[:, 2] if "xy" in words else np.zeros(3)
    # The bounds of a tilted cell are those of the box around it.
    lower[:2] -= min(0, xy, xz, xy + xz), min(0, yz)
    upper[:2] -= max(0, xy, xz, xy + xz), max(0, yz)
    return Box(lower, upper, tilt, tuple(flag == "pp" for flag in flags or ["pp"] * 3))


def _skip_lines(file: Stream, count: int) -> tuple[int, bytes] | None:
    """Skip `count` lines and return None, unless the file ends first.

    In that case, return the number of lines that are missing and the unfinished last line.
    """
    unended = b""
    while count > 0:
        if not (text := file.peek(BUFFER)):
            return count, unended
        is_end = np.frombuffer(text, np.uint8) == ord("\n")
        found = int(np.count_nonzero(is_end))
        file.read(len(text) if found < count else int(np.flatnonzero(is_end)[count - 1]) + 1)
        unended = text[text.rfind(b"\n") + 1 :] if found else (unended + text)[-MAX_LINE_LENGTH:]
        count -= found
    return None
