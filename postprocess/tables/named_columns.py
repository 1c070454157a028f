"""This module takes named columns of numbers, with their units, from a file or a DataFrame."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from closure import InputError
from closure.support.arrays import Floats
from postprocess.tables.cells import (
    UNIT,
    has_decimal_points,
    numbers_in,
    plain_name,
    texts_of,
    unit_in,
)
from postprocess.tables.text_tables import read_table

_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Vocabulary:
    """A `Vocabulary` knows the names of one kind of table. See `ColumnFinder`."""

    # This takes a column's name, and the meaning of the column before it.
    meaning_of: Callable[[str, str | None], str | None]
    advice: str
    fewest_numbers: int = 2
    fewest_names: int = 2

    def found_in(self, names: Sequence[object]) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        meaning = None
        for at, name in enumerate(names):
            if meaning := self.meaning_of(_name_and_unit(str(name))[0], meaning):
                found.setdefault(meaning, []).append(at)
        return found


class NamedColumns(NamedTuple):
    """`NamedColumns` hold a table's known columns and their units, by meaning. A gap is NaN."""

    values: dict[str, Floats]
    units: dict[str, str]
    rows: list[str]  # These name each row in a message, as in "line 7".
    unused: list[str]  # These columns have no known meaning.


def named_columns(
    source: Path | pd.DataFrame, vocabulary: Vocabulary, name: str, notes: list[str]
) -> NamedColumns:
    """Return the columns that the `vocabulary` knows. Messages call the table by its `name`."""
    if isinstance(source, pd.DataFrame):
        table = source.reset_index([n for n in source.index.names if n and n not in source.columns])
    else:
        table = read_table(source, vocabulary, notes)
    table = table.dropna(how="all")
    names = list(map(str, table.columns))
    places = _places(vocabulary.found_in(names), names, name)
    if not (places and len(table)):
        raise InputError(
            f"{name}: has no {'rows' if places else 'known names'}. {vocabulary.advice}"
        )
    texts = {meaning: texts_of(table.iloc[:, at]) for meaning, at in places.items()}
    has_points = any(map(has_decimal_points, texts.values()))
    with_commas = [cell for column in texts.values() for cell in column if "," in cell]
    if with_commas and not has_points and all(map(_THOUSANDS.fullmatch, with_commas)):
        notes.append(
            f"{name}: the comma in {with_commas[0]} is taken as a decimal mark; if it separates "
            "thousands, remove it"
        )
    parsed = [numbers_in(column, has_points) for column in texts.values()]
    values, is_word = (np.array(part) for part in zip(*parsed, strict=True))
    units = {meaning: _name_and_unit(names[at])[1] for meaning, at in places.items()}
    is_kept = np.ones(len(table), bool)
    # A row without any number may give the units, or repeat the header where files were joined.
    for row in np.flatnonzero(is_word.any(axis=0) & np.isnan(values).all(axis=0)):
        cells = {meaning: str(column.iloc[row]) for meaning, column in texts.items()}
        if all(plain_name(cells[each]) == plain_name(names[at]) for each, at in places.items()):
            is_kept[row] = False
        elif row == 0:
            units = {each: cells[each].strip("()[] ") or unit for each, unit in units.items()}
            is_kept[row] = False
    rows = [f"{'row' if isinstance(source, pd.DataFrame) else 'line'} {n}" for n in table.index]
    for column, row in np.argwhere(is_word & is_kept):
        meaning = list(places)[column]
        raise InputError(
            f"{name}: {rows[row]} has {texts[meaning].iloc[row]!r} for {names[places[meaning]]}, "
            "which is not a plain number"
        )
    unused = [n for at, n in enumerate(names) if at not in places.values() and plain_name(n)]
    kept_rows = [row for row, kept in zip(rows, is_kept, strict=True) if kept]
    return NamedColumns(
        dict(zip(places, values[:, is_kept], strict=True)), units, kept_rows, unused
    )


def _name_and_unit(text: str) -> tuple[str, str]:
    """Split a header such as "z (mm)", "z [mm]" or "z/mm"."""
    text = text.strip().strip("\"'").replace("+/-", "±")
    if re.search(UNIT, text):
        return re.sub(UNIT, "", text), unit_in(text).strip()
    name, _, unit = text.partition("/")
    return name, unit.strip()


def _places(found: dict[str, list[int]], names: list[str], name: str) -> dict[str, int]:
    for meaning, (first, *others) in found.items():
        if others:
            raise InputError(
                f"{name}: its columns {names[first]} and {names[others[0]]} both mean {meaning}; "
                "keep one"
            )
    return {meaning: places[0] for meaning, places in found.items()}
