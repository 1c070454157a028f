"""The one figure that says most about a result."""

import math
import warnings
from collections.abc import Callable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from closure import InputError
from closure.gas import follows_spin
from closure.two_temperatures.bath import Bath
from hydro import RunWarning
from hydro.storage.dataset import (
    FIRST_SERIES,
    RUN_KINDS,
    SPIN_FRAME_SCALARS,
    has_two,
    is_of_particles,
    is_shaken,
)
from hydro.storage.description import gas_of_run
from postprocess.access.checking import checked_run
from postprocess.access.runs import (
    gravity_of,
    grid_axes,
    scaled_values,
    spans_the_box,
    velocity_names,
)
from postprocess.cycles.averages import in_periods
from postprocess.cycles.folding import last_period_weights
from postprocess.measures.profiles import upright_axis
from postprocess.plots.analyses import uniform
from postprocess.plots.analyses.comparisons import comparison_summary
from postprocess.plots.analyses.convection import layer_summary
from postprocess.plots.analyses.sweeps import sweep_summary
from postprocess.plots.canvas import new_figure
from postprocess.plots.container.cycle import cycle_panels
from postprocess.plots.fields import GRID_FLOW, WALL_NAMES, Picture, draw_picture, range_of
from postprocess.plots.layers import draw_load, plot_budget, plot_profiles
from postprocess.plots.series import plot_cooling, plot_growth, plot_series, plot_validity
from postprocess.plots.view import cut_through, middle_cell, select_frame, view_of

WIDTH, HISTORY_HEIGHT = 12.5, 3.8  # inches
COLUMNS, WIDE = 3, 17.0  # that fit that width; and the width for more
Panels = list[Callable[..., object]]
_SUMMARIES = {
    "sweep": sweep_summary,
    "modes": layer_summary,
    "onset": layer_summary,
    "comparison": comparison_summary,
    "dsmc": uniform.dsmc_summary,
    "relaxation": uniform.relaxation_summary,
    "dispersion": uniform.dispersion_summary,
    "convergence": uniform.convergence_summary,
}


def plot_summary(result: xr.Dataset, frame: int = -1, *, units: str | None = None) -> Figure:
    """The summary of any result; of a run at `frame`, with `units` as for `plot_field`."""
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
        figure.suptitle(grains_title(result) + _bath_line(result))
    return figure


def _run_summary(run: xr.Dataset, frame: int, units: str | None) -> Figure:
    needed = *FIRST_SERIES, "log_T_frame", *(SPIN_FRAME_SCALARS if has_two(run.attrs) else ())
    if missing := [name for name in needed if name not in run.variables]:
        raise InputError(f"result: lacks {', '.join(missing)}, which the summary of a run needs")
    axes, shown, view = grid_axes(run), select_frame(run, frame), view_of(run, units)
    units = view.units
    first = Picture(shown, "n", cut_through(shown, None, units), view)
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
    panels, notes = _panels(run), _bath_line(run) + _container_line(run)
    width = WIDE if max(map(len, rows + panels)) > COLUMNS else WIDTH
    heights = [_row_height(row, width) for row in rows] + [HISTORY_HEIGHT] * len(panels)
    figure = new_figure(width, sum(heights) + 0.3 * (1 + notes.count("\n")))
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
    moment = "steady state" if reason == "steady" else view.moment(shown) + ending
    if "T_r" in scalars:
        moment += f", {_theta_text(float(shown['log_theta_frame']))}"
    figure.suptitle(f"{grains_title(run)}; {cells} cells; {moment}{notes}")
    return figure


def _temperatures_to_show(run: xr.Dataset) -> tuple[str, ...]:
    if not has_two(run.attrs):
        return ("T",)
    if is_of_particles(run.attrs):
        return ("T_t", "T_r") if (run["theta_mean"] > 0).any() else ("T_t",)
    return ("T_t", "T_r") if follows_spin(gas_of_run(run.attrs)) else ("T_t",)


def _panels(run: xr.Dataset) -> list[Panels]:
    """The rows below the fields."""
    axes = grid_axes(run)
    has_budget = "dissipation" in run and all(spans_the_box(run, axis) for axis in axes)
    has_layer = has_budget and bool(run.attrs["wall_axes"])
    if run.attrs["stop_reason"] == "steady" or "s_series" not in run.dims:
        # One moment has no history.
        return [[plot_profiles]] if has_layer and len(axes) > 1 else []
    spins = "T_r" in _temperatures_to_show(run)
    history: Panels = [plot_growth, plot_cooling, *[_plot_theta] * spins]
    # Particles have no range of validity, and those of another code no budget.
    validity: Panels = [] if is_of_particles(run.attrs) else [plot_validity]
    is_whole = all(spans_the_box(run, axis) for axis in axes)
    cycle = [cycle_panels(run)] if is_shaken(run.attrs) and is_whole else []
    if has_layer:
        return [*cycle, [plot_profiles, draw_load, plot_budget], [*history, *validity]]
    if is_of_particles(run.attrs) and run.attrs["wall_axes"] and is_whole:
        return [*cycle, [plot_profiles, *[draw_load] * ("height" in run)], history]
    return [*cycle, [*history, *[plot_budget] * has_budget, *validity]]


