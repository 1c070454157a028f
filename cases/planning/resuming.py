"""This module checks that a case differs from the run that it resumes only where it may."""

import dataclasses
import textwrap
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cases.files.toml_file import Document, Tables, with_normal_keys
from cases.planning.plan import Plan, plan_of
from closure import InputError

LONGEST_VALUE = 200  # A message shows this many characters of a value.


def resumed_plan(plan: Plan, earlier_case: str) -> Plan:
    """Check that a case can resume a run, and take any unset output intervals from that run."""
    document = Document(with_normal_keys(tomllib.loads(earlier_case)), Path())
    earlier = plan_of(document)
    for key, now, before in differences(_fixed(plan), _fixed(earlier)):
        raise InputError(
            f"{key} = {_short(now)}: the run to resume has {_short(before)}. Only [run] and "
            "[output] may change; to start again, overwrite the result or name another"
        )
    schedule, output = plan.schedule, plan.case.output
    if schedule.clock != earlier.schedule.clock:
        raise InputError(
            f"run.until_{schedule.clock} = {schedule.end:g}: the run to resume ends by "
            f"run.until_{earlier.schedule.clock}, and must keep that clock"
        )
    schedule = dataclasses.replace(
        schedule,
        frame_every=output.every or earlier.schedule.frame_every,
        series_every=output.series_every or earlier.schedule.series_every,
    )
    return dataclasses.replace(plan, schedule=schedule)


def _short(value: Any) -> str:
    return textwrap.shorten(str(value), LONGEST_VALUE, placeholder=" ...")


def differences(now: Any, before: Any, key: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Yield each dotted key whose value differs between two tables, with both values."""
    if isinstance(now, dict) and isinstance(before, dict):
        for name in now | before:
            pair = now.get(name, "nothing"), before.get(name, "nothing")
            yield from differences(*pair, f"{key}.{name}".lstrip("."))
    elif _are_tables(now) and _are_tables(before) and len(now) == len(before):
        for index, pair in enumerate(zip(now, before, strict=True)):
            yield from differences(*pair, f"{key}[{index}]")
    elif now != before:
        yield key, now, before


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _fixed(plan: Plan) -> Tables:
    """Return the tables that must not change when a run is resumed."""
    tables = {name: plan.tables.get(name, {}) for name in ("ramps", "gas", "domain", "initial")}
    tables["domain"].setdefault("wall_law", "maxwellian")
    # The whole folder may have been moved since.
    if "file" in tables["initial"]:
        tables["initial"]["file"] = Path(tables["initial"]["file"]).name
    return tables
