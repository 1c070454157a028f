"""This module defines the format of a run's dataset: its variables, attributes and units."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from closure.kinetic.shapes import shape_named
from closure.support.arrays import Floats
from closure.support.provenance import AS_GIVEN, CLOCK_NAME, labels
from hydro.mesh.axes import AXES, SIDES
from hydro.mesh.cells import CellAxis, Cells
from hydro.mesh.grading import Grading
from hydro.model.boundary import wall_series
from hydro.model.fields import FIELDS, Field, Fields, result_fields
from hydro.model.ramp import changes_gravity, is_a_ramped_key, ramps_in
from hydro.model.uniform_shear import UniformShear
from hydro.sources.bath import SERIES as BATH_SERIES
from hydro.storage.checksums import CHECKSUM_NAME, checksum_of
from hydro.storage.si_units import FORCE, POWER, STRESS, units_in

# Physical values are in whatever consistent units the case used, so their units name a dimension.
FRAME_SCALARS = {
    "s": (CLOCK_NAME, "1"),
    "t": ("time", "time"),
    "log_T_frame": ("ln of the mean temperature over its starting value, at each frame", "1"),
}
SPIN_FRAME_SCALARS = {  # A run with two temperatures has these too.
    "log_T_t_frame": ("ln of the mean T_t over its starting value, at each frame", "1"),
    "log_theta_frame": ("ln of the mean T_r over the mean T_t, at each frame", "1"),
}
NORMAL_STRESSES = {f"normal_stress_{a}": (f"mean normal stress along {a}", STRESS) for a in AXES}
SERIES = {
    "s_series": (CLOCK_NAME, "1"),
    "t_series": ("time", "time"),
    "log_T_mean": ("ln of the mean temperature over its starting value", "1"),
    "kinetic_ratio": ("flow energy over thermal energy", "1"),
    "n_min": ("smallest cell average of the density, over the mean", "1"),
    "n_max": ("largest cell average of the density, over the mean", "1"),
    "mass": ("total mass, per unit extent of the axes that the grid lacks", "mass"),
    "volume_fraction_max": ("largest volume fraction", "1"),
    "knudsen_max": ("largest local Knudsen number", "1"),
    "limited_fraction": ("share of the cells too sharp for the fourth-order flux", "1"),
    "knudsen_mean": ("Knudsen number, in the mean over the grains", "1"),
    "height": ("height of the centre of mass, without any grains in free flight", "mean_free_path"),
    "height_of_all": ("height of the centre of mass of all the grains", "mean_free_path"),
    "dissipation": ("energy lost in collisions between grains", POWER),
    "gravity_work": ("work of gravity that no potential energy counts", POWER),
    "shaking_work": ("work of the shaking, in the container's frame", POWER),
    "jump_energy": ("work that jumps of the container's velocity have done so far", "energy"),
    "free_flight_height": ("height above which grains fly freely", "mean_free_path"),
    "total_energy": ("energy of all the grains, with their potential energy", "energy"),
    "log_T_t_mean": ("ln of the mean T_t over its starting value", "1"),
    "theta_mean": ("mean T_r over mean T_t", "1"),
    "energy_input_bath": ("energy that the bath's noise gives the gas", POWER),
    "energy_input_drag": ("energy that the bath's drag gives the gas", POWER),
    "kinetic_energy": ("translational energy of a grain, with its flow", "energy"),
    "spin_energy": ("rotational energy of a grain, with the mean spin", "energy"),
    "pressure_mean": ("mean pressure", STRESS),
    "shear_stress": ("mean shear stress", STRESS),
    **NORMAL_STRESSES,
    "energy_input_shear": ("work of the shear", POWER),
    "collisions": ("collisions that a grain has had", "1"),
    "guarded_share": ("share of the impacts that were changed to prevent a collapse", "1"),
}
COMMON_SERIES = tuple(SERIES)[:10]  # Every run has these.
# These attributes mean nothing without a run.
OF_RUNS = "stop_reason", "rhs_evaluations", "implicit_steps", "stepping_seconds", "field_units"
ENERGY_INPUT = "energy_input_"
RUN_KINDS = "run", "particles"  # Both have frames and series.
COMPONENTS = "T_xx", "T_yy", "T_zz"  # Particles have a T_t along each axis.
LEFT_OUT = "left_out"  # Along this dimension, each value leaves out one replica of particles.
START_UP = "only during the start-up, "  # A warning that begins so is stored but not shown.
BOUND = "bound"  # This dimension holds a cell's two edges.
TRANSLATIONAL_SPEED = "sqrt(<T_t>/m)"  # With two temperatures, this is a scaled velocity's unit.


def _wall_series(wall: str) -> dict[str, tuple[str, str]]:
    """Return the description and the unit of each time series (power, forces) of one wall."""
    texts = [(f"energy that the wall {wall} gives the gas", POWER)]
    for axis in AXES:
        kind = "outward force" if axis == wall[0] else f"force along {axis}"
        texts.append((f"{kind} on the wall {wall}", FORCE))
    return dict(zip(wall_series(wall), texts, strict=True))


SERIES |= {
    name: text for a in AXES for side in SIDES for name, text in _wall_series(f"{a}_{side}").items()
}


def series_among(names: Iterable[Any]) -> list[str]:
    """Return those `names` that are time series, leaving out the series of standard errors."""
    present = set(map(str, names))
    of_sources = (n for n in present if n.startswith(ENERGY_INPUT) and not n.endswith("_error"))
    others = *sorted(of_sources), *sorted(filter(is_a_ramped_key, present))
    return [name for name in SERIES | dict.fromkeys(others) if name in present]


def describe_series(name: str) -> tuple[str, str]:
    """Return the description and the unit of the time series called `name`."""
    if is_a_ramped_key(name):
        return name, AS_GIVEN
    source = name.removeprefix(ENERGY_INPUT)
    return SERIES.get(name) or (f"energy that the source {source} gives the gas", POWER)


# Where the limiter is at work, n, T and u may not tell the state. So a steady one is kept too.
STATE, STATE_NAME = "solver_state", "cell averages of density, energy and momentum, scaled"


class Variable(NamedTuple):
    dims: tuple[str, ...]
    attrs: dict[str, str]


@dataclass
class Header:
    """A `Header` describes a result without its data: its grid, attributes and variables' names."""

    cells: tuple[int, ...]
    attrs: dict[str, Any]
    fields: Fields
    series: tuple[str, ...] = COMMON_SERIES

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(AXES[: len(self.cells)])

    @property
    def is_scaled(self) -> bool:
        return bool(self.attrs["field_units"] == "scaled")

    @property
    def frame_scalars(self) -> dict[str, tuple[str, str]]:
        """Return the description and unit of each single number of a frame, such as its time."""
        return FRAME_SCALARS | (SPIN_FRAME_SCALARS if has_two_temperatures(self.attrs) else {})

    @property
    def grid(self) -> Cells:
        unit = 1.0 if self.is_scaled else self.attrs["mean_free_path"]
        return grid_of(self.attrs, self.cells, unit)

    @property
    def bounds(self) -> list[str]:
        """Return the names of the variables that hold the cells' edges. Even grids have none."""
        return [bounds_name(axis) for axis in self.axes] * is_graded(self.attrs)

    def constant(self, name: str, frames: int) -> Floats:
        """Return the values of a coordinate, of the cells' edges or of the frames' checksum."""
        if name == CHECKSUM_NAME:
            return np.full(frames, checksum_of(self.attrs))
        if name in self.bounds:
            return self.grid[self.bounds.index(name)].bounds
        return self.grid[self.axes.index(name)].positions

    def variables(self) -> dict[str, Variable]:
        """Return the dimensions and the attributes of every variable in the dataset."""
        table: dict[str, tuple[tuple[str, ...], str, str]]
        table = {name: (("s",), *text) for name, text in self.frame_scalars.items()}
        table[CHECKSUM_NAME] = ("s",), "tells whether the attributes are this frame's own", "1"
        table |= {name: (("s_series",), *describe_series(name)) for name in self.series}
        for axis in self.axes:
            unit = "mean_free_path" if self.is_scaled else "length"
            table[axis] = (axis,), f"{axis} of the cell's centre", unit
            if self.bounds:
                table[bounds_name(axis)] = (axis, BOUND), f"{axis} of the cell's edges", unit
        fields = {f.name: (("s", *self.axes), f.long_name, self._units_of(f)) for f in self.fields}
        variables = {}
        for name, (dims, long_name, units) in (fields | table).items():
            units = units_in(self.attrs, units.format(d=self.fields.components), name)
            variables[name] = Variable(dims, labels(long_name, units))
        for axis, name in zip(self.axes, self.bounds, strict=False):
            variables[axis].attrs["bounds"] = name
        # Without this, ParaView takes s for a fourth dimension of space and gives up.
        variables["s"].attrs["axis"] = "T"
        return variables

    def _units_of(self, field: Field) -> str:
        if not self.is_scaled:
            return field.units
        return (
            TRANSLATIONAL_SPEED
            if field.speed_power == 1 and has_two_temperatures(self.attrs)
            else field.scaled_units
        )