def _plot_theta(run: xr.Dataset, ax: Axes, units: str | None) -> None:
    plot_series(run, "theta_mean", ax, units=units)


def _theta_text(log_theta: float) -> str:
    if log_theta > 100:
        return rf"$\ln\theta$ = {log_theta:.4g}"
    return rf"$\theta$ = {math.exp(log_theta):.4g}"


def _bath_line(result: xr.Dataset) -> str:
    values = {name: result.attrs.get(f"bath_{name}") for name in Bath._fields}
    acting = [f"{name.replace('_', ' ')} {value:.4g}" for name, value in values.items() if value]
    return f"\nIn a bath: {', '.join(acting)}" if acting else ""


def _container_line(run: xr.Dataset) -> str:
    attrs, parts = run.attrs, []
    if is_shaken(attrs):
        amplitude = math.hypot(*(attrs[f"shaking_amplitude_{axis}"] for axis in "xyz"))
        frequency = attrs["shaking_frequency"]
        parts.append(f"shaken with $A$ = {amplitude:.4g}, $f$ = {frequency:.4g}")
        if gravity := math.hypot(*gravity_of(run)):
            parts[0] += rf", $\Gamma$ = {amplitude * (math.tau * frequency) ** 2 / gravity:.3g}"
    if (share := _lid_share(run)) is not None:
        parts.append(f"the lid carries {100 * share:.3g}% of the weight at the end")
    line = "; ".join(parts)
    return line and f"\n{line[0].upper()}{line[1:]}"


def _lid_share(run: xr.Dataset) -> float | None:
    """Of a closed bed under gravity; if it is shaken, over its last period."""
    axis = upright_axis(run)
    gravity = run.attrs[f"gravity_{axis}"]
    name = f"normal_force_{axis}_{'max' if gravity < 0 else 'min'}"
    if not gravity or "open_side" in run.attrs or name not in run or not run[name].size:
        return None
    shares = np.atleast_1d(run[name].values / (run["mass"].values * abs(gravity)))
    weights = last_period_weights(in_periods(run, "s_series")) if is_shaken(run.attrs) else None
    return float(shares[-1] if weights is None else weights @ shares)


def _flow_to_show(picture: Picture) -> str:
    """The strongest velocity; under flow lines, of those that they show, if any moves.

    A steady gas at rest has only the grid's error for a velocity, and shows its pressure instead.
    """
    part = picture.frame.isel(picture.cut)
    sizes = {
        name: np.abs(picture.below_free_flight(scaled_values(part, name))).max()
        for name in velocity_names(part)
    }
    if picture.frame.attrs["stop_reason"] in ("steady", "steady_state"):
        if len(grid_axes(picture.frame)) == 1:
            del sizes["u_x"]  # nothing can flow across a steady layer
        if max(sizes.values()) < GRID_FLOW:
            return "pressure"
        sizes = {name: size * (size > GRID_FLOW) for name, size in sizes.items()}
    in_plane = {f"u_{axis}": sizes.get(f"u_{axis}", 0.0) for axis in picture.axes}
    if len(in_plane) == 2 and max(in_plane.values()) > 1e-12:
        sizes = in_plane
    return max(sizes, key=lambda name: sizes[name])


def _row_height(row: list[Picture], figure_width: float) -> float:
    width = (figure_width / len(row) - 1.5) / min(picture.aspect for picture in row)
    return (
        min(width, 2.4 if len(row) == 1 else 6.0)
        + 0.9
        + WALL_NAMES * len(row[0].frame.attrs["wall_axes"])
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


def grains_title(result: xr.Dataset) -> str:
    values = [rf"$\{name}$ = {result.attrs[name]:.4g}" for name in ("alpha", "beta", "kappa")]
    if "friction" in result.attrs:
        values.append(rf"$\mu_f$ = {result.attrs['friction']:.4g}")
    if is_of_particles(result.attrs):
        values.append(f"{result.attrs['replicas']} × {result.attrs['grains']:,} particles")
    elif has_two(result.attrs):
        values.append("two temperatures")
    if result.attrs.get("decoupled"):
        values.append("spin decoupled")
    if result.attrs.get("reference_state") == "driven":
        values.append(r"driven $\theta$")
    if result.attrs.get("replaced"):
        values.append(f"own {result.attrs['replaced'].replace(' ', ', ')}")
    if result.attrs.get("dense"):
        values.append(rf"dense, $\bar\phi$ = {result.attrs['volume_fraction']:.3g}")
    return f"{result.attrs['shape'].capitalize()}, {', '.join(values)}"
