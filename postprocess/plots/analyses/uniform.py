"""This module draws the results of relaxation, DSMC, dispersion and convergence studies."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from closure import InputError
from postprocess.plots.figures import BLUE, CLOCK_LABEL, COLOURS, ORANGE, legend_below, new_figure


def relaxation_summary(result: xr.Dataset) -> Figure:
    figure, s = new_figure(12.5, 4), result["s"].values
    ratio, approach, cooling = figure.subplots(1, 3)
    theta, settled = result["theta"].values, float(result["theta_hcs"])
    ratio.plot(s, theta, color=BLUE, label="from this start")
    if np.isfinite(settled):
        ratio.axhline(settled, color="0.3", linestyle="--", label="cooling state")
    ratio.set(ylabel=r"$\theta = T_r/T_t$")
    curves = [(np.abs(theta / settled - 1), r"$|\theta/\theta_\mathrm{HCS} - 1|$", 1, BLUE)]
    if result["spin"][0]:
        curves.append((result["spin"].values, "$X$", 2, ORANGE))
    approach.set(ylabel="distance from the cooling state")
    if result.get("decoupled", False):
        curves = []
        ratio.set(yscale="log", title="The spin decouples")
        for name, colour in ("t", BLUE), ("r", ORANGE):
            approach.plot(s, result[f"zeta_{name}"], color=colour, label=rf"$\zeta_{name}^*$")
        approach.set(ylabel="cooling rate")
    for values, label, number, colour in curves:
        rate = float(result[f"ell_{number}"])
        approach.semilogy(s, np.maximum(values, 1e-10), color=colour, label=label)
        line = values[0] * np.exp(-rate * s) if values[0] else np.exp(-rate * s)
        slope = rf"slope $-\ell_{number}$ = {-rate:.3g}"
        approach.semilogy(s[line > 1e-10], line[line > 1e-10], ":", color=colour, label=slope)
    for name, colour in ("T_t", BLUE), ("T_r", ORANGE):
        values = result[name].values
        cooling.semilogy(s[values > 0], values[values > 0], color=colour, label=f"${name}$")
    cooling.set(ylabel="temperature / $T_0$")
    for ax in figure.axes:
        ax.set_xlabel(CLOCK_LABEL)
        legend_below(ax)
    return figure


def dsmc_summary(result: xr.Dataset) -> Figure:
    figure, s = new_figure(9.5, 3.9), result["s"].values
    for ax, name, label in zip(
        figure.subplots(1, 2), ("theta", "spin"), (r"$\theta$", "$X$"), strict=True
    ):
        values, errors, theory = (
            result[f"{name}_curve{end}"].values for end in ("", "_error", "_theory")
        )
        ax.errorbar(s, values, errors, fmt="o", markersize=3, color=BLUE, label="DSMC")
        ax.plot(s, theory, color=ORANGE, label="theory")
        if theory.max() > 1e3 * max(theory[0], 1):
            ax.set_yscale("log")
        ax.set_xscale("function", functions=(np.arcsinh, np.sinh))
        ax.set_xticks([0, 2, 5, 10, 30, 100], ["0", "2", "5", "10", "30", "100"])
        ax.set(xlim=(0, s[-1]), xlabel=CLOCK_LABEL, ylabel=label)
        legend_below(ax)
    return figure


def dispersion_summary(result: xr.Dataset) -> Figure:
    if result["growth_rate"].ndim != 2 or result["k"].ndim != 1:
        raise InputError("result: a dispersion relation must vary in k alone; select the rest")
    figure = new_figure(9.5, 3.9)
    for ax, name in zip(figure.subplots(1, 2), ("growth_rate", "frequency"), strict=True):
        _draw_branches(ax, result, name)
    legend_below(figure.axes[0], 3 if "spin" in result["branch"] else 4)
    return figure


def convergence_summary(result: xr.Dataset) -> Figure:
    figure, cells = new_figure(6, 4.4), result["level_cells"].values
    ax = figure.add_subplot()
    for index, name in enumerate(result["quantity"].values):
        colour, style = COLOURS[index % len(COLOURS)], ("o-", "s:")[index // len(COLOURS)]
        row = result.sel(quantity=name)
        error = row["level_error"].values
        label = f"{name}: order {float(row['order']):.2f}" if np.isfinite(row["order"]) else name
        ax.plot(
            cells, np.where(np.isfinite(error), error, np.nan), style, color=colour, label=label
        )
    errors = result["level_error"].values
    top = errors[np.isfinite(errors)].max(initial=1e-16)
    ax.plot(cells, 2 * top * (cells / cells[0]) ** -4.0, "--", color="0.3", label="fourth order")
    ax.set(xscale="log", yscale="log", xlabel="cells along $x$", ylabel="estimated error")
    ax.set_xticks(cells, map(str, cells))
    ax.set_xticks([], minor=True)
    legend_below(ax)
    return figure


def _draw_branches(ax: Axes, result: xr.Dataset, name: str) -> None:
    ax.axhline(0, color="0.7", linewidth=0.8)
    styles = zip(result["branch"].values, COLOURS, ("-", "--", "-", ":", "-."), strict=False)
    for branch, colour, style in styles:
        if branch == "spin" and result[name].sel(branch=branch).isnull().all():
            continue  # Smooth grains have no spin mode.
        label = branch.replace("_plus", " +").replace("_minus", " −")
        ax.plot(result["k"], result[name].sel(branch=branch), style, color=colour, label=label)
    ax.set(xlabel=r"$k\ell$", ylabel=f"{name.replace('_', ' ')} (per unit s)")
    ax.margins(x=0)
