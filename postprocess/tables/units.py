"""This module reads the units in a header, such as "mm" or "m^2/s^2", as multiples of SI units."""

import re
import unicodedata
from typing import NamedTuple

Dimension = tuple[int, int, int]  # These are the powers of the metre, the second and the kilogram.

_BASES: dict[str, tuple[float, Dimension]] = {
    "m": (1.0, (1, 0, 0)),
    "s": (1.0, (0, 1, 0)),
    "g": (1e-3, (0, 0, 1)),
    "J": (1.0, (2, -2, 1)),
    "erg": (1e-7, (2, -2, 1)),
}
_PREFIXES = {"": 1.0, "k": 1e3, "c": 1e-2, "m": 1e-3, "μ": 1e-6, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_WORDS = {"micron": "μm", "microns": "μm", "sec": "s"}
_FACTOR = re.compile(r"\s*(/?)[\s*·.]*([^\W\d]+)\s*(?:\^|\*\*)?([-+]?\d)?")


class Unit(NamedTuple):
    size: float
    dimension: Dimension


def parsed_unit(text: str) -> Unit | None:
    """Return the size in SI and the dimension of a unit, or None if it is not known."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").strip()
    if text in ("", "1", "-", "%"):
        return Unit(0.01 if text == "%" else 1.0, (0, 0, 0))
    text = re.sub(r"^1\s*(?=/)", "", text)
    size, dimension, at = 1.0, (0, 0, 0), 0
    while at < len(text):
        if not (found := _FACTOR.match(text, at)):
            return None
        name, power = _WORDS.get(found[2], found[2]), int(found[3] or 1) * (-1 if found[1] else 1)
        splits = ((name[:cut], name[cut:]) for cut in (0, 1))
        if not (known := [(p, base) for p, base in splits if p in _PREFIXES and base in _BASES]):
            return None
        prefix, (base, powers) = _PREFIXES[known[0][0]], _BASES[known[0][1]]
        a, b, c = (own + power * each for own, each in zip(dimension, powers, strict=True))
        size, dimension, at = size * (prefix * base) ** power, (a, b, c), found.end()
    return Unit(size, dimension)
