"""The values that a study gives one key."""

import json
import math
import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from cases.overrides import key_parts
from cases.tables import Choice, Count, Number, Table
from closure import InputError

MOST_POINTS = 10**6


class RangeTable(Table):
    start: Number
    stop: Number
    count: Annotated[Count, Field(le=MOST_POINTS)]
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


def axes_of(vary: dict[str, Any], prefix: str = "") -> list[Axis]:
    """A dotted key without quotes arrives as nested tables."""
    axes = []
    for name, given in vary.items():
        key = ".".join(key_parts(prefix + name))
        if isinstance(given, dict) and not set(given) & set(RangeTable.model_fields):
            axes += axes_of(given, key + ".")
            continue
        values = _range(key, given) if isinstance(given, dict) else given
        values = [_plain(value) for value in (values if isinstance(values, list) else [values])]
        axis = Axis(key, values)
        if not values:
            raise InputError(f"vary.{key} = []: must list at least one value")
        if len(set(axis.labels)) < len(values):
            raise InputError(f"vary.{key}: gives a value twice; each must differ")
        axes.append(axis)
    if len({axis.key for axis in axes}) < len(axes):
        raise InputError("vary: gives a key twice; keep one")
    return axes


def _range(key: str, given: dict[str, Any]) -> list[float]:
    table = RangeTable.checked(given, f"vary.{key}.")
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
