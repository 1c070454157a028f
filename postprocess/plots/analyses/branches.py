"""This module draws a bifurcation diagram, with a few of its steady states beside it."""

import itertools
import string

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from closure import InputError
from hydro.storage.branch_points import steady_state_at
from postprocess.access.diagrams import SPECIAL_POINTS, path_of, stretches_of
from postprocess.access.driving import gravity_of
from postprocess.plots.analyses.sweep_labels import SYMBOLS
from postprocess.plots.fields import plot_field
from postprocess.plots.figures import COLOURS, legend_below, new_figure
from postprocess.plots.key_labels import key_label
from postprocess.plots.si_labels import label_axis, label_length
from postprocess.plots.titles import grains_title

LINE_STYLES = {"stable": "-", "unstable": "--", "undecided": ":"}
MARKERS = {"fold": "o", "branch_point": "s", "hopf": "^"}
MOST_STATES = 4
LEAST_FLOW = 1e-9  # A smaller `kinetic_ratio` is the grid's error in a gas at rest.
WIDE_RATIO = 10.0  # A key that spans a larger ratio gets a logarithmic axis.


def branches_summary(diagram: xr.Dataset, name: str | None = None) -> Figure:
    """Return the figure of what `roughgas.branches` gave: solid where stable, and dashed where not.

    It shows the variable `name` against the key, or by default two that tell the branches apart.
    """
    if "point" not in diagram.dims:
        raise InputError(
            "result: is one point of a diagram; draw a run from it, or the whole diagram"
        )
    drawable = [
        str(key)
        for key, each in diagram.items()
        if each.dims == ("point",) and each.dtype.kind == "f"
    ]
    if name is not None and name not in drawable:
        raise InputError(f"field = {name}: must be one of {', '.join(drawable)}")
    names, shown = [name] if name else _measures(diagram), _states_to_show(diagram)
    figure = new_figure(12.5, 6.6)
    grid = figure.add_gridspec(1, 2, width_ratios=(1, 1.25))
    curves, states = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    axes = curves.subplots(len(names), 1, sharex=True, squeeze=False)[:, 0]
    for ax, measure in zip(axes, names, strict=True):
        _draw_branches(ax, diagram, measure)
        for letter, index in zip(string.ascii_lowercase, shown, strict=False):
            place = float(diagram["value"][index]), float(diagram[measure][index])
            ax.plot(*place, ".", color="0.1")
            ax.annotate(letter, place, (3, 5), textcoords="offset points")
    _label_the_key(axes[-1], diagram, first := steady_state_at(diagram.isel(point=0)))
    _draw_legend(axes[-1], diagram)
    columns = min(len(shown), 2)
    for number, (letter, index) in enumerate(zip(string.ascii_lowercase, shown, strict=False), 1):
        ax, point = (
            states.add_subplot(-(-len(shown) // columns), columns, number),
            diagram.isel(point=index),
        )
        _draw_state(ax, state := steady_state_at(point))
        title = f"({letter}) {point['verdict'].item()}, at {float(point['value']):.5g}"
        # The arrow of gravity stands just above the picture.
        ax.set_title(title, fontsize="medium", pad=6 + 14 * bool(gravity_of(state).any()))
    figure.suptitle(f"Steady states, starting from: {grains_title(first)}")
    return figure


def _measures(diagram: xr.Dataset) -> list[str]:
    """Return a measure of the pattern's strength, and one of the gas as a whole."""
    # Walls that slide keep up a flow on every branch.
    flow = diagram["kinetic_ratio"]
    starts_a_flow = float(flow.max()) > LEAST_FLOW and float(flow.min()) < 1e-2 * float(flow.max())
    return [
        "kinetic_ratio" if starts_a_flow else "n_max",
        "T_t_mean" if "T_t_mean" in diagram else "cooling_rate",
    ]


def _label_the_key(ax: Axes, diagram: xr.Dataset, state: xr.Dataset) -> None:
    key = diagram.attrs["vary"]
    text, unit = key_label(state.attrs, key)
    if key.startswith("domain.length"):
        label_length(ax.xaxis, text, state.attrs)
    else:
        label_axis(ax.xaxis, SYMBOLS.get(key, text), state.attrs, unit)


def _draw_branches(ax: Axes, diagram: xr.Dataset, name: str) -> None:
    x, y, kinds = diagram["value"].values, diagram[name].values, diagram["kind"].values
    for branch, colour in zip(np.unique(diagram["branch"]), itertools.cycle(COLOURS)):
        for verdict, run in stretches_of(diagram, path_of(diagram, branch)):
            ax.plot(x[run], y[run], LINE_STYLES[verdict], color=colour)
    for kind, marker in MARKERS.items():
        ax.plot(x[kinds == kind], y[kinds == kind], marker, color="0.1", markerfacecolor="white")
    if x.min() > 0 and x.max() > WIDE_RATIO * x.min():
        ax.set_xscale("log")
    else:
        ax.locator_params(axis="x", nbins=6)
    labels = SYMBOLS | {"T_t_mean": r"$\langle T_t\rangle$"}
    text = labels.get(name, diagram[name].attrs.get("long_name", name))
    label_axis(ax.yaxis, text, diagram.attrs, diagram[name].attrs.get("units", "1"))


def _draw_legend(ax: Axes, diagram: xr.Dataset) -> None:
    verdicts = set(diagram["verdict"].values[diagram["kind"].values == "point"])
    for verdict in (verdict for verdict in LINE_STYLES if verdict in verdicts):
        ax.plot([], [], LINE_STYLES[verdict], color="0.3", label=verdict)
    for kind in (kind for kind in MARKERS if kind in diagram["kind"].values):
        ax.plot(
            [], [], MARKERS[kind], color="0.1", markerfacecolor="white", label=SPECIAL_POINTS[kind]
        )
    legend_below(ax, 3)


def _states_to_show(diagram: xr.Dataset) -> list[int]:
    """Return the middle points of the longest stretches of the earliest branches."""
    stretches = [
        (branch, verdict, run)
        for branch in np.unique(diagram["branch"]).tolist()
        for verdict, run in stretches_of(
            diagram, np.flatnonzero(diagram["branch"].values == branch)
        )
        if len(run) > 2
    ]
    # The first branch gives one state before the others do, and more only if there is room.
    later = [each for each in stretches if each[0]]
    chosen = [*stretches[:1], *later, *(each for each in stretches[1:] if not each[0])][
        :MOST_STATES
    ]
    return list(dict.fromkeys(int(run[2 * len(run) // 3]) for *_, run in chosen)) or [0]


def _draw_state(ax: Axes, state: xr.Dataset) -> None:
    plot_field(state, "volume_fraction" if state.attrs["dense"] else "n", ax, flow_lines=True)