def has_two_temperatures(attrs: Mapping[Any, Any]) -> bool:
    """Return whether a result has separate translational and rotational temperatures."""
    return bool(attrs.get("temperatures") == 2)


def is_of_particles(attrs: Mapping[Any, Any]) -> bool:
    return attrs.get("kind") == "particles"


def has_bath(attrs: Mapping[Any, Any]) -> bool:
    return "bath_power" in attrs


def is_graded(attrs: Mapping[Any, Any]) -> bool:
    return any(f"grading_{axis}" in attrs for axis in AXES)


def is_shaken(attrs: Mapping[Any, Any]) -> bool:
    return "shaking_frequency" in attrs


def lasting_warnings(text: str) -> list[str]:
    """Return the warnings in `text`, one per line, except those of the initial transient only."""
    return [line for line in text.splitlines() if not line.startswith(START_UP)]


def second_wave_axis(attrs: Mapping[Any, Any]) -> str:
    """Return the axis towards which an `angle` turns the waves in a result of `modes`."""
    shear = UniformShear.of_result(attrs)
    barred = AXES[shear.flow] if shear else attrs["axis"]
    return next(axis for axis in AXES if axis not in (barred, attrs["direction"]))


def bounds_name(axis: str) -> str:
    return f"{axis}_bounds"


