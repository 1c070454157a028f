"""The one figure that says most about a result."""

import xarray as xr
from matplotlib.figure import Figure

from closure import InputError
from hydro.storage.dataset import SERIES
from postprocess.access.runs import grid_axes
from postprocess.plots import uniform
from postprocess.plots.canvas import new_figure
from postprocess.plots.fields import plot_field, select_frame, strongest_velocity
from postprocess.plots.series import plot_cooling, plot_growth, plot_validity
from postprocess.plots.sweeps import sweep_summary

_SUMMARIES = {
    "sweep": sweep_summary,
    "dsmc": uniform.dsmc_summary,
    "relaxation": uniform.relaxation_summary,
    "dispersion": uniform.dispersion_summary,
    "convergence": uniform.convergence_summary,
}


def plot_summary(result: xr.Dataset, frame: int = -1) -> Figure:
    """The summary of a run (at `frame`), or of any other result."""
    kind = result.attrs.get("kind", "run")
    if kind == "run":
        return _run_summary(result, frame)
    if kind not in _SUMMARIES:
        raise InputError(f"result: there is no summary figure of a {kind}")
    figure = _SUMMARIES[kind](result)
    if kind in ("relaxation", "dsmc"):
        figure.suptitle(grains_title(result))
    return figure


def _run_summary(result: xr.Dataset, frame: int) -> Figure:
    if missing := [name for name in (*SERIES, "log_T_frame") if name not in result.variables]:
        raise InputError(f"result: lacks {', '.join(missing)}, which the summary of a run needs")
    axes, shown = grid_axes(result), select_frame(result, frame)
    velocity = strongest_velocity(shown)
    panels: list[list[tuple[str, dict[str, float] | None]]] = [
        [(f, None) for f in ("n", "T", velocity)]
    ]
    if len(axes) == 3:
        middles = [{axis: result.attrs[f"length_{axis}"] / 2} for axis in reversed(axes)]
        panels = [[(field, middle) for middle in middles] for field in ("n", velocity)]
    figure = new_figure(12.5, 3.6 * (len(panels) + 1))
    grid = figure.add_gridspec(len(panels) + 1, 1)
    *upper, lower = (figure.add_subfigure(grid[row]).subplots(1, 3) for row in range(grid.nrows))
    for row, contents in zip(upper, panels, strict=True):
        for ax, (field, at) in zip(row, contents, strict=True):
            plot_field(shown, field, ax, at=at, flow_lines=field != "T")
    for ax, plot in zip(lower, (plot_growth, plot_cooling, plot_validity), strict=True):
        plot(result, ax)
    cells = " × ".join(str(result.sizes[axis]) for axis in axes)
    reason = result.attrs["stop_reason"]
    ending = "" if reason == "completed" else f" ({reason.replace('_', ' ')})"
    figure.suptitle(f"{grains_title(result)}; {cells} cells; $s$ = {float(shown['s']):.4g}{ending}")
    return figure


def grains_title(result: xr.Dataset) -> str:
    values = (rf"$\{name}$ = {result.attrs[name]:.4g}" for name in ("alpha", "beta", "kappa"))
    return f"{result.attrs['shape'].capitalize()}, {', '.join(values)}"
