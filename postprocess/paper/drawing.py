"""This module draws each of the paper's figures from its data."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from postprocess.paper.data import ALPHA, ALPHAS, BETAS, NEARLY_SMOOTH
from postprocess.plots.analyses.sweep_drawing import mark_heat_first
from postprocess.plots.analyses.sweep_labels import SYMBOLS
from postprocess.plots.analyses.uniform import dispersion_summary
from postprocess.plots.figures import (
    BLUE,
    COLOURS,
    ORANGE,
    legend_below,
    new_figure,
    plain_log_ticks,
)

# These are the first contour, the step and the last contour, as the paper's captions give them.
CONTOURS = {
    "zeta": (0.025, 0.025, 0.35),
    "eta": (1, 0.05, 1.4),
    "eta_b": (0.5, 0.25, 3.5),
    "lambda": (1, 0.25, 3.75),
    "mu": (0.25, 0.25, 3.5),
    "xi": (0, 0.05, 0.4),
}
HIGHEST = {"eta_b": 6.0}  # The bulk viscosity diverges, so its axis is cut here.
STYLES = "-", "--", "-.", (0, (5, 1, 1, 1, 1, 1))
ALPHA_LABEL, BETA_LABEL = r"$\alpha$", r"$\beta$"


def contour_levels(name: str) -> np.ndarray:
    first, step, last = CONTOURS[name]
    return np.round(np.arange(first, last + step / 2, step), 10)


def relaxation_times(data: xr.Dataset) -> Figure:
    figure = new_figure()
    ax = figure.add_subplot()
    ax.plot(data["beta"], data["time_1"], color=BLUE, label=r"$\ell_1^{-1}$ (temperature ratio)")
    ax.plot(data["beta"], data["time_2"], "--", color=ORANGE, label=r"$\ell_2^{-1}$ (mean spin)")
    ax.set(xlim=(-1, 1), ylim=(0, 25), xlabel=BETA_LABEL, ylabel="relaxation time (in $s$)")
    ax.locator_params(axis="x", nbins=5)
    ax.legend(title=rf"$\alpha$ = {ALPHA}")
    return figure


def relaxation_curves(data: xr.Dataset) -> Figure:
    figure = new_figure(9.5, 3.8)
    spin, ratio = figure.subplots(1, 2)
    for beta, colour, style in zip(BETAS, COLOURS, STYLES, strict=False):
        curve, look = data.sel(beta=beta), {"color": colour, "linestyle": style}
        spin.plot(curve["scaled_s"], curve["spin"], label=_value(BETA_LABEL, beta), **look)
        ratio.plot(curve["scaled_s"], curve["theta"], **look)
        ratio.axhline(float(curve["theta_hcs"]), color=colour, linewidth=0.7, linestyle=":")
    spin.set(xlim=(0, 10), ylim=(0, 0.5), ylabel="$X$")
    ratio.set(xlim=(0, 40), ylabel=r"$\theta$")
    spin.legend(title=rf"$\alpha$ = {ALPHA}")
    for ax, letter in (spin, "a"), (ratio, "b"):
        ax.set_xlabel(r"$(1+\beta)^2 s$")
        ax.set_title(f"({letter})", loc="left")
    return figure


def nearly_smooth_curves(data: xr.Dataset) -> Figure:
    figure, shrink = new_figure(), (1 + NEARLY_SMOOTH) ** 2
    ax, s, (spinning, still) = figure.add_subplot(), data["scaled_s"], data["theta"].values * shrink
    ax.plot(s, spinning, color=BLUE, label=r"$(1+\beta)^2\theta$")
    ax.plot(s, still, "-.", color=COLOURS[2], label=r"$(1+\beta)^2\theta$ if $X(0)=0$")
    ax.plot(s, data["spin"][0], "--", color=ORANGE, label="$X$")
    ax.axhline(shrink * float(data["theta_hcs"][0]), color="0.3", linewidth=0.7, linestyle=":")
    ax.set(
        xlim=(0, 10), ylim=(0, 1.85), xlabel=r"$(1+\beta)\,s$", ylabel=r"$X$, $(1+\beta)^2\theta$"
    )
    title = f"{_value(ALPHA_LABEL, ALPHA)}, {_value(BETA_LABEL, NEARLY_SMOOTH)}"
    ax.legend(title=title, loc="center right")
    return figure


def coefficient(name: str, data: xr.Dataset) -> Figure:
    figure, rough = new_figure(13, 4.5), data["rough"]
    by_beta, by_alpha, plane = figure.subplots(1, 3, width_ratios=(1, 1, 1.1))
    for alpha, colour, style in zip(ALPHAS, COLOURS, STYLES, strict=False):
        label = _value(ALPHA_LABEL, alpha)
        by_beta.plot(
            data["beta"], rough.sel(alpha=alpha), color=colour, linestyle=style, label=label
        )
    for beta, colour, style in zip(BETAS, COLOURS, STYLES, strict=False):
        label = _value(BETA_LABEL, beta)
        by_alpha.plot(
            data["alpha"], rough.sel(beta=beta), color=colour, linestyle=style, label=label
        )
    by_alpha.plot(data["alpha"], data["quasismooth"], color="0.6", label=r"$\beta \to -1$")
    by_alpha.plot(data["alpha"], data["smooth"], ":", color="black", label=r"$\beta = -1$")
    by_beta.set(xlim=(-1, 1), xlabel=BETA_LABEL)
    by_alpha.set(xlim=(0, 1), xlabel=ALPHA_LABEL)
    for ax in by_beta, by_alpha:
        ax.set_ylabel(SYMBOLS[name])
        if name in HIGHEST:
            ax.set_ylim(-0.15, HIGHEST[name])
        ax.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3, frameon=False, columnspacing=1
        )

    levels = contour_levels(name)
    colours: dict[str, Any] = {"cmap": "viridis", "vmax": 4 if name in HIGHEST else None}
    if name == "xi":
        colours = {"cmap": "RdBu_r", "norm": CenteredNorm()}
    mesh = plane.pcolormesh(data["beta"], data["alpha"], rough, rasterized=True, **colours)
    lines = _contours(plane, rough, levels)
    extend = "max" if name in HIGHEST else "neither"
    bar = figure.colorbar(mesh, ax=plane, label=SYMBOLS[name], extend=extend, ticks=levels)
    bar.add_lines(lines)
    bar.ax.set_ylim(bottom=float(rough.min()))
    for ax, letter in zip((by_beta, by_alpha, plane), "abc", strict=True):
        ax.set_title(f"({letter})", loc="left")
        ax.locator_params(axis="x", nbins=5)
    return figure


def dispersion_relation(data: xr.Dataset) -> Figure:
    figure = dispersion_summary(data)
    figure.suptitle(f"{_value(ALPHA_LABEL, ALPHA)}, {_value(BETA_LABEL, 0)}")
    return figure


def critical_map(data: xr.Dataset) -> Figure:
    figure, levels = new_figure(6, 4.5), [10, 12, 14, 16, 20, 30, 50]
    ax, lengths = figure.add_subplot(), data["critical"].clip(max=1e4)
    mesh = ax.pcolormesh(data["beta"], data["alpha"], lengths, norm="log", vmax=60, rasterized=True)
    bar = figure.colorbar(mesh, ax=ax, label=SYMBOLS["critical"], extend="max")
    plain_log_ticks(bar.ax.yaxis)
    bar.set_ticks(levels)
    bar.add_lines(_contours(ax, lengths, levels))
    legend_below(ax, handles=mark_heat_first(ax, data["beta"], data["alpha"], data))
    ax.locator_params(axis="x", nbins=5)
    return figure


def _contours(ax: Axes, values: xr.DataArray, levels: Any) -> Any:
    ax.set(xlim=(-1, 1), ylim=(0, 1), xlabel=BETA_LABEL, ylabel=ALPHA_LABEL)
    return ax.contour(
        values["beta"], values["alpha"], values, levels, colors="black", linewidths=0.6
    )


def _value(symbol: str, value: float) -> str:
    return f"{symbol} = ${value:g}$"
