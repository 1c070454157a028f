"""This module turns the [vary] table of a study into a list of values for each key."""

import json
import math
import re
from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from cases.files.overrides import key_parts
from cases.files.tables import Choice, Count, Number, Table
from cases.files.toml_file import normal_key
from closure import InputError

MAX_POINTS = 10**6
# The values of these keys become coordinates of the result, so their spelling is normalised.
_CHOICES = "shape", "unit", "units", "branch", "axis"


class RangeTable(Table):
    start: Number
    stop: Number
    count: Count
    spacing: Choice[Literal["linear", "log"]] = "linear"


@dataclass(frozen=True)
class StudyAxis:
    """This class holds one varied key and its values, which form one dimension of a sweep."""

    key: str
    values: list[Any]

    @property
    def labels(self) -> list[Any]:
        """Return the values as a coordinate: numbers if all are numbers, and otherwise text."""
        if all(type(value) in (int, float) for value in self.values):
            return self.values
        return [value if isinstance(value, str) else json.dumps(value) for value in self.values]


def axes_of(
    vary: dict[str, Any], fixed: Container[str] = (), max_points: int = MAX_POINTS
) -> list[StudyAxis]:
    """Return the list of values of each parameter that a study varies, except the `fixed` ones.

    More than `max_points` combinations raise `InputError`, before any time is spent on listing
    them.
    """
    entries = list(_entries(vary))
    if len(dict(entries)) < len(entries):
        raise InputError("vary: gives a key twice; keep one")
    entries = [entry for entry in entries if entry[0] not in fixed]
    size = math.prod(
        float(len(given) if isinstance(given, list) else given.count) for _, given in entries
    )
    if size > max_points:
        raise InputError(f"vary: makes {size:,.15g} points; this task's limit is {max_points:,}")
    return [_axis(key, given) for key, given in entries]


def _entries(
    vary: dict[str, Any], prefix: str = ""
) -> Iterator[tuple[str, RangeTable | list[Any]]]:
    """Yield each varied key, such as "gas.alpha", with its list or range, from nested tables."""
    for name, given in vary.items():
        key = ".".join(key_parts(prefix + name))
        if given == []:
            raise InputError(f"vary.{key} = []: must list at least one value")
        if not isinstance(given, dict):
            yield key, given if isinstance(given, list) else [given]
        elif set(given) & set(RangeTable.model_fields):
            yield key, RangeTable.checked(given, f"vary.{key}.")
        else:
            yield from _entries(given, key + ".")


def _axis(key: str, given: RangeTable | list[Any]) -> StudyAxis:
    axis = StudyAxis(
        key, _unquote_numbers(given) if isinstance(given, list) else _range(key, given)
    )
    if key.rpartition(".")[2] in _CHOICES:
        axis = StudyAxis(key, [normal_key(v) if isinstance(v, str) else v for v in axis.values])
    if len(set(axis.labels)) < len(axis.values):
        raise InputError(f"vary.{key}: gives a value twice; each must differ")
    return axis


def _range(key: str, table: RangeTable) -> list[float]:
    ends = table.start, table.stop
    if table.spacing == "log" and min(ends) <= 0:
        raise InputError(f'vary.{key}: with spacing = "log", start and stop must be positive')
    # Rounding lets a user select 0.3 or 0 exactly. The ends stay as they were typed.
    if table.spacing == "log":
        values = [float(f"{value:.13g}") for value in np.geomspace(*ends, table.count)]
    else:
        digits = 13 - math.floor(math.log10(max(map(abs, ends)) or 1))
        values = [round(value, digits) + 0.0 for value in np.linspace(*ends, table.count).tolist()]
    values[-1], values[0] = table.stop, table.start
    return values


def _unquote_numbers(value: Any) -> Any:
    """Return the value with each quoted number, such as "0.5", converted to a number."""
    if isinstance(value, list):
        return [_unquote_numbers(item) for item in value]
    if isinstance(value, str) and re.fullmatch(
        r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", value
    ):
        return int(value) if re.fullmatch(r"\s*[-+]?\d+\s*", value) else float(value)
    if not isinstance(value, bool | int | float | str | dict):
        raise InputError(f"vary: {value} is not a number, text, list or table")
    return value
