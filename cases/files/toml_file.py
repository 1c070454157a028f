"""Read TOML as people save it: any byte-order mark, line ending or letter case of keys."""

import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from closure import InputError
from hydro.storage.text import decoded

Tables = dict[str, Any]

LARGEST_FILE = 2**20
DEEPEST_NESTING = 16

_UNREADABLE = "\ufffd"
_COMMA = "a comma is no decimal mark: write 0.8 for a number, [1, 2] for a list"
# A comma that would make one number of two whole ones.
_TIGHT_COMMA = re.compile(r"(?<![\w.])\d++,\d++(?!\.)")
_HINTS = (
    (_UNREADABLE, "is in an unknown encoding; save the file as UTF-8"),
    (r"=\s*[-+]?\d+,\d|\d,\d+\s*;", _COMMA),
    ("^```", "remove the lines of backticks that were pasted with the text"),
    ("[“”‘’]", 'use straight quotes (")'),
    ("[−–]", "use a plain hyphen as the minus sign"),
    (r"(?<![\w.])\.\d|\d\.(?!\d)", "a decimal point needs a digit on each side, as in 0.5 or 2.0"),
    (r'"[^"]*\\', "put a path with backslashes in single quotes"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in lower case"),
    (r"=\s*[A-Za-z]", 'text goes in quotes, as in shape = "disks"'),
)


@dataclass(frozen=True)
class Document:
    """Tables with normal keys, and the folder that their paths are relative to."""

    tables: Tables
    folder: Path
    name: str = ""
    text: str = ""

    def placed(self, error: InputError) -> InputError:
        """The error, with the file and line of its key if the key is written just once."""
        key = re.split(r"[ :]", str(error), maxsplit=1)[0].rpartition(".")[2]
        lines = _lines_of(re.sub(r"\[\d+\]", "", key), self.text)
        if len(lines) != 1:
            return error
        line = self.text.split("\n")[lines[0] - 1].partition("#")[0]
        doubt = _TIGHT_COMMA.search(line) and _COMMA not in str(error)
        hint = f"; {_COMMA}" if doubt and not _holds_counts(line) else ""
        return type(error)(f"{error} ({self.name}, line {lines[0]}{hint})")


def read_document(path: Path) -> Document:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if data.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02")):
        raise InputError(
            f"{path}: is a dataset, not a TOML file; see initial.file to start from it"
        )
    if len(data) > LARGEST_FILE:
        size = max(path.stat().st_size, len(data))
        raise InputError(f"{path}: has {size:,} bytes; the limit is {LARGEST_FILE:,}")
    text = _decode(data)
    if not text.strip():
        raise InputError(f"{path}: is empty")
    return Document(_parse(text, str(path)), path.absolute().parent, str(path), text)


def normal_key(key: object) -> str:
    return re.sub(r"[-\s]+", "_", str(key).strip().lower())


def with_normal_keys(value: Any, text: str = "", depth: int = 0) -> Any:
    """A deep copy of tables, with keys in lower case and NumPy's values as Python's."""
    if depth > DEEPEST_NESTING:
        raise InputError(f"tables and lists may be nested at most {DEEPEST_NESTING} deep")
    if hasattr(value, "__array__"):
        value = value.tolist() if hasattr(value, "tolist") else np.asarray(value).tolist()
    if (
        isinstance(value, Iterable)
        and not isinstance(value, str | bytes)
        and not hasattr(value, "items")
    ):
        return [with_normal_keys(item, text, depth + 1) for item in value]
    if not hasattr(value, "items"):
        return str(value) if isinstance(value, Path) else value
    table: Tables = {}
    for key, item in value.items():
        _add(table, normal_key(key), with_normal_keys(item, text, depth + 1), text)
    return table


def _add(table: Tables, key: str, value: Any, text: str) -> None:
    """[Domain] and [domain.walls] are parts of one table."""
    if key not in table:
        table[key] = value
    elif isinstance(table[key], dict) and isinstance(value, dict):
        for name, item in value.items():
            _add(table[key], name, item, text)
    else:
        lines = " and ".join(map(str, _lines_of(key, text)))
        place = f" (lines {lines})" if lines else ""
        raise InputError(f"{key} is given twice, in different spellings{place}; keep one")


def _decode(data: bytes) -> str:
    text = decoded(data)  # `_parse` refuses what is unreadable, but in comments
    # Pasted text brings no-break spaces. Those inside quotes may be part of a path.
    return re.sub("(\"[^\"\n]*\"|'[^'\n]*')|[\u00a0\u202f]", lambda found: found[1] or " ", text)


def _parse(text: str, name: str) -> Tables:
    try:
        # The parser's time grows as the square of the length of a dotted key.
        if re.search(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){64}""", text):
            raise RecursionError
        tables: Tables = with_normal_keys(tomllib.loads(text), text)
    except RecursionError:
        raise InputError(f"{name}: is nested deeper than the limit of {DEEPEST_NESTING}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(str(error), text, name)) from None
    except ValueError as error:
        raise InputError(f"{name}: {str(error).partition(': value has')[0]}") from None
    if _UNREADABLE in repr(tables):
        lines = enumerate(text.split("\n"), 1)
        number = next((n for n, line in lines if _UNREADABLE in line.partition("#")[0]), "unknown")
        raise InputError(
            f"{name}, line {number}: is in an unknown encoding; save the file as UTF-8"
        )
    _check_commas(text, name)
    return tables


def _check_commas(text: str, name: str) -> None:
    """[0, -9,81] is good TOML, but hardly means three numbers."""
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("#")[0].strip()
        if _holds_counts(line):
            continue
        for items in re.findall(r"\[([-+\d.,eE\s]*+)\]", line):
            if _TIGHT_COMMA.search(items) and re.search(r",\s+\S", items):
                raise InputError(
                    f"{name}, line {number}: {line[:80]}: {_COMMA}, with a space after every comma"
                )


def _holds_counts(line: str) -> bool:
    return bool(re.search("cells|wave|seed", line.partition("=")[0], re.IGNORECASE))


def _explain(message: str, text: str, name: str) -> str:
    lines = text.rstrip("\n").split("\n")
    found = re.search(r"at line (\d+)", message)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line, cause = lines[number - 1].partition("#")[0].strip(), message.partition(" (at ")[0]
    if re.search("overwrite|twice|Duplicate", cause):
        cause = "a duplicate: this key or table is given twice; keep one"
    else:
        hints = (hint for pattern, hint in _HINTS if re.search(pattern, line))
        cause = next(hints, f"is not TOML ({cause})")
    shown = "".join(letter if letter.isprintable() else "?" for letter in line[:80])
    return f"{name}, line {number}: {shown}: {cause}"


def _lines_of(key: str, text: str) -> list[int]:
    starts = (re.match(r"""[\s\["']*+([\w .-]+)""", line) for line in text.split("\n"))
    names = (start and normal_key(start[1].rpartition(".")[2]) for start in starts)
    return [n for n, name in enumerate(names, 1) if name == key.rpartition(".")[2]]
