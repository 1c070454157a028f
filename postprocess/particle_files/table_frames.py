"""This module checks a table of grains, from a file or from Python, and splits it into frames."""

import functools
import math
import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from closure import InputError
from closure.support.arrays import Floats
from postprocess.particle_files.column_names import ADVICE, USER_DEFINED, guesses
from postprocess.particle_files.columns import (
    COLUMNS,
    POSITIONS,
    SPINS,
    VELOCITIES,
    ColumnMap,
    ParticleFrame,
    ReadContext,
)
from postprocess.particle_files.time_columns import time_columns
from postprocess.tables.cells import (
    ERROR_CELL,
    GAP,
    UNIT,
    has_decimal_points,
    numbers_in,
    plain_name,
    texts_of,
    unit_in,
)

# A unit that consists only of these parts needs no conversion.
_PLAIN_UNITS = r"\b(m|s|sec|kg|rad|sigma|lj|σ)(\^?-?[123])?(?!\w)|[\s*/.·]|^1\b(?!\.)|^-$"
_TIME_UNITS = r"[mμun]?s|secs?|seconds?|min|h"
_TRACKPY = {"ecc", "signal", "rawmass", "ep", "sizex", "epx"}  # Only trackpy writes these.
_MAGNITUDES = "omega", "spin"  # A table with all three components may also give these magnitudes.
Candidates = dict[str, list[int]]


def frames_in_table(
    table: pd.DataFrame, source: str, context: ReadContext
) -> Iterator[ParticleFrame]:
    notes = context.notes
    if any(table.index.names):
        table = table.reset_index([n for n in table.index.names if n and n not in table.columns])
    table, units = _without_header_rows(table, source, context)
    table, units = _without_empty_columns(table, units, source, context)
    names = list(map(str, table.columns))
    candidates = context.candidates(names, source)
    _drop_misleading(candidates, table, units, source, context)
    places = {meaning: found[0] for meaning, found in candidates.items() if meaning in COLUMNS}
    layout = ColumnMap(names, places, context.given, source, "Add them to the table")
    if scaled := [a for a in layout.scaled if a not in context.given.names]:
        raise InputError(
            f"{source}: {names[places[scaled[0]]]} is taken for a scaled position, but a table has "
            f"no box to scale it by; if it is not scaled, {ADVICE}"
        )
    _check_competing_columns(candidates, table, source, notes)
    values = _values(table, candidates, source, context)
    time_keys = time_columns(values, names, candidates, source, context)
    used = sorted((places | time_keys).values())
    spare = {names[at] for at in range(len(names)) if plain_name(names[at])}
    if idle := [name for name in dict.fromkeys(names) if name in spare - {names[a] for a in used}]:
        notes.append(f"{source}: the columns {', '.join(idle)} are not used")
    unscaled = [at for at in used if not (context.is_scaled and at in places.values())]
    if context.given.names.get("step"):
        unscaled = [at for at in unscaled if at != time_keys.get("step")]
    if foreign := sorted({units[at] for at in unscaled if re.sub(_PLAIN_UNITS, "", units[at])}):
        notes.append(
            f"{source}: has the units {', '.join(foreign)}, but is read as in the case's own. "
            "Convert lengths with --length-scale, and times with --column step=THEIRS and "
            "--time-step"
        )
    is_whole = np.isfinite(values[:, [at for at in used if at != places.get("id")]]).all(axis=1)
    if not is_whole.any():
        raise InputError(
            f"{source}: has no row with a value in every column that is used; {ADVICE}"
        )
    if not is_whole.all():
        notes.append(
            f"{source}: {np.count_nonzero(~is_whole):,} rows lack a value, the first being "
            f"{table.index[is_whole.argmin()]}. They are left out, which lowers the density"
        )
    if (is_repeat := pd.DataFrame(values[:, used]).duplicated().to_numpy() & is_whole).any():
        raise InputError(
            f"{source}: row {table.index[is_repeat.argmax()]} repeats another; keep one. If a "
            f"column of times tells them apart, {ADVICE}"
        )
    yield from _by_time(values[is_whole], layout, time_keys)


