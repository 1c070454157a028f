"""This module parses a text file into a table, allowing for titles, comments and any separator."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

import pandas as pd

from closure import InputError
from hydro.storage.text_encoding import decode_text
from postprocess.tables.cells import C_ERRORS, ERROR_CELL, unit_in
from postprocess.tables.compression import check_is_text, is_truncated, opened
from postprocess.tables.units import parsed_unit

SEPARATORS = ",", ";", "\t", "|", " "
TITLE_LINES = 200  # The header must be within so many lines of the top.
_NUMBER = re.compile(r"\s*[-+]?(\d+[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?\s*")


class ColumnFinder(Protocol):
    """A `ColumnFinder` knows the names that one kind of table gives its columns."""

    @property
    def fewest_numbers(self) -> int:
        """Return how many numbers a line needs to be a row of data, and not a title."""

    @property
    def fewest_names(self) -> int:
        """Return how many known names make a line a complete header."""

    @property
    def advice(self) -> str:
        """Return a sentence that says which names the table needs."""

    def found_in(self, names: Sequence[object]) -> dict[str, list[int]]:
        """Map each quantity to the indices of the columns that may hold it."""


class _TableHeader(NamedTuple):
    line: int  # Lines are counted from 1.
    separator: str
    names: list[str]


def read_table(path: Path, finder: ColumnFinder, notes: list[str]) -> pd.DataFrame:
    """Return the table in a text file, indexed by the numbers of its lines.

    Any warnings are added to `notes`.
    """
    with opened(path) as file:
        data, is_cut = file.read(), is_truncated(file)
    check_is_text(data, path)
    text = decode_text(data, "cp1252")  # Excel saves a µ in this code page.
    lines = unicodedata.normalize("NFKC", text).replace("−", "-").split("\n")
    del data, text
    if is_cut:
        if len(lines) == 1:
            raise InputError(f"{path}: its compressed stream is cut off before any whole line")
        lines[-1] = ""
        notes.append(
            f"{path.name}: its compressed stream is cut off. Every whole line is read, but the "
            "last frame may lack grains, and later ones may be missing"
        )
    header = _header(lines[:TITLE_LINES], path, finder)
    rows = _Rows(header, path, finder, notes)
    rows.read(lines)
    if not rows.texts:
        raise InputError(f"{path}: has a header, but no rows")
    table = pd.read_csv(
        io.StringIO("\n".join(rows.texts.values())),
        sep=r"\s+" if header.separator == " " else header.separator,
        names=range(len(header.names)), header=None, index_col=False, low_memory=False,
        skip_blank_lines=False, skipinitialspace=True,
    )  # fmt: skip
    # pandas takes a label such as NA or None for a gap.
    for at in finder.found_in(header.names).get("type", []):
        if table[at].isna().any():
            table[at] = [_label(_cells(row, header.separator)[at]) for row in rows.texts.values()]
    names = _with_commented_units(header, lines[header.line], finder)
    return table.set_axis(names, axis=1).set_axis(list(rows.texts), axis=0)


def _with_commented_units(header: _TableHeader, below: str, finder: ColumnFinder) -> list[str]:
    """Return the header's names, with their units if the line `below` is a comment of those."""
    units = [cell.strip("()[] ") for cell in _names_in(below, header.separator, finder)]
    given = [unit for unit in units if unit not in ("", "-", "1")]
    are_units = _is_comment(below) and len(units) == len(header.names) and given
    if not (are_units and all(map(parsed_unit, given))) or any(map(unit_in, header.names)):
        return header.names
    pairs = zip(header.names, units, strict=True)
    return [f"{name} ({unit})" if unit in given else name for name, unit in pairs]


