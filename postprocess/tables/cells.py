"""This module reads the cells of a table: the names of its columns, their units, and numbers."""

import re

import numpy as np
import pandas as pd

from closure.support.arrays import Flags, Floats

UNIT = r"\s*[(\[](.*)[)\]]\s*$|\s+/\s*(.*)$"
# A spreadsheet, in any language, or a C library writes these for a value that it cannot give.
C_ERRORS = "#(INF|IND|QNAN|SNAN)"
ERROR_CELL = rf"#(N/[ADB]|NV|#{{3,}}|[^\sa-z]+[!?])|Err:\d+|[-+]?1\.{C_ERRORS}\d*"
GAP = rf"NA|na|(?i:|nan|n/a|#n/a|null|none|-)|#\s.*|{ERROR_CELL}"


def plain_name(name: object) -> str:
    """Return a column's name in lower case, without its unit, spaces or punctuation."""
    return re.sub(r"""[\s_\-.#"']""", "", re.sub(UNIT, "", str(name).strip().strip("\"'")).lower())


def unit_in(name: str) -> str:
    """Return the unit in a name such as "x (mm)", "x [mm]" or "x / mm", or "" if it has none."""
    return "".join(filter(None, found.groups())) if (found := re.search(UNIT, name)) else ""


def texts_of(column: pd.Series) -> pd.Series:
    return column.astype(object).where(column.notna(), "").astype(str).str.strip()


def has_decimal_points(texts: pd.Series) -> bool:
    return bool(texts.str.contains(r"\d\.|\.\d").any())


def numbers_in(texts: pd.Series, has_points: bool) -> tuple[Floats, Flags]:
    """Return the cells as numbers or NaN, and flags for those that are neither a number nor a gap.

    Unless the table `has_points` as its decimal marks, a comma is one.
    """
    plain = texts if has_points else texts.str.replace(",", ".")
    numbers = pd.to_numeric(plain.str.replace(r"(?<=\d)[dD]", "e", regex=True), errors="coerce")
    values = numbers.to_numpy(float, na_value=np.nan, copy=True)
    is_word = np.isnan(values)
    is_word[is_word] = ~texts[is_word].str.fullmatch(GAP).to_numpy(bool)
    return values, is_word
