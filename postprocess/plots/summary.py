"""The one figure that says most about a result."""

import xarray as xr
from matplotlib.figure import Figure

from closure import InputError
from postprocess.plots import uniform
from postprocess.plots.canvas import new_figure
from postprocess.plots.fields import plot_field, select_frame, strongest_velocity
from postprocess.plots.series import plot_cooling, plot_growth, plot_validity
from postprocess.plots.sweeps import sweep_summary
from postprocess.runs import grid_axes

_SUMMARIES = {
    "sweep": sweep_summary,
    "relaxation": uniform.relaxation_summary,
    "dispersion": uniform.dispersion_summary,
    "convergence": uniform.convergence_summary,
}


def plot_summary(result: xr.Dataset, frame: int = -1) -> Figure:
    """The summary of a run (at `frame`), sweep, relaxation, dispersion or convergence study."""
    kind = result.attrs.get("kind", "run")
    if kind == "run":
        return _run_summary(result, frame)
    if kind not in _SUMMARIES:
        raise InputError(f"result: there is no summary figure of a {kind}")
    figure = _SUMMARIES[kind](result)
    if kind == "relaxation":
        figure.suptitle(grains_title(result))
    return figure


def _run_summary(result: xr.Dataset, frame: int) -> Figure:
    axes, shown = grid_axes(result), select_frame(result, frame)
    figure = new_figure(12.5, 7.2)
    rows = figure.add_gridspec(2, 1)
    upper, lower = (figure.add_subfigure(row) for row in (rows[0], rows[1]))
    for ax, field in zip(upper.subplots(1, 3), ("n", "T", strongest_velocity(shown)), strict=True):
        plot_field(shown, field, ax, flow_lines=field != "T")
    for ax, plot in zip(
        lower.subplots(1, 3), (plot_growth, plot_cooling, plot_validity), strict=True
    ):
        plot(result, ax)
    cells = " × ".join(str(result.sizes[axis]) for axis in axes)
    reason = result.attrs["stop_reason"]
    ending = "" if reason == "completed" else f" ({reason.replace('_', ' ')})"
    figure.suptitle(f"{grains_title(result)}; {cells} cells; $s$ = {float(shown['s']):.4g}{ending}")
    return figure


def grains_title(result: xr.Dataset) -> str:
    values = (rf"$\{name}$ = {result.attrs[name]:.4g}" for name in ("alpha", "beta", "kappa"))
    return f"{result.attrs['shape'].capitalize()}, {', '.join(values)}"
