"""This module lays out the summary figure of any result."""

import warnings
from collections.abc import Callable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from closure import InputError
from closure.gas import theory_of
from hydro import RunWarning
from hydro.storage.dataset import (
    COMMON_SERIES,
    RUN_KINDS,
    is_of_particles,
)
from hydro.storage.description import gas_of_run
from postprocess.access.checking import checked_run
from postprocess.access.driving import (
    changing_ramps,
    forcing_frequency,
    ramp_warning,
)
from postprocess.access.runs import (
    grid_axes,
    has_whole_grid,
    scaled_values,
    velocity_names,
)
from postprocess.access.temperatures import temperature_fields
from postprocess.plots.analyses import uniform
from postprocess.plots.analyses.branches import branches_summary
from postprocess.plots.analyses.comparisons import comparison_summary
from postprocess.plots.analyses.layer_stability import layer_summary
from postprocess.plots.analyses.sweeps import sweep_summary
from postprocess.plots.display_units import display_units
from postprocess.plots.fields import (
    SPURIOUS_VELOCITY,
    WALL_CAPTION_HEIGHT,
    Picture,
    draw_picture,
    range_of,
)
from postprocess.plots.figures import new_figure
from postprocess.plots.layers import draw_height_or_forces, plot_budget, plot_profiles
from postprocess.plots.mean_cycle import cycle_panels
from postprocess.plots.ramps import is_switched_off, key_with_a_loop
from postprocess.plots.series import plot_cooling, plot_growth, plot_series, plot_validity
from postprocess.plots.slices import cut_through, middle_cell, select_frame
from postprocess.plots.titles import bath_caption, container_caption, grains_title, theta_caption

WIDTH = 12.5  # A figure is so many inches wide.
COLUMNS = 3  # So many panels fit side by side in WIDTH.
WIDE = 17.0  # A figure with more panels in a row is so many inches wide.
HISTORY_HEIGHT = 3.8  # Each row of curves is so many inches high.
Panels = list[Callable[..., object]]
_SUMMARIES = {
    "sweep": sweep_summary,
    "modes": layer_summary,
    "onset": layer_summary,
    "branches": branches_summary,
    "comparison": comparison_summary,
    "dsmc": uniform.dsmc_summary,
    "relaxation": uniform.relaxation_summary,
    "dispersion": uniform.dispersion_summary,
    "convergence": uniform.convergence_summary,
}


def plot_summary(result: xr.Dataset, frame: int = -1, *, units: str | None = None) -> Figure:
    """Return a figure that summarises any result.

    A run is shown at `frame`, with `units` as for `plot_field`.
    """
    kind = result.attrs.get("kind", "run")
    if kind in RUN_KINDS:
        return _run_summary(checked_run(result, in_time=True), frame, units)
    if kind not in _SUMMARIES:
        raise InputError(f"result: there is no summary figure of a {kind}")
    if units is not None or frame != -1:
        text = f"units and frame: are for runs, and have no effect on a result of {kind}"
        warnings.warn(text, RunWarning, stacklevel=2)
    figure = _SUMMARIES[kind](result)
    if kind in ("relaxation", "dsmc", "modes", "onset"):
        figure.suptitle(grains_title(result) + bath_caption(result))
    return figure


