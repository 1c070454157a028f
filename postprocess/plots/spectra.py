"""This module draws the structure factors of one frame."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from closure import InputError
from postprocess.access.checking import checked_run
from postprocess.access.runs import grid_axes
from postprocess.measures.shell_averages import SPECTRUM_PARTS
from postprocess.measures.structure import structure_factors
from postprocess.plots.display_units import display_units
from postprocess.plots.figures import COLOURS, axes_or_new, legend_below
from postprocess.plots.slices import select_frame

DECADES = 12  # What lies more decades below the peak is round-off.


def plot_structure(
    run: xr.Dataset, ax: Axes | None = None, *, frame: int = -1, units: str | None = None
) -> Axes:
    """Draw one frame's density and velocity `structure_factors` against the wave number k.

    The critical wave number of the instability is marked. For particles, a band shows one standard
    error, and a dashed line shows the counting (shot) noise.
    """
    shown = select_frame(checked_run(run), frame)
    factors, display, ax = structure_factors(shown), display_units(shown, units), axes_or_new(ax)
    if factors.sizes["k"] and factors["density"].isnull().all():
        raise InputError(
            f"frame = {frame}: has no spectra, since the particles stopped within a step; "
            "choose an earlier frame"
        )
    dimensions, k = len(grid_axes(shown)), factors["k"] / display.length
    unit = display.length**dimensions
    top = max(float(factors[name].max()) for name in SPECTRUM_PARTS) if factors.sizes["k"] else 0.0
    for (name, words), colour in zip(SPECTRUM_PARTS.items(), COLOURS, strict=False):
        seen = factors[name].where(factors[name] > top * 10.0**-DECADES) * unit
        if seen.notnull().any():
            ax.loglog(k, seen, ".-", color=colour, label=words)
        if ax.lines and f"{name}_error" in factors:
            error = factors[f"{name}_error"] * unit
            # A band that reached 0 would stretch the logarithmic axis without end.
            lower = np.maximum(seen - error, seen / 10)
            ax.fill_between(k, lower, seen + error, color=colour, alpha=0.2, linewidth=0)
            ax.loglog(k, factors[f"{name}_noise"] * unit, "--", color=colour, linewidth=0.8)
    if not ax.lines:
        ax.text(0.5, 0.5, "the gas is uniform", ha="center", transform=ax.transAxes)
    else:
        if 0 < (critical := shown.attrs["critical_length"]) < np.inf:
            k_c = 2 * np.pi / (critical * display.length)
            ax.axvline(k_c, color="0.4", linestyle=":", label=r"$2\pi/L_c$")
        if k.max() > 10 * k.min():
            ax.xaxis.set_minor_formatter(NullFormatter())  # The labels would overlap.
        legend_below(ax)
    per_volume = "" if display.is_absolute else f"/{display.symbol}^{dimensions}"
    display.label(ax.xaxis, f"$k{display.symbol}$", "m-1")
    display.label(ax.yaxis, f"$S(k){per_volume}$", "m" if dimensions == 1 else f"m{dimensions}")
    ax.set_title(f"Structure factors at {display.moment(shown)}")
    return ax
