"""Tables of grains: files as people save them, DataFrames, and arrays."""

import csv
import functools
import io
import math
import re
import unicodedata
import warnings
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from closure import InputError
from closure.support.arrays import Floats
from hydro.storage.text import decoded
from postprocess.grain_files.columns import (
    COLUMNS,
    UNIT,
    Frame,
    Layout,
    plain_name,
    recognised,
)
from postprocess.grain_files.dumps import opened

SEPARATORS = ",", ";", "\t", "|", " "
TITLE_LINES = 200  # at most, above the header
# Whatever is left of a unit without these is one that would have to be converted.
_PLAIN_UNITS = r"\b(m|s|kg|rad|sigma|lj|σ)(\^?-?[123])?(?!\w)|[\s*/.·]|^1\b(?!\.)|^-$"
_GAPS = "", "nan", "na", "n/a", "#n/a", "null", "none", "-"
_VECTORS = {"position": "{}", "velocity": "v{}", "spin": "omega{}"}


def read_table(path: Path, notes: list[str]) -> pd.DataFrame:
    """Its index is the number of the line."""
    with opened(path) as file:
        try:
            data = file.read()
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{path}: is a damaged gzip file") from None
    if data.startswith((b"PK", b"\x89HDF", b"CDF", b"\xd0\xcf")):
        raise InputError(f"{path}: is not text; save it as CSV, or load it and pass its arrays")
    text = unicodedata.normalize("NFKC", decoded(data)).replace("−", "-")
    number, separator, names = _header(text.split("\n", TITLE_LINES)[:TITLE_LINES], path)
    with warnings.catch_warnings():
        warnings.simplefilter("error", pd.errors.ParserWarning)
        try:
            table = pd.read_csv(
                io.StringIO("".join(text.split("\n", number)[number:])),
                sep=r"\s+" if separator == " " else separator,
                names=range(len(names) + 1), header=None, index_col=False, low_memory=False,
                skip_blank_lines=False, skipinitialspace=True, comment="#",
            )  # fmt: skip
        except (ValueError, pd.errors.ParserWarning):
            table = None
    if table is None or table[len(names)].notna().any():
        line = (
            "some line"
            if table is None
            else f"line {number + 1 + table[len(names)].notna().argmax()}"
        )
        raise InputError(
            f"{path}: {line} has more values than the header has names. A decimal comma needs "
            "quotes, or another separator"
        )
    table = table.drop(columns=len(names)).set_axis(names, axis=1)
    table.index += number + 1
    if (
        not text.endswith("\n")
        and len(table)
        and table.iloc[-1].isna().sum() > table.iloc[0].isna().sum()
    ):
        notes.append(f"{path.name}: its last line is cut off")
    return table


def _header(lines: Sequence[str], path: Path) -> tuple[int, str, list[str]]:
    """The first line that names most of what is needed; its number, separator and names."""
    best, found = 1, None
    for number, line in enumerate(lines, 1):
        for separator in SEPARATORS:
            names = _split(line.lstrip("#% "), separator)
            if (count := len(recognised(names))) > best:
                best, found = count, (number, separator, names)
    if found is None:
        cause = "has no header" if any(map(str.strip, lines)) else "is empty"
        raise InputError(f"{path}: {cause}; it needs a line of names, such as t,x,y,z,vx,vy,vz")
    return found


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.findall(r"""[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?""", line)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def table_of_arrays(arrays: Mapping[str, Any]) -> pd.DataFrame:
    """Columns; or `position`, `velocity` and `spin` on (t, grain, axis) or (grain, axis)."""
    given = {name: np.ma.filled(np.ma.asarray(values), np.nan) for name, values in arrays.items()}
    grains = given["position"].shape[:-1] if "position" in given else None
    for name, pattern in _VECTORS.items():
        if name in given and grains is not None and given[name].ndim > len(grains):
            values = np.moveaxis(given.pop(name), -1, 0)
            axes = "z" if len(values) == 1 and name == "spin" else "xyz"
            if len(values) > 3:
                raise InputError(
                    f"source: the last axis of {name} must be x, y and z, but has {len(values)}"
                )
            given |= {pattern.format(axis): row for axis, row in zip(axes, values, strict=False)}
    places = recognised(given)
    has_frames = max((values.ndim for values in given.values()), default=0) == 2
    for name in (list(given)[places[clock]] for clock in ("t", "step") if clock in places):
        if has_frames and given[name].ndim == 1:
            given[name] = given[name][:, None]
    try:
        columns = np.broadcast_arrays(*given.values())
    except ValueError:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in given.items())
        raise InputError(f"source: its arrays do not fit each other: {shapes}") from None
    table = pd.DataFrame(
        {name: values.ravel() for name, values in zip(given, columns, strict=True)}
    )
    if has_frames and not places.keys() & {"t", "step"}:
        table["step"] = np.arange(len(table)) // columns[0].shape[1]
    return table


