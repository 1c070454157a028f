"""This module computes a checksum of a run's parameters, which is stored with each frame.

When xarray joins several runs, it keeps only the attributes of the first. The checksum reveals
frames that would then be read with another run's attributes.
"""

import math
import zlib
from typing import Any

import numpy as np

from closure.options import DEFAULT_CONTACT_VALUE

CHECKSUM_NAME = "gas_mark"
# The temperature is left out, so that a run and its continuation have the same checksum.
_COEFFICIENTS = "alpha", "beta", "kappa", "tau_t", "zeta", "eta", "eta_b", "lambda", "mu", "xi"
_TWO_TEMPERATURE_PARAMETERS = (
    *("alpha", "beta", "kappa", "zeta", "friction", "packing_limit"),
    *("bath_power", "bath_spin_share", "bath_drag", "bath_spin_drag"),
)
_SIZES = "volume_fraction", "grain_mass", "grain_diameter", "length_x", "length_y", "length_z"
DIGITS = 9  # Rounding each parameter to so many digits hides another machine's round-off.
# A copy of a run in single precision must still match its checksum.
SINGLE_BITS = 24
SINGLE_ERROR = 1e-6


def checksum_of(attrs: dict[Any, Any]) -> float:
    """Return a checksum (CRC-32) of the gas's and the box's parameters, cut to fit a float32."""
    if attrs["format_version"] < 3:
        return _checksum_of_format_2(attrs)
    names = _TWO_TEMPERATURE_PARAMETERS if attrs.get("temperatures") == 2 else _COEFFICIENTS
    text = " ".join(f"{attrs.get(name, 0) + 0.0:.{DIGITS}g}" for name in names + _SIZES)
    # Frames on other cells, or shaken or sheared at another rate, cannot be read as this run's.
    own = [attrs.get(f"grading_{axis}", "") for axis in "xyz"]
    own.append(str(attrs.get("shaking_frequency", "")))
    own.append(str(attrs.get("shear_rate", "")))
    text += "".join(f" {float(number):.{DIGITS}g}" for number in " ".join(own).split())
    if (contact_value := attrs.get("contact_value")) not in (None, DEFAULT_CONTACT_VALUE):
        text += f" {contact_value}"
    return float(zlib.crc32(text.encode()) % 2**SINGLE_BITS)


def checksums_match(checksums: Any, attrs: dict[Any, Any]) -> bool:
    """Return whether every frame's checksum is that of the parameters in `attrs`.

    The checksum of an older version of the file format is accepted too.
    """
    known = [checksum_of(attrs | {"format_version": version}) for version in (2, 3)]
    misses = np.abs(np.subtract.outer(np.asarray(checksums, dtype=float), known))
    return bool((misses.min(axis=-1) < SINGLE_ERROR).all())


def _checksum_of_format_2(attrs: dict[Any, Any]) -> float:
    """Return the checksum of version 2 of the file format: the sine of a sum over `attrs`."""
    terms = [math.asinh(attrs.get(name, 0.0)) for name in _COEFFICIENTS]
    terms += [math.log(attrs.get(name) or 1.0) for name in _SIZES]
    return math.sin(sum(math.sqrt(index + 0.5) * term for index, term in enumerate(terms)))
