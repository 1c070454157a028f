"""The attributes by which every kind of result is recognised."""

from importlib.metadata import version
from typing import Any

FORMAT_VERSION = 3
# For spheres s is only 4/5 of the collisions that a grain has had.
CLOCK_NAME, PER_CLOCK = "reduced time, the integral of nu dt", "per unit s"


def stamp(kind: str) -> dict[str, Any]:
    return {"kind": kind, "format_version": FORMAT_VERSION, "roughgas_version": version("roughgas")}


def labels(long_name: str, units: str = "1") -> dict[str, str]:
    return {"long_name": long_name, "units": units}
