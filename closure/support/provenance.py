"""This module gives the attributes that identify a result and label its variables."""

from importlib.metadata import version
from typing import Any

FORMAT_VERSION = 3
# For spheres s is only 4/5 of the collisions that a grain has had.
CLOCK_NAME, PER_CLOCK = "reduced time, the integral of nu dt", "per unit s"
PER_TIME, AS_GIVEN = "1/time", "as in the case"


def stamp(kind: str) -> dict[str, Any]:
    """Return the attributes that record the kind of a result and the version that made it."""
    return {"kind": kind, "format_version": FORMAT_VERSION, "roughgas_version": version("roughgas")}


def labels(long_name: str, units: str = "1") -> dict[str, str]:
    """Return the attributes that give a variable's long name and units."""
    return {"long_name": long_name, "units": units}
