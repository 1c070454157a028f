"""Walls and gravity, drawn on the picture of a field."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from hydro.problem import AXES, SIDES
from postprocess.access.runs import gravity_of

WALL_COLOUR = "0.35"
_SPINES = ("left", "right"), ("bottom", "top")


def draw_surroundings(ax: Axes, run: xr.Dataset, axes: list[str], is_whole: list[bool]) -> None:
    """`axes` are the picture's, across and up; a wall is drawn where the picture reaches it."""
    names = []
    for direction, axis in enumerate(axes):
        if axis in run.attrs["wall_axes"] and is_whole[direction]:
            for side, spine in zip(SIDES, _SPINES[direction], strict=True):
                ax.spines[spine].set(linewidth=4, color=WALL_COLOUR, capstyle="butt")
                ax.spines[spine].set_position(("outward", 2))
                names.append(f"{spine} wall: {run.attrs[f'wall_{axis}_{side}']}")
    if names:
        ax.annotate(
            "\n".join(names), (0.5, 0), (0, -2), xycoords=ax.xaxis.label, color=WALL_COLOUR,
            textcoords="offset points", ha="center", va="top", fontsize="small",
        )  # fmt: skip
    gravity = gravity_of(run)
    along = np.array([*(gravity[AXES.index(axis)] for axis in axes), 0.0][:2])
    if along.any():
        arrow = "→↗↑↖←↙↓↘"[round(np.arctan2(along[1], along[0]) / (np.pi / 4)) % 8]
        ax.set_title(f"gravity {arrow}", loc="right", fontsize="small")