def _run_summary(run: xr.Dataset, frame: int, units: str | None) -> Figure:
    needed = *COMMON_SERIES, "log_T_frame", *temperature_fields(run.attrs).extra_scalars
    if missing := [name for name in needed if name not in run.variables]:
        raise InputError(f"result: lacks {', '.join(missing)}, which the summary of a run needs")
    axes, shown, display = grid_axes(run), select_frame(run, frame), display_units(run, units)
    units = display.units
    first = Picture(shown, "n", cut_through(shown, None, units), display)
    scalars = "volume_fraction" if run.attrs["dense"] else "n", *_temperatures_to_show(run)
    if len(axes) == 3:
        cuts = [first._replace(cut={axis: middle_cell(shown, axis)}) for axis in reversed(axes)]
        rows = [[cut._replace(field=field) for cut in cuts] for field in scalars]
        flows = [cut._replace(field=_flow_to_show(cut)) for cut in cuts]
        rows += [flows] * all(picture.field != "pressure" for picture in flows)
    else:
        rows = [[first._replace(field=field) for field in (*scalars, _flow_to_show(first))]]
        # Side by side, the pictures of a long box would be slivers.
        rows = [[picture] for picture in rows[0]] if first.aspect > 2.5 else rows
    # An experiment measures T_t, and not the mean T over translation and spin.
    rows = [
        [p._replace(is_translational=p.field == "T" and display.is_absolute) for p in r]
        for r in rows
    ]
    # The mean cycle of a shaken layer says more than any one frame of it.
    if len(axes) == 1 and frame == -1 and _shows_a_cycle(run) and run.attrs["wall_axes"]:
        rows = []
    panels, notes = _panels(run), bath_caption(run) + container_caption(run)
    width = WIDE if max(map(len, rows + panels)) > COLUMNS else WIDTH
    heights = [_row_height(row, width) for row in rows] + [HISTORY_HEIGHT] * len(panels)
    figure = new_figure(width, sum(heights) + 0.3 * (1 + notes.count("\n")))
    # The layout leaves too little room for the label of the last colour bar.
    figure.set_layout_engine("constrained", wspace=0.06, rect=(0, 0, 0.985, 1))
    grid = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    for index, row in enumerate(rows):
        _draw_row(figure.add_subfigure(grid[index]), row, shares_colours=len(axes) == 3)
    for index, plots in enumerate(panels, len(rows)):
        part = figure.add_subfigure(grid[index])
        for column, plot in enumerate(plots, 1):
            plot(run, part.add_subplot(1, max(COLUMNS, len(plots)), column), units=units)
    cells = " × ".join(str(run.sizes[axis]) for axis in axes)
    reason = run.attrs["stop_reason"]
    ending = "" if reason == "completed" else f" ({reason.replace('_', ' ')})"
    moment = "steady state" if reason == "steady" else display.moment(shown) + ending
    if "T_r" in scalars:
        moment += f", {theta_caption(float(shown['log_theta_frame']))}"
    figure.suptitle(f"{grains_title(run)}; {cells} cells; {moment}{notes}")
    return figure


def _temperatures_to_show(run: xr.Dataset) -> tuple[str, ...]:
    evolved = temperature_fields(run.attrs).evolved
    return tuple(name for name in evolved if name != "T_r" or _has_spin(run))


def _has_spin(run: xr.Dataset) -> bool:
    if is_of_particles(run.attrs):
        return bool((run["theta_mean"] > 0).any())
    return theory_of(gas_of_run(run.attrs)).model.follows_spin


def _panels(run: xr.Dataset) -> list[Panels]:
    """Return the functions that draw the curves below the fields, as one list for each row."""
    axes, is_whole = grid_axes(run), has_whole_grid(run)
    has_budget = "dissipation" in run and is_whole
    if run.attrs["stop_reason"] == "steady" or "s_series" not in run.dims:
        # One moment has no history.
        return [[plot_profiles]] if has_budget and run.attrs["wall_axes"] and len(axes) > 1 else []
    spins = "T_r" in _temperatures_to_show(run)
    history: Panels = [plot_growth, plot_cooling, *[_plot_theta] * spins]
    # Particles have no range of validity, and those of another code no budget.
    validity: Panels = [] if is_of_particles(run.attrs) else [plot_validity]
    cycle = cycle_panels(run) if _shows_a_cycle(run) else {}
    driving = [panels] if (panels := _driving_panels(run)) else []
    if not (run.attrs["wall_axes"] and is_whole):
        shaken = [list(cycle.values())] if cycle else []
        return [*shaken, *driving, [*history, *[plot_budget] * has_budget, *validity]]
    if cycle and len(axes) == 1:
        first, *others = cycle.values()
        return [[first, plot_profiles, plot_cooling], *[others] * bool(others), *driving]
    if cycle:
        cycle.pop("height", None)
        return [[*cycle.values(), plot_growth], *driving]
    heights: Panels = [draw_height_or_forces] * (has_budget or "height" in run)
    if len(axes) == 1 and validity:
        # The pictures above are the profiles.
        return [*driving, [*history[1:], *heights, *[plot_budget] * has_budget, *validity][:4]]
    return [*driving, [plot_profiles, *heights, *[plot_budget] * has_budget], history + validity]


