"""The mark by which a frame shows whose attributes it belongs to.

Joining runs in xarray keeps only the first one's attributes, which the other frames would then be
read with. So each frame carries a checksum of its own gas and box.
"""

import math
import zlib
from typing import Any

import numpy as np

MARK = "gas_mark"
# The temperature is no part of a gas: a run and its continuation have one mark.
_COEFFICIENTS = "alpha", "beta", "kappa", "tau_t", "zeta", "eta", "eta_b", "lambda", "mu", "xi"
_OF_TWO_TEMPERATURES = (
    *("alpha", "beta", "kappa", "zeta", "friction", "packing_limit"),
    *("bath_power", "bath_spin_share", "bath_drag", "bath_spin_drag"),
)
_SIZES = "volume_fraction", "grain_mass", "grain_diameter", "length_x", "length_y", "length_z"
DIGITS = 9  # of each constant, so that the round-off of another machine changes nothing
SINGLE_BITS, SINGLE_ERROR = 24, 1e-6  # a copy in single precision is still the same run


def mark_of(attrs: dict[Any, Any]) -> float:
    """A CRC-32, cut to a whole number that single precision holds."""
    if attrs["format_version"] < 3:
        return _mark_of_format_2(attrs)
    names = _OF_TWO_TEMPERATURES if attrs.get("temperatures") == 2 else _COEFFICIENTS
    text = " ".join(f"{attrs.get(name, 0) + 0.0:.{DIGITS}g}" for name in names + _SIZES)
    # Frames on other cells, or shaken at another rate, cannot be read as this run's.
    own = [attrs.get(f"grading_{axis}", "") for axis in "xyz"]
    own.append(str(attrs.get("shaking_frequency", "")))
    text += "".join(f" {float(number):.{DIGITS}g}" for number in " ".join(own).split())
    return float(zlib.crc32(text.encode()) % 2**SINGLE_BITS)


def are_own(marks: Any, attrs: dict[Any, Any]) -> bool:
    """Frames of any format may be joined, if they are of one gas."""
    known = [mark_of(attrs | {"format_version": version}) for version in (2, 3)]
    misses = np.abs(np.subtract.outer(np.asarray(marks, dtype=float), known))
    return bool((misses.min(axis=-1) < SINGLE_ERROR).all())


def _mark_of_format_2(attrs: dict[Any, Any]) -> float:
    """The sine of a weighted sum."""
    terms = [math.asinh(attrs.get(name, 0.0)) for name in _COEFFICIENTS]
    terms += [math.log(attrs.get(name) or 1.0) for name in _SIZES]
    return math.sin(sum(math.sqrt(index + 0.5) * term for index, term in enumerate(terms)))