def frames_in_table(table: pd.DataFrame, source: str, notes: list[str]) -> Iterator[Frame]:
    if any(table.index.names):
        table = table.reset_index([n for n in table.index.names if n and n not in table.columns])
    table = _without_empty_columns(table, source, notes)
    names = list(table.columns)
    layout, plain = Layout(names, source), list(map(plain_name, names))
    used = sorted(layout.places.values())
    if twice := [str(names[at]) for at in used if plain.count(plain[at]) > 1]:
        raise InputError(f"{source}: has the column {twice[0]} twice; keep one")
    if idle := [str(name) for at, name in enumerate(names) if at not in used and plain[at]]:
        notes.append(f"{source}: the columns {', '.join(idle)} are not used")
    units = {
        at: "".join(filter(None, found.groups()))
        for at in used
        if (found := re.search(UNIT, str(names[at])))
    }
    table, units = _without_words(table.iloc[:, used].dropna(how="all"), used, units)
    if foreign := sorted({unit for unit in units.values() if re.sub(_PLAIN_UNITS, "", unit)}):
        notes.append(
            f"{source}: has the units {', '.join(foreign)}, but is read as in the case's own"
        )
    values = np.full((len(table), len(names)), np.nan)
    ids = layout.places.get("id")
    if ids is not None and (labels := table.iloc[:, used.index(ids)]).dtype.kind not in "fiu":
        numbers = pd.to_numeric(labels, errors="coerce")
        table = table.copy()
        table.isetitem(
            used.index(ids),
            numbers
            if numbers.count() == labels.count()
            else pd.factorize(labels, sort=True)[0].astype(float),
        )
    values[:, used] = _numbers(table, source)
    is_whole = np.isfinite(values[:, [at for at in used if at != ids]]).all(axis=1)
    if not is_whole.any():
        raise InputError(f"{source}: has no row with a value in every column that is used")
    if not is_whole.all():
        notes.append(
            f"{source}: {np.count_nonzero(~is_whole):,} rows lack a value, the first being "
            f"{table.index[is_whole.argmin()]}. They are left out, which lowers the density"
        )
    if (is_repeat := pd.DataFrame(values[:, used]).duplicated().to_numpy() & is_whole).any():
        raise InputError(
            f"{source}: row {table.index[is_repeat.argmax()]} repeats another; keep one"
        )
    yield from _by_time(values[is_whole], layout)


def _without_empty_columns(table: pd.DataFrame, source: str, notes: list[str]) -> pd.DataFrame:
    if not (is_filled := table.notna().any()).any():
        raise InputError(f"{source}: has a header, but no rows")
    if empty := [str(name) for name in table.columns[~is_filled] if plain_name(name)]:
        notes.append(f"{source}: the columns {', '.join(empty)} are empty")
    table = table.loc[:, is_filled.to_numpy()].copy()
    for at, kind in enumerate(table.dtypes):
        if kind.kind == "m":
            table.isetitem(at, table.iloc[:, at].dt.total_seconds())
    return table


def _without_words(
    table: pd.DataFrame, used: list[int], units: dict[int, str]
) -> tuple[pd.DataFrame, dict[int, str]]:
    """A row of units may follow the header, and files that were joined repeat both."""
    if all(kind.kind in "fiu" for kind in table.dtypes) or not len(table):
        return table, units
    texts = table.astype(object).where(table.notna(), "").astype(str)
    is_words = ~texts.apply(
        lambda column: column.str.match(r"\s*[-+]?[.,]?\d+\s*($|[.,eEdD])")
    ).any(axis=1)
    is_header = (texts.map(plain_name) == list(map(plain_name, table.columns))).all(axis=1)
    if is_words.iloc[0] and not is_header.iloc[0]:
        units = units | {
            at: unit.strip("()[] ") for at, unit in zip(used, texts.iloc[0], strict=True)
        }
        is_header |= (texts == texts.iloc[0]).all(axis=1)
    return table[~is_header & (texts.map(str.strip) != "").any(axis=1)], units


def _numbers(table: pd.DataFrame, source: str) -> Floats:
    columns = [table.iloc[:, at] for at in range(table.shape[1])]
    texts = {
        at: c.astype(object).where(c.notna(), "").astype(str).str.strip()
        for at, c in enumerate(columns)
        if c.dtype.kind not in "fiu"
    }
    has_points = any(
        texts[at].str.contains(".", regex=False).any() if at in texts else (column % 1 > 0).any()
        for at, column in enumerate(columns)
    )
    for at, text in texts.items():
        plain = (text if has_points else text.str.replace(",", ".")).str.replace(
            r"(?<=\d)[dD]", "e", regex=True
        )
        columns[at] = pd.to_numeric(plain, errors="coerce")
        if (is_wrong := columns[at].isna() & ~text.str.lower().isin(_GAPS)).any():
            raise InputError(
                f"{source}: row {text.index[is_wrong.argmax()]} has {text[is_wrong].iloc[0]!r} for "
                f"{table.columns[at]}, which is not a plain number"
            )
    return np.column_stack([column.to_numpy(float, na_value=np.nan) for column in columns])


def _by_time(values: Floats, layout: Layout) -> Iterator[Frame]:
    def clock(name: str, rows: Floats) -> float:
        return float(np.median(rows[:, layout.places[name]])) if name in layout.places else math.nan

    # A camera's times may differ a little within a frame.
    at = layout.places.get("step", layout.places.get("t"))
    keys = np.zeros(len(values)) if at is None else values[:, at]
    order = np.argsort(keys, kind="stable")
    for rows in np.split(values[order], np.flatnonzero(np.diff(keys[order])) + 1):
        load = functools.partial(_arranged, rows, layout)
        yield Frame(clock("t", rows), clock("step", rows), len(rows), None, layout.known, load)


def _arranged(rows: Floats, layout: Layout) -> Floats:
    result = np.empty((len(rows), len(COLUMNS)))
    layout.arranged(rows, None, result)
    return result
