"""This module draws a result of a parameter sweep: curves over one parameter, or a map over two."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from hydro.storage.dataset import START_UP
from postprocess.plots.analyses.sweep_labels import axis_label, setting_label
from postprocess.plots.figures import COLOURS, legend_below, plain_log_ticks

LEGEND_LETTERS = 50  # So many letters fit in a row under one panel.
MAX_CURVES = len(COLOURS)
OUTSIDE = "outside the theory"
# A point is outside the theory if one of its warnings has any of these words.
OUTSIDE_THEORY = "Knudsen|no continuum|volume fraction|by round-off|artefact|the fold"
# Each flag has a marker on curves, a height for points without a value, and a hatching on maps.
MARKS = {
    OUTSIDE: ("o", 0.0, ".."),
    "closure invalid": ("X", 0.03, "xx"),
    "no value": ("x", 0.03, "\\\\"),
    "infinite": ("^", 0.97, "||"),
}


def draw_map(ax: Axes, sweep: xr.Dataset, name: str, dims: Sequence[str]) -> None:
    sweep = sweep.transpose(dims[1], dims[0], ...)
    x, y, values = (
        sweep[dims[0]].values,
        sweep[dims[1]].values,
        np.ma.masked_invalid(sweep[name].values),
    )
    colours: dict[str, Any] = {"cmap": "viridis"}
    if values.count():
        # A few points beside a divergence would leave no colours for the rest.
        low, high = values.min(), np.quantile(values.compressed(), 0.97)
        high = high if values.max() > 1.5 * high > 0 else values.max()
        colours |= {"vmin": low, "vmax": high}
        if low < -1e-12 and high > 0:
            colours = {"cmap": "RdBu_r", "vmin": -max(-low, high), "vmax": max(-low, high)}
        elif _spans_decades(values.compressed().clip(max=high), 4):
            colours["norm"] = "log"
    mesh = ax.pcolormesh(x, y, values, rasterized=True, **colours)
    extend = "max" if values.count() and values.max() > colours["vmax"] else "neither"
    bar = ax.figure.colorbar(mesh, ax=ax, label=axis_label(sweep, name), extend=extend)
    if "norm" in colours:
        plain_log_ticks(bar.ax.yaxis)
    ax.locator_params(nbins=5)
    has_modes = name == "critical" and {"shear", "heat"} <= set(sweep)
    handles: list[Any] = mark_heat_first(ax, x, y, sweep) if has_modes else []
    if name == "fastest_growth_rate" and values.count() and values.min() < 0 < values.max():
        ax.contour(x, y, values, [0], colors="0.1", linewidths=1.5)
        handles += ax.plot([], [], color="0.1", label="border of stability")
    for label, where in _flagged(sweep, name).items():
        if where.any():
            style: dict[str, Any] = {"hatch": MARKS[label][2], "edgecolor": "0.5", "linewidth": 0}
            only = np.ma.masked_equal(where.transpose(dims[1], dims[0]).values, False)
            ax.pcolor(x, y, only, cmap=ListedColormap([(0, 0, 0, 0)]), **style)
            handles.append(Patch(facecolor="white", label=label, **style))
    if handles:
        legend_below(ax, handles=handles)
    ax.set(xlabel=axis_label(sweep, dims[0]), ylabel=axis_label(sweep, dims[1]))


def draw_curves(ax: Axes, sweep: xr.Dataset, name: str, dims: Sequence[str]) -> None:
    along = dims[0]
    if along.startswith("domain.length") and "length_ratio" in sweep:
        ratio = sweep["length_ratio"]
        along = "length_ratio" if np.isfinite(ratio).all() and ratio.min() < ratio.max() else along
    places = list(itertools.product(*(range(sweep.sizes[dim]) for dim in dims[1:])))
    chosen = np.unique(np.linspace(0, len(places) - 1, MAX_CURVES).round().astype(int))
    parts = (sweep.isel(dict(zip(dims[1:], places[index], strict=True))) for index in chosen)
    cuts = {
        ", ".join(setting_label(dim, part[dim].item()) for dim in dims[1:]): part for part in parts
    }
    marked = set()
    theory = f"{name}_theory"
    if name == "cooling_rate" and "haff_rate" in sweep and (sweep["haff_rate"] > 0).any():
        theory = "haff_rate" if sweep.get("cools_freely", xr.DataArray(True)).all() else theory
    for (label, cut), colour in zip(cuts.items(), COLOURS, strict=False):
        x = cut[along].values
        error = cut[f"{name}_error"].values if f"{name}_error" in cut else None
        if name == "critical" and "fold" in cut and np.isfinite(cut["fold"]).any():
            ax.plot(x, cut["fold"].values, "--", color=colour, label=f"{label} fold".strip())
        marker = "o" if len(x) < 40 else ""
        ax.errorbar(
            x, cut[name].values, error, color=colour, marker=marker, markersize=4, label=label
        )
        if theory in cut:
            ax.plot(x, cut[theory].values, "--", color=colour)
        marked |= _mark_points(ax, x, cut, name, colour)
    for label in (label for label in MARKS if label in marked):
        ax.plot([], [], MARKS[label][0], color="0.3", markerfacecolor="white", label=label)
    if theory in sweep:
        ax.plot(
            [], [], "--", color="0.3", label="Haff's law" if name == "cooling_rate" else "theory"
        )
    if name.endswith("_deviation"):
        ax.axhline(0, color="0.6", linewidth=0.8, zorder=0)
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    elif name != "kinetic_ratio" and _spans_decades(sweep[name].values, 10):
        ax.set_yscale("log")
        if not _spans_decades(sweep[name].values, 300):
            plain_log_ticks(ax.yaxis)
    if is_numeric(sweep[along]) and _spans_decades(sweep[along].values, 50):
        ax.set_xscale("log")
    elif is_numeric(sweep[along]):
        ax.locator_params(axis="x", nbins=6)
    ax.set(xlabel=axis_label(sweep, along), ylabel=axis_label(sweep, name))
    is_border = name == "critical" and "unstable_side" in sweep and is_numeric(sweep[along])
    if is_border:
        _shade_unstable(ax, along, list(cuts.values()))
    if len(cuts) > 1 or theory in sweep or marked or is_border:
        some = f"{len(cuts)} of {len(places)} curves" if len(cuts) < len(places) else None
        longest = max(map(len, ax.get_legend_handles_labels()[1]), default=1)
        legend_below(
            ax, min(max(LEGEND_LETTERS // longest, 1), 3), title=some, title_fontsize="small"
        )


def _shade_unstable(ax: Axes, along: str, cuts: list[xr.Dataset]) -> None:
    """Shade the side of each curve of thresholds on which the gas is unstable."""
    bottom, top = ax.get_ylim()
    for cut, colour in zip(cuts, COLOURS, strict=False):
        x, values, sides = cut[along].values, cut["critical"].values, cut["unstable_side"].values
        for side, edge in ("above", top), ("below", bottom):
            ax.fill_between(
                x, values, edge, where=sides == side, color=colour, alpha=0.12, linewidth=0
            )
    ax.fill_between([], [], color="0.3", alpha=0.2, linewidth=0, label="unstable")
    ax.set_ylim(bottom, top)


def mark_heat_first(ax: Axes, x: Any, y: Any, lengths: xr.Dataset) -> list[Patch]:
    """Hatch where the heat mode's critical length is shorter than the shear mode's.

    `lengths` holds both on the grid of parameters, indexed [y, x]. Return the legend's entries.
    """
    with np.errstate(invalid="ignore"):
        lead = (lengths["shear"] - lengths["heat"]).values
    if np.any(lead > 0):
        levels = [0, np.nanmax(lead[np.isfinite(lead)]) + 1]
        region = ax.contourf(x, y, lead, levels, colors="none", hatches=["//"])
        region.set(edgecolor="white", linewidth=0)
        ax.contour(x, y, lead, [0], colors="white", linewidths=1)
        return [Patch(facecolor="0.4", edgecolor="white", hatch="///", label="heat mode first")]
    return []


def is_numeric(values: xr.DataArray) -> bool:
    return values.dtype.kind in "fi"


def _flagged(sweep: xr.Dataset, name: str) -> dict[str, xr.DataArray]:
    """Return masks of the points that are outside the theory, invalid, missing or infinite."""
    values = sweep[name]
    is_outside = xr.zeros_like(values, dtype=bool)
    for text in sweep.keys() & {"warnings", "reason"}:
        is_outside = is_outside | sweep[text].astype(str).str.contains(
            f"(?m)^(?!{START_UP}).*(?:{OUTSIDE_THEORY})"
        )
    invalid = values.isnull() & (sweep["status"] == "invalid" if "status" in sweep else False)
    return {
        OUTSIDE: is_outside & np.isfinite(values),
        "closure invalid": invalid,
        "no value": values.isnull() & ~invalid,
        "infinite": values.copy(data=np.isinf(values.values)),
    }


def _mark_points(ax: Axes, x: Any, cut: xr.Dataset, name: str, colour: str) -> set[str]:
    """Mark the doubtful and the missing points of one curve, and return the kinds of mark used."""
    flags = {label: where.values for label, where in _flagged(cut, name).items() if where.any()}
    for label, where in flags.items():
        marker, height, _ = MARKS[label]
        style: dict[str, Any] = {"color": colour, "markerfacecolor": "white", "zorder": 3}
        if label == OUTSIDE:
            ax.plot(x[where], cut[name].values[where], marker, **style)
        else:
            heights, edge = np.full(where.sum(), height), ax.get_xaxis_transform()
            ax.plot(x[where], heights, marker, transform=edge, **style)
    return set(flags)


def _spans_decades(values: Any, ratio: float) -> bool:
    """Return whether all values are positive, with max/min greater than `ratio`."""
    finite = values[np.isfinite(values)]
    return bool(finite.size and 0 < ratio * finite.min() < finite.max())
