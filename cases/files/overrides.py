"""Change keys of a case by their dotted names, as `--set` and studies do."""

import contextlib
import itertools
import re
import tomllib
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from cases.files.schema import BathTable, DomainTable, GasTable, RunTable, WallTable
from cases.files.toml_file import Tables, normal_key, with_normal_keys
from closure import InputError
from closure.errors import RunWarning

_TABLES = GasTable, BathTable, DomainTable, WallTable, RunTable
_GROUPS = [g for table in _TABLES for g in table.alternatives]
_RIVALS = {
    key: {other for group in _GROUPS if key in group for other in group} - {key}
    for key in itertools.chain(*_GROUPS)
}


def parse_settings(
    settings: Iterable[str], flag: str = "--set", example: str = "gas.alpha=0.9"
) -> dict[str, Any]:
    """From KEY=VALUE. A value that is not TOML is text, so it needs no quotes."""
    overrides: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals and text):
            raise InputError(f"{flag} {setting}: must be KEY=VALUE, as in {example}")
        if key in overrides:
            warnings.warn(f"{key}: is set twice; the last value holds", RunWarning, stacklevel=2)
            del overrides[key]
        overrides[key] = _value(text)
    return overrides


def _value(text: str) -> Any:
    # TOML wants a digit on each side of a decimal point.
    mended = re.sub(r"(?<![\w.])(\d+\.)(?!\d|[^\WeE])", r"\g<1>0", text)
    mended = re.sub(r"(?<![\w.])\.(?=\d)", "0.", mended)
    for spelling in text, mended:
        with contextlib.suppress(ValueError, RecursionError):
            return tomllib.loads(f"value = {spelling}")["value"]
    return text


def covers(key: str, other: str) -> bool:
    """Whether setting `key` leaves nothing of what setting `other` did."""
    *parents, last = key_parts(key)
    others = key_parts(other)
    return any(
        [*parents, name] == others[: len(parents) + 1] for name in (last, *_RIVALS.get(last, ()))
    )


def warn_of_undone(overrides: Mapping[str, Any]) -> None:
    for earlier, later in itertools.combinations(overrides, 2):
        # Two alternatives are both kept, and refused together.
        is_inside = key_parts(earlier)[: len(key_parts(later))] == key_parts(later)
        if is_inside:
            text = f"{earlier}: is undone by {later}, which is set after it"
            warnings.warn(text, RunWarning, stacklevel=4)


def overridden(tables: Tables, overrides: Mapping[str, Any]) -> Tables:
    """A copy. Setting a key drops its alternative, and None drops the key."""
    result: Tables = with_normal_keys(tables)
    given = {".".join(key_parts(key)) for key in overrides}
    for key, value in overrides.items():
        *parents, last = key_parts(key)
        holder: Any = result
        for part, child in zip(parents, [*parents[1:], last], strict=False):
            if isinstance(holder, dict):
                holder.setdefault(part, [] if child.isdecimal() else {})
            place = _place(holder, part, key)
            # A single entry may stand for a list of one.
            if child.isdecimal() and not isinstance(holder[place], list):
                holder[place] = [holder[place]]
            holder = holder[place]
        holder[_place(holder, last, key)] = with_normal_keys(value)
        for rival in _RIVALS.get(last, ()):
            if value is not None and ".".join([*parents, rival]) not in given:
                holder.pop(rival, None)
    return result


def key_parts(key: str) -> list[str]:
    return [normal_key(part) for part in re.sub(r"\[(\d+)\]", r".\1", key).split(".")]


def _place(holder: Any, part: str, key: str) -> Any:
    if isinstance(holder, dict):
        return part
    if not isinstance(holder, list):
        raise InputError(f"{key}: {holder!r} is a single value, so it has no {part}")
    if not part.isdecimal() or int(part) >= len(holder):
        entries = f"0 to {len(holder) - 1}" if holder else "none"
        raise InputError(
            f"{key}: in place of {part}, number an entry of the list (it has {entries})"
        )
    return int(part)
