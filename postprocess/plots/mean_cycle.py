"""This module draws a shaken run's average over its cycles, against the phase of the shaking."""

import functools
import textwrap
from collections.abc import Callable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from closure import InputError
from closure.support.arrays import Floats
from hydro.mesh.axes import AXES
from hydro.storage.si_units import FORCE, POWER, is_si
from postprocess.access.boundaries import height_title, solid_walls, wall_name
from postprocess.access.driving import gravity_at
from postprocess.access.free_flight import free_flight_at, open_axis
from postprocess.access.phases import phase_weights
from postprocess.access.runs import cells_of, grid_axes, stored_unit_of
from postprocess.measures.phase_averages import MAX_SPREAD, mean_cycle
from postprocess.measures.profiles import vertical_axis
from postprocess.plots.display_units import display_units
from postprocess.plots.figures import BLUE, COLOURS, legend_below
from postprocess.plots.si_labels import label_axis, quantity_text

Panel = Callable[..., object]


def cycle_panels(run: xr.Dataset) -> dict[str, Panel]:
    """Return a function for each panel that shows a shaken run against its phase, by name.

    Each function takes the run, the matplotlib axes and the units.
    """
    try:
        cycle = _cycle_to_show(run)
    except InputError as error:
        return {"density": functools.partial(_say_why, str(error).removeprefix("run: "))}
    panels = {
        "density": (_draw_density, "n" in cycle),
        "height": (_draw_height, "height" in cycle),
        "forces": (_draw_forces, run.attrs["wall_axes"] and "dissipation" in run),
        "work": (_draw_work, True),
    }
    return {name: functools.partial(draw, cycle) for name, (draw, has) in panels.items() if has}


def _cycle_to_show(run: xr.Dataset) -> xr.Dataset:
    """Return the run averaged at each phase of the shaking, over two periods if it is subharmonic.

    If the frames of the fields do not cover a cycle, only the time series are averaged.
    """
    try:
        cycle = mean_cycle(run)
    except InputError:
        cycle = mean_cycle(run := run.drop_dims("s", errors="ignore"))
    if cycle.attrs["spread"] > MAX_SPREAD and not cycle.attrs["binned"]:
        try:
            double = mean_cycle(run, periods=2)
        except InputError:
            return cycle
        # A cycle that is seen once has no spread, whatever the run does.
        if 1e-7 < double.attrs["spread"] < cycle.attrs["spread"] / 4:
            return double
    return cycle


def _say_why(cause: str, run: xr.Dataset, ax: Axes, units: str | None) -> None:
    text = textwrap.fill(f"No mean cycle: {cause}", 48)
    ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes, fontsize="small")
    ax.set_axis_off()


def _closed(cycle: xr.Dataset, name: str, values: Floats) -> tuple[Floats, Floats]:
    """Return the phases and `values` of a curve, repeated periodically to reach both plot edges.

    The phases are those of the variable `name` in `cycle`.
    """
    phases, periods = cycle[cycle[name].dims[0]].values, cycle.attrs["periods"]
    turns, index = np.divmod(np.arange(-1 if phases[0] else 0, len(phases) + 1), len(phases))
    return phases[index] + periods * turns, values[index]


def _label(ax: Axes, cycle: xr.Dataset, title: str) -> None:
    ax.set(xlim=(0, cycle.attrs["periods"]), xlabel="phase (periods)", title=title)


def _draw_density(cycle: xr.Dataset, run: xr.Dataset, ax: Axes, units: str | None) -> None:
    display, grid, attrs = display_units(run, units), cells_of(run), run.attrs
    axis = open_axis(attrs) or vertical_axis(run)
    others = [index for index, name in enumerate(grid_axes(run)) if name != axis]
    n = grid.mean(cycle["n"].values, others) / stored_unit_of(run, "n")
    phases, fraction = _closed(cycle, "n", attrs["volume_fraction"] * n)
    columns = np.concatenate([phases[:1], (phases[:-1] + phases[1:]) / 2, phases[-1:]])
    mesh = ax.pcolormesh(columns, display.edges(run, axis), fraction.T, vmin=0, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label="volume fraction")
    if "free_flight_height" in cycle:
        heights = cycle["free_flight_height"].values
        flight = free_flight_at(attrs, heights.max())
        phases, places = _closed(
            cycle, "free_flight_height", display.length * (flight.floor + flight.up * heights)
        )
        ax.plot(phases, places, "--", color="white", linewidth=1)
        low, high = display.length * np.array(flight.shown)
        ax.fill_between(phases, places, high if flight.up > 0 else low, color="white", alpha=0.45)
        ax.set_ylim(low, high)
    _label(ax, cycle, f"Mean cycle (spread {cycle.attrs['spread']:.1%})")
    display.label_place(ax.yaxis, axis)


def _draw_height(cycle: xr.Dataset, run: xr.Dataset, ax: Axes, units: str | None) -> None:
    display = display_units(run, units)
    ax.plot(*_closed(cycle, "height", display.length * cycle["height"].values), color=BLUE)
    label = "height in the container" + f" $/{display.symbol}$" * (not display.is_absolute)
    _label(ax, cycle, height_title(run.attrs))
    display.label(ax.yaxis, label, "length")


def _draw_forces(cycle: xr.Dataset, run: xr.Dataset, ax: Axes, units: str | None) -> None:
    axis, attrs = vertical_axis(run), run.attrs
    gravity = gravity_at(run, float(run["t_series"][-1]))[AXES.index(axis)]
    weight = float(cycle["mass"][0]) * abs(gravity)
    for wall, colour in zip(solid_walls(attrs, axis), COLOURS, strict=False):
        force = cycle[f"normal_force_{wall}"].values / (weight or 1.0)
        curve = _closed(cycle, f"normal_force_{wall}", force)
        ax.plot(*curve, color=colour, label=wall_name(attrs, wall))
    _label(ax, cycle, "Force on the walls")
    label_axis(
        ax.yaxis, "force" + " over the weight" * bool(weight), attrs, "1" if weight else FORCE
    )
    legend_below(ax)


def _draw_work(cycle: xr.Dataset, run: xr.Dataset, ax: Axes, units: str | None) -> None:
    curves = {"shaking": cycle["shaking_work"].values}
    walls = [cycle[name].values for name in cycle if str(name).startswith("energy_input_")]
    if np.any(walls):
        curves["walls and bath" if "energy_input_bath" in cycle else "walls"] = np.sum(walls, 0)
    if "dissipation" in cycle:
        curves["dissipation"] = cycle["dissipation"].values
    shares = phase_weights(cycle["phase_series"].values, cycle.attrs["periods"])
    ax.axhline(0, color="0.7", linewidth=0.8)
    for (name, power), colour in zip(curves.items(), COLOURS, strict=False):
        label = f"{name}: mean {quantity_text(shares @ power, run.attrs, POWER, 3)}"
        ax.plot(*_closed(cycle, "shaking_work", power), color=colour, label=label)
    _label(ax, cycle, "Work and dissipation")
    label_axis(ax.yaxis, "power", run.attrs, POWER)
    legend_below(ax, 1 if is_si(run.attrs) else 2)
