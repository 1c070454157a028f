"""This module marks walls, gravity and the region without collisions on a plot of a field."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from hydro.mesh.axes import AXES, SIDES
from postprocess.access.boundaries import solid_walls
from postprocess.access.driving import gravity_at, gravity_of
from postprocess.access.free_flight import FreeFlight

WALL_COLOUR = "0.35"
_SPINES = ("left", "right"), ("bottom", "top")


def draw_free_flight(ax: Axes, flight: FreeFlight, unit: float, is_upright: bool = False) -> None:
    """Shade the heights at which grains fly without colliding, and mark where they begin.

    `unit` is one mean free path in the plot's unit. With `is_upright`, height is the plot's y axis.
    """
    limits = ax.get_ylim() if is_upright else ax.get_xlim()
    place, end = unit * flight.place, limits[flight.up > 0]
    if flight.up * (end - place) > 0:
        span, line = (ax.axhspan, ax.axhline) if is_upright else (ax.axvspan, ax.axvline)
        span(place, end, color="0.85", alpha=0.7, linewidth=0, zorder=2.5)
        line(place, color=WALL_COLOUR, linestyle="--", linewidth=1, zorder=2.6)
        (ax.set_ylim if is_upright else ax.set_xlim)(*limits)


def draw_walls_and_gravity(
    ax: Axes, run: xr.Dataset, axes: list[str], is_whole: list[bool]
) -> None:
    """Draw the walls that the picture reaches, and an arrow for gravity.

    `axes` names the picture's horizontal axis and any vertical one. `is_whole` says for each
    whether the picture spans the box.
    """
    names = []
    for direction, axis in enumerate(axes):
        if axis in run.attrs["wall_axes"] and is_whole[direction]:
            for side, spine in zip(SIDES, _SPINES[direction], strict=True):
                if f"{axis}_{side}" not in solid_walls(run.attrs, axis):
                    names.append(f"{spine}: open; free flight is shaded")
                    continue
                ax.spines[spine].set(linewidth=4, color=WALL_COLOUR, capstyle="butt")
                ax.spines[spine].set_position(("outward", 2))
                names.append(f"{spine} wall: {run.attrs[f'wall_{axis}_{side}']}")
    if names:
        ax.annotate(
            "\n".join(names), (0.5, 0), (0, -2), xycoords=ax.xaxis.label, color=WALL_COLOUR,
            textcoords="offset points", ha="center", va="top", fontsize="small",
        )  # fmt: skip
    is_one_time = "t" in run.variables and run["t"].size == 1
    gravity = gravity_at(run, run["t"].item()) if is_one_time else gravity_of(run)
    along = np.array([*(gravity[AXES.index(axis)] for axis in axes), 0.0][:2])
    if along.any():
        arrow = "→↗↑↖←↙↓↘"[round(np.arctan2(along[1], along[0]) / (np.pi / 4)) % 8]
        ax.set_title(f"gravity {arrow}", loc="right", fontsize="small")
