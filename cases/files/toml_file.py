"""This module reads TOML files with any byte-order mark, line ending or letter case of keys."""

import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cases.files.tables import DECIMAL_COMMA
from closure import InputError
from closure.models.coefficient_table import as_columns
from hydro.storage.text_encoding import decode_text

Tables = dict[str, Any]

MAX_FILE_BYTES = 2**20
MAX_NESTING = 16

_UNREADABLE = "\ufffd"
# A comma between two whole numbers, with no space, may be meant as a decimal mark.
_COMMA_BETWEEN_DIGITS = re.compile(r"(?<![\w.])\d++,\d++(?!\.)")
_SYNTAX_ADVICE = (
    (_UNREADABLE, "is in an unknown encoding; save the file as UTF-8"),
    (r"=\s*[-+]?\d+,\d|\d,\d+\s*;", DECIMAL_COMMA),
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
    """A `Document` is a parsed case or study file, with its keys in lower case.

    Paths in its tables are relative to `folder`.
    """

    tables: Tables
    folder: Path
    name: str = ""
    text: str = ""

    def with_location(self, error: InputError) -> InputError:
        """Return the error with the file name and line added, if just one line has its key."""
        key = key_of(error).rpartition(".")[2]
        lines = _lines_of(re.sub(r"\[\d+\]", "", key), self.text)
        if len(lines) != 1:
            return error
        line = self.text.split("\n")[lines[0] - 1].partition("#")[0]
        doubt = _COMMA_BETWEEN_DIGITS.search(line) and DECIMAL_COMMA not in str(error)
        hint = f"; {DECIMAL_COMMA}" if doubt and not _holds_counts(line) else ""
        return type(error)(f"{error} ({self.name}, line {lines[0]}{hint})")


def key_of(error: InputError) -> str:
    """Return the dotted key with which the message of an `InputError` begins."""
    return re.split(r"[ :]", str(error), maxsplit=1)[0]


def read_document(path: Path) -> Document:
    """Read and parse a TOML file, or raise an `InputError` that says how to mend the file."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if data.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02")):
        raise InputError(
            f"{path}: is a dataset, not a TOML file; see initial.file to start from it"
        )
    if len(data) > MAX_FILE_BYTES:
        size = max(path.stat().st_size, len(data))
        raise InputError(f"{path}: has {size:,} bytes; the limit is {MAX_FILE_BYTES:,}")
    text = _decode(data)
    if not text.strip():
        raise InputError(f"{path}: is empty")
    return Document(_parse(text, str(path)), path.absolute().parent, str(path), text)


def normal_key(key: object) -> str:
    """Return a key in lower case, with underscores for its hyphens and spaces."""
    return re.sub(r"[-\s]+", "_", str(key).strip().lower())


def with_normal_keys(value: Any, text: str = "", depth: int = 0) -> Any:
    """Copy nested tables, with their keys in snake_case and NumPy values as Python values."""
    if depth > MAX_NESTING:
        raise InputError(f"tables and lists may be nested at most {MAX_NESTING} deep")
    if hasattr(value := as_columns(value), "__array__"):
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
    """Add a key to a table, merging subtables that differ only in spelling, as [Gas] and [gas]."""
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
    text = decode_text(data)  # `_parse` refuses unreadable characters outside comments
    # Pasted text brings no-break spaces. Those inside quotes may be part of a path.
    return re.sub("(\"[^\"\n]*\"|'[^'\n]*')|[\u00a0\u202f]", lambda found: found[1] or " ", text)


def _parse(text: str, name: str) -> Tables:
    try:
        # The parser's time grows as the square of the length of a dotted key.
        if re.search(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){64}""", text):
            raise RecursionError
        tables: Tables = with_normal_keys(tomllib.loads(text), text)
    except RecursionError:
        raise InputError(f"{name}: is nested deeper than the limit of {MAX_NESTING}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain_syntax_error(str(error), text, name)) from None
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
    """Refuse a list such as [0, -9,81], which is valid TOML but surely has a decimal comma."""
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("#")[0].strip()
        if _holds_counts(line):
            continue
        for items in re.findall(r"\[([-+\d.,eE\s]*+)\]", line):
            if _COMMA_BETWEEN_DIGITS.search(items) and re.search(r",\s+\S", items):
                raise InputError(
                    f"{name}, line {number}: {line[:80]}: {DECIMAL_COMMA}, "
                    "with a space after every comma"
                )


def _holds_counts(line: str) -> bool:
    """Return whether a line sets whole numbers, so that "32,32" means two numbers and not 32.32."""
    return bool(re.search("cells|wave|seed", line.partition("=")[0], re.IGNORECASE))


def _explain_syntax_error(message: str, text: str, name: str) -> str:
    """Return a message that quotes the line of a TOML syntax error, with its likely cause."""
    lines = text.rstrip("\n").split("\n")
    found = re.search(r"at line (\d+)", message)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line, cause = lines[number - 1].partition("#")[0].strip(), message.partition(" (at ")[0]
    if re.search("overwrite|twice|Duplicate", cause):
        cause = "a duplicate: this key or table is given twice; keep one"
    else:
        hints = (hint for pattern, hint in _SYNTAX_ADVICE if re.search(pattern, line))
        cause = next(hints, f"is not TOML ({cause})")
    shown = "".join(letter if letter.isprintable() else "?" for letter in line[:80])
    return f"{name}, line {number}: {shown}: {cause}"


def _lines_of(key: str, text: str) -> list[int]:
    """Return the numbers of the lines that set a key. For "gas.alpha", these set "alpha"."""
    starts = (re.match(r"""[\s\["']*+([\w .-]+)""", line) for line in text.split("\n"))
    names = (start and normal_key(start[1].rpartition(".")[2]) for start in starts)
    return [n for n, name in enumerate(names, 1) if name == key.rpartition(".")[2]]