def _shows_a_cycle(run: xr.Dataset) -> bool:
    """Return whether a run is shaken, and in the same way throughout its second half."""
    if "s_series" not in run.dims or not has_whole_grid(run):
        return False
    s, t = run["s_series"].values, run["t_series"].values
    middle = np.interp((s[0] + s[-1]) / 2, s, t)
    return bool(forcing_frequency(run.attrs) and not ramp_warning(run.attrs, middle, t[-1]))


def _driving_panels(run: xr.Dataset) -> Panels:
    """Return the panels that show a run's ramps and what they do, or the stresses of its shear."""

    def series(name: str, against: str | None = None) -> Callable[..., object]:
        return lambda run, ax, units: plot_series(run, name, ax, units=units, against=against)

    panels = [series(key) for key in changing_ramps(run.attrs) if key in run][:2]
    if (key := key_with_a_loop(run)) and key in run:
        panels.append(series("height" if "height" in run else "log_T_mean", key))
    panels += [series("haff")] * is_switched_off(run)
    if "shear_stress" in run:
        panels += [series("shear_stress"), series("pressure_mean"), series("n_max")]
    return panels[: COLUMNS + 1]


def _plot_theta(run: xr.Dataset, ax: Axes, units: str | None) -> None:
    plot_series(run, "theta_mean", ax, units=units)


def _flow_to_show(picture: Picture) -> str:
    """Return the name of the field that shows the flow best, usually the largest velocity.

    A 2D picture prefers the velocities in its own plane. In a steady gas or a bed at rest the
    velocity is only numerical error, so the pressure is shown instead.
    """
    part = picture.frame.isel(picture.cut)
    sizes = {
        name: np.abs(picture.below_free_flight(scaled_values(part, name))).max()
        for name in velocity_names(part)
    }
    attrs, is_a_layer = picture.frame.attrs, len(grid_axes(picture.frame)) == 1
    is_steady = attrs["stop_reason"] in ("steady", "steady_state") and not forcing_frequency(attrs)
    if is_steady or (is_a_layer and attrs["wall_axes"] and attrs["gravity_x"]):
        if is_steady and is_a_layer:
            del sizes["u_x"]  # Nothing can flow across a steady layer.
        if max(sizes.values()) < SPURIOUS_VELOCITY:
            return "pressure"
        sizes = {name: size * (size > SPURIOUS_VELOCITY) for name, size in sizes.items()}
    in_plane = {f"u_{axis}": sizes.get(f"u_{axis}", 0.0) for axis in picture.axes}
    if len(in_plane) == 2 and max(in_plane.values()) > 1e-12:
        sizes = in_plane
    return max(sizes, key=lambda name: sizes[name])


def _row_height(row: list[Picture], figure_width: float) -> float:
    width = (figure_width / len(row) - 1.5) / min(picture.aspect for picture in row)
    return (
        min(width, 2.4 if len(row) == 1 else 6.0)
        + 0.9
        + WALL_CAPTION_HEIGHT * len(row[0].frame.attrs["wall_axes"])
    )


def _draw_row(figure: SubFigure, row: list[Picture], shares_colours: bool) -> None:
    limits = None
    if shares_colours:
        limits = range_of(np.concatenate([picture.counted_values().ravel() for picture in row]))
    is_one_field = shares_colours and len({picture.field for picture in row}) == 1
    for ax, picture in zip(figure.subplots(1, len(row), squeeze=False)[0], row, strict=True):
        with_bar = not shares_colours or picture is row[-1]
        draw_picture(ax, picture, not picture.field.startswith("T"), limits, with_bar)
        if shares_colours and picture.field.startswith("u"):
            ax.set_title(f"${picture.field}$ at {ax.get_title()}", fontsize="medium")
            if with_bar and not is_one_field:
                bar = ax.child_axes[0]
                bar.set_ylabel(bar.get_ylabel().replace(picture.field, "u_i"))