def _label(cell: str) -> str | None:
    return None if cell.strip().lower() in ("", "nan") else cell.strip()


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _count_numbers(cells: Sequence[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def _is_row(line: str, separator: str, finder: ColumnFinder) -> bool:
    """Return whether a line of the file holds data, and is not a title, header or comment.

    A line that starts with a spreadsheet's error value, such as #N/A, can still be data.
    """
    cells = _cells(line, separator)
    errors = [cell for cell in map(str.strip, cells) if re.fullmatch(ERROR_CELL, cell)]
    if _is_comment(line) and not (errors and errors[0] == cells[0].strip()):
        return False
    count = _count_numbers(cells) + sum(bool(cell.strip("#")) for cell in errors)
    return count >= finder.fewest_numbers


def _names_in(line: str, separator: str, finder: ColumnFinder) -> list[str]:
    line = re.sub(r"^[#% ]*((columns|fields):\s*)?", "", line, flags=re.IGNORECASE)
    if separator != " ":
        # A comment may follow the names, but a name such as "Frame #" may hold the sign too.
        start, *comment = re.split(r"\s#\s+(?=\w)", line, maxsplit=1)
        has_names = comment and finder.found_in(_cells(comment[0], separator)[1:])
        return _cells(line if has_names else start, separator)
    words = re.findall(r"""(?:"[^"]*"|[^\s(\[]+)(?:\s*[(\[][^)\]]*[)\]]|\s+/\s+\S+)?""", line)
    return list(itertools.takewhile(lambda word: word != "#", words))


def _count_filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _fits_first_row(
    names: Sequence[str], below: Sequence[str], separator: str, finder: ColumnFinder
) -> bool:
    row = next((line for line in below if _is_row(line, separator, finder)), "")
    cells = _cells(re.split(r"#+\s", row)[0], separator)
    return _count_filled(names) <= len(cells) and _count_filled(cells) <= len(names)


def _header(lines: Sequence[str], path: Path, finder: ColumnFinder) -> _TableHeader:
    """Find the header: the line above the data that has the most known names of columns.

    A comment may mention the columns too. So a line that is not a comment is preferred, and after
    that a line that has one name for each value of the first row.
    """
    best, found, row = (False, False, 1), None, []
    for number, line in enumerate(lines, 1):
        if line.startswith("ITEM: ATOMS"):
            raise InputError(
                f"{path}: is a dump, but does not begin with ITEM: in plain ASCII or UTF-8 text"
            )
        if found and best[2] >= finder.fewest_names and _is_row(line, found.separator, finder):
            row = _cells(line, found.separator)
            break
        is_remark = line.lstrip().startswith(("#", "%"))
        for separator in SEPARATORS:
            count = len(finder.found_in(names := _names_in(line, separator, finder)))
            is_full = count >= finder.fewest_names
            fits = is_full and _fits_first_row(names, lines[number:], separator, finder)
            score = is_full and not is_remark, fits, count
            if score > best and _count_numbers(names) <= len(names) - count:
                best, found = score, _TableHeader(number, separator, names)
    if found is None:
        if not any(map(str.strip, lines)):
            raise InputError(f"{path}: is empty")
        raise InputError(f"{path}: has no header whose names are known. {finder.advice}")
    names = found.names
    for number, line in enumerate(lines[: found.line - 1], 1):
        if _count_numbers(_cells(line, found.separator)) == len(names) and not _is_comment(line):
            raise InputError(f"{path}: line {number} is a row, but stands above the header")
    # A separator at the header's end, or after its comment mark, need not begin a column.
    while not names[-1].strip() and not "".join(row[len(names) - 1 :]).strip():
        names.pop()
    if not names[0] and len(row) == len(names) - 1 and _is_comment(lines[found.line - 1]):
        names.pop(0)
    return found


class _Rows:
    """A `_Rows` collects a table's lines of data, without comments and padded to one length."""

    def __init__(
        self, header: _TableHeader, path: Path, finder: ColumnFinder, notes: list[str]
    ) -> None:
        self._header, self._path, self._notes = header, path, notes
        self._separator, self._width = header.separator, len(header.names)
        self._finder = finder
        found = self._finder.found_in(header.names)
        self._last_used = max(places[0] for places in found.values())
        self.texts: dict[int, str] = {}  # The key is the number of the line.
        self._commented: dict[int, list[str]] = {}
        self._ragged: dict[int, list[str]] = {}

    def read(self, lines: list[str]) -> None:
        separator, width, first = self._separator, self._width, self._header.line
        numbered = enumerate(lines[first:], first + 1)
        for number, line in numbered:
            count = len(line.split()) if separator == " " else line.count(separator) + 1
            if count != width or "#" in line or '"' in line:
                self._read_irregular(number, line, numbered)
            elif line.strip(f"{separator} \t"):
                self.texts[number] = line
        if lines[-1].strip():
            self._check_unended(len(lines))
        self._settle_ragged_rows()
        self._settle_commented_rows()
        self.texts = dict(sorted(self.texts.items()))

    def _keep(self, number: int, cells: Sequence[str]) -> None:
        padded = [*cells, *[""] * self._width][: self._width]
        quoted = ('"' + cell.strip().replace('"', '""').replace("\n", " ") + '"' for cell in padded)
        self.texts[number] = self._separator.join(quoted)

    def _read_irregular(self, number: int, line: str, rest: Iterator[tuple[int, str]]) -> None:
        """Handle a line that has a comment, a quote or the wrong number of cells."""
        cells = _cells(line, self._separator)
        shorter = self._without_comment(line, cells)
        if _is_comment(line) and not _is_row(line, self._separator, self._finder):
            cells = shorter or cells
            if (
                len(cells) == self._width
                and _count_numbers(cells[1:]) >= self._finder.fewest_numbers
            ):
                self._commented[number] = cells
            else:
                self._check_is_no_other_header(number, line)
            return
        if shorter:
            cells = shorter
        elif self._separator != " " and line.count('"') % 2:
            cells = self._over_several_lines(number, line, rest)
        if not "".join(cells).strip():
            return
        is_words = not any(map(_NUMBER.fullmatch, cells))
        if len(cells) == self._width or (is_words and not "".join(cells[self._width :]).strip()):
            self._keep(number, cells)
        else:
            self._ragged[number] = cells

    def _check_is_no_other_header(self, number: int, comment: str) -> None:
        """Refuse a comment that looks like a second header and disagrees with the first."""
        own, other = (
            [name for name in names if name.strip()]
            for names in (self._header.names, _names_in(comment, self._separator, self._finder))
        )
        if len(own) != len(other):
            return
        ours, theirs = self._finder.found_in(own), self._finder.found_in(other)
        if ours != theirs and len(theirs) >= len(ours):
            raise InputError(
                f"{self._path}: has two lines of names, {self._header.line} and {number}, which "
                "disagree; keep one, or put the rows below each into a file of their own"
            )

    def _without_comment(self, line: str, cells: list[str]) -> list[str] | None:
        """Return the cells before a comment that follows a whole row, or None if there is none."""
        for mark in re.finditer("#+", line):
            start, rest = line[: mark.start()], line[mark.start() :]
            before = _cells(start, self._separator)
            if start.count('"') % 2 or len(before) < self._width or re.match(C_ERRORS, rest):
                continue
            begins_cell = not before[-1] or (self._separator == " " and start[-1].isspace())
            is_spaced = line[mark.end() : mark.end() + 1].isspace()
            if begins_cell and re.match(ERROR_CELL, rest) and not (is_spaced and mark[0] != "#"):
                continue
            is_beyond = len(before) > self._width or (len(cells) > self._width and is_spaced)
            if is_beyond or _NUMBER.fullmatch(before[-1]):
                return before[:-1] if len(before) > self._width and not before[-1] else before
        return None

    def _over_several_lines(
        self, number: int, line: str, rest: Iterator[tuple[int, str]]
    ) -> list[str]:
        """Return the cells of a row whose quoted cell spans lines, and refuse a stray quote."""
        lines = itertools.chain([line], (text for _, text in rest))
        reader = csv.reader(
            (f"{text}\n" for text in lines), delimiter=self._separator, skipinitialspace=True
        )
        unclosed = InputError(f"{self._path}: line {number} opens a quote that it does not close")
        try:
            cells = next(reader)
        except csv.Error:
            raise unclosed from None
        inner = (part for cell in cells for part in cell.split("\n")[1:])
        if any(
            _count_numbers(part.split(self._separator)) >= self._finder.fewest_numbers
            for part in inner
        ):
            raise unclosed
        return cells

    def _column(self, at: int) -> Iterator[str]:
        """Yield the text in column `at` of each complete row of data."""
        rows = (_cells(text, self._separator) for text in self.texts.values())
        return (cells[at].strip() for cells in rows if any(map(_NUMBER.fullmatch, cells)))

    def _check_unended(self, number: int) -> None:
        """Drop or warn of a last line without a newline, since it may have been cut off."""
        name, last = self._path.name, self._width - 1
        if number in self.texts:
            value = _cells(self.texts[number], self._separator)[last].strip()
            is_cut = self._last_used == last and bool(
                re.fullmatch(r"[-+.]*|[-+.\d]+[eE][-+]?", value)
            )
        else:
            value, is_cut = "", 0 < len(self._ragged.get(number, ())) <= self._last_used
        if is_cut:
            self.texts.pop(number, None)
            self._ragged.pop(number, None)
            self._notes.append(f"{name}: its last line is cut off, and is left out")
        elif number in self._ragged and len(self._ragged[number]) < self._width:
            self._keep(number, self._ragged.pop(number))
            self._notes.append(
                f"{name}: its last line is cut off, so its last value may be cut short"
            )
        elif value and self._last_used == last and not self._has_fixed_width(last):
            self._notes.append(
                f"{name}: its last line has no end, so its last value, "
                f"{self._header.names[last]} = {value}, may be cut short"
            )

    def _has_fixed_width(self, at: int) -> bool:
        """Return whether a column's values are all equally long, so that none has lost a digit."""
        return len(self.texts) > 1 and len(set(map(len, self._column(at)))) == 1

    def _settle_ragged_rows(self) -> None:
        """Accept rows with too few or too many cells, unless a value could be in a wrong column."""
        verdicts: dict[tuple[int, bool], bool] = {}
        kinds = {
            n: (len(c), bool("".join(c[self._width :]).strip())) for n, c in self._ragged.items()
        }
        for number, (count, overflows) in kinds.items():
            if (count, overflows) not in verdicts:
                verdicts[count, overflows] = not overflows and self._is_harmless(count)
            if not verdicts[count, overflows]:
                more = count > self._width
                hint = ". A decimal comma needs quotes, or another separator"
                raise InputError(
                    f"{self._path}: line {number} has {'more' if more else 'fewer'} values than "
                    f"the header has names, {count} against {self._width}"
                    + hint
                    * (more and self._separator == ",")
                )
        for number, cells in self._ragged.items():
            self._keep(number, cells)

    def _is_harmless(self, count: int) -> bool:
        """Return whether a row with the wrong number of cells, `count`, can still be read safely.

        Any cells beyond the header's last column are assumed to be empty.
        """
        if count > self._width:
            # If the last column may be empty, an extra cell could have pushed a value into it.
            return all(self._column(self._width - 1))
        if count <= self._last_used or (self._separator == " " and not self.texts):
            return False
        # A row may lack a remark at its end, but not a number.
        return not any(map(_NUMBER.fullmatch, self._column(count)))

    def _settle_commented_rows(self) -> None:
        """Keep the rows that begin with # if every row does, or else drop them with a warning."""
        if self._commented and next(self._column(0), None) is None:
            for number, cells in self._commented.items():
                self._keep(number, cells)
        elif self._commented:
            self._notes.append(
                f"{self._path.name}: {len(self._commented):,} rows begin with #, the first being "
                f"line {min(self._commented)}. They are left out as comments; if they are data, "
                "put their first cells in quotes"
            )
