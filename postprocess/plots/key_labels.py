"""This module labels an axis that shows a key of a case, such as a ramped or a varied one."""

import re
from collections.abc import Mapping
from typing import Any

from postprocess.access.boundaries import wall_name

# This gives the unit of each key that has one, by the last part of its name.
_UNITS = {
    "gravity": "m s-2",
    "velocity": "m s-1",
    "vibration_speed": "m s-1",
    "rms_speed": "m s-1",
    "amplitude": "m",
    "vibration_amplitude": "m",
    "diameter": "m",
    "frequency": "Hz",
    "vibration_frequency": "Hz",
    "rate": "s-1",
    "mass": "kg",
    "power": "W",
    "temperature": "J",
    "translational_temperature": "J",
    "emitting_temperature": "J",
    "steady_temperature": "J",
}


def key_label(attrs: Mapping[Any, Any], key: str) -> tuple[str, str]:
    """Return words for a key, and its SI unit or "1"."""
    if not (found := re.fullmatch(r"(?:domain|gas)\.(.*?)(?:\[(\d)\]|\.(\d))?", key)):
        return key, "1"
    *tables, name = found[1].split(".")
    words = f"{' '.join(tables)} {name}".strip().replace("_", " ")
    if len(tables) == 2 and tables[0] == "walls":
        wall = wall_name(attrs, tables[1])
        words = f"{name.replace('_', ' ')} of the {f'wall {wall}' if wall == tables[1] else wall}"
    if component := found[2] or found[3]:
        words += f" along ${'xyz'[int(component)]}$"
    return words, _UNITS.get(name, "1")
