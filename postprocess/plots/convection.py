"""A layer's stability: its profiles, its dispersion or neutral curve, and the leading mode."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from postprocess.measures.eigenfunctions import chosen_mode
from postprocess.plots.canvas import BLUE, ORANGE, legend_below, new_figure, plain_log_ticks
from postprocess.plots.fields import SIGNED
from postprocess.plots.layers import draw_profiles

POINTS_ALONG = 64


def layer_summary(result: xr.Dataset) -> Figure:
    """Of `modes` or of `onset`. Lengths are in the domain's unit."""
    figure, attrs = new_figure(14.0, 4.4), result.attrs
    left, middle, right = figure.subplots(1, 3, width_ratios=(1, 1, 1.4))
    axis, unit = attrs["axis"], attrs["domain_unit"].replace("_", " ")
    across = result[axis].values / attrs["unit_length"]
    fraction = result["n"].values * (attrs["volume_fraction"] / attrs["n_mean"])
    draw_profiles(left, across, fraction, attrs["tau_t"] * result["T"].values, "$T_t$")
    left.set(xlabel=f"${axis}$ ({unit})", title="Steady layer")
    (_draw_dispersion if attrs["kind"] == "modes" else _draw_neutral)(middle, result)
    middle.set_xlabel(f"wavelength along ${attrs['direction']}$ ({unit})")
    low, high = middle.get_xlim()
    if 0 < 8 * middle.dataLim.x0 < high or low < 0:
        middle.set_xscale("log")
        middle.autoscale()
        plain_log_ticks(middle.xaxis)
    _draw_mode(right, chosen_mode(result, None), across)
    right.set(xlabel=f"${attrs['direction']}$ ({unit})", ylabel=f"${axis}$ ({unit})")
    return figure


def _draw_dispersion(ax: Axes, modes: xr.Dataset) -> None:
    modes = modes if "wavelength" in modes.dims else modes.expand_dims("wavelength")
    waves = modes.sortby("wavelength")
    waves = waves.isel(wavelength=np.isfinite(waves["wavelength"].values))
    lengths, rates = waves["wavelength"].values, waves["growth_rate"].values
    ax.axhline(0, color="0.6", linewidth=0.8)
    ax.plot(lengths, rates, "o-", color=BLUE, markersize=4)
    if (turning := np.abs(waves["frequency"].values) > 1e-3 * np.abs(rates)).any():
        ax.plot(lengths[turning], rates[turning], "o", color=ORANGE, label="oscillates")
        legend_below(ax)
    if (top := rates.max(initial=0.0)) > 0:
        ax.set_ylim(max(ax.get_ylim()[0], -3 * top), 1.3 * top)
    ax.set(ylabel="growth rate per unit $s$", title="Fastest mode")


def _draw_neutral(ax: Axes, onset: xr.Dataset) -> None:
    first = float(onset["wavelength"]), float(onset["critical"])
    points = {first[0]: first[1]}
    if "neutral" in onset:
        points |= zip(onset["neutral_wavelength"].values, onset["neutral"].values, strict=True)
    lengths, values = np.array(sorted(points.items())).T
    ax.plot(lengths, values, "o-", color=BLUE, markersize=4)
    ax.plot(*first, "*", color=ORANGE, markersize=14)
    side = onset.attrs["unstable_side"]
    ax.set(ylabel=onset.attrs["vary"], title=f"Neutral curve: unstable {side} {first[1]:.5g}")


def _draw_mode(ax: Axes, mode: xr.Dataset, across: np.ndarray) -> None:
    attrs, length = mode.attrs, float(mode["wavelength"])
    if not np.isfinite(length):
        ax.set_visible(False)
        return
    share = np.linspace(0, 1, POINTS_ALONG)
    shape = mode["eigenfunction_real"] + 1j * mode["eigenfunction_imag"]
    n, along, up = (
        np.outer(shape.sel(component=name).values, np.exp(2j * np.pi * share)).real
        for name in ("n", f"u_{attrs['direction']}", f"u_{attrs['axis']}")
    )
    n *= mode["n"].values[:, None] / attrs["n_mean"]
    x, y = length * share, np.linspace(across[0], across[-1], len(across))
    top = max(np.abs(n).max(), 1e-3)
    mesh = ax.pcolormesh(x, y, n, cmap=SIGNED, vmin=-top, vmax=top, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=r"$\delta n/\bar n$")
    if len(y) > 2 and (speed := np.hypot(along, up)).max() > 1e-6:
        width = 0.2 + speed / speed.max()
        ax.streamplot(x, y, along, up, density=0.8, color="0.15", linewidth=width, arrowsize=0.7)
    ax.set(xlim=(0, length), title=f"Leading mode, of wavelength {length:.4g}")
