"""The text dumps of LAMMPS and LIGGGHTS. Rows are read only when their frame is asked for."""

import functools
import gzip
import io
import threading
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from postprocess.grain_files.columns import COLUMNS, Box, Frame, Layout

BUFFER, PIECE = 2**16, 2**22  # bytes that are searched, and parsed, at once
SMALL = 2**15  # bytes, below which pandas takes longer to start than NumPy to finish
LONGEST_LINE = 2**16


def opened(path: Path) -> Any:
    """Gzipped or not."""
    try:
        with path.open("rb") as file:
            is_packed = file.read(2) == b"\x1f\x8b"
        return gzip.open(path) if is_packed else path.open("rb", buffering=BUFFER)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None


def is_dump(path: Path) -> bool:
    with opened(path) as file:
        try:
            return bool(file.read(64).lstrip(b"\xef\xbb\xbf \r\n").startswith(b"ITEM:"))
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{path}: is a damaged gzip file") from None


class Handle:
    """One open file for all the dumps of a source, since a gzipped one is slow to go back in."""

    def __init__(self) -> None:
        self._path, self.lock = Path(), threading.Lock()
        self._file: IO[bytes] | None = None

    def at(self, path: Path, offset: int) -> IO[bytes]:
        if self._file is None or path != self._path:
            self.__del__()
            self._path, self._file = path, opened(path)
        self._file.seek(offset)
        return self._file

    def __del__(self) -> None:
        if self._file:
            self._file.close()

    def __reduce__(self) -> tuple[type["Handle"], tuple[()]]:
        return Handle, ()


def frames_in_dump(path: Path, handle: Handle, notes: list[str]) -> Iterator[Frame]:
    with opened(path) as file:
        try:
            while file.peek(1):
                if items := _header(file, path):
                    yield _frame(items, file, path, handle)
                    notes += _remarks(items)
        except EOFError:
            notes.append(f"{path.name}: its last frame is cut off, and is left out")
        except (OSError, zlib.error):
            raise InputError(f"{path}: is a damaged gzip file") from None


def _header(file: IO[bytes], path: Path) -> dict[str, list[str]]:
    """The words of each item, up to those of ATOMS. Empty if only blank lines are left."""
    items: dict[str, list[str]] = {}
    words: list[str] | None = None
    while "ATOMS" not in items:
        line = file.readline(LONGEST_LINE).decode("utf-8-sig", "replace")
        if not (line or items):
            return {}
        if not line.endswith("\n") and (line.strip() or items):
            raise EOFError
        if line.startswith("ITEM:"):
            name, *rest = line.split()[1:] or [""]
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


def _frame(
    items: dict[str, list[str]], file: "io.BufferedReader[Any]", path: Path, handle: Handle
) -> Frame:
    try:
        step, rows = float(items["TIMESTEP"][0]), int(items["NUMBER"][-1])
        t, box = float(items.get("TIME", ["nan"])[0]), _box(items["BOX"][1:], path)
    except (KeyError, IndexError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: the header before byte {file.tell():,} is damaged") from None
    names, start = tuple(items["ATOMS"]), file.tell()
    layout = _layout(names, str(path))
    _skip_lines(file, rows)
    place = path.absolute(), start, file.tell()
    load = functools.partial(_load, handle, place, (rows, len(names)), layout, box, step)
    return Frame(t, step, rows, box, layout.known, load)


_layout = functools.lru_cache(maxsize=4)(Layout)


def _box(words: list[str], path: Path) -> Box:
    if "abc" in words:
        raise InputError(f"{path}: has a general triclinic box; dump it as a restricted one")
    flags = [word for word in words if word.isalpha() and word not in ("xy", "xz", "yz")]
    table = np.array([float(word) for word in words if not word.isalpha()]).reshape(3, -1)
    lower, upper = table[:, 0].copy(), table[:, 1].copy()
    xy, xz, yz = tilt = table[:, 2] if "xy" in words else np.zeros(3)
    # The bounds of a tilted cell are those of the box around it.
    lower[:2] -= min(0, xy, xz, xy + xz), min(0, yz)
    upper[:2] -= max(0, xy, xz, xy + xz), max(0, yz)
    return Box(lower, upper, tilt, tuple(flag == "pp" for flag in flags or ["pp"] * 3))


def _remarks(items: dict[str, list[str]]) -> list[str]:
    has_momenta = "angmomz" in items["ATOMS"] and "omegaz" not in items["ATOMS"]
    return ["source: angmom is not read; for the spins, dump omegax omegay omegaz"] * has_momenta


def _skip_lines(file: "io.BufferedReader[Any]", count: int) -> None:
    while count > 0:
        if not (text := file.peek(BUFFER)):
            raise EOFError
        is_end = np.frombuffer(text, np.uint8) == ord("\n")
        found = int(np.count_nonzero(is_end))
        file.read(len(text) if found < count else int(np.flatnonzero(is_end)[count - 1]) + 1)
        count -= found


def _load(
    handle: Handle,
    place: tuple[Path, int, int],
    shape: tuple[int, int],
    layout: Layout,
    box: Box,
    step: float,
) -> Floats:
    (path, start, end), (rows, width), done = place, shape, 0
    result, used = np.empty((rows, len(COLUMNS)), order="F"), sorted(set(layout.places.values()))
    with handle.lock:
        file = handle.at(path, start)
        try:
            while done < rows:
                text = file.read(min(PIECE, end - file.tell()))
                given = _parsed(
                    text if text.endswith(b"\n") else text + file.readline(), width, used
                )
                layout.arranged(given, box, result[done : done + len(given)])
                done += len(given)
        except (ValueError, OSError, EOFError) as error:
            raise InputError(
                f"{path}: the rows of step {step:.15g} are damaged ({error})"
            ) from None
    return result


def _parsed(text: bytes, width: int, used: list[int]) -> Floats:
    """Only the `used` columns are filled. Others may hold words, such as an element's name."""
    if len(text) < SMALL:
        values = np.loadtxt(text.splitlines(), usecols=used, ndmin=2)
    else:
        import pandas as pd

        options = {"sep": r"\s+", "header": None, "dtype": float, "na_filter": False}
        values = pd.read_csv(io.BytesIO(text), usecols=used, **options).to_numpy()
    if not (len(values) and np.isfinite(values).all()):
        raise ValueError("a value is missing, or is not finite")
    given = np.empty((len(values), width), order="F")
    given[:, used] = values
    return given
