"""This module reads a time step's number, or an MPI rank, from the name of a file of grains."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from closure import InputError

# A hyphen after a word or a number parts them. Elsewhere it is a minus sign.
_NUMBER = re.compile(r"([^\W\d_]*)((?:[_=. ]|(?<=[^/\\])-)?)(-?\d+(?:\.\d+)?(?:[eE][-+]\d+)?)")
# These words may stand before a number, and say what it is.
_TIMES, _STEPS = ("t", "time"), ("step", "timestep", "frame")
_RANKS = "rank", "proc", "processor", "cpu"
_RUNS = "run", "case", "sim", "exp", "trial", "test", "seed"
_REMEDY = "give each table a column t or step"


class _Number(NamedTuple):
    word: str
    separator: str
    digits: str


def _numbers_in(text: str) -> list[_Number]:
    text = re.sub(r"\.(bz2|lz4|7z)$", "", text, flags=re.IGNORECASE)
    # A rank is a whole number, so a point after one only parts it from the next number.
    text = re.sub(rf"((?:{'|'.join(_RANKS)})\W?_?\d+)\.", r"\1_", text, flags=re.IGNORECASE)
    text = re.sub(r"(?<![a-z])((?:t|time)[-_= ]?-?\d+)p(?=\d)", r"\1.", text, flags=re.IGNORECASE)
    return [_Number(word.lower(), *rest) for word, *rest in _NUMBER.findall(text)]


def have_distinct_ranks(files: Sequence[str]) -> bool:
    """Return whether each path names a different MPI rank, as rank0.csv and rank1.csv do."""
    ranks = {tuple(n.digits for n in _numbers_in(file) if n.word in _RANKS) for file in files}
    return len(ranks) == len(files) and () not in ranks


def steps_in_names(files: Sequence[str], notes: list[str]) -> list[float] | None:
    """Return each file's step, from the number that changes between the names, or else None.

    The names of the folders are used only if the names of the files tell nothing.
    """
    fields = in_names = _fields([Path(file).name for file in files])
    changing = _changing(fields) or _changing(_fields([str(Path(f).parent) for f in files]))
    if not changing and len(files) > 1 and not have_distinct_ranks(files):
        return None
    if not (fields := changing or fields):
        return None if len(files) == 1 else [0.0] * len(files)
    named = [field for field in fields if field[0].word in _TIMES + _STEPS]
    steps, is_sure = _values((named or fields)[-1], files)
    if len(fields) > 1 and len(named) != 1:
        if len(set(steps)) < len(steps) and changing:
            raise _ambiguous(files)
        is_sure = False
    # In t0_25, the number that changes may be only the decimals of the time.
    if changing and not named and any(field[0].word in _TIMES for field in in_names):
        is_sure = False
    if not is_sure or (named and not changing and named[-1] is not fields[-1]):
        notes.append(
            f"source: by its name, {Path(files[-1]).name} is taken as step {steps[-1]:.15g}; if it "
            f"is not, {_REMEDY}"
        )
    return steps


def _fields(texts: Sequence[str]) -> list[tuple[_Number, ...]]:
    """Return the numbers in the file names: all the last ones as a group, and so on backwards.

    The groups are in reading order, and numbers that are labelled as MPI ranks are left out.
    """
    backwards = ([n for n in reversed(_numbers_in(text)) if n.word not in _RANKS] for text in texts)
    return list(zip(*backwards, strict=False))[::-1]


def _changing(fields: list[tuple[_Number, ...]]) -> list[tuple[_Number, ...]]:
    return [field for field in fields if len({number.digits for number in field}) > 1]


def _ambiguous(files: Sequence[str]) -> InputError:
    return InputError(
        f"source: more than one number changes between the names {Path(files[0]).name} and "
        f"{Path(files[-1]).name}, so they do not tell the step; {_REMEDY}"
    )


def _values(field: Sequence[_Number], files: Sequence[str]) -> tuple[list[float], bool]:
    """Read one number from each file's name as its time step, and say whether that is certain."""
    values, is_sure = _magnitudes(field, files)
    hyphens = [number.separator == "-" for number in field]
    if any(hyphens) and not all(hyphens):  # An example is t-1, t0, t1.
        return [-v if has else v for v, has in zip(values, hyphens, strict=True)], False
    has_doubtful_sign = any(
        n.digits.startswith("-") and n.word not in _TIMES and n.separator != "=" for n in field
    )
    # A p may stand for a decimal point, as in snap0p15.
    return values, is_sure and not has_doubtful_sign and field[0].word != "p"


