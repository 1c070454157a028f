"""Structure factors."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from postprocess.access.checking import checked_run
from postprocess.measures.structure import PARTS, structure_factors
from postprocess.plots.canvas import COLOURS, axes_or_new, legend_below
from postprocess.plots.view import select_frame, view_of

DECADES = 12  # below the peak; the rest is round-off


def plot_structure(
    run: xr.Dataset, ax: Axes | None = None, *, frame: int = -1, units: str | None = None
) -> Axes:
    """The three `structure_factors` of one frame against k, with the critical wave number."""
    shown = select_frame(checked_run(run), frame)
    factors, view, ax = structure_factors(shown), view_of(shown, units), axes_or_new(ax)
    dimensions = shown["n"].ndim
    top = max(float(factors[name].max()) for name in PARTS) if factors.sizes["k"] else 0.0
    for (name, words), colour in zip(PARTS.items(), COLOURS, strict=False):
        seen = factors[name].where(factors[name] > top * 10.0**-DECADES) * view.length**dimensions
        if seen.notnull().any():
            ax.loglog(factors["k"] / view.length, seen, ".-", color=colour, label=words)
    if not ax.lines:
        ax.text(0.5, 0.5, "the gas is uniform", ha="center", transform=ax.transAxes)
    else:
        if 0 < (critical := shown.attrs["critical_length"]) < np.inf:
            k = 2 * np.pi / (critical * view.length)
            ax.axvline(k, color="0.4", linestyle=":", label=r"$2\pi/L_c$")
        legend_below(ax)
    per_volume = "" if view.is_absolute else f"/{view.symbol}^{dimensions}"
    labels = f"$k{view.symbol}$", f"$S(k){per_volume}$"
    ax.set(xlabel=labels[0], ylabel=labels[1], title=f"Structure factors at {view.moment(shown)}")
    return ax
