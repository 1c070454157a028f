"""This module draws the linear stability of a steady gas between walls: rates and eigenmodes."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from closure.support.arrays import Floats
from hydro.storage.dataset import bounds_name
from postprocess.access.free_flight import FreeFlight, free_flight_at
from postprocess.access.temperatures import temperature_fields
from postprocess.measures.eigenfunctions import leading_mode_of
from postprocess.plots.boundaries import draw_free_flight
from postprocess.plots.fields import DIVERGING_COLOURS, on_even_points
from postprocess.plots.figures import (
    BLUE,
    COLOURS,
    GREEN,
    ORANGE,
    legend_below,
    new_figure,
    plain_log_ticks,
)
from postprocess.plots.layers import draw_profiles

POINTS_ALONG = 64
WIDE_RANGE = 8  # Wavelengths that span a larger ratio get a logarithmic axis.
MIN_AMPLITUDE = 1e-6  # A smaller component of a mode is round-off.


def layer_summary(result: xr.Dataset) -> Figure:
    """Return the figure of a stability analysis, which `roughgas.modes` or `onset` computed.

    It shows the steady profiles, the growth rates or thresholds, and the leading eigenmode. Lengths
    are in the unit in which the case gave its box.
    """
    figure, attrs = new_figure(14.0, 4.4), result.attrs
    left, middle, right = figure.subplots(1, 3, width_ratios=(1, 1, 1.4))
    axis, unit = attrs["axis"], attrs["domain_unit"].replace("_", " ")
    across = result[axis].values / attrs["unit_length"]
    fraction = result["n"].values * (attrs["volume_fraction"] / attrs["n_mean"])
    fields = temperature_fields(attrs)
    temperatures = {"$T_t$": fields.translational_factor * result[fields.translational].values}
    temperatures |= {f"${name}$": result[name].values for name in fields.evolved[1:]}
    draw_profiles(left, across, fraction, temperatures, *_free_flight(result))
    left.set(xlabel=f"${axis}$ ({unit})", title="Steady layer")
    draw = _draw_dispersion if attrs["kind"] == "modes" else _draw_neutral
    if len(lengths := draw(middle, result)):
        middle.set_xlabel(f"wavelength along ${attrs['direction']}$ ({unit})")
        if lengths.max() > WIDE_RANGE * lengths.min():
            middle.set_xscale("log")
            middle.set_xlim(lengths.min() / 1.2, lengths.max() * 1.2)
            plain_log_ticks(middle.xaxis)
        else:
            middle.locator_params(axis="x", nbins=5)
    else:
        middle.set_xticks([])
    mode = leading_mode_of(result)
    if mode is None:
        right.set_visible(False)
    elif np.isfinite(mode["wavelength"]):
        _draw_mode(right, mode, across)
        right.set(xlabel=f"${attrs['direction']}$ ({unit})", ylabel=f"${axis}$ ({unit})")
    else:
        _draw_uniform_mode(right, mode, across)
        right.set_xlabel(f"${axis}$ ({unit})")
    return figure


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
    is_finite = np.isfinite(modes["wavelength"].values)
    waves = modes.isel(wavelength=is_finite)
    lengths, rates = waves["wavelength"].values, waves["growth_rate"].values
    ax.axhline(0, color="0.6", linewidth=0.8)
    ax.errorbar(lengths, rates, waves["error"].values, fmt="o-", color=BLUE, markersize=4)
    if (turning := np.abs(waves["frequency"].values) > 1e-3 * np.abs(rates)).any():
        ax.plot(lengths[turning], rates[turning], "o", color=ORANGE, label="oscillates", zorder=3)
    if (lost := np.isnan(rates)).any():
        ax.plot(lengths[lost], np.zeros(lost.sum()), "x", color="0.2", label="undecided")
    own = modes["growth_rate"].values[~is_finite]
    for rate in own[np.isfinite(own)]:
        ax.axhline(rate, color=GREEN, linestyle="--", label=f"the layer's own: {rate:.3g}")
    if ax.get_legend_handles_labels()[0]:
        legend_below(ax)
    if (top := float(modes["growth_rate"].max())) > 0:
        ax.set_ylim(max(ax.get_ylim()[0], -3 * top), 1.3 * top)
    ax.set(ylabel="growth rate per unit $s$", title="Fastest mode")
    return lengths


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
    ax.set(ylabel=onset.attrs["vary"], title=f"Neutral curve: unstable {side} {first[1]:.5g}")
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
    n, along, up = (
        np.outer(shape.sel(component=name).values, np.exp(2j * np.pi * share)).real
        for name in ("n", f"u_{attrs['direction']}", f"u_{attrs['axis']}")
    )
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
    ax.set(xlim=(0, length), title=f"Leading mode, of wavelength {length:.4g}")
