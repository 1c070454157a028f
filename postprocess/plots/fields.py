"""One frame of one field: a profile in 1D, a map with flow lines in 2D, a slice in 3D."""

import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from closure import InputError
from closure.support.arrays import Floats
from hydro.problem import AXES
from postprocess.access.runs import (
    grid_axes,
    in_free_paths,
    require_run,
    scaled_values,
    velocity_names,
)
from postprocess.measures.derived import QUANTITIES, scaled_quantity
from postprocess.plots.canvas import BLUE, axes_or_new

MOST_FLOW_POINTS = 128  # along each axis; more only slow the flow lines down
FAINTEST = 1e-3  # a field more uniform than this is drawn uniform, not as its round-off
LONGEST_TRUE_SHAPE = 4  # a longer box is drawn stretched


class Look(NamedTuple):
    label: str
    colours: str


SIGNED = "coolwarm"
LOOKS = {
    "n": Look(r"$n/\bar n$", "viridis"),
    "T": Look(r"$T/\langle T\rangle$", "inferno"),
    "u_x": Look("$u_x/v$", SIGNED),
    "u_y": Look("$u_y/v$", SIGNED),
    "u_z": Look("$u_z/v$", SIGNED),
    "vorticity": Look(r"$\omega_{normal}\,\ell/v$", SIGNED),
    "divergence": Look(r"$\nabla\cdot u\,\ell/v$", SIGNED),
    "pressure": Look(r"$p/(\bar n\,\tau_t\langle T\rangle)$", "cividis"),
    "mach": Look("Mach number", "magma"),
    "knudsen": Look("Knudsen number", "magma"),
    "volume_fraction": Look("volume fraction", "viridis"),
    "T_t": Look(r"$T_t/\langle T\rangle$", "inferno"),
    "T_r": Look(r"$T_r/\langle T\rangle$", "inferno"),
}


def plot_field(
    run: xr.Dataset,
    field: str = "n",
    ax: Axes | None = None,
    *,
    frame: int = -1,
    at: Mapping[str, float] | None = None,
    flow_lines: bool = False,
    limits: tuple[float, float] | None = None,
) -> Axes:
    """One frame of a field, in scaled units: a profile in 1D, a map in 2D, a slice in 3D.

    `field` is n, T, a velocity or a scalar of `derived_fields`; "vorticity" is the component out of
    the picture. `at` cuts the box, as in {"y": 5.0}, in mean free paths; in 3D the default is the
    middle of z. `limits` fixes the range of the colours, or of a profile.
    """
    whole = select_frame(run, frame)
    cut = cut_through(whole, at)
    part, values = whole.isel(cut), shown_values(whole, field, cut)
    ax, look, axes = axes_or_new(ax), LOOKS[field], [a for a in grid_axes(run) if a not in cut]
    look = look._replace(label=look.label.replace("normal", _normal(whole, cut)))
    ax.set_xlabel(rf"${axes[0]}/\ell$")
    if cut:
        place = (rf"${axis} = {float(in_free_paths(part, axis)):.3g}\,\ell$" for axis in cut)
        ax.set_title(", ".join(place), fontsize="medium")
    low, high = limits or _range_of(values)
    if len(axes) == 1:
        ax.plot(in_free_paths(part, axes[0]), values, color=BLUE)
        ax.set(ylabel=look.label, xlim=_extent(part, axes[0]))
        margin = 0.05 * (high - low) or 0.05
        ax.set_ylim(low - margin, high + margin)
        return ax

    if look.colours == SIGNED:
        high = max(-low, high) or 1.0
        low = -high
    (left, right), (bottom, top) = (_extent(part, axis) for axis in axes)
    is_long = not 1 / LONGEST_TRUE_SHAPE <= (right - left) / (top - bottom) <= LONGEST_TRUE_SHAPE
    colours: dict[str, Any] = {"cmap": look.colours, "vmin": low, "vmax": high}
    if look.colours != SIGNED and 0 < 30 * low < high:
        colours["norm"] = "log"
    image = ax.imshow(
        values.T,
        origin="lower",
        extent=(left, right, bottom, top),
        aspect="auto" if is_long else "equal",
        interpolation="antialiased" if max(values.shape) > 300 else "nearest",
        **colours,
    )
    ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.05, 1)), label=look.label)
    if flow_lines:
        _draw_flow_lines(ax, part, axes, "0.15" if look.colours == SIGNED else "white")
    ax.set(ylabel=rf"${axes[1]}/\ell$", xlim=(left, right), ylim=(bottom, top))
    return ax


