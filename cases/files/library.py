"""This module lists the bundled cases and studies, and finds a file by its path or its name."""

import os
import unicodedata
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from cases.files.tables import suggestion
from cases.files.toml_file import Document, Tables, read_document, with_normal_keys
from closure import InputError
from hydro.storage.files import expand_user

Source = str | PathLike[str] | Mapping[str, Any]

TABLE_KEY = "gas.closure_table"
FILE_KEYS = "initial.file", TABLE_KEY  # These keys of a case may name a file.
_FOLDER = Path(__file__).parents[1] / "bundled"


def bundled() -> dict[str, str]:
    """Return the text of each bundled case and study, by name."""
    return {name: path.read_text(encoding="utf-8") for name, path in _bundled_paths().items()}


def _bundled_paths() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in _FOLDER.glob("*/*.toml")))


def bundled_path(name: str) -> Path:
    names = _bundled_paths()
    normal = name.lower().replace("_", "-")
    if normal not in names:
        raise InputError(f"{name}: no such file or bundled name; {suggestion(normal, names)}")
    return names[normal]


def resolve_path(name: str | PathLike[str], folder: Path) -> Path:
    """Return the path that `name` means, relative to `folder`.

    If no file has that exact name, a file is accepted whose name differs only by Windows'
    backslashes or by the way macOS encodes accents.
    """
    text = os.fspath(name)
    if any(letter < " " for letter in text):
        raise InputError(
            f"{text!r}: holds a control character; put a path with backslashes in single quotes"
        )
    forward = text.replace("\\", "/")
    spellings = text, forward, *(unicodedata.normalize(form, forward) for form in ("NFC", "NFD"))
    paths = [folder / expand_user(spelling) for spelling in spellings]
    # Unlike Path.exists, this does not raise for a name that is too long.
    return next((path for path in paths if os.path.lexists(path)), paths[0])


def with_resolved_paths(tables: Tables, folder: Path, keys: Iterable[str] = FILE_KEYS) -> Tables:
    """Return the tables with the file that each of the `keys` names resolved against `folder`."""
    for key in keys:
        table, name = key.split(".")
        if isinstance(own := tables.get(table), dict) and isinstance(own.get(name), str):
            tables = tables | {table: own | {name: str(resolve_path(own[name], folder))}}
    return tables


def open_document(source: Source, folder: Path = Path()) -> Document:
    """Read a case or study from a dict, a path or a bundled name.

    A file in `folder` takes precedence over a bundled file of the same name.
    """
    if isinstance(source, Mapping):
        return Document(with_normal_keys(source), folder.absolute())
    path = resolve_path(source, folder)
    try:
        is_file = path.exists() and not path.is_dir()
    except (OSError, ValueError):
        is_file = False
    if is_file or Path(source).suffix or len(Path(source).parts) > 1:
        return read_document(path)
    return read_document(bundled_path(str(source)))
