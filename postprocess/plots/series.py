"""A run's history: any series, a wave against theory, the cooling, the theory's range."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from closure import InputError
from closure.kinetic.shapes import shape_named
from closure.support.arrays import Floats
from closure.validity import density_limit
from hydro.running.validity import KNUDSEN_LIMIT
from hydro.storage.dataset import has_two
from postprocess.access.checking import checked_history
from postprocess.access.runs import require
from postprocess.access.temperatures import log_temperatures
from postprocess.measures.cooling import uniform_cooling
from postprocess.measures.energy import energies
from postprocess.measures.leading import followed_mode, leading_mode
from postprocess.plots.canvas import (
    BLUE,
    CLOCK_LABEL,
    COLOURS,
    GREEN,
    ORANGE,
    axes_or_new,
    legend_below,
)
from postprocess.plots.fields import label_of, range_of
from postprocess.plots.view import View, view_of

_SYMBOLS = {"u_transverse": r"$u_\perp/v$", "u_parallel": r"$u_\parallel/v$"}
_COLOUR_OF = {"T": BLUE, "T_t": ORANGE, "T_r": GREEN}
LARGEST_THETA = 1e3  # beyond it ln θ is drawn, since θ itself may overflow
FAINTEST = 1e-8  # of a limit; less is not drawn
ENERGIES = "translational", "rotational", "flow", "potential", "total"


def series_names(run: xr.Dataset) -> list[str]:
    """What `plot_series` can draw."""
    own = [str(name) for name, values in run.items() if values.dims == ("s_series",)]
    return [*own, "energy", *ENERGIES]


def plot_series(
    run: xr.Dataset, name: str, ax: Axes | None = None, *, units: str | None = None
) -> Axes:
    """A variable along `s_series`, one of `energies`, or "energy" for all of those.

    It is drawn against s, or with absolute `units` against t; the default is as for `plot_field`.
    """
    run = checked_history(run)
    if name not in series_names(run):
        raise InputError(f"name = {name}: must be one of {', '.join(series_names(run))}")
    ax, (time, clock) = axes_or_new(ax), view_of(run, units).clock(run)
    if name == "theta_mean":
        return _draw_theta(ax, run, view_of(run, units))
    source = run if name in run else energies(run)
    names = [n for n in ENERGIES if source[n].fillna(0).any()] if name == "energy" else [name]
    for each, colour in zip(names, COLOURS, strict=False):
        known = source[each].notnull().values
        ax.plot(time[known], source[each].values[known], color=colour, label=each)
    attrs, values = source[names[0]].attrs, source[names].to_dataarray().values
    label = "energy of a grain" if name == "energy" else attrs.get("long_name", name)
    unit = attrs.get("units", "1").replace("_", " ")
    ax.set_xlabel(clock)
    ax.set_ylabel(textwrap.fill(label if unit in ("1", "energy") else f"{label} ({unit})", 36))
    positive = values[values > 0]
    if (
        positive.size
        and not (values < 0).any()
        and positive.max() > 300 * np.quantile(positive, 0.1)
    ):
        ax.set_yscale("log", nonpositive="mask")
        ax.set_ylim(bottom=max(ax.get_ylim()[0], 1e-3 * np.quantile(positive, 0.1)))
    if len(names) > 1:
        legend_below(ax, 3)
    return ax


def _draw_theta(ax: Axes, run: xr.Dataset, view: View) -> Axes:
    (time, clock), theta = view.clock(run), run["theta_mean"].values
    range_of(theta)  # This refuses particles without spins.
    label = r"$\theta = \langle T_r\rangle/\langle T_t\rangle$"
    if theta.max(initial=0) > LARGEST_THETA:
        logs = log_temperatures(run)
        ax.plot(time, logs["T_r"] - logs["T_t"], color=BLUE)
        label = r"$\ln\theta = \ln(\langle T_r\rangle/\langle T_t\rangle)$"
    else:
        ax.plot(time, theta, color=BLUE)
        ax.set_ylim(0, 1.08 * theta.max(initial=0) or 1.0)
    ax.set(xlabel=clock, ylabel=label, title="Spin over translation")
    return ax


def plot_growth(
    run: xr.Dataset,
    ax: Axes | None = None,
    *,
    field: str = "u_transverse",
    wave: Sequence[int] | None = None,
    units: str | None = None,
) -> Axes:
    """One `wave` of a `field` against linear theory, as for `growth_rate`.

    Without a `wave` it is the mode that leads while the flow is linear, or if there is none, the
    flow's energy. With two temperatures the theory is drawn only if θ, and in a bath T_t, settled.
    """
    run, ax = checked_history(run), axes_or_new(ax)
    mode = leading_mode(run) if wave is None else followed_mode(run, field, wave)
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
        ax.semilogy(s, line, "--", color=ORANGE, label=f"theory: rate {mode.theory:.4g}")
    symbol = _SYMBOLS.get(mode.field) or label_of(run, mode.field, is_absolute=False)
    title = f"Amplitude of {mode.branch.split('_')[0]} wave {mode.wave}"
    ax.set(ylim=limits, ylabel=f"Fourier amplitude of {symbol}", title=title)
    legend_below(ax)
    return ax


def plot_cooling(run: xr.Dataset, ax: Axes | None = None, *, units: str | None = None) -> Axes:
    """The mean temperature, beside Haff's law if the gas cools freely.

    With two temperatures it is ⟨T_t⟩, ⟨T_r⟩ and ⟨T⟩, beside a uniform gas from the same start.
    """
    run, ax = checked_history(run), axes_or_new(ax)
    require(run, "s_series", "log_T_mean")
    view, attrs = view_of(run, units), run.attrs
    if has_two(attrs):
        return _draw_two_temperatures(ax, run, view)
    time, clock = view.clock(run)
    curves = {"solver": run["log_T_mean"].values}
    if attrs["cools_freely"] and attrs["zeta"]:
        haff = -attrs["zeta"] * time
        if view.is_absolute:
            haff = -2 * np.log1p(-0.5 * attrs["collision_frequency"] * haff)
        curves["Haff's law"] = haff
    for (label, log_T), style, colour in zip(curves.items(), ("-", "--"), COLOURS, strict=False):
        values = attrs["T_mean"] * np.exp(log_T) if view.is_absolute else log_T
        ax.plot(time, values, style, color=colour, label=label)
    label = r"$\langle T\rangle$" if view.is_absolute else r"$\ln(\langle T\rangle/T_0)$"
    ax.set(xlabel=clock, ylabel=label, title="Mean temperature")
    if view.is_absolute and np.ptp(curves["solver"]) > 3:
        ax.set_yscale("log")
    if len(curves) > 1:
        legend_below(ax)
    return ax


def _draw_two_temperatures(ax: Axes, run: xr.Dataset, view: View) -> Axes:
    (time, clock), attrs = view.clock(run), run.attrs
    curves = {n: log_T - np.log(attrs["T_mean"]) for n, log_T in log_temperatures(run).items()}
    names = ["T_t", "T_r", "T"] if np.isfinite(curves["T_r"]).any() else ["T_t"]

    def draw(x: Floats, log_T: Floats, **style: Any) -> None:
        ax.plot(x, attrs["T_mean"] * np.exp(log_T) if view.is_absolute else log_T, **style)

    for name in names:
        draw(time, curves[name], color=_COLOUR_OF[name], label=rf"$\langle {name}\rangle$")
    if attrs["cools_freely"]:
        uniform, own_time = uniform_cooling(attrs, run["s_series"].values), time
        if view.is_absolute:
            own_time = np.expm1(np.minimum(uniform.log_age, 600)) / attrs["collision_frequency"]
        within = own_time <= 1.001 * time.max(initial=0)
        for name in names[:2]:
            draw(own_time[within], uniform.log_means[name][within], color="0.1", linestyle=":")
        ax.lines[-1].set_label("uniform gas")
    label = "mean temperature" if view.is_absolute else r"$\ln(\langle T_i\rangle/T_0)$"
    ax.set(xlabel=clock, ylabel=label, title="Mean temperatures")
    if view.is_absolute and np.ptp(curves["T_t"]) > 3:
        ax.set_yscale("log", nonpositive="mask")
    legend_below(ax, 4)
    return ax


def plot_validity(run: xr.Dataset, ax: Axes | None = None, *, units: str | None = None) -> Axes:
    """The largest Knudsen number and volume fraction, each over the theory's limit for it."""
    run, ax = checked_history(run), axes_or_new(ax)
    require(run, "knudsen_max", "volume_fraction_max", "limited_fraction")
    s, clock = view_of(run, units).clock(run)
    densest, _ = density_limit(shape_named(run.attrs["shape"]), run.attrs["dense"])
    curves = (
        ("knudsen_max", KNUDSEN_LIMIT, "Knudsen number", BLUE),
        ("volume_fraction_max", densest, f"volume fraction / {densest}", GREEN),
    )
    top = 10.0
    for name, limit, label, colour in curves:
        share = run[name].values / limit
        if share.max(initial=0) > FAINTEST:
            ax.plot(s, np.where(share > 0, share, np.nan), color=colour, label=label)
        top = max(top, 3 * share.max(initial=0))
    ax.axhspan(1, top, color=ORANGE, alpha=0.15, linewidth=0, label="outside the theory")
    limited = run["limited_fraction"].values > 0
    if limited.any():
        ax.fill_between(
            s, 0, 1, limited.tolist(), color="0.88", zorder=0, label="under-resolved",
            transform=ax.get_xaxis_transform(),
        )  # fmt: skip
    ax.set(yscale="log", xlabel=clock, ylabel="largest in the box", title="Range of validity")
    ax.set_ylim(max(min(ax.get_ylim()[0], 1e-3), FAINTEST), top)
    legend_below(ax)
    return ax
