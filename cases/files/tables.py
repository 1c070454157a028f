"""This module defines the value types of case and study files, and their error messages."""

import difflib
import re
import reprlib
from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from closure import InputError

Item = TypeVar("Item")
LONG_WORD = 8  # a misspelling of a word with this many letters may have two wrong
DECIMAL_COMMA = "a comma is no decimal mark: write 0.8 for a number, [1, 2] for a list"
# What a value must be, for each type of pydantic error.
_EXPECTED = {
    **dict.fromkeys(("dict_type", "model_type"), "a table of keys"),
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), "a whole number"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "true or false"),
    **dict.fromkeys(("float_type", "float_parsing"), "a number"),
    **dict.fromkeys(("string_type", "string_unicode"), "a string"),
}


def _numeric(value: Any) -> Any:
    """Prepare a value for parsing as a number. Refuse booleans and decimal commas."""
    if isinstance(value, bool):
        raise ValueError("must be a number")
    if isinstance(value, str) and re.search(r"\d,\d", value):
        raise ValueError(DECIMAL_COMMA)
    return value.strip().replace("−", "-") if isinstance(value, str) else value


def _whole(value: Any) -> Any:
    """Prepare a value for parsing as an integer, accepting text such as "1e3"."""
    value = _numeric(value)
    if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+[eE][-+]?\d+", value):
        return float(value)
    return value


def _choice(value: Any) -> Any:
    return re.sub(r"[-\s]+", "_", value.strip().lower()) if isinstance(value, str) else value


AnyNumber = Annotated[float, BeforeValidator(_numeric)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_numeric)]
Positive = Annotated[float, Field(allow_inf_nan=False, gt=0), BeforeValidator(_numeric)]
Limit = Annotated[float, Field(gt=0), BeforeValidator(_numeric)]  # inf means no limit
Whole = Annotated[int, Field(gt=-(2**63), lt=2**63), BeforeValidator(_whole)]
Count = Annotated[int, Field(ge=1, lt=2**63), BeforeValidator(_whole)]
Choice = Annotated[Item, BeforeValidator(_choice)]
OneOrMore = Annotated[list[Item], BeforeValidator(lambda v: v if isinstance(v, list) else [v])]


class BadKeyError(ValueError):
    """This error reports an unknown or conflicting key in the table that is being checked."""

    def __init__(self, key: str, text: str) -> None:
        super().__init__(text)
        self.key = key


class Table(BaseModel):
    """A `Table` is a TOML table whose keys and value types are checked by pydantic."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
    # Of each group of keys, at most one may be given.
    alternatives: ClassVar[tuple[tuple[str, ...], ...]] = ()
    advice: ClassVar[dict[str, str]] = {}  # what to say about keys that other programs use

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        known = {name.lower(): name for name in cls.model_fields}
        for key in given:
            if key not in known:
                raise BadKeyError(key, f"unknown key; {cls.advice_for(key)}")
        for group in cls.alternatives:
            first, *others = [key for key in group if given.get(key) is not None] or [""]
            if others:
                raise BadKeyError(others[0], f"cannot be given together with {first}; keep one")
        return {known[key]: value for key, value in given.items() if value is not None}

    @classmethod
    def advice_for(cls, key: str) -> str:
        """Return a hint for a user who gave an unknown key, such as the key that was meant."""
        return cls.advice.get(key) or suggestion(key, cls.model_fields)

    @classmethod
    def checked(cls, tables: Any, prefix: str = "") -> Self:
        """Return the validated table, or raise `InputError` with `prefix` before the bad key."""
        try:
            return cls.model_validate(tables)
        except ValidationError as error:
            raise InputError(_error_message(error.errors()[0], prefix)) from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a text that lists the known names, and guesses which one `word` misspells."""
    known = list(known)
    guess = closest_match(word, known)
    return f"did you mean {guess}? " * bool(guess) + f"Known: {', '.join(known)}"


def closest_match(word: str, known: Iterable[str]) -> str:
    """Return the name that `word` misspells, or an empty string if no single one is that close."""
    word, closeness = word[:100].lower(), {}
    for name in known:
        matcher = difflib.SequenceMatcher(None, word, name.lower())
        longest = max(len(word), len(name))
        wrong = longest - sum(block.size for block in matcher.get_matching_blocks())
        # One letter may be wrong, missing or misplaced; in a long word, two.
        if longest > 2 and wrong <= (2 if longest >= LONG_WORD else 1):
            closeness[name] = matcher.ratio()
    best = [name for name, ratio in closeness.items() if ratio == max(closeness.values())]
    return best[0] if len(best) == 1 else ""


def _error_message(error: Any, prefix: str) -> str:
    """Return the message for one pydantic error, starting with the dotted key."""
    parts, cause = list(error["loc"]), error.get("ctx", {}).get("error")
    if isinstance(cause, BadKeyError):
        parts.append(cause.key)
    key = prefix + "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in parts).lstrip(".")
    if isinstance(cause, BadKeyError):
        return f"{key}: {cause}"
    if error["type"] == "missing":
        return f"{key}: is missing, and has no default"
    text = str(cause) if cause else _requirement(error)
    return f"{key} = {reprlib.repr(error['input'])}: {text}"


def _requirement(error: Any) -> str:
    """Return what a value must be, for a pydantic error about its type, length or range."""
    if error["type"] in _EXPECTED:
        return f"must be {_EXPECTED[error['type']]}"
    if error["type"] == "too_short":
        return f"must have at least {_items(error['ctx']['min_length'])}"
    if error["type"] == "too_long":
        return f"must have at most {_items(error['ctx']['max_length'])}"
    return str(error["msg"]).replace("Input should", "must", 1)


def _items(count: int) -> str:
    return "1 item" if count == 1 else f"{count} items"
