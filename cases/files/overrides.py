"""Change keys of a case by their dotted names, as `--set` and studies do."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from cases.files.schema import DomainTable, RunTable, WallTable
from cases.files.toml_file import Tables, normal_key, with_normal_keys
from closure import InputError

_PAIRS = (*DomainTable.alternatives, *RunTable.alternatives, *WallTable.alternatives)
_RIVALS = dict(_PAIRS) | {second: first for first, second in _PAIRS}


def parse_settings(
    settings: Iterable[str], flag: str = "--set", example: str = "gas.alpha=0.9"
) -> dict[str, Any]:
    """From KEY=VALUE. A value that is not TOML is text, so it needs no quotes."""
    overrides = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals and text):
            raise InputError(f"{flag} {setting}: must be KEY=VALUE, as in {example}")
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            overrides[key] = text
    return overrides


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
        rival = _RIVALS.get(last)
        if rival and value is not None and ".".join([*parents, rival]) not in given:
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
