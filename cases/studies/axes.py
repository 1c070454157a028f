"""The values that a study gives one key."""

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

MOST_POINTS = 10**6
# Their values label the result, so they get the spelling of a clean file.
_CHOICES = "shape", "unit", "units", "branch", "axis"


class RangeTable(Table):
    start: Number
    stop: Number
    count: Count
    spacing: Choice[Literal["linear", "log"]] = "linear"


@dataclass(frozen=True)
class Axis:
    key: str
    values: list[Any]

    @property
    def labels(self) -> list[Any]:
        """The coordinate: numbers if all are numbers, else text."""
        if all(type(value) in (int, float) for value in self.values):
            return self.values
        return [value if isinstance(value, str) else json.dumps(value) for value in self.values]


def axes_of(
    vary: dict[str, Any], fixed: Container[str] = (), most: int = MOST_POINTS
) -> list[Axis]:
    """Without the `fixed` keys. The points are counted first, since listing them takes time."""
    entries = list(_entries(vary))
    if len(dict(entries)) < len(entries):
        raise InputError("vary: gives a key twice; keep one")
    entries = [entry for entry in entries if entry[0] not in fixed]
    size = math.prod(
        float(len(given) if isinstance(given, list) else given.count) for _, given in entries
    )
    if size > most:
        raise InputError(f"vary: makes {size:,.15g} points; this task's limit is {most:,}")
    return [_axis(key, given) for key, given in entries]


def _entries(
    vary: dict[str, Any], prefix: str = ""
) -> Iterator[tuple[str, RangeTable | list[Any]]]:
    """A dotted key without quotes arrives as nested tables."""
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


def _axis(key: str, given: RangeTable | list[Any]) -> Axis:
    axis = Axis(key, _plain(given) if isinstance(given, list) else _range(key, given))
    if key.rpartition(".")[2] in _CHOICES:
        axis = Axis(key, [normal_key(v) if isinstance(v, str) else v for v in axis.values])
    if len(set(axis.labels)) < len(axis.values):
        raise InputError(f"vary.{key}: gives a value twice; each must differ")
    return axis


def _range(key: str, table: RangeTable) -> list[float]:
    ends = table.start, table.stop
    if table.spacing == "log" and min(ends) <= 0:
        raise InputError(f'vary.{key}: with spacing = "log", start and stop must be positive')
    # Rounded, so that 0.3 and 0 can be selected as such; the ends stay as they were typed.
    if table.spacing == "log":
        values = [float(f"{value:.13g}") for value in np.geomspace(*ends, table.count)]
    else:
        digits = 13 - math.floor(math.log10(max(map(abs, ends)) or 1))
        values = [round(value, digits) + 0.0 for value in np.linspace(*ends, table.count).tolist()]
    values[-1], values[0] = table.stop, table.start
    return values


def _plain(value: Any) -> Any:
    """A quoted number is a number."""
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, str) and re.fullmatch(
        r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", value
    ):
        return int(value) if re.fullmatch(r"\s*[-+]?\d+\s*", value) else float(value)
    if not isinstance(value, bool | int | float | str | dict):
        raise InputError(f"vary: {value} is not a number, text, list or table")
    return value
