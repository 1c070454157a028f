"""This module draws one frame of one field: a profile in 1D, a map in 2D, or a slice in 3D."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from closure import InputError
from closure.kinetic.shapes import shape_named
from closure.support.arrays import Floats
from hydro.mesh.axes import AXES
from hydro.model.fields import FIELDS
from hydro.storage.dataset import COMPONENTS, is_graded, unit_field_of
from postprocess.access.checking import checked_run
from postprocess.access.free_flight import FreeFlight, free_flight_of
from postprocess.access.runs import (
    centres_in_free_paths,
    field_names,
    grid_axes,
    scaled_values,
    spans_the_box,
    unit_of,
)
from postprocess.access.temperatures import temperature_fields
from postprocess.measures.derived import QUANTITIES, UNITS, physical_unit, scaled_quantity
from postprocess.plots.boundaries import draw_free_flight, draw_walls_and_gravity
from postprocess.plots.display_units import DisplayUnits, display_units
from postprocess.plots.figures import BLUE, new_figure
from postprocess.plots.si_labels import quantity_text
from postprocess.plots.slices import Cut, cut_through, select_frame

MAX_STREAMLINE_POINTS = 128  # More points along an axis only slow the drawing down.
MIN_CONTRAST = 1e-3  # A field that varies less is drawn uniform, so that round-off does not show.
SPURIOUS_VELOCITY = 1e-4  # The grid's error gives a layer at rest under so many thermal speeds.
MAX_ASPECT = 8  # A longer box is drawn stretched.
WALL_CAPTION_HEIGHT = 0.35  # The captions of each pair of walls take so many inches.


class FieldStyle(NamedTuple):
    """A `FieldStyle` gives a field's colour map, and its dimensionless and physical labels."""

    label: str
    absolute_label: str
    colours: str


DIVERGING_COLOURS = "coolwarm"
FIELD_STYLES = {
    "n": FieldStyle(r"$n/\bar n$", "$n$", "viridis"),
    "T": FieldStyle(r"$T/\langle T\rangle$", "$T$", "inferno"),
    "u_x": FieldStyle("$u_x/v$", "$u_x$", DIVERGING_COLOURS),
    "u_y": FieldStyle("$u_y/v$", "$u_y$", DIVERGING_COLOURS),
    "u_z": FieldStyle("$u_z/v$", "$u_z$", DIVERGING_COLOURS),
    "vorticity": FieldStyle(r"$\omega_{normal}\,\ell/v$", r"$\omega_{normal}$", DIVERGING_COLOURS),
    "divergence": FieldStyle(r"$\nabla\cdot u\,\ell/v$", r"$\nabla\cdot u$", DIVERGING_COLOURS),
    "pressure": FieldStyle(r"$p/(\bar n\,\tau_t\langle T\rangle)$", "$p$", "cividis"),
    "mach": FieldStyle("Mach number", "Mach number", "magma"),
    "knudsen": FieldStyle("Knudsen number", "Knudsen number", "magma"),
    "volume_fraction": FieldStyle("volume fraction", "volume fraction", "viridis"),
    "T_t": FieldStyle(r"$T_t/\langle T\rangle$", "$T_t$", "inferno"),
    "T_r": FieldStyle(r"$T_r/\langle T\rangle$", "$T_r$", "inferno"),
    **{
        name: FieldStyle(
            rf"$T_{{{name[2:]}}}/\langle T_t\rangle$", f"$T_{{{name[2:]}}}$", "inferno"
        )
        for name in COMPONENTS
    },
}


def label_of(run: xr.Dataset, field: str, is_absolute: bool) -> str:
    if is_absolute:
        return FIELD_STYLES[field].absolute_label
    temperatures = temperature_fields(run.attrs)
    if field in temperatures.evolved:
        return rf"${field}/\langle {field}\rangle$"
    if field == "pressure" and "T_t" in temperatures.evolved:
        return r"$p/(\bar n\,\langle T_t\rangle)$"
    return FIELD_STYLES[field].label


def absolute_units_of(run: xr.Dataset, field: str) -> str:
    """Return the dimension of a field, such as "length/time"."""
    own = unit_field_of(field)
    units = FIELDS[own].units if own else UNITS[QUANTITIES[field].kind][0]
    return units.format(d=shape_named(run.attrs["shape"]).d)


