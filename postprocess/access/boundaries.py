"""This module tells which sides of a result's box are solid walls."""

from collections.abc import Mapping
from typing import Any

from hydro.mesh.axes import SIDES


def solid_walls(attrs: Mapping[Any, Any], axis: str) -> list[str]:
    """Return the names, such as "x_min", of the solid walls at the two ends of an axis."""
    ends = [f"{axis}_{side}" for side in SIDES] if axis in attrs["wall_axes"] else []
    return [end for end in ends if end != attrs.get("open_side")]


def has_fixed_volume(attrs: Mapping[Any, Any]) -> bool:
    """Return whether every axis is periodic or has two solid walls, so the gas cannot expand."""
    return all(len(solid_walls(attrs, axis)) == len(SIDES) for axis in attrs["wall_axes"])


def height_title(attrs: Mapping[Any, Any]) -> str:
    """Return a title for the centre of mass's plot, which says if airborne grains are omitted."""
    return "Centre of mass" if has_fixed_volume(attrs) else "Centre of mass, below free flight"


def wall_name(attrs: Mapping[Any, Any], wall: str) -> str:
    """Return "floor" or "lid" for a wall that gravity mainly acts across, or else its own name."""
    pulls = {axis: attrs[f"gravity_{axis}"] for axis in attrs["wall_axes"]}
    axis, side = wall.split("_")
    if not pulls.get(axis) or abs(pulls[axis]) < max(map(abs, pulls.values())):
        return wall
    return "floor" if (pulls[axis] < 0) == (side == "min") else "lid"
