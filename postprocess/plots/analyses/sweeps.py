"""Figures of sweeps: curves over one key, maps over two."""

import itertools
import json
import math
import numbers
import re
import reprlib
import textwrap
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from closure import InputError
from hydro.storage.dataset import START_UP
from postprocess.plots.canvas import COLOURS, legend_below, new_figure, plain_log_ticks

LEGEND_LETTERS = 50  # that fit in a row under one panel
HEADLINES = {
    "closure": ("zeta", "eta", "eta_b", "lambda", "mu", "xi"),
    "critical-length": ("critical",),
    "simulated-critical-length": ("shear", "heat"),
    "run": ("kinetic_ratio", "n_max", "cooling_rate"),
    "steady": ("T_mean", "n_max", "kinetic_ratio"),
    "modes": ("fastest_growth_rate", "fastest_wavelength"),
    "onset": ("critical", "wavelength"),
    "particles": ("T_t", "kinetic_ratio"),
    "convergence": ("order", "error"),
    "dsmc": ("theta_deviation", "zeta_deviation", "eta_deviation", "shear_deviation"),
}
# Of the task closure with two temperatures, in a bath and without one.
HEATED = "theta", "zeta_t", "eta", "lambda", "mu", "eta_b"
TWO_TEMPERATURES = "zeta_t", "zeta_r", "eta", "k_tt", "k_rr", "k_tn"
SYMBOLS = {
    "gas.alpha": r"$\alpha$",
    "gas.beta": r"$\beta$",
    "gas.kappa": r"$\kappa$",
    "gas.friction": r"$\mu_f$",
    "gas.volume_fraction": r"$\phi$",
    "gas.temperature": "$T$",
    "run.until_t": "$t$",
    "T_end": r"$\langle T\rangle$",
    "gas.theta": r"$\theta$",
    "gas.bath.spin_share": r"$\varepsilon$",
    "zeta_t": r"$\zeta_t^*$",
    "zeta_r": r"$\zeta_r^*$",
    **{f"k_{flux}{drive}": f"$k_{{{flux}{drive}}}$" for flux in "tr" for drive in "trn"},
    "critical_diameters": r"$L_c/\sigma$",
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
# The words of the warnings that say so.
OUTSIDE, OUTSIDE_THEORY = (
    "outside the theory",
    "Knudsen|no continuum|volume fraction|by round-off|artefact|the fold",
)
# Each flag's marker on curves, its place if it has no value, and its hatching on maps.
MARKS = {
    OUTSIDE: ("o", 0.0, ".."),
    "closure invalid": ("X", 0.03, "xx"),
    "no value": ("x", 0.03, "\\\\"),
    "infinite": ("^", 0.97, "||"),
}


def plot_sweep(
    sweep: xr.Dataset,
    name: str,
    ax: Axes | None = None,
    *,
    curves: bool = False,
    against: str | None = None,
    at: Mapping[str, Any] | None = None,
) -> Axes:
    """One variable of a sweep. `at` fixes keys, as in {"gas.alpha": 0.8}.

    With `against`, it is drawn against that key, with a curve for each value of the keys that are
    left. Otherwise at most two may be left: two long numeric ones give a map, or with `curves` a
    few cuts through it.
    """
    if name not in sweep or sweep[name].dtype.kind not in "fi":
        known = ", ".join(str(key) for key in sweep if sweep[key].dtype.kind in "fi")
        raise InputError(f"name = {name}: must be one of {known}")
    sweep = fixed_at(sweep, at or {})
    along = None if against is None else _key_named(sweep[name], against)
    sweep = sweep.squeeze([d for d in sweep[name].dims if sweep.sizes[d] == 1 and d != along])
    dims = sorted(_longest_first(sweep[name]), key=lambda dim: dim != along)
    if len(dims) > 2 and along is None:
        raise InputError(
            f"sweep: {name} has the dimensions {dims}; choose one with `against`, or fix all but "
            "two with `at`"
        )
    if cause := _why_blank(sweep, name):
        raise InputError(f"sweep: {name} {cause}")
    sweep = sweep.sortby([dim for dim in dims if _is_numeric(sweep[dim])])
    if ax is None:
        ax = new_figure(5.6, 4.8).add_subplot()
        ax.set_title(textwrap.fill(", ".join(fixed_values(sweep)), 70), fontsize="small")
    if not curves and along is None and _suits_a_map(sweep[name]):
        _draw_map(ax, sweep, name, dims)
    elif dims:
        _draw_curves(ax, sweep, name, dims)
    else:
        _draw_curves(ax, sweep.expand_dims(point=[""]), name, ["point"])
    return ax


def fixed_at(sweep: xr.Dataset, at: Mapping[str, Any]) -> xr.Dataset:
    for given, value in at.items():
        key = _key_named(sweep, given)
        labels = sweep[key].values
        if _is_numeric(sweep[key]) and isinstance(value, numbers.Real):
            matches = np.isclose(labels, float(value), rtol=1e-9, atol=1e-14 * abs(labels).max())
        else:
            matches = labels == (value if isinstance(value, str) else json.dumps(value))
        if not np.any(matches):
            raise InputError(f"at {key} = {value}: must be one of {reprlib.repr(labels.tolist())}")
        sweep = sweep.isel({key: int(np.argmax(matches))})
    return sweep


def fixed_values(sweep: xr.Dataset) -> list[str]:
    """The grains' keys that the study did not vary, and the keys that have been selected."""
    study = tomllib.loads(sweep.attrs.get("study", ""))
    gas = {f"gas.{key}": value for key, value in study.get("base", {}).get("gas", {}).items()}
    if (bath := gas.get("gas.bath")) is not None:
        gas |= {f"gas.bath.{key}": value for key, value in bath.items()}
    gas = {"gas.shape": "spheres"} | gas if study else gas
    varied = *study.get("vary", ()), study.get("options", {}).get("vary")
    fixed = {key: value for key, value in gas.items() if key not in varied}
    fixed |= {str(key): coord.item() for key, coord in sweep.coords.items() if coord.size == 1}
    return [_setting(key, value) for key, value in fixed.items()]


def sweep_summary(sweep: xr.Dataset) -> Figure:
    if "T_end" in sweep and (ends := sweep.sizes.keys() & {"run.until_t", "run.until_s"}):
        # Runs that end at many times trace how each gas warms or cools.
        ax = plot_sweep(sweep, "T_end", against=str(min(ends, key=str)))
        return cast(Figure, ax.figure)
    names = [name for name in _headlines(sweep) if name in sweep]
    if names == ["critical"] and "gas.volume_fraction" in sweep.dims:
        names = ["critical_diameters", "critical"]
    if not names:
        raise InputError("sweep: has no finished point to draw; see its variable `reason`")
    # Of the cuts across any further keys, the one with most to show.
    dims, filled = _longest_first(sweep[names[0]]), abs(sweep[names[0]]) < np.inf
    counts = filled.sum(dims[:2]).transpose(*dims[2:]).values
    part = sweep.isel(
        dict(zip(dims[2:], np.unravel_index(counts.argmax(), counts.shape), strict=True))
    )
    panels = [(name, False) for name in names if not _why_blank(part, name)]
    if not panels:
        raise InputError(f"sweep: {names[0]} {_why_blank(part, names[0])}")
    if len(names) == 1 and _suits_a_map(part[names[0]]):
        panels.append((names[0], True))
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(max(4.8 * columns, 6), 0.5 + 4.1 * rows)
    for index, (name, curves) in enumerate(panels, 1):
        plot_sweep(part, name, figure.add_subplot(rows, columns, index), curves=curves)
    notes = [f"Sweep: {sweep.attrs['task'].replace('-', ' ')}", ", ".join(fixed_values(part))]
    if missing := int((sweep["status"] != "done").sum()):
        notes.append(f"{missing} of {sweep['status'].size} points have no result")
    figure.suptitle(textwrap.fill("; ".join(filter(None, notes)), 65 * columns))
    return figure


def _headlines(sweep: xr.Dataset) -> Sequence[str]:
    if "k_tt" not in sweep or "zeta" in sweep:
        return HEADLINES[sweep.attrs["task"]]
    if "lambda" not in sweep:
        return TWO_TEMPERATURES
    # A dilute gas has no bulk viscosity, and shows how its spin conducts instead.
    return HEATED if (sweep["eta_b"] > 0).any() else (*HEATED[:-1], "k_rr")


def _why_blank(sweep: xr.Dataset, name: str) -> str:
    values = sweep[name].values
    if np.isfinite(values).any():
        return ""
    if np.isinf(values).any():
        return "is infinite wherever it has a value, so there is nothing to draw"
    reasons = np.ravel(sweep["reason"].values).tolist() if "reason" in sweep else []
    return f"has no value to draw ({next(filter(None, reasons), 'no point has one')})"


def _key_named(data: xr.Dataset | xr.DataArray, given: str) -> str:
    """In full, or by its last part."""
    wanted = re.sub(r"\[(\d+)\]", r".\1", given)
    found = [str(dim) for dim in data.dims if f".{dim}".endswith(f".{wanted}")]
    if len(found) != 1:
        raise InputError(f"{given}: must be one of the keys {', '.join(map(str, data.dims))}")
    return found[0]


def _flagged(sweep: xr.Dataset, name: str) -> dict[str, xr.DataArray]:
    """The points that need a mark, by what the mark means."""
    values = sweep[name]
    doubtful = xr.zeros_like(values, dtype=bool)
    for text in sweep.keys() & {"warnings", "reason"}:
        doubtful = doubtful | sweep[text].astype(str).str.contains(
            f"(?m)^(?!{START_UP}).*(?:{OUTSIDE_THEORY})"
        )
    invalid = values.isnull() & (sweep["status"] == "invalid" if "status" in sweep else False)
    return {
        OUTSIDE: doubtful & np.isfinite(values),
        "closure invalid": invalid,
        "no value": values.isnull() & ~invalid,
        "infinite": values.copy(data=np.isinf(values.values)),
    }


def mark_heat_first(ax: Axes, x: Any, y: Any, lengths: xr.Dataset) -> list[Patch]:
    """`lengths` has the dimensions (y, x). Gives what the legend needs."""
    with np.errstate(invalid="ignore"):
        lead = (lengths["shear"] - lengths["heat"]).values
    if np.any(lead > 0):
        levels = [0, np.nanmax(lead[np.isfinite(lead)]) + 1]
        region = ax.contourf(x, y, lead, levels, colors="none", hatches=["//"])
        region.set(edgecolor="white", linewidth=0)
        ax.contour(x, y, lead, [0], colors="white", linewidths=1)
        return [Patch(facecolor="0.4", edgecolor="white", hatch="///", label="heat mode first")]
    return []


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
    attrs = dict(sweep[name].attrs)
    for key in attrs:
        # It differs between the points of the sweep, but perhaps not between those that are drawn.
        if f"{name}_{key}" in sweep:
            attrs[key] = " or ".join(sorted(set(sweep[f"{name}_{key}"].values.flat) - {""}))
    unit = attrs.get("units", "1").replace("_", " ")
    units = "" if unit == "1" or unit.startswith("as in the") else f" ({unit})"
    plain = f"{attrs.get('long_name', name)}{units}"
    return (
        plain
        if (name, sweep.attrs.get("task")) == ("critical", "onset")
        else SYMBOLS.get(name, plain)
    )


def _setting(dim: str, value: Any) -> str:
    shown = f"{value:.6g}" if isinstance(value, float) else value
    if dim == "gas.dense":
        return "dense" if value in (True, "true") else "dilute"
    if dim == "gas.bath" and isinstance(value, dict):
        return "in a bath"
    is_name = dim in ("quantity", "gas.shape")
    return str(value) if is_name else f"{SYMBOLS.get(dim, dim.removeprefix('gas.'))} = {shown}"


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
    has_modes = name == "critical" and {"shear", "heat"} <= set(sweep)
    handles = mark_heat_first(ax, x, y, sweep) if has_modes else []
    for label, where in _flagged(sweep, name).items():
        if where.any():
            look: dict[str, Any] = {"hatch": MARKS[label][2], "edgecolor": "0.5", "linewidth": 0}
            only = np.ma.masked_equal(where.transpose(dims[1], dims[0]).values, False)
            ax.pcolor(x, y, only, cmap=ListedColormap([(0, 0, 0, 0)]), **look)
            handles.append(Patch(facecolor="white", label=label, **look))
    if handles:
        legend_below(ax, handles=handles)
    ax.set(xlabel=_label(sweep, dims[0]), ylabel=_label(sweep, dims[1]))


def _draw_curves(ax: Axes, sweep: xr.Dataset, name: str, dims: Sequence[str]) -> None:
    along = dims[0]
    if along.startswith("domain.length") and "length_ratio" in sweep:
        ratio = sweep["length_ratio"]
        along = "length_ratio" if np.isfinite(ratio).all() and ratio.min() < ratio.max() else along
    places = list(itertools.product(*(range(sweep.sizes[dim]) for dim in dims[1:])))
    chosen = np.unique(np.linspace(0, len(places) - 1, MOST_CURVES).round().astype(int))
    parts = (sweep.isel(dict(zip(dims[1:], places[index], strict=True))) for index in chosen)
    cuts = {", ".join(_setting(dim, part[dim].item()) for dim in dims[1:]): part for part in parts}
    marked = set()
    theory = f"{name}_theory"
    if name == "cooling_rate" and "haff_rate" in sweep and (sweep["haff_rate"] > 0).any():
        theory = "haff_rate" if sweep.get("cools_freely", xr.DataArray(True)).all() else theory
    for (label, cut), colour in zip(cuts.items(), COLOURS, strict=False):
        x = cut[along].values
        error = cut[f"{name}_error"].values if f"{name}_error" in cut else None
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
    if _is_numeric(sweep[along]) and _spans_decades(sweep[along].values, 50):
        ax.set_xscale("log")
    elif _is_numeric(sweep[along]):
        ax.locator_params(axis="x", nbins=6)
    ax.set(xlabel=_label(sweep, along), ylabel=_label(sweep, name))
    if len(cuts) > 1 or theory in sweep or marked:
        some = f"{len(cuts)} of {len(places)} curves" if len(cuts) < len(places) else None
        longest = max(map(len, ax.get_legend_handles_labels()[1]), default=1)
        legend_below(
            ax, min(max(LEGEND_LETTERS // longest, 1), 3), title=some, title_fontsize="small"
        )


def _mark_points(ax: Axes, x: Any, cut: xr.Dataset, name: str, colour: str) -> set[str]:
    flags = {label: where.values for label, where in _flagged(cut, name).items() if where.any()}
    for label, where in flags.items():
        marker, height, _ = MARKS[label]
        look: dict[str, Any] = {"color": colour, "markerfacecolor": "white", "zorder": 3}
        if label == OUTSIDE:
            ax.plot(x[where], cut[name].values[where], marker, **look)
        else:
            heights, edge = np.full(where.sum(), height), ax.get_xaxis_transform()
            ax.plot(x[where], heights, marker, transform=edge, **look)
    return set(flags)
