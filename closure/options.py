"""This module collects the keywords that choose a variant of the theory, such as `dense`."""

from collections.abc import Mapping
from dataclasses import dataclass

from numpy.typing import ArrayLike

from closure.support.ranges import Range

# This maps the key of each numerical input to its unchecked value and its allowed range.
Inputs = dict[str, tuple[ArrayLike, Range]]


@dataclass(frozen=True)
class Options:
    """An `Options` holds the user's unchecked choice of theory, such as `dense` and `friction`."""

    dense: bool = False
    volume_fraction: ArrayLike | None = None
    packing_limit: ArrayLike | None = None
    friction: ArrayLike | None = None
    coefficients: Mapping[str, ArrayLike] | None = None
    reference_state: str = "cooling"
