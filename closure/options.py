"""This module collects the keywords that choose a variant of the theory, such as `dense`."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from closure.errors import InputError
from closure.support.ranges import Range

# This maps the key of each numerical input to its unchecked value and its allowed range.
Inputs = dict[str, tuple[ArrayLike, Range]]
# This is a dict of columns, a DataFrame or a Dataset.
Columns = Any

DEFAULT_CONTACT_VALUE = "carnahan-starling"


@dataclass(frozen=True)
class Options:
    """An `Options` holds the user's unchecked choice of theory, such as `dense` and `friction`."""

    dense: bool = False
    volume_fraction: ArrayLike | None = None
    packing_limit: ArrayLike | None = None
    friction: ArrayLike | None = None
    coefficients: Mapping[str, ArrayLike] | None = None
    reference_state: str = "cooling"
    closure: str | None = None
    contact_value: str = DEFAULT_CONTACT_VALUE
    closure_table: Columns | None = None


def chosen_name(key: str, given: object, names: Collection[str]) -> str:
    """Return the one of `names` that the user gave, in any case and with any kind of hyphen."""
    name = re.sub(r"[\s_–-]+", "-", given.strip().lower()) if isinstance(given, str) else ""
    if name not in names:
        raise InputError(f"{key} = {given!r}: must be one of {', '.join(names)}", key=key)
    return name
