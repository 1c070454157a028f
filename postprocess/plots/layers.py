"""This module draws a driven run's mean profiles, centre of mass, wall forces and energy budget."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from closure.support.arrays import Floats
from hydro.storage.dataset import source_series
from hydro.storage.si_units import FORCE, POWER
from postprocess.access.boundaries import height_title, wall_name
from postprocess.access.checking import checked_history
from postprocess.access.driving import ramp_warning
from postprocess.access.free_flight import FreeFlight, free_flight_at
from postprocess.access.units import to_physical, to_scaled
from postprocess.measures.energy import energy_budget
from postprocess.measures.heights import heights
from postprocess.measures.profiles import mean_profiles
from postprocess.plots.boundaries import draw_free_flight
from postprocess.plots.display_units import display_units
from postprocess.plots.fields import label_of
from postprocess.plots.figures import (
    BLUE,
    COLOURS,
    GREEN,
    ORANGE,
    axes_or_new,
    legend_below,
    show_the_rest,
)
from postprocess.plots.ramps import mark_ramps
from postprocess.plots.si_labels import label_axis


def plot_profiles(run: xr.Dataset, ax: Axes | None = None, *, units: str | None = None) -> Axes:
    """Draw a run's time-averaged profiles of the volume fraction and of the temperatures.

    The translational temperature and any rotational one are shown. The values come from
    `mean_profiles`, and `units` is as for `plot_field`.
    """
    run, ax = checked_history(run), axes_or_new(ax)
    display = display_units(run, units)
    s, t = np.ravel(run["s"]), np.ravel(run["t"])
    # A mean over a ramp is of no one state, so the last frame is drawn instead.
    is_changing = s.size and ramp_warning(run.attrs, np.interp((s[0] + s[-1]) / 2, s, t), t[-1])
    in_units = to_physical(run) if display.is_absolute else to_scaled(run)
    profiles = mean_profiles(in_units, since_s=s[-1] if is_changing else None)
    (axis,) = map(str, profiles["n"].dims)
    x = profiles[axis].values * (1.0 if display.is_absolute else display.length)
    names = [name for name in ("T_t", "T_r") if name in profiles]
    curves = {label_of(run, name, display.is_absolute): profiles[name].values for name in names}
    height = profiles.attrs.get("free_flight_height")
    flight = free_flight_at(run.attrs, height) if height else None
    flight = flight if flight and flight.axis == axis else None
    twin = draw_profiles(ax, x, profiles["volume_fraction"].values, curves, flight, display.length)
    display.label(twin.yaxis, twin.get_ylabel(), "energy")
    start, end = profiles.attrs["s_start"], profiles.attrs["s_end"]
    window = f", $s$ = {start:.4g} to {end:.4g}" * (start < end)
    ax.set_title(f"Mean profiles{window}")
    display.label_place(ax.xaxis, axis)
    return ax


def draw_profiles(
    ax: Axes,
    x: Floats,
    fraction: Floats,
    temperatures: dict[str, Floats],
    flight: FreeFlight | None = None,
    free_path: float = 1.0,
) -> Axes:
    """Draw profiles of the volume fraction and of the temperatures, on two vertical axes.

    `temperatures` maps each label to its values. A temperature that is 0, as the T_r of smooth
    grains is, is left out. `free_path` is one mean free path in the unit of `x`.
    The temperatures' axes are returned.
    """
    counted = flight.is_shown(x / free_path) if flight else slice(None)
    shown, twin = {label: T for label, T in temperatures.items() if (T > 0).any()}, ax.twinx()
    ax.plot(x, fraction, color=BLUE)
    ax.set_ylabel("volume fraction", color=BLUE)
    ax.set_ylim(0, 1.08 * fraction.max())
    for (label, T), style, colour in zip(shown.items(), ("-", "--"), (ORANGE, GREEN), strict=False):
        twin.plot(x, T, style, color=colour, label=label)
    twin.set_ylabel(", ".join(shown), color=ORANGE if len(shown) == 1 else "black")
    twin.set_ylim(0, 1.08 * max(np.nanmax(T[counted]) for T in shown.values()))
    if flight:
        twin.set_xlim(*free_path * np.array(flight.shown))
        draw_free_flight(twin, flight, free_path)
    if len(shown) > 1:
        legend_below(ax, handles=twin.lines[: len(shown)])
    return twin


def plot_budget(run: xr.Dataset, ax: Axes | None = None, *, units: str | None = None) -> Axes:
    """Draw the power that each wall and the bath put in, and the power that the grains dissipate.

    The values come from `energy_budget`.
    """
    run, ax = checked_history(run), axes_or_new(ax)
    budget = energy_budget(run)
    names = [name for name in source_series(run.attrs) if budget[name].any()]
    curves = {_source_name(run, name): budget[name] for name in names}
    if len(names) > 1:
        curves["all input"] = budget["input"]
    _draw_curves(ax, run, units, curves | {"dissipation": budget["dissipation"]})
    ax.lines[-1].set(color="0.1", linestyle="--")
    mark_ramps(ax, run)
    ax.set_title("Energy budget")
    label_axis(ax.yaxis, "power", run.attrs, POWER)
    legend_below(ax, 3)
    return ax


def _source_name(run: xr.Dataset, series: str) -> str:
    name = series.removeprefix("energy_input_")
    return wall_name(run.attrs, name) if f"wall_{name}" in run.attrs else name.replace("_w", " w")


def _force_name(run: xr.Dataset, series: str) -> str:
    kind, _, axis, side, *along = series.split("_")
    return f"{wall_name(run.attrs, f'{axis}_{side}')}, {kind}" + "".join(f" {a}" for a in along)


def draw_height_or_forces(run: xr.Dataset, ax: Axes, units: str | None) -> None:
    """Draw the height of the centre of mass under gravity, or else the forces on the walls."""
    if "height" in run:
        display = display_units(run, units)
        label = "height" if display.is_absolute else f"height$/{display.symbol}$"
        ax.plot(display.clock(run), display.length * heights(run), color=BLUE)
        ax.set_title(height_title(run.attrs))
        display.label_clock(ax)
        display.label(ax.yaxis, label, "length")
        mark_ramps(ax, run)
        return
    forces = {str(name): values for name, values in run.items() if "_force_" in str(name)}
    curves = {_force_name(run, n): f for n, f in forces.items() if f.any() and "_error" not in n}
    _draw_curves(ax, run, units, curves)
    mark_ramps(ax, run)
    ax.set_title("Forces on the walls")
    label_axis(ax.yaxis, "force", run.attrs, FORCE)
    legend_below(ax, 2 if len(curves) < 7 else 3)


def _draw_curves(
    ax: Axes, run: xr.Dataset, units: str | None, curves: dict[str, xr.DataArray]
) -> None:
    display = display_units(run, units)
    time = display.clock(run)
    for index, (label, values) in enumerate(curves.items()):
        style = ("-", "-.", ":")[index // len(COLOURS) % 3]
        ax.plot(time, values.values, style, color=COLOURS[index % len(COLOURS)], label=label)
    display.label_clock(ax)
    ax.update_datalim([(time[0], 0.0)])
    ax.autoscale_view()
    # The first moments, when the gas is far from its walls' balance, would hide the rest.
    late = np.array([values.values[len(time) // 20 :] for values in curves.values()])
    low, high = min(late.flat, default=0.0), max(late.flat, default=0.0)
    if high > low and not run.attrs["cools_freely"]:
        show_the_rest(ax, low, high)
