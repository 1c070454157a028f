"""This module plots a run against time: its time series, growing modes, cooling and validity."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from closure import InputError
from closure.kinetic.shapes import shape_named
from closure.support.arrays import Floats
from closure.support.provenance import AS_GIVEN
from closure.validity import density_limit
from hydro.model.diagnostics import KNUDSEN_LIMIT
from hydro.storage.dataset import has_two_temperatures
from hydro.storage.si_units import is_si
from postprocess.access.checking import checked_history
from postprocess.access.runs import require
from postprocess.access.temperatures import log_temperatures
from postprocess.measures.cooling import uniform_cooling
from postprocess.measures.energy import energies
from postprocess.measures.leading_modes import leading_mode, mode_with_theory
from postprocess.plots.display_units import DisplayUnits, display_units
from postprocess.plots.fields import label_of, range_of
from postprocess.plots.figures import (
    BLUE,
    CLOCK_LABEL,
    COLOURS,
    GREEN,
    ORANGE,
    axes_or_new,
    legend_below,
)
from postprocess.plots.key_labels import key_label
from postprocess.plots.ramps import draw_against_a_key, draw_haffs_law, mark_ramps
from postprocess.plots.si_labels import is_si_unit, label_axis

_SYMBOLS = {"u_transverse": r"$u_\perp/v$", "u_parallel": r"$u_\parallel/v$"}
_COLOUR_OF = {"T": BLUE, "T_t": ORANGE, "T_r": GREEN}
MAX_THETA = 1e3  # Beyond this ln θ is drawn, since θ itself may overflow.
MIN_SHARE_OF_LIMIT = 1e-8  # A curve below this share of its limit is not drawn.
ENERGIES = "translational", "rotational", "flow", "potential", "total"


def series_names(run: xr.Dataset) -> list[str]:
    """Return the names that `plot_series` can draw for this run."""
    own = [str(name) for name, values in run.items() if values.dims == ("s_series",)]
    return [*own, "energy", *ENERGIES, "haff"]


def plot_series(
    run: xr.Dataset,
    name: str,
    ax: Axes | None = None,
    *,
    units: str | None = None,
    against: str | None = None,
) -> Axes:
    """Draw one of a run's time series, one of its `energies`, or with "energy" all the energies.

    The x axis is the time in units of 1/ν, s, or with absolute `units` the time t. The
    default `units` are as for `plot_field`. With `against`, the x axis is that ramped key instead,
    which shows any hysteresis. The name "haff" draws T_t^(−1/2) against t, beside Haff's law.
    """
    run = checked_history(run)
    if name not in series_names(run):
        raise InputError(f"name = {name}: must be one of {', '.join(series_names(run))}")
    ax, display = axes_or_new(ax), display_units(run, units)
    if against is not None and name in ("energy", "haff"):
        raise InputError(f"against = {against}: needs a single series, and not {name}")
    if name == "haff":
        draw_haffs_law(ax, run)
        return ax
    if name == "theta_mean" and against is None:
        return _draw_theta(ax, run, display)
    source = run if name in run else energies(run)
    names = [n for n in ENERGIES if source[n].fillna(0).any()] if name == "energy" else [name]
    attrs, factor = source[names[0]].attrs, 1.0
    unit = attrs.get("units", "1")
    if unit == "mean_free_path" and is_si(run.attrs) and display.is_absolute:
        unit, factor = "m", display.length
    if against is None:
        for each, colour in zip(names, COLOURS, strict=False):
            known = source[each].notnull().values
            values = factor * source[each].values[known]
            ax.plot(display.clock(run)[known], values, color=colour, label=each)
        display.label_clock(ax)
        mark_ramps(ax, run)
    else:
        draw_against_a_key(ax, run, against, factor * source[name].values)
    values = factor * source[names].to_dataarray().values
    label = "energy of a grain" if name == "energy" else attrs.get("long_name", name)
    if unit == AS_GIVEN:
        label, unit = key_label(run.attrs, name)
    elif not (unit in ("1", "energy") or is_si_unit(unit)):
        label += f" ({unit.replace('_', ' ')})"
    positive = values[values > 0]
    if (
        positive.size
        and not (values < 0).any()
        and positive.max() > 300 * np.quantile(positive, 0.1)
    ):
        ax.set_yscale("log", nonpositive="mask")
        ax.set_ylim(bottom=max(ax.get_ylim()[0], 1e-3 * np.quantile(positive, 0.1)))
    label_axis(ax.yaxis, textwrap.fill(label, 36), run.attrs, unit)
    if len(names) > 1:
        legend_below(ax, 3)
    return ax


def _draw_theta(ax: Axes, run: xr.Dataset, display: DisplayUnits) -> Axes:
    time, theta = display.clock(run), run["theta_mean"].values
    range_of(theta)  # This refuses particles without spins.
    label = r"$\theta = \langle T_r\rangle/\langle T_t\rangle$"
    if theta.max(initial=0) > MAX_THETA:
        logs = log_temperatures(run)
        ax.plot(time, logs["T_r"] - logs["T_t"], color=BLUE)
        label = r"$\ln\theta = \ln(\langle T_r\rangle/\langle T_t\rangle)$"
    else:
        ax.plot(time, theta, color=BLUE)
        ax.set_ylim(0, 1.08 * theta.max(initial=0) or 1.0)
    ax.set(ylabel=label, title="Spin over translation")
    display.label_clock(ax)
    mark_ramps(ax, run)
    return ax


def plot_growth(
    run: xr.Dataset,
    ax: Axes | None = None,
    *,
    field: str = "u_transverse",
    wave: Sequence[int] | None = None,
    units: str | None = None,
) -> Axes:
    """Draw the amplitude of one `wave` of a `field`, as in `growth_rate`, beside linear theory.

    Without a `wave`, the mode that is strongest while the flow is linear is drawn. If there is no
    such mode, the flow's energy is drawn. With two temperatures the theory is drawn only if their
    ratio T_r/T_t has settled, and in a heat bath T_t too.
    """
    run, ax = checked_history(run), axes_or_new(ax)
    mode = leading_mode(run) if wave is None else mode_with_theory(run, field, wave)
    if mode is None:
        plot_series(run, "kinetic_ratio", ax, units=units).set_title("Flow")
        return ax

    # A wave is exponential in s, not in t.
    ax.set_xlabel(CLOCK_LABEL)
    s, size = mode.history.s, np.abs(mode.history.amplitude)
    measured = "solver" if mode.fit is None else f"solver: rate {float(mode.fit.growth_rate):.4g}"
    ax.semilogy(s[size > 0], size[size > 0], "o", color=BLUE, markersize=3, label=measured)
    limits, anchor = ax.get_ylim(), int(np.argmax(size > 0))
    if mode.fit is not None:
        window = float(mode.fit.s_start), float(mode.fit.s_end)
        ax.axvspan(*window, color="0.92", zorder=0, label="fitted window")
        anchor = int(np.searchsorted(s, window[0]))
    if mode.why_no_theory:
        ax.plot([], [], " ", label=textwrap.fill(f"no theory: {mode.why_no_theory}", 24))
    else:
        line = size[anchor] * np.exp(np.clip(mode.theory * (s - s[anchor]), -100, 100))
        line = np.where((limits[0] < line) & (line < limits[1]), line, np.nan)
        ax.semilogy(s, line, "--", color=ORANGE, label=f"theory: rate {mode.theory:.4g}")
    symbol = _SYMBOLS.get(mode.field) or label_of(run, mode.field, is_absolute=False)
    title = f"Amplitude of {mode.branch.split('_')[0]} wave {mode.wave}"
    ax.set(ylim=limits, ylabel=f"Fourier amplitude of {symbol}", title=title)
    legend_below(ax)
    return ax


def plot_cooling(run: xr.Dataset, ax: Axes | None = None, *, units: str | None = None) -> Axes:
    """Draw the mean temperature, beside Haff's law if the gas cools freely.

    In absolute units it is the translational ⟨T_t⟩, which is what an experiment measures. With two
    temperatures, ⟨T_t⟩, ⟨T_r⟩ and ⟨T⟩ are drawn beside a uniform gas from the same start.
    """
    run, ax = checked_history(run), axes_or_new(ax)
    require(run, "s_series", "log_T_mean")
    display, attrs = display_units(run, units), run.attrs
    if has_two_temperatures(attrs):
        return _draw_two_temperatures(ax, run, display)
    time = display.clock(run)
    curves = {"solver": run["log_T_mean"].values}
    if attrs["cools_freely"] and attrs["zeta"]:
        haff = -attrs["zeta"] * time
        if display.is_absolute:
            haff = -2 * np.log1p(-0.5 * attrs["collision_frequency"] * haff)
        curves["Haff's law"] = haff
    for (label, log_T), style, colour in zip(curves.items(), ("-", "--"), COLOURS, strict=False):
        values = attrs["tau_t"] * attrs["T_mean"] * np.exp(log_T) if display.is_absolute else log_T
        ax.plot(time, values, style, color=colour, label=label)
    label = r"$\langle T_t\rangle$" if display.is_absolute else r"$\ln(\langle T\rangle/T_0)$"
    ax.set_title("Mean temperature")
    mark_ramps(ax, run)
    if display.is_absolute and np.ptp(curves["solver"]) > 3:
        ax.set_yscale("log")
    display.label_clock(ax)
    display.label(ax.yaxis, label, "energy")
    if len(curves) > 1:
        legend_below(ax)
    return ax


def _draw_two_temperatures(ax: Axes, run: xr.Dataset, display: DisplayUnits) -> Axes:
    time, attrs = display.clock(run), run.attrs
    curves = {n: log_T - np.log(attrs["T_mean"]) for n, log_T in log_temperatures(run).items()}
    names = ["T_t", "T_r", "T"] if np.isfinite(curves["T_r"]).any() else ["T_t"]

    def draw(x: Floats, log_T: Floats, **style: Any) -> None:
        ax.plot(x, attrs["T_mean"] * np.exp(log_T) if display.is_absolute else log_T, **style)

    for name in names:
        draw(time, curves[name], color=_COLOUR_OF[name], label=rf"$\langle {name}\rangle$")
    if attrs["cools_freely"]:
        uniform, own_time = uniform_cooling(attrs, run["s_series"].values), time
        if display.is_absolute:
            own_time = np.expm1(np.minimum(uniform.log_age, 600)) / attrs["collision_frequency"]
        within = own_time <= 1.001 * time.max(initial=0)
        for name in names[:2]:
            draw(own_time[within], uniform.log_means[name][within], color="0.1", linestyle=":")
        ax.lines[-1].set_label("uniform gas")
    label = "mean temperature" if display.is_absolute else r"$\ln(\langle T_i\rangle/T_0)$"
    ax.set_title("Mean temperatures")
    mark_ramps(ax, run)
    if display.is_absolute and np.ptp(curves["T_t"]) > 3:
        ax.set_yscale("log", nonpositive="mask")
    display.label_clock(ax)
    display.label(ax.yaxis, label, "energy")
    legend_below(ax, 4)
    return ax


def plot_validity(run: xr.Dataset, ax: Axes | None = None, *, units: str | None = None) -> Axes:
    """Draw the largest Knudsen number and volume fraction, each divided by the theory's limit."""
    run, ax = checked_history(run), axes_or_new(ax)
    require(run, "knudsen_max", "volume_fraction_max", "limited_fraction")
    display = display_units(run, units)
    s = display.clock(run)
    densest, _ = density_limit(shape_named(run.attrs["shape"]), run.attrs["dense"])
    curves = (
        ("knudsen_max", KNUDSEN_LIMIT, "Knudsen number", BLUE),
        ("volume_fraction_max", densest, f"volume fraction / {densest}", GREEN),
    )
    top = 10.0
    for name, limit, label, colour in curves:
        share = run[name].values / limit
        if share.max(initial=0) > MIN_SHARE_OF_LIMIT:
            shown = np.where(share > MIN_SHARE_OF_LIMIT, share, np.nan)
            ax.plot(s, shown, color=colour, label=label)
        top = max(top, 3 * share.max(initial=0))
    ax.axhspan(1, top, color=ORANGE, alpha=0.15, linewidth=0, label="outside the theory")
    limited = run["limited_fraction"].values > 0
    if limited.any():
        ax.fill_between(
            s, 0, 1, limited.tolist(), color="0.88", zorder=0, label="under-resolved",
            transform=ax.get_xaxis_transform(),
        )  # fmt: skip
    ax.set(yscale="log", ylabel="largest in the box", title="Range of validity")
    display.label_clock(ax)
    mark_ramps(ax, run)
    ax.set_ylim(max(min(ax.get_ylim()[0], 1e-3), MIN_SHARE_OF_LIMIT), top)
    legend_below(ax)
    return ax
