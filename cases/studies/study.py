"""This module reads a study file, which gives a task, a base case and the keys to vary."""

import contextlib
import functools
import hashlib
import itertools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import tomli_w
from pydantic import Field

from cases.files.library import FILE_KEYS, Source, open_document, resolve_path, with_resolved_paths
from cases.files.overrides import key_parts, overridden, warn_of_undone
from cases.files.tables import Choice, Table
from cases.files.toml_file import Document, Tables, key_of
from cases.studies.axes import MAX_POINTS, StudyAxis, axes_of
from cases.studies.key_checks import check_keys
from closure import InputError

MAX_JOBS = 20_000  # the limit on points that must be computed one at a time
START_FILES = "# start files: "


class StudyTable(Table):
    task: Choice[
        Literal[
            "closure",
            "critical_length",
            "simulated_critical_length",
            "run",
            "convergence",
            "dsmc",
            "steady",
            "modes",
            "onset",
            "branches",
            "particles",
        ]
    ]
    case: str | None = None
    base: dict[str, Any] = Field(default_factory=dict)
    options: dict[str, Any] = Field(default_factory=dict)
    vary: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class Study:
    """A `Study` is a checked study file, with its base case read and its overrides applied."""

    task: str
    base: Tables  # the tables of the base case, and the task's options under "options"
    axes: list[StudyAxis]
    folder: Path  # paths in the study are relative to this folder
    origins: dict[str, Document | None]  # the file that set each key, or None for an override

    def with_location(self, error: InputError) -> InputError:
        """Return the error with the name and line of the file that set its key."""
        parts = key_parts(key_of(error).removeprefix("vary."))
        keys = (".".join(parts[:count]) for count in range(len(parts), 0, -1))
        document = next((self.origins[key] for key in keys if key in self.origins), None)
        return document.with_location(error) if document else error

    @property
    def size(self) -> int:
        return math.prod(len(axis.values) for axis in self.axes)

    @functools.cached_property
    def start_files(self) -> dict[str, str]:
        """Return a SHA-256 checksum of each file that the study's cases read, by file name."""
        named = [(key, value) for key, value in _leaves(self.base) if key in FILE_KEYS]
        named += [(a.key, value) for a in self.axes if a.key in FILE_KEYS for value in a.values]
        digests = {}
        for name in (name for _, name in named if isinstance(name, str)):
            with (
                contextlib.suppress(OSError),
                resolve_path(str(name), self.folder).open("rb") as file,
            ):
                digests[str(name)] = hashlib.file_digest(file, "sha256").hexdigest()[:16]
        return digests

    @property
    def text(self) -> str:
        """Return the study as a TOML text that can be run again as it is."""
        base = {name: table for name, table in self.base.items() if name != "options"}
        vary = {axis.key: axis.values for axis in self.axes}
        options = self.base["options"]
        tables = {"task": self.task, "base": base, "options": options, "vary": vary}
        files = f"{START_FILES}{json.dumps(self.start_files)}\n" if self.start_files else ""
        return files + tomli_w.dumps(tables)

    def points(self) -> Iterator[tuple[tuple[Any, ...], Tables]]:
        """Yield the coordinates and the case tables of each point, the last key varying fastest."""
        keys = [axis.key for axis in self.axes]
        pairs = (zip(axis.labels, axis.values, strict=True) for axis in self.axes)
        for choice in itertools.product(*pairs):
            changes = {key: value for key, (_, value) in zip(keys, choice, strict=True)}
            yield tuple(label for label, _ in choice), overridden(self.base, changes)

    def describe(self, place: tuple[Any, ...]) -> str:
        return ", ".join(f"{a.key} = {label}" for a, label in zip(self.axes, place, strict=True))


def study_of(source: Source, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read and check a study, given as a path, a bundled name or a dict."""
    document = open_document(source)
    try:
        if "task" not in document.tables and "gas" in document.tables:
            raise InputError(f"{source}: is a case, not a study; use roughgas run")
        table = StudyTable.checked(document.tables)
        # Setting a key that the study varies fixes it.
        fixed = {".".join(key_parts(key)) for key in overrides or {}}
        is_formula = table.task in ("closure", "critical_length")
        axes = axes_of(table.vary, fixed, MAX_POINTS if is_formula else MAX_JOBS)
    except InputError as error:
        raise document.with_location(error) from None
    base = with_resolved_paths(table.base, document.folder)
    origins: dict[str, Document | None] = {}
    if table.case is not None:
        case = open_document(table.case, document.folder)
        origins |= dict.fromkeys(dict(_leaves(case.tables)), case)
        base = overridden(with_resolved_paths(case.tables, case.folder), dict(_leaves(base)))
    own = dict(_leaves(table.base | {"options": table.options}))
    origins |= dict.fromkeys([*own, *(axis.key for axis in axes)], document) | dict.fromkeys(fixed)
    overrides = dict(overrides or {})
    warn_of_undone(overrides)
    for key, value in overrides.items():
        # A path on the command line is relative to where the command was typed.
        if ".".join(key_parts(key)) in FILE_KEYS and isinstance(value, str | Path):
            typed = resolve_path(value, Path.cwd())
            overrides[key] = str(typed) if typed.exists() else value
    base = _without_none(overridden(base | {"options": table.options}, overrides))
    study = Study(table.task.replace("_", "-"), base, axes, document.folder, origins)
    try:
        check_keys(study.task, base, own, overrides, [axis.key for axis in axes])
    except InputError as error:
        raise study.with_location(error) from None
    return study


def _leaves(tables: Tables, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the dotted key and the value of every entry in nested tables."""
    for key, value in tables.items():
        if isinstance(value, dict) and value:
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _without_none(value: Any) -> Any:
    if isinstance(value, list):
        return [_without_none(item) for item in value]
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    return value
