"""This module draws the linear stability of a steady gas between walls: rates and eigenmodes."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from closure.support.arrays import Floats
from hydro.storage.dataset import bounds_name
from postprocess.access.boundaries import wall_name
from postprocess.access.free_flight import FreeFlight, free_flight_at
from postprocess.access.temperatures import temperature_fields
from postprocess.measures.eigenfunctions import leading_mode_of
from postprocess.plots.boundaries import draw_free_flight
from postprocess.plots.fields import DIVERGING_COLOURS, SPURIOUS_VELOCITY, on_even_points
from postprocess.plots.figures import (
    BLUE,
    COLOURS,
    GREEN,
    ORANGE,
    legend_below,
    new_figure,
    plain_log_ticks,
    show_the_rest,
)
from postprocess.plots.key_labels import key_label
from postprocess.plots.layers import draw_profiles
from postprocess.plots.si_labels import label_axis, label_length, quantity_text

PLANE_FIELDS = "n", "u_x", "u_y"
POINTS_ALONG = 64
WIDE_RANGE = 8  # Wavelengths that span a larger ratio get a logarithmic axis.
MIN_AMPLITUDE = 1e-6  # A smaller component of a mode is round-off.


def layer_summary(result: xr.Dataset) -> Figure:
    """Return the figure of a stability analysis, which `roughgas.modes` or `onset` computed.

    It shows the steady profiles, the growth rates or thresholds, and the leading eigenmode. Lengths
    are in the unit in which the case gave its box.
    """
    if len(result.attrs["axis"]) > 1:
        return _box_summary(result)
    figure, attrs = new_figure(14.0, 4.4), result.attrs
    left, middle, right = figure.subplots(1, 3, width_ratios=(1, 1, 1.4))
    axis = attrs["axis"]
    place = "height " * (wall_name(attrs, f"{axis}_min") == "floor") + f"${axis}$"
    across = result[axis].values / attrs["unit_length"]
    fraction = result["n"].values * (attrs["volume_fraction"] / attrs["n_mean"])
    fields = temperature_fields(attrs)
    temperatures = {"$T_t$": fields.translational_factor * result[fields.translational].values}
    temperatures |= {f"${name}$": result[name].values for name in fields.evolved[1:]}
    twin = draw_profiles(left, across, fraction, temperatures, *_free_flight(result))
    label_axis(twin.yaxis, twin.get_ylabel(), attrs, "energy")
    label_length(left.xaxis, place, attrs)
    left.set_title("Layer at the start of a period" if "multiplier" in result else "Steady layer")
    draw = _draw_dispersion if attrs["kind"] == "modes" else _draw_neutral
    if len(lengths := draw(middle, result)):
        if lengths.max() > WIDE_RANGE * lengths.min():
            middle.set_xscale("log")
            middle.set_xlim(lengths.min() / 1.2, lengths.max() * 1.2)
            plain_log_ticks(middle.xaxis)
        else:
            middle.locator_params(axis="x", nbins=5)
        label_length(middle.xaxis, f"wavelength {_course(attrs)}", attrs)
    else:
        middle.set_xticks([])
    mode = leading_mode_of(result)
    if mode is None:
        right.set_visible(False)
    elif np.isfinite(mode["wavelength"]):
        _draw_mode(right, mode, across)
        label_length(right.xaxis, f"distance {_course(attrs)}", attrs)
        label_length(right.yaxis, place, attrs)
    else:
        _draw_uniform_mode(right, mode, across)
        label_length(right.xaxis, place, attrs)
    return figure


def _course(attrs: dict[Any, Any]) -> str:
    """Return words for the direction in which the waves run."""
    return (
        f"at {attrs['angle']:g}° to ${attrs['direction']}$"
        if "angle" in attrs
        else f"along ${attrs['direction']}$"
    )


def _box_summary(result: xr.Dataset) -> Figure:
    """Return the figure of a 2D steady state and of its fastest mode."""
    figure, attrs = new_figure(12.5, 5.0), result.attrs
    mode = result.squeeze("wavelength") if "wavelength" in result.dims else result
    left, right = figure.subplots(1, 2)
    units = attrs["n_mean"], attrs["thermal_speed"], attrs["thermal_speed"]
    state = [result[name].values / unit for name, unit in zip(PLANE_FIELDS, units, strict=True)]
    _draw_plane(left, result, state, r"$n/\bar n$", cmap="viridis")
    left.set_title("Steady state")
    shape = list(mode["eigenfunction_real"].sel(component=list(PLANE_FIELDS)).values)
    top = max(np.abs(shape[0]).max(), 1e-3)
    _draw_plane(right, result, shape, r"$\delta n/n$", cmap=DIVERGING_COLOURS, vmin=-top, vmax=top)
    right.set_title(
        f"Fastest mode: {float(mode['growth_rate']):.3g} per unit $s$, {attrs['verdict']}"
    )
    return figure


def _draw_plane(
    ax: Axes, result: xr.Dataset, fields: list[Floats], label: str, **colours: Any
) -> None:
    """Draw a density on the cells of a 2D result, with the streamlines of the two velocities."""
    x, y = (result[axis].values / result.attrs["unit_length"] for axis in "xy")
    n, u_x, u_y = fields
    ax.figure.colorbar(ax.pcolormesh(x, y, n.T, rasterized=True, **colours), ax=ax, label=label)
    if np.hypot(u_x, u_y).max() > SPURIOUS_VELOCITY:
        x, y, u_x, u_y = on_even_points(x, y, u_x.T, u_y.T)
        ax.streamplot(x, y, u_x, u_y, density=0.8, color="0.15", linewidth=0.7, arrowsize=0.7)
    label_length(ax.xaxis, "$x$", result.attrs)
    label_length(ax.yaxis, "$y$", result.attrs)


def _free_flight(result: xr.Dataset) -> tuple[FreeFlight | None, float]:
    """Return the height above which grains do not collide, or None, and the mean free path.

    The mean free path is in the figure's unit of length.
    """
    attrs = result.attrs
    height = attrs.get("free_flight_height")
    flight = free_flight_at(attrs, height) if height else None
    return flight, attrs["mean_free_path"] / attrs["unit_length"]


def _draw_dispersion(ax: Axes, modes: xr.Dataset) -> Floats:
    """Draw the growth rate against the wavelength, and return the finite wavelengths."""
    modes = modes if "wavelength" in modes.dims else modes.expand_dims("wavelength")
    modes = modes.sortby("wavelength")
    if "mode" in modes.dims:
        _draw_slower_modes(ax, modes.isel(mode=slice(1, None)))
        modes = modes.isel(mode=0)
    is_finite = np.isfinite(modes["wavelength"].values)
    waves = modes.isel(wavelength=is_finite)
    lengths, rates = waves["wavelength"].values, waves["growth_rate"].values
    ax.axhline(0, color="0.6", linewidth=0.8)
    ax.errorbar(lengths, rates, waves["error"].values, fmt="o-", color=BLUE, markersize=4)
    if (turning := np.abs(waves["frequency"].values) > 1e-3 * np.abs(rates)).any():
        label = "subharmonic or oscillating" if "multiplier" in modes else "oscillates"
        ax.plot(lengths[turning], rates[turning], "o", color=ORANGE, label=label, zorder=3)
    if (lost := np.isnan(rates)).any():
        ax.plot(lengths[lost], np.zeros(lost.sum()), "x", color="0.2", label="undecided")
    own = modes["growth_rate"].values[~is_finite]
    for rate in own[np.isfinite(own)]:
        ax.axhline(rate, color=GREEN, linestyle="--", label=f"the layer's own: {rate:.3g}")
    if ax.get_legend_handles_labels()[0]:
        legend_below(ax)
    if (top := float(modes["growth_rate"].max())) > 0:
        show_the_rest(ax, -top, top)
    ax.set(ylabel="growth rate per unit $s$", title="Fastest mode")
    return lengths


def _draw_slower_modes(ax: Axes, modes: xr.Dataset) -> None:
    """Mark the growth rates of the modes after the fastest, in another colour if they oscillate."""
    lengths, rates, frequencies = (
        each.values.ravel()
        for each in xr.broadcast(modes["wavelength"], modes["growth_rate"], modes["frequency"])
    )
    turning = np.abs(frequencies) > 1e-3 * np.abs(rates)
    for chosen, colour, label in (
        (~turning, BLUE, "slower modes"),
        (turning, ORANGE, "slower, oscillating"),
    ):
        if chosen.any():
            ax.plot(
                lengths[chosen],
                rates[chosen],
                "o",
                color=colour,
                markerfacecolor="white",
                markersize=4,
                label=label,
            )


def _draw_neutral(ax: Axes, onset: xr.Dataset) -> Floats:
    """Draw the threshold of instability against wavelength, and return the wavelengths drawn."""
    first = float(onset["wavelength"]), float(onset["critical"])
    points = {first[0]: first[1]}
    if "neutral" in onset:
        points |= zip(onset["neutral_wavelength"].values, onset["neutral"].values, strict=True)
    if np.isfinite(own := points.pop(np.inf, np.nan)):
        ax.axhline(own, color=GREEN, linestyle="--", label="the layer's own mode")
        legend_below(ax)
    lengths, values = np.reshape(sorted(points.items()), (-1, 2)).T
    ax.plot(lengths, values, "o-", color=BLUE, markersize=4)
    if np.isfinite(first[0]):
        ax.plot(*first, "*", color=ORANGE, markersize=14)
    side = onset.attrs["unstable_side"]
    text, unit = key_label(onset.attrs, onset.attrs["vary"])
    label_axis(ax.yaxis, text, onset.attrs, unit)
    ax.set_title(f"Neutral curve: unstable {side} {quantity_text(first[1], onset.attrs, unit, 5)}")
    return np.asarray(lengths[np.isfinite(values)])


def _draw_uniform_mode(ax: Axes, mode: xr.Dataset, across: Floats) -> None:
    """Draw the profiles of an eigenmode that varies only with the distance from the walls."""
    redundant = {"T"}.difference(temperature_fields(mode.attrs).evolved)
    shapes = mode["eigenfunction_real"].drop_sel(component=list(redundant))
    for name, colour in zip(shapes["component"].values, COLOURS, strict=False):
        if abs(shape := shapes.sel(component=name)).max() > MIN_AMPLITUDE:
            ax.plot(across, shape, color=colour, label=f"${name}$")
    flight, free_path = _free_flight(mode)
    if flight:
        top = 1.1 * float(abs(shapes[:, flight.is_below(across / free_path)]).max())
        ax.set(xlim=free_path * np.array(flight.shown), ylim=(-top, top))
        draw_free_flight(ax, flight, free_path)
    ax.set(ylabel="relative change", title="The layer's own mode")
    legend_below(ax, 5)


def _draw_mode(ax: Axes, mode: xr.Dataset, across: Floats) -> None:
    """Draw one wavelength of a mode, as a map of its density with streamlines."""
    attrs, length = mode.attrs, float(mode["wavelength"])
    share = np.linspace(0, 1, POINTS_ALONG)
    shape = mode["eigenfunction_real"] + 1j * mode["eigenfunction_imag"]
    flow = shape.sel(component=f"u_{attrs['direction']}").values
    if angle := math.radians(attrs.get("angle", 0.0)):
        (third,) = set("xyz") - {attrs["axis"], attrs["direction"]}
        flow = math.cos(angle) * flow + math.sin(angle) * shape.sel(component=f"u_{third}").values
    parts = shape.sel(component="n").values, flow, shape.sel(component=f"u_{attrs['axis']}").values
    n, along, up = (np.outer(part, np.exp(2j * np.pi * share)).real for part in parts)
    n *= mode["n"].values[:, None] / attrs["n_mean"]
    x, y = length * share, np.linspace(across[0], across[-1], len(across))
    flight, free_path = _free_flight(mode)
    counted = flight.is_below(across / free_path) if flight else slice(None)
    top, places = max(np.abs(n[counted]).max(), 1e-3), (x, y)
    if (name := bounds_name(attrs["axis"])) in mode:
        bounds = mode[name].values / attrs["unit_length"]
        places = np.append(x, x[-1] + x[1]) - x[1] / 2, np.append(bounds[:, 0], bounds[-1, 1])
        if len(y := across[counted]) > 2:
            x, y, along, up = on_even_points(x, y, along[counted], up[counted])
    mesh = ax.pcolormesh(*places, n, cmap=DIVERGING_COLOURS, vmin=-top, vmax=top, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=r"$\delta n/\bar n$")
    if len(y) > 2 and (speed := np.hypot(along, up)).max() > 1e-6:
        width = 0.2 + speed / speed.max()
        ax.streamplot(x, y, along, up, density=0.8, color="0.15", linewidth=width, arrowsize=0.7)
    if flight:
        ax.set_ylim(*free_path * np.array(flight.shown))
        draw_free_flight(ax, flight, free_path, is_upright=True)
    wavelength = quantity_text(length, attrs, attrs["domain_unit"])
    ax.set(xlim=(0, length), title=f"Leading mode, of wavelength {wavelength}")
