"""Walls and gravity, drawn on the picture of a field."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from hydro.problem import AXES, SIDES
from postprocess.access.runs import gravity_of

WALL_COLOUR = "0.35"
_SPINES = ("left", "right"), ("bottom", "top")


def draw_surroundings(ax: Axes, run: xr.Dataset, axes: list[str], is_whole: list[bool]) -> None:
    """`axes` are the picture's, across and up; a wall is drawn where the picture reaches it."""
    for direction, axis in enumerate(axes):
        if axis in run.attrs["wall_axes"] and is_whole[direction]:
            for side, spine in enumerate(_SPINES[direction]):
                ax.spines[spine].set(linewidth=4, color=WALL_COLOUR, capstyle="butt")
                ax.spines[spine].set_position(("outward", 2))
                _name_wall(ax, run.attrs[f"wall_{axis}_{SIDES[side]}"], direction, side)
    gravity = gravity_of(run)
    along = np.array([*(gravity[AXES.index(axis)] for axis in axes), 0.0][:2])
    if along.any():
        arrow = "→↗↑↖←↙↓↘"[round(np.arctan2(along[1], along[0]) / (np.pi / 4)) % 8]
        ax.set_title(f"gravity {arrow}", loc="right", fontsize="small")


def _name_wall(ax: Axes, description: str, direction: int, side: int) -> None:
    inward = 3 * (1 - 2 * side)
    place: dict[str, Any] = {"xy": (0.5, side), "xytext": (0, inward), "ha": "center"}
    place["va"] = "top" if side else "bottom"
    if direction == 0:
        place = {"xy": (side, 0.5), "xytext": (inward, 0), "rotation": 90, "va": "center"}
        place["ha"] = "right" if side else "left"
    ax.annotate(
        f"wall: {description}", xycoords="axes fraction", textcoords="offset points",
        fontsize="x-small", color="0.15", in_layout=False,
        bbox={"facecolor": "white", "alpha": 0.65, "linewidth": 0, "pad": 1}, **place,
    )  # fmt: skip
