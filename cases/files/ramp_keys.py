"""This module reads the keys of [ramps], each of which is itself a dotted key of the case."""

import re
from collections.abc import Iterator
from typing import Any

from cases.files.toml_file import Tables, normal_key
from closure import InputError

RAMP_FIELDS = "times", "values"
_INSIDE_A_RAMP = re.compile(
    rf"""(?i)\s*ramps\.["']?(.+?)["']?(?:\.((?:{"|".join(RAMP_FIELDS)})\b.*))?"""
)


def ramped_key(key: str) -> str:
    """Return a key in its usual spelling, so that "Domain.gravity.0" gives "domain.gravity[0]"."""
    return re.sub(r"\.(\d+)\b", r"[\1]", ".".join(map(normal_key, key.split("."))))


def split_at_the_ramp(key: str) -> tuple[str, str] | None:
    """Split a key such as ramps."a.b".times[0] into "a.b" and "times[0]". Others give None."""
    found = _INSIDE_A_RAMP.fullmatch(key)
    return (ramped_key(found[1]), found[2] or "") if found else None


def with_flat_ramps(tables: Tables) -> Tables:
    """Return a case whose ramps are listed by their whole keys, whether or not they were quoted."""
    if not isinstance(ramps := tables.get("ramps"), dict):
        return tables
    entries = list(_entries(ramps))
    if len(dict(entries)) < len(entries):
        raise InputError("ramps: gives a key twice; keep one")
    return tables | {"ramps": dict(entries)}


def _entries(table: Tables, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, given in table.items():
        if isinstance(given, dict) and given and all(isinstance(v, dict) for v in given.values()):
            yield from _entries(given, f"{prefix}{name}.")
        elif given is not None:
            yield ramped_key(prefix + name), given