def select_frame(run: xr.Dataset, frame: int) -> xr.Dataset:
    require_run(run)
    count = run.sizes.get("s", 1)
    if count == 0:
        raise InputError("run: has no frame yet; try again in a moment")
    if not -count <= frame < count:
        raise InputError(f"frame = {frame}: the run has frames 0 to {count - 1}")
    return run.isel(s=frame) if "s" in run.dims else run


def cut_through(frame: xr.Dataset, at: Mapping[str, float] | None) -> dict[str, int]:
    """The index along each axis that the picture does not show."""
    axes = grid_axes(frame)
    cut = {axis: 0 for axis in axes if axis not in frame.dims}
    if cut:
        raise InputError(f"run: has lost its {', '.join(cut)} axis; cut it with `at` instead")
    if at is None:
        return {"z": frame.sizes["z"] // 2} if len(axes) == 3 else {}
    if not set(at) < set(axes) or len(axes) - len(at) > 2:
        raise InputError(f"at = {dict(at)}: must leave one or two of the axes {', '.join(axes)}")
    for axis, position in at.items():
        if (
            not isinstance(position, numbers.Real)
            or not 0 <= position <= frame.attrs[f"length_{axis}"]
        ):
            length = frame.attrs[f"length_{axis}"]
            raise InputError(f"at = {dict(at)}: {axis} runs from 0 to {length:g} mean free paths")
        cut[axis] = int(np.abs(in_free_paths(frame, axis) - position).argmin())
    return cut


def shown_values(frame: xr.Dataset, field: str, cut: dict[str, int]) -> Floats:
    if field not in LOOKS:
        raise InputError(f"field = {field}: must be one of {', '.join(LOOKS)}")
    if field not in QUANTITIES:
        return scaled_values(frame.isel(cut), field)
    values = scaled_quantity(frame, field)
    if field == "vorticity":
        values = values[AXES.index(_normal(frame, cut))]
    return values[tuple(cut.get(axis, slice(None)) for axis in grid_axes(frame))]


def _normal(frame: xr.Dataset, cut: dict[str, int]) -> str:
    """An axis that points out of the picture."""
    shown = [axis for axis in grid_axes(frame) if axis not in cut]
    return next(axis for axis in reversed(AXES) if axis not in shown)


def strongest_velocity(frame: xr.Dataset) -> str:
    part = frame.isel(cut_through(frame, None))
    return max(velocity_names(frame), key=lambda name: np.abs(scaled_values(part, name)).max())


def _range_of(values: Floats) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    middle = (low + high) / 2
    return min(low, middle - FAINTEST * abs(middle)), max(high, middle + FAINTEST * abs(middle))


def _extent(frame: xr.Dataset, axis: str) -> tuple[float, float]:
    centres = in_free_paths(frame, axis)
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else centres[0]
    return centres[0] - half, centres[-1] + half


def _draw_flow_lines(ax: Axes, frame: xr.Dataset, axes: list[str], colour: str) -> None:
    if min(frame.sizes[axis] for axis in axes) < 3:
        return
    few = frame.isel({a: slice(None, None, -(-frame.sizes[a] // MOST_FLOW_POINTS)) for a in axes})
    u, v = (scaled_values(few, f"u_{axis}").T for axis in axes)
    speed = np.hypot(u, v)
    if speed.max() > 1e-12:
        centres = (in_free_paths(few, axis) for axis in axes)
        x, y = (np.linspace(along[0], along[-1], len(along)) for along in centres)
        width = 0.2 + speed / speed.max()
        ax.streamplot(x, y, u, v, density=0.7, color=colour, linewidth=width, arrowsize=0.7)
