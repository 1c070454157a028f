"""Figures of sweeps: curves over one key, maps over two."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from closure import InputError
from postprocess.plots.canvas import COLOURS, axes_or_new, new_figure, plain_log_ticks

HEADLINES = {
    "closure": ("zeta", "eta", "eta_b", "lambda", "mu", "xi"),
    "critical-length": ("critical",),
    "simulated-critical-length": ("shear", "heat"),
    "run": ("kinetic_ratio", "n_max", "cooling_rate"),
    "convergence": ("order", "error"),
    "dsmc": ("theta_deviation", "zeta_deviation", "eta_deviation", "shear_deviation"),
}
SYMBOLS = {
    "gas.alpha": r"$\alpha$",
    "gas.beta": r"$\beta$",
    "gas.kappa": r"$\kappa$",
    "theta": r"$\theta$",
    "zeta": r"$\zeta^*$",
    "eta": r"$\eta^*$",
    "eta_b": r"$\eta_b^*$",
    "lambda": r"$\lambda^*$",
    "mu": r"$\mu^*$",
    "xi": r"$\xi$",
    "critical": r"$L_c/\ell$",
    "shear": r"$L_\mathrm{shear}/\ell$",
    "heat": r"$L_\mathrm{heat}/\ell$",
    "kinetic_ratio": "flow energy / thermal energy",
    "n_max": r"$n_\mathrm{max}/\bar n$",
    "cooling_rate": r"$-\mathrm{d}\ln\langle T\rangle/\mathrm{d}s$",
    "length_ratio": "$L/L_c$",
}
MOST_CURVES = len(COLOURS)


def plot_sweep(
    sweep: xr.Dataset, name: str, ax: Axes | None = None, *, curves: bool = False
) -> Axes:
    """One variable of a sweep with one or two dimensions; select along any others first.

    Two long numeric dimensions give a map, or with `curves` a few cuts through it.
    """
    if name not in sweep or sweep[name].dtype.kind not in "fi":
        known = ", ".join(str(key) for key in sweep if sweep[key].dtype.kind in "fi")
        raise InputError(f"name = {name}: must be one of {known}")
    sweep = sweep.squeeze([dim for dim in sweep[name].dims if sweep.sizes[dim] == 1])
    dims = _longest_first(sweep[name])
    if len(dims) > 2:
        raise InputError(f"sweep: {name} has the dimensions {dims}; select all but two")
    sweep = sweep.sortby([dim for dim in dims if _is_numeric(sweep[dim])])
    ax = axes_or_new(ax)
    if not curves and _suits_a_map(sweep[name]):
        _draw_map(ax, sweep, name, dims)
    elif dims:
        _draw_curves(ax, sweep, name, dims)
    else:
        _draw_curves(ax, sweep.expand_dims(point=[""]), name, ["point"])
    return ax


def sweep_summary(sweep: xr.Dataset) -> Figure:
    names = [name for name in HEADLINES[sweep.attrs["task"]] if name in sweep]
    if not names:
        raise InputError("sweep: has no finished point to draw; see its variable `reason`")
    fixed = _longest_first(sweep[names[0]])[2:]
    part = sweep.isel(dict.fromkeys(fixed, 0))
    panels = [(name, False) for name in names]
    if len(names) == 1 and _suits_a_map(part[names[0]]):
        panels.append((names[0], True))
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(4.8 * columns, 0.3 + 3.7 * rows)
    for index, (name, curves) in enumerate(panels, 1):
        plot_sweep(part, name, figure.add_subplot(rows, columns, index), curves=curves)
    notes = [_setting(dim, part[dim].item()) for dim in fixed]
    if missing := int((sweep["status"] != "done").sum()):
        notes.append(f"{missing} of {sweep['status'].size} points have no result")
    figure.suptitle("; ".join([f"Sweep: {sweep.attrs['task'].replace('-', ' ')}", *notes]))
    return figure


def mark_heat_first(ax: Axes, x: Any, y: Any, lengths: xr.Dataset) -> None:
    """`lengths` has the dimensions (y, x)."""
    with np.errstate(invalid="ignore"):
        lead = (lengths["shear"] - lengths["heat"]).values
    if np.any(lead > 0):
        levels = [0, np.nanmax(lead[np.isfinite(lead)]) + 1]
        region = ax.contourf(x, y, lead, levels, colors="none", hatches=["//"])
        region.set(edgecolor="white", linewidth=0)
        ax.contour(x, y, lead, [0], colors="white", linewidths=1)
        patch = Patch(facecolor="0.4", edgecolor="white", hatch="///", label="heat mode first")
        ax.legend(handles=[patch], fontsize="small", loc="upper center", framealpha=0.9)


def _is_numeric(values: xr.DataArray) -> bool:
    return values.dtype.kind in "fi"


def _longest_first(values: xr.DataArray) -> list[str]:
    dims = (str(dim) for dim in reversed(values.dims))
    return sorted(dims, key=lambda dim: (not _is_numeric(values[dim]), -values.sizes[dim]))


def _suits_a_map(values: xr.DataArray) -> bool:
    long = [
        dim for dim in values.dims if _is_numeric(values[dim]) and values.sizes[dim] > MOST_CURVES
    ]
    return len(long) == 2


def _label(sweep: xr.Dataset, name: str) -> str:
    if name.endswith("_deviation"):
        return f"{SYMBOLS[name.removesuffix('_deviation')]}: DSMC / theory − 1"
    attrs = sweep[name].attrs
    units = "" if attrs.get("units", "1") in ("1", "as in the study") else f" ({attrs['units']})"
    return SYMBOLS.get(name, f"{attrs.get('long_name', name)}{units}")


def _setting(dim: str, value: Any) -> str:
    return str(value) if dim == "quantity" else f"{SYMBOLS.get(dim, dim)} = {value}"


def _spans_decades(values: Any, ratio: float) -> bool:
    finite = values[np.isfinite(values)]
    return bool(finite.size and 0 < ratio * finite.min() < finite.max())


def _draw_map(ax: Axes, sweep: xr.Dataset, name: str, dims: Sequence[str]) -> None:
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
    bar = ax.figure.colorbar(mesh, ax=ax, label=_label(sweep, name), extend=extend)
    if "norm" in colours:
        plain_log_ticks(bar.ax.yaxis)
    ax.locator_params(nbins=5)
    if name == "critical":
        mark_heat_first(ax, x, y, sweep)
    ax.set(xlabel=_label(sweep, dims[0]), ylabel=_label(sweep, dims[1]))


def _draw_curves(ax: Axes, sweep: xr.Dataset, name: str, dims: Sequence[str]) -> None:
    along = dims[0]
    if along.startswith("domain.length") and "length_ratio" in sweep:
        ratio = sweep["length_ratio"]
        along = "length_ratio" if np.isfinite(ratio).all() and ratio.min() < ratio.max() else along
    cuts = {"": sweep}
    if len(dims) == 2:
        chosen = np.unique(
            np.linspace(0, sweep.sizes[dims[1]] - 1, MOST_CURVES).round().astype(int)
        )
        parts = (sweep.isel({dims[1]: index}) for index in chosen)
        cuts = {_setting(dims[1], part[dims[1]].item()): part for part in parts}
    theory = "haff_rate" if name == "cooling_rate" else f"{name}_theory"
    for (label, cut), colour in zip(cuts.items(), COLOURS, strict=False):
        x = cut[along].values
        error = cut[f"{name}_error"].values if f"{name}_error" in cut else None
        marker = "o" if len(x) < 40 else ""
        ax.errorbar(
            x, cut[name].values, error, color=colour, marker=marker, markersize=4, label=label
        )
        if theory in cut:
            ax.plot(x, cut[theory].values, "--", color=colour)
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
    if _is_numeric(sweep[along]) and _spans_decades(sweep[along].values, 50):
        ax.set_xscale("log")
    elif _is_numeric(sweep[along]):
        ax.locator_params(axis="x", nbins=6)
    ax.set(xlabel=_label(sweep, along), ylabel=_label(sweep, name))
    if len(cuts) > 1 or theory in sweep:
        ax.legend(fontsize="small")
