"""This module draws a comparison, with the equations as lines, and grains as symbols."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from closure.support.arrays import Floats
from hydro.storage.si_units import STRESS
from postprocess.access.boundaries import wall_name
from postprocess.plots.fields import SPURIOUS_VELOCITY, absolute_units_of, on_even_points
from postprocess.plots.figures import BLUE, CLOCK_LABEL, ORANGE, new_figure
from postprocess.plots.si_labels import label_axis, quantity_text
from postprocess.summaries.paired_profiles import SIDES
from postprocess.summaries.windows import LOGARITHMIC

MAX_SYMBOLS = 40  # A time series is drawn with at most so many symbols.
MIN_SIGNAL_TO_NOISE = 5.0  # A velocity gets a panel if it reaches so many standard errors.
MOST_COLUMNS = 5
AS_SYMBOLS = "particles", "measurement"
# These are the label and the units of each quantity that is not a field.
QUANTITIES = {
    "volume_fraction": ("volume fraction", "1"),
    "theta": (r"$\theta$", "1"),
    "kinetic_ratio": ("flow over heat", "1"),
    "height": ("centre of mass", "length"),
    "shear_stress": ("shear stress", STRESS),
    "pressure_mean": ("pressure", STRESS),
}
Panel = Callable[[Axes], None]


def comparison_summary(result: xr.Dataset) -> Figure:
    rows = [row for row in (*_profile_rows(result), _history_row(result)) if row]
    maps = [name for name in ("volume_fraction", "T_t") if "first_map" in result]
    heights = [_map_height(result) for _ in maps] + [3.1] * len(rows)
    width = max(3.7 * max(map(len, rows), default=1), 11.0 if maps else 7.0)
    figure = new_figure(width, sum(heights) + 0.9)
    parts = figure.subfigures(len(heights) or 1, height_ratios=heights or [1], squeeze=False)[:, 0]
    for part, name in zip(parts, maps, strict=False):
        _draw_maps(part, result, name)
    for part, row in zip(parts[len(maps) :], rows, strict=False):
        for ax, draw in zip(part.subplots(1, len(row), squeeze=False)[0], row, strict=True):
            draw(ax)
    if rows:
        handles = parts[len(maps)].axes[0].get_legend_handles_labels()
        figure.legend(*handles, loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle(_title(result), wrap=True)
    return figure


def _profile_rows(result: xr.Dataset) -> list[list[Panel]]:
    is_measured = "first_curve" in result
    if "is_colliding" in result and not is_measured:
        result = result.isel(place=result["is_colliding"].values)
    if not (is_measured or result.sizes["place"] > 1):
        return []
    profiles = (result.sel(field=name) for name in result["field"].values)
    shown = [each for each in profiles if is_measured or _is_worth_drawing(each)]
    panels: list[Panel] = [functools.partial(_draw_profile, each) for each in shown]
    size = math.ceil(len(panels) / math.ceil(len(panels) / MOST_COLUMNS))
    return [panels[start : start + size] for start in range(0, len(panels), size)]


def _history_row(result: xr.Dataset) -> list[Panel]:
    """Return the panels of the mean cycle of shaken results, or else those of the time series."""
    has_flow = "kinetic_ratio" in result["difference"].dropna("quantity")["quantity"]
    names = "T_t", "theta", "height", "shear_stress", "pressure_mean", *["kinetic_ratio"] * has_flow
    if "cycled" in result.dims:
        cycles = (result.sel(cycled=name) for name in names if name in result["cycled"])
        return [functools.partial(_draw_cycle, each) for each in cycles]
    if result.sizes.get("clock", 0) < 2:
        return []
    series = (result.sel(quantity=name) for name in names if name in result["quantity"])
    return [functools.partial(_draw_series, each) for each in series]


def _is_worth_drawing(profile: xr.Dataset) -> bool:
    """Return False for a velocity profile that is only noise, and True for any other profile."""
    if not str(profile["field"].item()).startswith("u"):
        return True
    first, second = (profile[f"{side}_profile"].fillna(0).values for side in SIDES)
    errors = np.hypot(*(profile[f"{side}_profile_error"].values for side in SIDES))
    # Without errors, the difference stands for the noise.
    noise = np.mean(np.where(np.isnan(errors), abs(first - second), errors))
    sizes = np.maximum(abs(first), abs(second))
    return bool(
        sizes.mean() > MIN_SIGNAL_TO_NOISE * noise
        and sizes.max() > SPURIOUS_VELOCITY * profile.attrs["thermal_speed"]
    )


def _title(result: xr.Dataset) -> str:
    """Return the figure's title, which gives the relative difference of the mean temperatures.

    If the results share no temperature, another quantity is used.
    """
    attrs = result.attrs
    name: str = "T_t" if "T_t" in result["quantity"] else result["quantity"].values[-1]
    difference, error = (float(result[part].sel(quantity=name)) for part in ("difference", "error"))
    first, second = _names(result)
    if math.isnan(difference):
        return f"The {first} against the {second}"
    units = "time" if attrs["clock"] == "t" else "1"
    start, end = (quantity_text(attrs[key], attrs, units) for key in ("start", "end"))
    return str(
        f"Mean {_text_of(name)} of the {first} against the {second}: {difference:+.1%}"
        + f" ± {error:.1%}" * (error > 0)
        + f", from ${attrs['clock']}$ = {start} to {end}" * (attrs["start"] < attrs["end"])
    )


def _names(result: xr.Dataset) -> list[str]:
    names = [result.attrs[side] for side in SIDES]
    if names[1] == "measurement" and names[0] not in AS_SYMBOLS:
        names[0] = "equations"
    return names if names[0] != names[1] else [f"{side} {names[0]}" for side in SIDES]


def _text_of(name: str) -> str:
    symbol, _, index = name.partition("_")
    return QUANTITIES[name][0] if name in QUANTITIES else f"${symbol}_{{{index}}}$"


def _label(along: Any, result: xr.Dataset, name: str, is_scaled: bool = False) -> None:
    if is_scaled and name != "volume_fraction":
        along.set_label_text(f"{_text_of(name)}, scaled")
    elif "shape" in result.attrs:
        units = QUANTITIES[name][1] if name in QUANTITIES else absolute_units_of(result, name)
        label_axis(along, _text_of(name), result.attrs, units)
    else:  # A comparison that release 0.3 saved knows no units.
        along.set_label_text(_text_of(name))


def _label_place(along: Any, result: xr.Dataset, axis: str) -> None:
    is_height = "wall_axes" in result.attrs and wall_name(result.attrs, f"{axis}_min") == "floor"
    label_axis(along, "height " * is_height + f"${axis}$", result.attrs, "length")


def _draw_profile(profile: xr.Dataset, ax: Axes) -> None:
    name, places = str(profile["field"].item()), profile["place"].values
    if "first_curve" in profile and profile.attrs["first"] not in AS_SYMBOLS:
        # Below an open top, the cells reach far beyond the grains.
        is_near = abs(profile["cell"].values - places.mean()) < 2 * (np.ptp(places) or np.inf)
        curve = profile.isel(cell=is_near) if is_near.sum() > 1 else profile
        _draw(ax, profile, "first", curve["cell"].values, curve["first_curve"].values)
    else:
        _draw(ax, profile, "first", places, *_values_and_errors(profile, "first_profile"))
    _draw(ax, profile, "second", places, *_values_and_errors(profile, "second_profile"))
    if not name.startswith("u"):
        ax.set_ylim(0, 1.08 * ax.get_ylim()[1])
    _label_place(ax.xaxis, profile, profile.attrs["axis"])
    _label(ax.yaxis, profile, name, profile.attrs["field_units"] == "scaled")


def _draw_series(series: xr.Dataset, ax: Axes) -> None:
    name, attrs = str(series["quantity"].item()), series.attrs
    for side in SIDES:
        _draw(
            ax,
            series,
            side,
            series["clock"].values,
            *_values_and_errors(series, f"{side}_series"),
            MAX_SYMBOLS,
        )
    ax.axvspan(attrs["start"], attrs["end"], color="0.94", zorder=0)
    text, units = (CLOCK_LABEL, "1") if attrs["clock"] == "s" else ("$t$", "time")
    label_axis(ax.xaxis, text, attrs, units)
    if attrs["clock"] == "s" and name in LOGARITHMIC:
        ax.set_ylabel(f"ln {_text_of(name)}")
    else:
        _label(ax.yaxis, series, name)


def _draw_cycle(cycle: xr.Dataset, ax: Axes) -> None:
    for side in SIDES:
        phases, (values, errors) = (
            cycle[f"{side}_phase"].values,
            _values_and_errors(cycle, f"{side}_cycle"),
        )
        turns, index = np.divmod(np.arange(-1, len(phases) + 1), len(phases))
        _draw(ax, cycle, side, phases[index] + turns, values[index], errors[index], MAX_SYMBOLS)
    ax.set(xlim=(0, 1), xlabel="phase (periods)")
    _label(ax.yaxis, cycle, str(cycle["cycled"].item()))


def _values_and_errors(data: xr.Dataset, name: str) -> tuple[Floats, Floats]:
    return data[name].values, data[f"{name}_error"].values


def _draw(
    ax: Axes,
    result: xr.Dataset,
    side: str,
    x: Floats,
    values: Floats,
    errors: Floats | None = None,
    most_symbols: int = 100,
) -> None:
    """Draw the values of the "first" or the "second" `side`, as a line or as symbols."""
    index, kind = SIDES.index(side), result.attrs[side]
    style: dict[str, Any] = {"color": (BLUE, ORANGE)[index], "label": _names(result)[index]}
    if kind not in AS_SYMBOLS or errors is None:
        is_dashed = index and result.attrs["first"] not in AS_SYMBOLS
        ax.plot(x, values, "--" if is_dashed else "-", zorder=3, **style)
        return
    # A stride that shares no factor with the samples of a period goes through all its phases.
    least = 1 if kind == "measurement" else math.ceil(len(x) / most_symbols)
    few = slice(None, None, next(n for n in range(least, 10**9) if math.gcd(n, 6) == 1 or n == 2))
    ax.errorbar(x[few], values[few], errors[few], fmt="o", markersize=3, linewidth=0.8, **style)


def _map_height(result: xr.Dataset) -> float:
    width, height = (np.ptp(result[f"second_{axis}_edge"].values) for axis in "xy")
    return float(np.clip(4.4 * height / width, 1.2, 4.0)) + 1.0


def _draw_maps(part: SubFigure, result: xr.Dataset, name: str) -> None:
    """Draw one field of both flows side by side, in the same colours and with streamlines."""
    maps = [result[f"{side}_map"] for side in SIDES]
    values = np.concatenate([each.sel(mapped=name).values.ravel() for each in maps])
    # A few nearly empty cells of particles must not set the colours.
    low, high = np.nanquantile(values, [0.002, 0.998])
    colours = {
        "cmap": "viridis" if name == "volume_fraction" else "inferno",
        "vmin": low,
        "vmax": high,
    }
    axes = part.subplots(1, 2)
    for ax, side, own, title in zip(axes, SIDES, maps, _names(result), strict=True):
        edges = [result[f"{side}_{axis}_edge"].values for axis in "xy"]
        mesh = ax.pcolormesh(*edges, own.sel(mapped=name).values.T, rasterized=True, **colours)
        flow = [own.sel(mapped=u).fillna(0).values.T for u in ("u_x", "u_y")]
        is_moving = np.hypot(*flow).max() > SPURIOUS_VELOCITY * result.attrs["thermal_speed"]
        if name == "volume_fraction" and is_moving and min(own.shape[1:]) > 1:
            centres = ((each[1:] + each[:-1]) / 2 for each in edges)
            x, y, u, v = on_even_points(*centres, *flow)
            width = 0.1 + 1.1 * np.hypot(u, v) / np.hypot(u, v).max()
            ax.streamplot(x, y, u, v, density=0.7, color="white", linewidth=width, arrowsize=0.7)
        ax.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]], title=title.capitalize())
        _label_place(ax.xaxis, result, "x")
        _label_place(ax.yaxis, result, "y")
    bar = part.colorbar(mesh, ax=list(axes))
    _label(bar.ax.yaxis, result, name, result.attrs["field_units"] == "scaled")
