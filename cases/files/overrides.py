"""This module changes the keys of a case by their dotted names, as `--set` and studies do."""

import contextlib
import itertools
import re
import tomllib
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from cases.files.ramp_keys import split_at_the_ramp, with_flat_ramps
from cases.files.schema import BathTable, DomainTable, GasTable, RunTable, WallTable
from cases.files.toml_file import Tables, normal_key, with_normal_keys
from closure import InputError
from closure.errors import RunWarning

_TABLES = GasTable, BathTable, DomainTable, WallTable, RunTable
_GROUPS = [g for table in _TABLES for g in table.alternatives]
# For each key, the keys that may not be given together with it.
_ALTERNATIVES = {
    key: {other for group in _GROUPS if key in group for other in group} - {key}
    for key in itertools.chain(*_GROUPS)
}


def parse_settings(
    settings: Iterable[str], flag: str = "--set", example: str = "gas.alpha=0.9"
) -> dict[str, Any]:
    """Return the value of each key, from texts of the form KEY=VALUE.

    A value that is not valid TOML is taken as a string, so strings need no quotes.
    """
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
    """Return the TOML value that `text` spells, accepting ".5" and "2.", or else the text."""
    # TOML wants a digit on each side of a decimal point.
    mended = re.sub(r"(?<![\w.])(\d+\.)(?!\d|[^\WeE])", r"\g<1>0", text)
    mended = re.sub(r"(?<![\w.])\.(?=\d)", "0.", mended)
    for spelling in text, mended:
        with contextlib.suppress(ValueError, RecursionError):
            return tomllib.loads(f"value = {spelling}")["value"]
    return text


def covers(key: str, other: str) -> bool:
    """Return whether setting `key` discards the value that was set for the key `other`."""
    *parents, last = key_parts(key)
    others = key_parts(other)
    return any(
        [*parents, name] == others[: len(parents) + 1]
        for name in (last, *_ALTERNATIVES.get(last, ()))
    )


def warn_of_undone(overrides: Mapping[str, Any]) -> None:
    """Warn of each setting that is lost because a later one replaces the same key or its table."""
    for earlier, later in itertools.combinations(overrides, 2):
        # Keys that exclude each other need no warning: both are kept, and the schema refuses them.
        is_inside = key_parts(earlier)[: len(key_parts(later))] == key_parts(later)
        if is_inside:
            text = f"{earlier}: is undone by {later}, which is set after it"
            warnings.warn(text, RunWarning, stacklevel=4)


def overridden(tables: Tables, overrides: Mapping[str, Any]) -> Tables:
    """Return a copy of `tables` with the overrides applied.

    A value of None removes its key. Setting a key also removes the keys that exclude it: for
    example, `run.until_t` removes `run.until_s`.
    """
    result: Tables = with_flat_ramps(with_normal_keys(tables))
    given = {".".join(key_parts(key)) for key in overrides}
    for key, value in overrides.items():
        *parents, last = key_parts(key)
        holder: Any = result
        for part, child in zip(parents, [*parents[1:], last], strict=False):
            if isinstance(holder, dict):
                holder.setdefault(part, [] if child.isdecimal() else {})
            place = _subscript(holder, part, key)
            # A single entry may stand for a list of one.
            if child.isdecimal() and not isinstance(holder[place], list):
                holder[place] = [holder[place]]
            holder = holder[place]
        holder[_subscript(holder, last, key)] = with_normal_keys(value)
        for alternative in _ALTERNATIVES.get(last, ()):
            if value is not None and ".".join([*parents, alternative]) not in given:
                holder.pop(alternative, None)
    return with_flat_ramps(result)


def key_parts(key: str) -> list[str]:
    """Split a dotted key into normalised parts, so that "A.b[0]" gives ["a", "b", "0"].

    The name of a ramp, which is a dotted key itself, stays one part.
    """
    if ramp := split_at_the_ramp(key):
        return ["ramps", ramp[0], *(key_parts(ramp[1]) if ramp[1] else ())]
    return [normal_key(part) for part in re.sub(r"\[(\d+)\]", r".\1", key).split(".")]


def _subscript(holder: Any, part: str, key: str) -> Any:
    """Turn one `part` of a key such as "a.b.0" into an index of the dict or list `holder`."""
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