def grading_of(attrs: Mapping[Any, Any], axis: str) -> Grading | None:
    text = attrs.get(f"grading_{axis}")
    return Grading.from_text(text) if text else None


def fields_of(attrs: dict[Any, Any]) -> Fields:
    """Return the fields, such as n, T and u_x, that a result with these attributes has."""
    return result_fields(shape_named(attrs["shape"]).d, attrs.get("temperatures"))


def grid_of(attrs: dict[Any, Any], counts: Sequence[int], free_path: float = 1.0) -> Cells:
    """Return a result's grid, in units in which the mean free path is `free_path` long."""
    return Cells(
        tuple(
            CellAxis(
                attrs[f"length_{axis}"] * free_path,
                count,
                axis in attrs["wall_axes"] or axis == attrs.get("shear_axis"),
                grading_of(attrs, axis),
            )
            for axis, count in zip(AXES, counts, strict=False)
        )
    )


def general_sources(attrs: Mapping[Any, Any]) -> list[str]:
    """Return the names of a result's extra energy sources, from its attributes `source_<name>`."""
    return [key.removeprefix("source_") for key in attrs if key.startswith("source_")]


def source_series(attrs: Mapping[Any, Any], of_walls: bool = True) -> list[str]:
    """Return the names of the series that add up to the energy put into the gas."""
    axes = attrs["wall_axes"]
    walls = [f"{axis}_{side}" for axis in axes for side in SIDES if of_walls]
    names = [ENERGY_INPUT + name for name in (*walls, *general_sources(attrs))]
    slides = any(attrs[f"gravity_{axis}"] for axis in AXES if axis not in axes)
    names += ["shaking_work"] * is_shaken(attrs)
    names += ["gravity_work"] * (slides or changes_gravity(ramps_in(attrs)))
    names += ["energy_input_shear"] * bool(UniformShear.of_result(attrs))
    return names + list(BATH_SERIES) * has_bath(attrs)


def unit_field_of(name: str) -> str | None:
    """Return the field whose unit a variable has, such as T_t for T_xx_error, or else None."""
    own = name.removesuffix("_error")
    return "T_t" if own in COMPONENTS else own if own in FIELDS else None


def scalars_for(field: str, attrs: Mapping[Any, Any]) -> tuple[str, ...]:
    """Return the names of the variables whose sum is ln(⟨T⟩ at a frame / ⟨T⟩ at the start).

    ⟨T⟩ is the mean temperature that sets the unit of `field`. The density needs none.
    """
    if not FIELDS[field].speed_power:
        return ()
    if field == "T" or not has_two_temperatures(attrs):
        return ("log_T_frame",)
    return tuple(SPIN_FRAME_SCALARS)[: 2 if field == "T_r" else 1]


def log_scale_of(field: str, attrs: Mapping[Any, Any], frame: Mapping[Any, Any]) -> Any:
    """Return ln of the factor that turns a dimensionless field, such as T/⟨T⟩, into a physical one.

    For the rotational temperature of grains that do not spin, this is −inf.
    """
    T = attrs["T_mean"] * (
        attrs["tau_t"] if field in ("T_t", "T_r") and has_two_temperatures(attrs) else 1.0
    )
    first = FIELDS[field].unit(attrs["n_mean"], T, attrs["thermal_speed"])
    log_T_ratio = sum(frame[name] for name in scalars_for(field, attrs))
    return math.log(first) + 0.5 * FIELDS[field].speed_power * log_T_ratio


def scale_of(field: str, attrs: Mapping[Any, Any], frame: Mapping[Any, Any]) -> Any:
    """Return the factor that converts a dimensionless field, such as n/n̄, to physical units."""
    return attrs["n_mean"] if field == "n" else np.exp(log_scale_of(field, attrs, frame))