def _without_header_rows(
    table: pd.DataFrame, source: str, context: ReadContext
) -> tuple[pd.DataFrame, list[str]]:
    """Return the table without any rows of names or units, and the unit of each column.

    Such rows may follow the header, and recur where several files were joined.
    """
    names = list(map(str, table.columns))
    units = list(map(unit_in, names))
    places = {meaning: found[0] for meaning, found in context.given.found_in(names).items()}
    numeric = [at for meaning, at in places.items() if meaning not in ("id", "type")]
    if not len(table) or all(table.dtypes.iloc[at].kind in "fium" for at in numeric):
        return table, units
    texts = pd.DataFrame({at: texts_of(table.iloc[:, at]).to_numpy() for at in numeric})
    has_number = texts.apply(lambda column: column.str.match(r"[-+]?[.,]?\d+\s*($|[.,eEdD])"))
    rows = texts[~has_number.any(axis=1)]
    rows = rows[~rows.apply(lambda column: column.str.fullmatch(GAP)).all(axis=1)]
    headers = {tuple(plain_name(names[at]) for at in numeric)}
    for index in (index for count, index in enumerate(rows.index) if index == count):
        cells = texts_of(table.iloc[index]).tolist()
        if len(found := guesses(cells)) < 2:
            units = [cell.strip("()[] ") or unit for cell, unit in zip(cells, units, strict=True)]
        elif not context.given.names and any(
            places[meaning] not in found[meaning] for meaning in (found.keys() & places) - {"id"}
        ):
            raise InputError(f"{source}: has two lines of names, which disagree; keep one")
        headers.add(tuple(plain_name(cells[at]) for at in numeric))
    is_kept = np.ones(len(table), bool)
    for index, *cells in rows.itertuples():
        is_kept[index] = tuple(map(plain_name, cells)) not in headers
    return table[is_kept], units


def _without_empty_columns(
    table: pd.DataFrame, units: list[str], source: str, context: ReadContext
) -> tuple[pd.DataFrame, list[str]]:
    if not (is_filled := table.notna().any().to_numpy()).any():
        raise InputError(f"{source}: has a header, but no rows")
    for meaning, found in context.given.candidates(list(table.columns), source).items():
        if meaning in context.given.names and not is_filled[found].any():
            raise InputError(
                f"{source}: {table.columns[found[0]]}, which columns (--column) gives for "
                f"{meaning}, is empty"
            )
    if empty := [str(name) for name in table.columns[~is_filled] if plain_name(name)]:
        context.notes.append(f"{source}: the columns {', '.join(empty)} are empty")
    table = table.loc[:, is_filled].copy()
    for at, kind in enumerate(table.dtypes):
        if kind.kind == "m":
            table.isetitem(at, table.iloc[:, at].dt.total_seconds())
    return table, [unit for unit, is_kept in zip(units, is_filled, strict=True) if is_kept]


def _drop_misleading(
    candidates: Candidates, table: pd.DataFrame, units: list[str], source: str, context: ReadContext
) -> None:
    """Stop treating a column as the mass or the time if the table shows that it is something else.

    For example, a column T in kelvin is a temperature.
    """
    given, names = context.given.names, list(map(str, table.columns))
    if "mass" in candidates and "mass" not in given and _is_brightness(table, candidates):
        del candidates["mass"]
        context.notes.append(
            f"{source}: its mass is taken for trackpy's brightness, so the grains have the case's "
            "mass; if it is their mass, say so with columns (--column mass=mass)"
        )
    is_trackmate = {"trackid", "positionx"} <= set(map(plain_name, names))
    if is_trackmate and "diameter" not in given and not candidates.keys() & set(VELOCITIES):
        # This radius is that of the bright spot, and would give each grain another mass.
        candidates.pop("diameter", None)
    if "t" in given or "t" not in candidates:
        return
    first, *others = candidates["t"]
    if units[first].lower() in ("frame", "frames") and "step" not in given:
        candidates.setdefault("step", []).append(first)
        candidates["t"] = others
    elif re.sub(UNIT, "", names[first]) != "T":
        candidates["t"] = [at for at in candidates["t"] if re.sub(UNIT, "", names[at]) != "T"]
    elif units[first] in ("K", "C", "°C"):
        candidates["t"] = others
    elif not re.fullmatch(_TIME_UNITS, units[first]):
        context.notes.append(
            f"{source}: T is taken as the time; if it is a temperature, say that there is no time "
            "with columns (--column t=)"
        )
    if not candidates["t"]:
        del candidates["t"]


def _is_brightness(table: pd.DataFrame, candidates: Candidates) -> bool:
    """Return whether the column "mass" is a spot's brightness, to which trackpy gives that name.

    Unlike a real mass, the brightness changes along a track.
    """
    plain = list(map(plain_name, table.columns))
    if _TRACKPY & set(plain):
        return True
    if not {"particle", "frame"} <= set(plain):
        return False
    masses, tracks = (table.iloc[:, at] for at in (candidates["mass"][0], plain.index("particle")))
    return bool((masses.groupby(tracks.to_numpy()).nunique() > 1).mean() > 0.5)


