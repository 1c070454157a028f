"""A run's history: growth against theory, cooling against Haff's law, the theory's range."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from hydro.running.validity import DILUTE_LIMIT, KNUDSEN_LIMIT
from postprocess.access.runs import require_run
from postprocess.measures.leading import followed_mode, leading_mode
from postprocess.plots.canvas import BLUE, CLOCK_LABEL, GREEN, ORANGE, axes_or_new
from postprocess.plots.fields import LOOKS

_SYMBOLS = {"u_transverse": r"$u_\perp/v$", "u_parallel": r"$u_\parallel/v$"} | {
    name: look.label for name, look in LOOKS.items()
}


def plot_growth(
    run: xr.Dataset,
    ax: Axes | None = None,
    *,
    field: str = "u_transverse",
    wave: Sequence[int] | None = None,
) -> Axes:
    """One `wave` of a `field` against linear theory, as for `growth_rate`.

    Without a `wave` it is the mode that leads while the flow is linear, or if there is none, the
    flow's energy.
    """
    require_run(run)
    ax = axes_or_new(ax)
    mode = leading_mode(run) if wave is None else followed_mode(run, field, wave)
    ax.set_xlabel(CLOCK_LABEL)
    if mode is None:
        ratio = run["kinetic_ratio"].values
        ax.plot(run["s_series"], ratio, color=BLUE)
        ax.set(ylabel="flow energy / thermal energy", title="Flow")
        if ratio.size and 0 < 100 * ratio.min() < ratio.max():
            ax.set_yscale("log")
        return ax

    s, size = mode.history.s, np.abs(mode.history.amplitude)
    measured = "solver" if mode.fit is None else f"solver: {float(mode.fit.growth_rate):.4g}"
    ax.semilogy(s[size > 0], size[size > 0], "o", color=BLUE, markersize=3, label=measured)
    limits, anchor = ax.get_ylim(), int(np.argmax(size > 0))
    if mode.fit is not None:
        window = float(mode.fit.s_start), float(mode.fit.s_end)
        ax.axvspan(*window, color="0.92", zorder=0, label="fitted window")
        anchor = int(np.searchsorted(s, window[0]))
    line = size[anchor] * np.exp(np.clip(mode.theory * (s - s[anchor]), -100, 100))
    ax.semilogy(s, line, "--", color=ORANGE, label=f"theory: {mode.theory:.4g}")
    title = f"Growth rate of {mode.branch.split('_')[0]} wave {mode.wave}"
    ax.set(ylim=limits, ylabel=f"Fourier amplitude of {_SYMBOLS[mode.field]}", title=title)
    ax.legend(fontsize="small")
    return ax


def plot_cooling(run: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The mean temperature, beside Haff's law if the gas cools freely."""
    require_run(run)
    ax, s = axes_or_new(ax), run["s_series"].values
    ax.plot(s, run["log_T_mean"], color=BLUE, label="solver")
    ax.set(xlabel=CLOCK_LABEL, ylabel=r"$\ln(\langle T\rangle/T_0)$", title="Mean temperature")
    if run.attrs["cools_freely"]:
        ax.plot(s, -run.attrs["zeta"] * s, "--", color=ORANGE, label="Haff's law")
        ax.legend(fontsize="small")
    return ax


def plot_validity(run: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The largest Knudsen number and volume fraction, each over the theory's limit for it."""
    require_run(run)
    ax, s = axes_or_new(ax), run["s_series"].values
    curves = (
        ("knudsen_max", KNUDSEN_LIMIT, "Knudsen number", BLUE),
        ("volume_fraction_max", DILUTE_LIMIT, f"volume fraction / {DILUTE_LIMIT}", GREEN),
    )
    top = 10.0
    for name, limit, label, colour in curves:
        share = run[name].values / limit
        ax.plot(s, np.where(share > 0, share, np.nan), color=colour, label=label)
        top = max(top, 3 * share.max(initial=0))
    ax.axhspan(1, top, color=ORANGE, alpha=0.15, linewidth=0, label="outside the theory")
    limited = run["limited_fraction"].values > 0
    if limited.any():
        ax.fill_between(
            s, 0, 1, limited.tolist(), color="0.88", zorder=0, label="under-resolved",
            transform=ax.get_xaxis_transform(),
        )  # fmt: skip
    ax.set(yscale="log", xlabel=CLOCK_LABEL, ylabel="largest in the box", title="Range of validity")
    ax.set_ylim(max(min(ax.get_ylim()[0], 1e-3), 1e-8), top)
    ax.legend(fontsize="small")
    return ax