def _magnitudes(field: Sequence[_Number], files: Sequence[str]) -> tuple[list[float], bool]:
    """Return the values of numbers from file names, and whether that reading is certain.

    A hyphen before a number is ignored. In a name, 3.1 and 3e-1 may each be one number or two.
    """
    decimals, (word, separator, _) = [float(number.digits) for number in field], field[0]
    if word in _TIMES:
        return decimals, True
    ends_word = bool(word) and not separator
    mantissas, marks, exponents = zip(*(n.digits.partition("e-") for n in field), strict=True)
    if all(marks) and len(set(mantissas)) == 1:  # An example is fig3e-001, fig3e-002.
        return list(map(float, exponents)) if ends_word else decimals, False
    if not all(re.fullmatch(r"\d+\.\d+", number.digits) for number in field):
        return decimals, word not in _RUNS
    before, after = ([float(n.digits.split(".")[side]) for n in field] for side in (0, 1))
    if len(set(before)) == 1:
        if word in _RUNS or len(set(decimals)) < len(set(after)):  # Take run3.0, or 3.1 and 3.10.
            return after, True
        counts_from_zero = sorted(after) == list(range(len(after))) and len(after) > 1
        if not _are_like_decimals(field) or (before[0] and ends_word and counts_from_zero):
            return after, False
        return decimals, not before[0]
    if len(set(after)) == 1:  # An example is dump.100.0, dump.200.0.
        return before if separator == "." else decimals, not after[0]
    # Steps and ranks, or runs and steps, pair each first number with each second one.
    firsts, seconds = len(set(before)), len(set(after))
    is_grid = len(field) > max(firsts, seconds) and len(field) >= firsts * seconds - 1
    if not _is_evenly_spaced(decimals) and (is_grid or word in _RUNS):
        raise _ambiguous(files)
    return decimals, _is_evenly_spaced(decimals)


def _are_like_decimals(field: Sequence[_Number]) -> bool:
    """Return whether the numbers have equally many decimal places, or else no trailing zeros."""
    places = [number.digits.partition(".")[2] for number in field]
    return len(set(map(len, places))) == 1 or not any(re.search(r"\d0$", p) for p in places)


def _is_evenly_spaced(values: Sequence[float]) -> bool:
    gaps = np.diff(sorted(values))
    return len(gaps) > 1 and bool(np.allclose(gaps, gaps[0], rtol=1e-6, atol=0))


def file_patterns(times: Mapping[str, Sequence[float]]) -> dict[str, str]:
    """Map each file to its path with * in place of any number that only counts time.

    So all the files that one rank wrote at different steps map to the same pattern.
    """
    series = {file: file for file in times}
    parts = {file: re.split(r"(\d+)", file) for file, own in times.items() if len(own) == 1}
    instants = {times[file][0] for file in parts}
    for at in range(-2, -min(map(len, parts.values()), default=0), -2):
        pairs = {(words[at], times[file][0]) for file, words in parts.items()}
        if len(pairs) == len({number for number, _ in pairs}) == len(instants) > 1:
            for words in parts.values():
                words[at] = "*"
    return series | {file: "".join(words) for file, words in parts.items()}


def missing_ranks(series: Sequence[str]) -> list[int]:
    """Return the MPI ranks that are missing from file names such as dump.0, dump.1 and dump.3."""
    fields = zip(*(re.findall(r"\d+", name) for name in series), strict=False)
    changing = [set(map(int, field)) for field in fields if len(set(field)) > 1]
    if len(changing) != 1 or min(ranks := changing[0]) > 1 or max(ranks) > 2 * len(ranks):
        return []
    return sorted(set(range(min(ranks), max(ranks))) - ranks)
