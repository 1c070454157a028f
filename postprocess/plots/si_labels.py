"""This module writes SI units on axes and in captions, with prefixes that keep the numbers short.

Only the ticks are scaled. The data stay in metres, seconds and joules, so that a user can draw more
on the same axes.
"""

import math
import re
from collections.abc import Mapping
from typing import Any

from matplotlib.axis import Axis
from matplotlib.ticker import ScalarFormatter

from hydro.storage.si_units import is_si, units_in

PREFIXES = dict(zip(range(-15, 10, 3), ["f", "p", "n", "µ", "m", "", "k", "M", "G"], strict=True))
TAKE_PREFIXES = "m", "s", "J", "W", "N", "Pa", "Hz"
_WITHOUT_PREFIX = {"m": (1.0, 1000.0), "s": (0.1, 1e5)}  # Other units need none from 0.1 to 1000.
_SI_UNIT = re.compile(r"((m|s|kg|J|W|N|Pa|Hz)(-?\d)?( |$))+")


def label_axis(axis: Axis, text: str, attrs: Mapping[Any, Any], units: str) -> None:
    """Label an axis, with the SI form of `units` if the result is in SI.

    Call this once the axis has its range and its scale, which decide the prefix.
    """
    unit = units_in(attrs, units)
    if not (is_si(attrs) and is_si_unit(unit)):
        axis.set_label_text(text)
        return
    exponent = 0
    if axis.get_scale() == "linear":
        exponent = _exponent_for(max(map(abs, axis.get_view_interval())), unit)
        # The ticks are divided by a power of ten. The label shows it, in place of the offset text.
        formatter = ScalarFormatter(useOffset=False)
        formatter.set_scientific(bool(exponent))
        formatter.set_powerlimits((exponent, exponent))
        axis.set_major_formatter(formatter)
        axis.get_offset_text().set_visible(False)
    axis.set_label_text(f"{text} ({_written(unit, exponent)})")


def label_length(axis: Axis, text: str, attrs: Mapping[Any, Any]) -> None:
    """Label an axis whose lengths are in the unit in which the case gave its box."""
    if (unit := attrs["domain_unit"]) == "absolute":
        label_axis(axis, text, attrs, "length")
    else:
        axis.set_label_text(f"{text} ({unit.replace('_', ' ')}s)")


def quantity_text(value: float, attrs: Mapping[Any, Any], units: str, digits: int = 4) -> str:
    """Return a number for a caption, such as "1.1 mm", or only the number if it is not in SI."""
    if not (is_si(attrs) and is_si_unit(unit := units_in(attrs, units))):
        return f"{value:.{digits}g}"
    exponent = _exponent_for(abs(value), unit) if _takes_a_prefix(unit) else 0
    return f"{value / 10.0**exponent:.{digits}g} {_written(unit, exponent)}"


def is_si_unit(unit: str) -> bool:
    return bool(_SI_UNIT.fullmatch(unit))


def _takes_a_prefix(unit: str) -> bool:
    return unit.split()[0] in TAKE_PREFIXES


def _exponent_for(size: float, unit: str) -> int:
    """Return the power of ten, a multiple of 3, in which to show numbers up to this `size`."""
    least, most = _WITHOUT_PREFIX.get(unit, (0.1, 1000.0))
    if not 0 < size < math.inf or least <= size < most:
        return 0
    return 3 * math.floor(math.log10(size) / 3)


def _written(unit: str, exponent: int) -> str:
    """Return a unit such as "m s-1", times ten to the `exponent`, as "mm/s"."""
    text = re.sub(r" (\w+)-(\d)", lambda m: "/" + m[1] + {"1": "", "2": "²", "3": "³"}[m[2]], unit)
    text = re.sub(r"(-?\d)", r"$^{\1}$", text)
    if exponent in PREFIXES and (_takes_a_prefix(unit) or not exponent):
        return PREFIXES[exponent] + text
    return f"$10^{{{exponent}}}$ {text}"
