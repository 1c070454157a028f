"""The attributes by which every kind of result is recognised."""

from importlib.metadata import version
from typing import Any

FORMAT_VERSION = 1


def stamp(kind: str) -> dict[str, Any]:
    return {"kind": kind, "format_version": FORMAT_VERSION, "roughgas_version": version("roughgas")}


def labels(long_name: str, units: str = "1") -> dict[str, str]:
    return {"long_name": long_name, "units": units}
