"""The value types that case and study files share, and the wording of their refusals."""

import difflib
import re
import reprlib
from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from closure import InputError

Item = TypeVar("Item")
LONG_WORD = 8  # letters


def _numeric(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    if isinstance(value, str) and re.search(r"\d,\d", value):
        raise ValueError("a comma is no decimal mark: write 0.8 for a number, [1, 2] for a list")
    return value.strip().replace("−", "-") if isinstance(value, str) else value


def _whole(value: Any) -> Any:
    value = _numeric(value)
    if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+[eE][-+]?\d+", value):
        return float(value)
    return value


def _choice(value: Any) -> Any:
    return re.sub(r"[-\s]+", "_", value.strip().lower()) if isinstance(value, str) else value


AnyNumber = Annotated[float, BeforeValidator(_numeric)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_numeric)]
Positive = Annotated[float, Field(allow_inf_nan=False, gt=0), BeforeValidator(_numeric)]
Limit = Annotated[float, Field(gt=0), BeforeValidator(_numeric)]  # inf: none
Whole = Annotated[int, Field(gt=-(2**63), lt=2**63), BeforeValidator(_whole)]
Count = Annotated[int, Field(ge=1, lt=2**63), BeforeValidator(_whole)]
Choice = Annotated[Item, BeforeValidator(_choice)]
Several = Annotated[list[Item], BeforeValidator(lambda v: v if isinstance(v, list) else [v])]


class KeyProblem(ValueError):
    """A complaint about one key of the table that is being checked."""

    def __init__(self, key: str, text: str) -> None:
        super().__init__(text)
        self.key = key


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
    # Keys that say the same thing in several ways.
    alternatives: ClassVar[tuple[tuple[str, ...], ...]] = ()
    hints: ClassVar[dict[str, str]] = {}  # for keys that other programs use

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        known = {name.lower(): name for name in cls.model_fields}
        for key in given:
            if key not in known:
                raise KeyProblem(key, f"unknown key; {cls.hint_for(key)}")
        for group in cls.alternatives:
            first, *others = [key for key in group if given.get(key) is not None] or [""]
            if others:
                raise KeyProblem(others[0], f"cannot be given together with {first}; keep one")
        return {known[key]: value for key, value in given.items() if value is not None}

    @classmethod
    def hint_for(cls, key: str) -> str:
        """Return the advice for a key that the table lacks."""
        return cls.hints.get(key) or suggestion(key, cls.model_fields)

    @classmethod
    def checked(cls, tables: Any, prefix: str = "") -> Self:
        try:
            return cls.model_validate(tables)
        except ValidationError as error:
            raise InputError(_complaint(error.errors()[0], prefix)) from None


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    guess = likeliest(word, known)
    return f"did you mean {guess}? " * bool(guess) + f"Known: {', '.join(known)}"


def likeliest(word: str, known: Iterable[str]) -> str:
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


def _complaint(error: Any, prefix: str) -> str:
    parts, cause = list(error["loc"]), error.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        parts.append(cause.key)
    key = prefix + "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in parts).lstrip(".")
    if isinstance(cause, KeyProblem):
        return f"{key}: {cause}"
    if error["type"] == "missing":
        return f"{key}: is missing, and has no default"
    text = str(cause) if cause else error["msg"]
    for pattern, wording in _WORDING:
        text = re.sub(pattern, wording, text)
    return f"{key} = {reprlib.repr(error['input'])}: {text}"


_WORDING = (
    (r"^Input should be a valid (dictionary|list of).*", "must be a table of keys"),
    (r"^Input should be a valid integer.*", "must be a whole number"),
    (r"^Input should be a valid boolean.*", "must be true or false"),
    (r"^Input should be a valid (\w+).*", r"must be a \1"),
    (r"^(List|Value) should have (.*) after validation.*", r"must have \2"),
    (r"^Input should", "must"),
)
