"""What an experimenter reads off a driven run: profiles, height or forces, and the budget."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from closure.support.arrays import Floats
from hydro.storage.dataset import has_two, source_series
from postprocess.access.checking import checked_history
from postprocess.access.free_flight import FreeFlight, free_flight_at, open_axis
from postprocess.access.units import to_physical, to_scaled
from postprocess.measures.energy import energy_budget
from postprocess.measures.heights import heights
from postprocess.measures.profiles import mean_profiles
from postprocess.plots.canvas import BLUE, COLOURS, GREEN, ORANGE, axes_or_new, legend_below
from postprocess.plots.container.surroundings import draw_free_flight
from postprocess.plots.fields import label_of
from postprocess.plots.view import view_of


def plot_profiles(run: xr.Dataset, ax: Axes | None = None, *, units: str | None = None) -> Axes:
    """The volume fraction, T_t and any T_r of `mean_profiles`; `units` is as for `plot_field`."""
    run, ax = checked_history(run), axes_or_new(ax)
    view = view_of(run, units)
    profiles = mean_profiles(to_physical(run) if view.is_absolute else to_scaled(run))
    (axis,) = map(str, profiles["n"].dims)
    x = profiles[axis].values * (1.0 if view.is_absolute else view.length)
    names = ("T_t", "T_r") if has_two(run.attrs) else ("T_t",)
    curves = {label_of(run, name, view.is_absolute): profiles[name].values for name in names}
    flight = None
    if axis == open_axis(run.attrs):
        flight = free_flight_at(run.attrs, profiles.attrs["free_flight_height"])
    draw_profiles(ax, x, profiles["volume_fraction"].values, curves, flight, view.length)
    start, end = profiles.attrs["s_start"], profiles.attrs["s_end"]
    window = f", $s$ = {start:.4g} to {end:.4g}" * (start < end)
    ax.set(xlabel=view.axis_label(axis), title=f"Mean profiles{window}")
    return ax


def draw_profiles(
    ax: Axes,
    x: Floats,
    fraction: Floats,
    temperatures: dict[str, Floats],
    flight: FreeFlight | None = None,
    free_path: float = 1.0,
) -> None:
    """`temperatures` are by label. One that is 0, as the T_r of smooth grains, is left out.

    `free_path` is a mean free path in the unit of `x`.
    """
    counted = flight.is_below(x / free_path) if flight else slice(None)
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


def plot_budget(run: xr.Dataset, ax: Axes | None = None, *, units: str | None = None) -> Axes:
    """What each wall and the bath put in and what the grains dissipate, as in `energy_budget`."""
    run, ax = checked_history(run), axes_or_new(ax)
    budget = energy_budget(run)
    names = [name for name in source_series(run.attrs) if budget[name].any()]
    curves = {
        name.removeprefix("energy_input_").replace("_w", " w"): budget[name] for name in names
    }
    if len(names) > 1:
        curves["all input"] = budget["input"]
    _draw_curves(ax, run, units, curves | {"dissipation": budget["dissipation"]})
    ax.lines[-1].set(color="0.1", linestyle="--")
    ax.set(ylabel="power", title="Energy budget")
    legend_below(ax, 3)
    return ax


def draw_load(run: xr.Dataset, ax: Axes, units: str | None) -> None:
    """The centre of mass's height under gravity, and otherwise the forces on the walls."""
    if "height" in run:
        view = view_of(run, units)
        (time, clock), label = (
            view.clock(run),
            "height" + f"$/{view.symbol}$" * (not view.is_absolute),
        )
        ax.plot(time, view.length * heights(run), color=BLUE)
        ax.set(
            xlabel=clock,
            ylabel=label,
            title="Centre of mass" + ", below free flight" * ("open_side" in run.attrs),
        )
        return
    forces = {str(name): values for name, values in run.items() if "_force_" in str(name)}
    curves = {name.replace("_force_", ", "): f for name, f in forces.items() if f.any()}
    _draw_curves(ax, run, units, curves)
    ax.set(ylabel="force", title="Forces on the walls")
    legend_below(ax, 2 if len(curves) < 7 else 3)


def _draw_curves(
    ax: Axes, run: xr.Dataset, units: str | None, curves: dict[str, xr.DataArray]
) -> None:
    time, clock = view_of(run, units).clock(run)
    for index, (label, values) in enumerate(curves.items()):
        style = ("-", "-.", ":")[index // len(COLOURS) % 3]
        ax.plot(time, values.values, style, color=COLOURS[index % len(COLOURS)], label=label)
    ax.set_xlabel(clock)
    # The first moments, when the gas is far from its walls' balance, would hide the rest.
    late = np.array([values.values[len(time) // 20 :] for values in curves.values()])
    low, high = min(late.flat, default=0.0), max(late.flat, default=0.0)
    if high > low and not run.attrs["cools_freely"]:
        ax.set_ylim(1.3 * min(low, 0.0), 1.3 * max(high, 0.0))