def _check_competing_columns(
    candidates: Candidates, table: pd.DataFrame, source: str, notes: list[str]
) -> None:
    """Warn if several columns could hold one quantity, and refuse them if they share a name."""
    names, passed_over = list(map(str, table.columns)), dict[str, str]()
    for meaning, (first, *others) in candidates.items():
        for at in others:
            if _are_equal(table.iloc[:, at], table.iloc[:, first]):
                continue
            is_variable = USER_DEFINED.match(names[at]) and not USER_DEFINED.match(names[first])
            if plain_name(names[at]) == plain_name(names[first]) and not is_variable:
                raise InputError(
                    f"{source}: has the column {names[first]} twice, with different values "
                    f"(columns {first + 1} and {at + 1}); keep one, or if their names differ, "
                    f"{ADVICE}"
                )
            if (
                meaning in POSITIONS + VELOCITIES + SPINS
                and plain_name(names[at]) not in _MAGNITUDES
            ):
                passed_over[names[at]] = names[first]
    if passed_over:
        notes.append(
            f"{source}: {', '.join(passed_over.values())} are used, and not "
            f"{', '.join(passed_over)}, which could mean the same; to change that, {ADVICE}"
        )


def _are_equal(first: pd.Series, second: pd.Series) -> bool:
    if first.dtype.kind in "fiu" and second.dtype.kind in "fiu":
        return bool(first.astype(float).equals(second.astype(float)))
    return bool(texts_of(first).equals(texts_of(second)))


def _values(
    table: pd.DataFrame, candidates: Candidates, source: str, context: ReadContext
) -> Floats:
    """Return the table as numbers, with NaN in empty cells and in unrecognised columns."""
    values, texts = np.full(table.shape, np.nan), dict[int, pd.Series]()
    meanings = {
        at: m for m, found in candidates.items() for at in found[: 1 if m in COLUMNS else None]
    }
    for at in meanings:
        if (column := table.iloc[:, at]).dtype.kind in "fiu":
            values[:, at] = column.to_numpy(float, na_value=np.nan)
        else:
            texts[at] = texts_of(column)
    has_points = bool((values % 1 > 0).any()) or any(
        has_decimal_points(text) for at, text in texts.items() if meanings[at] not in ("id", "type")
    )
    for at, text in texts.items():
        values[:, at], is_word = numbers_in(text, has_points)
        if meanings[at] == "type" and (is_word.any() or np.isnan(values[:, at]).all()):
            # Among labels, a word such as NA or none is one more.
            is_word = np.isnan(values[:, at]) & ~text.str.fullmatch(f"|{ERROR_CELL}").to_numpy(bool)
        if not is_word.any():
            continue
        if meanings[at] == "id":
            values[:, at] = context.ids.numbers_of(text.mask(text.str.fullmatch(GAP)))
        elif meanings[at] == "type":
            values[is_word, at] = [context.labels.code(label) for label in text[is_word]]
        elif at == candidates[meanings[at]][0]:
            raise InputError(
                f"{source}: row {text.index[is_word.argmax()]} has {text[is_word].iloc[0]!r} for "
                f"{table.columns[at]}, which is not a plain number. If that column is not "
                f"{meanings[at]}, {ADVICE}"
            )
    return values


def _by_time(
    values: Floats, layout: ColumnMap, time_keys: Mapping[str, int]
) -> Iterator[ParticleFrame]:
    def clock(name: str, rows: Floats) -> float:
        if name not in time_keys:
            return math.nan
        times = rows[:, time_keys[name]]
        return float(np.median(times) if len(times) > 1 else times[0])

    at = time_keys.get("step", time_keys.get("t"))
    keys = np.zeros(len(values)) if at is None else values[:, at]
    order = np.argsort(keys, kind="stable")
    for rows in np.split(values[order], np.flatnonzero(np.diff(keys[order])) + 1):
        load = functools.partial(_arranged, rows, layout)
        yield ParticleFrame(
            clock("t", rows), clock("step", rows), len(rows), None, layout.known, load
        )


def _arranged(rows: Floats, layout: ColumnMap) -> Floats:
    result = np.empty((len(rows), len(COLUMNS)))
    layout.arrange(rows, None, result)
    return result