class Picture(NamedTuple):
    """A `Picture` says what to draw: one field of one frame, with its slice and its units."""

    frame: xr.Dataset
    field: str
    cut: Cut
    display: DisplayUnits
    highest: FreeFlight | None = None  # A film's frames all use their highest free flight.
    is_translational: bool = False  # A run's one temperature T is then drawn as T_t = τ_t T.

    @property
    def axes(self) -> list[str]:
        return [axis for axis in grid_axes(self.frame) if axis not in self.cut]

    @property
    def normal(self) -> str:
        """Return an axis that points out of the picture."""
        return next(axis for axis in reversed(AXES) if axis not in self.axes)

    @property
    def aspect(self) -> float:
        """Return the picture's width over its height, as it is drawn."""
        if len(self.axes) == 1:
            return 1.25
        width, height = (np.ptp(self.extent(axis)) for axis in self.axes)
        return float(np.clip(width / height, 1 / MAX_ASPECT, MAX_ASPECT))

    def extent(self, axis: str) -> tuple[float, float]:
        """Return the two ends of the range that is shown along an axis."""
        if is_graded(self.frame.attrs):
            low, high = self.display.edges(self.frame, axis)[[0, -1]]
            if (flight := self.highest or free_flight_of(self.frame)) and flight.axis == axis:
                lowest, highest = self.display.length * np.array(flight.shown)
                if lowest < high and low < highest:
                    return max(low, lowest), min(high, highest)
            return low, high
        centres = self.display.centres(self.frame, axis)
        half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else centres[0]
        return centres[0] - half, centres[-1] + half

    def below_free_flight(self, values: Floats) -> Floats:
        """Drop the cells too high for collisions, whose values would distort the colour scale."""
        if (flight := free_flight_of(self.frame)) is None or flight.axis not in self.axes:
            return values
        is_below = flight.is_below(centres_in_free_paths(self.frame, flight.axis))
        return values.compress(is_below, self.axes.index(flight.axis))

    def counted_values(self) -> Floats:
        return self.below_free_flight(self.values())

    def values(self) -> Floats:
        frame, field, cut = self.frame, self.field, self.cut
        if field not in FIELD_STYLES:
            raise InputError(f"field = {field}: must be one of {', '.join(FIELD_STYLES)}")
        if field in field_names(frame) or field not in QUANTITIES:
            values = scaled_values(frame.isel(cut), field, with_gaps=True)
            values = values * frame.attrs["tau_t"] if self.is_translational else values
            return values * unit_of(frame, field) if self.display.is_absolute else values
        values = scaled_quantity(frame, field)
        if field == "vorticity":
            values = values[AXES.index(self.normal)]
        values = values[tuple(cut.get(axis, slice(None)) for axis in grid_axes(frame))]
        return values * physical_unit(frame, field) if self.display.is_absolute else values


def plot_field(
    run: xr.Dataset,
    field: str = "n",
    ax: Axes | None = None,
    *,
    frame: int = -1,
    at: Mapping[str, float] | None = None,
    flow_lines: bool = False,
    limits: tuple[float, float] | None = None,
    units: str | None = None,
) -> Axes:
    """Draw one frame of a field: a profile in 1D, a map in 2D, or a slice in 3D.

    `field` is n, T, a velocity or a scalar of `derived_fields`; "vorticity" is the component out of
    the picture. `at` cuts the box, as in {"y": 5.0}; in 3D the default is the middle of z. `limits`
    fixes the range of the colours, or of a profile. `units` is "scaled" (dimensionless fields,
    lengths in mean free paths), "diameter" (the same fields, lengths in diameters) or "absolute"
    (the case's physical units). The default follows the unit in which the case gave its box, but
    `limits` then apply to the dimensionless field. With `output.si` the default is "absolute".
    """
    whole = select_frame(checked_run(run), frame)
    display = display_units(whole, units)
    if limits and display.is_absolute and units is None:
        display = display_units(whole, "scaled")
    picture = Picture(whole, field, cut_through(whole, at, units), display)
    if ax is None:
        width, height = panel_size(picture.aspect, 4.0)
        ax = new_figure(
            width + 1.7, height + 0.9 + WALL_CAPTION_HEIGHT * len(whole.attrs["wall_axes"])
        ).add_subplot()
        if "s" in whole.variables:
            ax.figure.suptitle(display.moment(whole), fontsize="medium")
    return draw_picture(ax, picture, flow_lines, limits)


def panel_size(aspect: float, side: float) -> tuple[float, float]:
    """Return the width and height in inches of a panel with about the area `side`²."""
    longest = min(side * max(aspect, 1 / aspect) ** 0.5, 10.5 if aspect > 1 else 7.0)
    return longest * min(aspect, 1), longest / max(aspect, 1)


