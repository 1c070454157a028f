"""This module marks walls, gravity and the region without collisions on a plot of a field."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from closure.kinetic.shapes import shape_named
from hydro.mesh.axes import AXES, SIDES
from postprocess.access.boundaries import solid_walls, wall_name
from postprocess.access.driving import gravity_at, gravity_of
from postprocess.access.free_flight import FreeFlight
from postprocess.plots.si_labels import quantity_text

WALL_COLOUR = "0.35"
# A wall's description gives a number of this unit after each of these words.
_UNITS_AFTER = {
    "T = |T_t = ": "energy",
    "u_. = |vibrates at ": "length/time",
    "heat flux ": "energy length^-{d} length/time",
}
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
                    names.append("open top; free flight is shaded")
                    continue
                ax.spines[spine].set(linewidth=4, color=WALL_COLOUR, capstyle="butt")
                ax.spines[spine].set_position(("outward", 2))
                names.append(_caption(run.attrs, f"{axis}_{side}", spine))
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


def _caption(attrs: Mapping[Any, Any], wall: str, spine: str) -> str:
    """Return a wall's name and description, given the side of the picture on which it lies."""
    name, text = wall_name(attrs, wall), str(attrs[f"wall_{wall}"])
    text = text.replace(", at the ramp's peak", " (peak)")
    d = shape_named(attrs["shape"]).d
    for words, units in _UNITS_AFTER.items():
        for before, number in re.findall(rf"\b({words})([-+.\de]+)", text):
            shown = quantity_text(float(number), attrs, units.format(d=d), 3)
            text = text.replace(before + number, before + shown)
    return f"{f'{spine} wall' if name == wall else name}: {text}"