def draw_picture(
    ax: Axes,
    picture: Picture,
    flow_lines: bool = False,
    limits: tuple[float, float] | None = None,
    with_bar: bool = True,
) -> Axes:
    values, (frame, field, cut, display, *_), axes = picture.values(), picture, picture.axes
    style = FIELD_STYLES[field]
    label = label_of(frame, "T_t" if picture.is_translational else field, display.is_absolute)
    label, units = label.replace("normal", picture.normal), absolute_units_of(frame, field)
    ax.set_xlim(picture.extent(axes[0]))
    if cut:
        attrs = frame.attrs if display.is_absolute else {}
        places = (
            f"{display.axis_label(a)} = "
            + quantity_text(display.centres(frame, a)[i], attrs, "length", 3)
            for a, i in cut.items()
        )
        ax.set_title(", ".join(places), fontsize="medium")
    low, high = limits or range_of(picture.below_free_flight(values))
    if len(axes) == 1:
        ax.plot(display.centres(frame, axes[0]), values, color=BLUE)
        if not limits and (flight := free_flight_of(frame)) and flight.axis in axes:
            low, high = range_of(values[flight.is_shown(centres_in_free_paths(frame, axes[0]))])
        margin = 0.05 * (high - low) or 0.05
        ax.set_ylim(low - margin, high + margin)
        display.label(ax.yaxis, label, units)
    else:
        image = _draw_map(ax, picture, values, low, high)
        if with_bar:
            thickness = 0.05 / picture.aspect**0.5
            bar = ax.inset_axes((1 + thickness, 0, thickness, 1))
            ax.figure.colorbar(image, cax=bar)
            if bar.get_yscale() == "linear":
                bar.ticklabel_format(axis="y", useOffset=False)
            display.label(bar.yaxis, label, units)
        if flow_lines:
            _draw_flow_lines(ax, picture, "0.15" if style.colours == DIVERGING_COLOURS else "white")
        ax.set(xlim=picture.extent(axes[0]), ylim=picture.extent(axes[1]))
        display.label_place(ax.yaxis, axes[1])
    display.label_place(ax.xaxis, axes[0])
    if (flight := free_flight_of(frame)) and flight.axis in axes:
        draw_free_flight(ax, flight, display.length, is_upright=axes.index(flight.axis) == 1)
    draw_walls_and_gravity(ax, frame, axes, [spans_the_box(frame, axis) for axis in axes])
    return ax


def range_of(values: Floats) -> tuple[float, float]:
    """Return the range to show for these values, widened if they are nearly uniform."""
    if np.isnan(values).all():
        raise InputError(
            "field: has no value in this run, as T_r has none if the spin is decoupled (set "
            "gas.temperatures = 2 to follow it), or particles came without spins (use T_t)"
        )
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    middle = (low + high) / 2
    return min(low, middle - MIN_CONTRAST * abs(middle)), max(
        high, middle + MIN_CONTRAST * abs(middle)
    )


def _draw_map(ax: Axes, picture: Picture, values: Floats, low: float, high: float) -> Any:
    scheme = FIELD_STYLES[picture.field].colours
    if scheme == DIVERGING_COLOURS:
        high = max(-low, high) or 1.0
        low = -high
    elif low == high == 0:
        high = 1.0  # Otherwise the colour bar would reach below 0.
    colours: dict[str, Any] = {"cmap": scheme, "vmin": low, "vmax": high}
    is_bounded = picture.field == "volume_fraction" and picture.frame.attrs["dense"]
    if scheme != DIVERGING_COLOURS and 0 < 30 * low < high and not is_bounded:
        colours["norm"] = "log"
    (left, right), (bottom, top) = map(picture.extent, picture.axes)
    aspect = (right - left) / (top - bottom) / picture.aspect
    if is_graded(picture.frame.attrs):
        ax.set_aspect(aspect)
        x, y = (picture.display.edges(picture.frame, axis) for axis in picture.axes)
        return ax.pcolormesh(x, y, values.T, rasterized=True, **colours)
    return ax.imshow(
        values.T,
        origin="lower",
        extent=(left, right, bottom, top),
        aspect=aspect,
        interpolation="antialiased" if max(values.shape) > 300 else "nearest",
        **colours,
    )


def on_even_points(x: Floats, y: Floats, *fields: Floats) -> list[Floats]:
    """Interpolate fields, with a row for each y, to the even grid that streamlines need.

    The result is the new x and y, followed by the fields.
    """
    from scipy.interpolate import make_interp_spline

    even_x, even_y = (np.linspace(along[0], along[-1], MAX_STREAMLINE_POINTS) for along in (x, y))
    across = (make_interp_spline(x, field, 1, axis=1)(even_x) for field in fields)
    return [even_x, even_y, *(make_interp_spline(y, field, 1)(even_y) for field in across)]


def _draw_flow_lines(ax: Axes, picture: Picture, colour: str) -> None:
    frame, axes = picture.frame.isel(picture.cut), picture.axes
    if min(frame.sizes[axis] for axis in axes) < 3:
        return
    few = frame.isel(
        {a: slice(None, None, -(-frame.sizes[a] // MAX_STREAMLINE_POINTS)) for a in axes}
    )
    u, v = (scaled_values(few, f"u_{axis}").T for axis in axes)
    x, y = (picture.display.centres(few, axis) for axis in axes)
    if is_graded(frame.attrs):
        if (flight := free_flight_of(picture.frame)) and flight.axis in axes:
            in_x, in_y = (
                flight.is_below(centres_in_free_paths(few, a)) | (a != flight.axis) for a in axes
            )
            x, y, u, v = x[in_x], y[in_y], u[in_y][:, in_x], v[in_y][:, in_x]
        if min(u.shape) < 2:
            return
        x, y, u, v = on_even_points(x, y, u, v)
    speed = np.hypot(u, v)
    if speed.max() > (SPURIOUS_VELOCITY if frame.attrs["stop_reason"] == "steady" else 1e-12):
        x, y = (np.linspace(along[0], along[-1], len(along)) for along in (x, y))
        density = 0.7 * picture.aspect**0.5, 0.7 / picture.aspect**0.5
        width = 0.2 + speed / speed.max()
        ax.streamplot(x, y, u, v, density=density, color=colour, linewidth=width, arrowsize=0.7)
