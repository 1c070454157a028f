"""This module gathers the frames and the time series of particles into a dataset."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from closure.gas import theory_of
from closure.particles.event_driven.step_control import Instant
from closure.support.arrays import Floats
from closure.support.provenance import labels
from closure.validity import density_limit
from hydro.mesh.axes import AXES, VELOCITIES
from hydro.model.fields import FIELDS
from hydro.model.problem import Problem
from hydro.sources.shaking import Shaking
from hydro.storage.dataset import (
    COMPONENTS,
    LEFT_OUT,
    NORMAL_STRESSES,
    Header,
    describe_series,
    scale_of,
    unit_field_of,
)
from hydro.storage.description import describe_particles
from hydro.storage.si_units import with_named_units
from postprocess.access.jackknife import jackknife_error, jackknife_name
from postprocess.access.phases import ALIASING_WARNING, is_aliased
from postprocess.coarse_graining.bins import MASS
from postprocess.coarse_graining.estimates import Estimates
from postprocess.coarse_graining.series import sample_part
from postprocess.measures.profiles import vertical_axis
from postprocess.measures.shell_averages import SPECTRUM_PARTS, SPECTRUM_PREFIX, Shells
from postprocess.measures.structure import PARTICLE_SUFFIXES, labelled_spectra

COLDEST = -640.0  # If ln T_t falls below this, the fields are written in scaled units.
MOST_ROUND_OFF = 1e-3  # Round-off may change the mean T_t by this share without a warning.
IMPOSSIBLE = 2.0  # No cell that is a grain wide can have this volume fraction.
MOST_ALONE = 0.05  # This share of the grains may be in cells with too few for a temperature.
# These series keep their jackknife values, which the error of a mean over time needs.
JACKKNIFE_SERIES = (
    "log_T_t_mean",
    "theta_mean",
    "kinetic_ratio",
    "height",
    "pressure_mean",
    "shear_stress",
    *NORMAL_STRESSES,
)


class Recording:
    """A `Recording` collects the frames and time series of binned particles, to make a dataset.

    `log_T_t` is ln of the initial translational temperature, and `theta` the initial T_r/T_t.
    `shells` are the bins of |k| for the structure factors, or None if there are none.
    """

    def __init__(
        self, problem: Problem, log_T_t: float, theta: float, case: str, shells: Shells | None
    ) -> None:
        self._problem, self._gas, self._shells = problem, problem.gas, shells
        self._log_T_t, self._theta = log_T_t, theta
        self.header = describe_particles(problem, math.exp(log_T_t), theta, case)
        self._vertical = vertical_axis(xr.Dataset(attrs=self.header.attrs))
        self.frames: list[dict[str, Any]] = []
        self.samples: list[dict[str, Floats]] = []
        self._alone = self._round_off = 0.0
        # Frames are scaled, but for this many that were read back from a file in physical units.
        self._physical_frames = 0

    @classmethod
    def starting_with(
        cls, first: Estimates, log_speed: float, case: str, shells: Shells | None
    ) -> "Recording":
        """Return an empty recording, whose initial temperatures are those of the fields `first`."""
        log_T_t, theta = first.log_T_t(log_speed), first.mean(first.T_r) / first.mean(first.T_t)
        # Spins that are unknown leave T_t the unit that it has without any.
        return cls(first.bins.problem, log_T_t, float(np.nan_to_num(theta[0])), case, shells)

    def state(self) -> dict[str, Any]:
        """Return the values that a checkpoint needs, for `restored` to rebuild this object."""
        return {
            "log_T_t": self._log_T_t,
            "theta": self._theta,
            "alone": self._alone,
            "round_off": self._round_off,
            "frames": len(self.frames),
            "frame_variables": list(self.frames[0]),
            "series": _stacked(self.samples),
        }

    @classmethod
    def restored(
        cls,
        problem: Problem,
        state: Mapping[str, Any],
        result: xr.Dataset,
        case: str,
        shells: Shells | None,
    ) -> "Recording":
        """Rebuild a recording from its saved `state()`, and from the frames in its `result`."""
        self = cls(problem, state["log_T_t"], state["theta"], case, shells)
        self._alone, self._round_off = state["alone"], state["round_off"]
        frames = {name: result[name].values[: state["frames"]] for name in state["frame_variables"]}
        self.frames, self.samples = _unstacked(frames), _unstacked(state["series"])
        self._physical_frames = len(self.frames) * (result.attrs["field_units"] == "physical")
        return self

    def add_sample(self, estimates: Estimates, instant: Instant) -> None:
        """Append the present value of each time series, such as the mean temperature."""
        self.samples.append(self._sample(estimates, instant))
        self._round_off = max(self._round_off, estimates.round_off())

    def add_frame(
        self, estimates: Estimates, instant: Instant, spectra: Mapping[str, Floats] | None
    ) -> None:
        """Append a snapshot of the fields and their structure factors, NaN without `spectra`."""
        frame = self._frame(estimates, instant)
        if self._shells:
            for name in (part + ending for part in SPECTRUM_PARTS for ending in PARTICLE_SUFFIXES):
                unknown = np.full(() if "_length" in name else self._shells.k.shape, math.nan)
                frame[SPECTRUM_PREFIX + name] = spectra[name] if spectra else unknown
        self.frames.append(frame)
        self._alone += estimates.share_alone()

    def warnings(self) -> Iterator[str]:
        """Yield warnings about the binning, such as cells with too few grains for a temperature."""
        if (alone := self._alone / len(self.frames)) > MOST_ALONE:
            yield (
                f"{alone:.1%} of the grains (the limit is {MOST_ALONE:.0%}) are in cells that hold "
                "too few for a temperature, and the mean T is that of the others; use fewer cells, "
                "or more grains or replicas"
            )
        if self._round_off > MOST_ROUND_OFF:
            yield (
                "the flow is so much faster than the grains' agitation that round-off may change "
                f"T_t by {self._round_off:.1%} (the limit is {MOST_ROUND_OFF:.1%})"
            )
        times = np.array([sample["t_series"][0] for sample in self.samples])
        shaking, late = self._problem.at(times[-1]).find(Shaking), times[len(times) // 2 :]
        if shaking and shaking.velocity_amplitude() and is_aliased(shaking.frequency * late):
            yield ALIASING_WARNING
        sides = [wall for wall in self._problem.walls if wall.is_solid]
        widths = (self._problem.grid[s.axis].bounds[-s.end] @ [-1, 1] for s in sides)
        narrowest = min(widths, default=math.inf) / self._gas.diameter
        limit = density_limit(theory_of(self._gas).shape, False)[0]
        densest = np.median([sample["volume_fraction_max"][0] for sample in self.samples])
        sizes = (
            axis.length * axis.widths.min() / self._gas.diameter for axis in self._problem.grid
        )
        if densest * math.prod(min(size, 1.0) for size in sizes) > IMPOSSIBLE:
            yield (
                f"the volume fraction reaches {densest:.3g}, but grains of the case's diameter "
                f"pack at about {self._gas.close_packing}; check that places and case are in the "
                "same units"
            )
        elif narrowest < 1 and densest > 2 * limit:
            yield (
                f"the cells at a wall are narrower than a grain ({narrowest:.2g} diameters), and "
                f"the volume fraction reaches {densest:.2g}. Above about {2 * limit:g} grains lie "
                "in layers at a wall, so ripples of n are real, and no continuum has them"
            )

    def dataset(
        self, units: str | None, more_series: Mapping[str, Floats], attrs: Mapping[str, Any]
    ) -> xr.Dataset:
        """Return all the recorded frames and time series as a dataset.

        `more_series` adds time series, each indexed [time, jackknife estimate]. The fields are in
        the given `units`, physical by default, but dimensionless if the gas is too cold for a
        double.
        """
        series, frames = _stacked(self.samples) | dict(more_series), _stacked(self.frames)
        is_cold = self._log_T_t + frames["log_T_t_frame"].min() < COLDEST
        attrs = {
            **self.header.attrs,
            **attrs,
            "field_units": "scaled" if is_cold else units or "physical",
        }
        header = Header(self.header.cells, attrs, self.header.fields, tuple(series))
        described, variables = header.variables(), dict[str, Any]()
        for name, (dims, label) in described.items():
            if name in series:
                variables |= _series_variables(name, series[name])
            elif name not in header.fields.names:
                values = frames[name] if name in frames else header.constant(name, len(self.frames))
                variables[name] = dims, values, label
        for name, values in frames.items():
            if field := unit_field_of(name):
                self._convert(values, scale_of(field, attrs, frames), header.is_scaled)
                dims, label = described[field]
                variables[name] = dims, values, label | {"long_name": _long_name(name)}
            elif name.endswith(jackknife_name("")):
                label = labels("change of the scaled profile without one replica")
                variables[name] = ("s", LEFT_OUT, self._vertical), values, label
        result = xr.Dataset(variables, attrs=attrs)
        result = _with_spectra(result, self._shells, frames) if self._shells else result
        return with_named_units(result, attrs)

    def _convert(self, field: Floats, units: Any, is_scaled: bool) -> None:
        """Bring all the frames of a field into the dataset's units, in place."""
        units = np.broadcast_to(units, len(field)).reshape(-1, *[1] * (field.ndim - 1))
        old, new = slice(self._physical_frames), slice(self._physical_frames, None)
        if is_scaled:
            field[old] /= np.where(units[old] > 0, units[old], 1.0)
        else:
            field[new] *= units[new]

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def _sample(self, estimates: Estimates, instant: Instant) -> dict[str, Floats]:
        """Return the present value of each time series, followed by any jackknife estimates."""
        gas, attrs, bins = self._gas, self.header.attrs, estimates.bins
        T_t, T_r = estimates.mean(estimates.T_t), estimates.mean(estimates.T_r)
        T, log_energy = estimates.mixed(T_t, T_r), math.log(gas.mass) + 2 * instant.log_speed
        n = estimates.n[0] / (gas.number_density * gas.diameter**gas.d)
        kinetic, spin = estimates.energies(instant.log_speed)
        sample = {
            "s_series": instant.s,
            "t_series": instant.t,
            "log_T_mean": np.log(T) + log_energy - math.log(attrs["T_mean"]),
            "kinetic_ratio": estimates.flow_energy() / (gas.f / 2 * T),
            "n_min": n.min(),
            "n_max": n.max(),
            "mass": gas.mass * bins.per_cross_section * estimates.total(estimates.sums[MASS])[0],
            "volume_fraction_max": n.max() * gas.volume_fraction,
            "knudsen_max": math.nan,
            "limited_fraction": 0.0,
            "log_T_t_mean": np.log(T_t) + log_energy - self._log_T_t,
            "theta_mean": T_r / T_t,
            "kinetic_energy": kinetic,
            "spin_energy": spin,
        }
        present = self._problem.at(instant.t)
        for part in *present.sources, *present.boundaries, *self._problem.ramps:
            sample |= sample_part(part, estimates, instant)
        return {name: np.atleast_1d(value) for name, value in sample.items()}

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def _frame(self, estimates: Estimates, instant: Instant) -> dict[str, Any]:
        """Return the present fields in dimensionless form, with their standard errors."""
        gas, fields, sample = self._gas, estimates.fields(), self._sample(estimates, instant)
        means = {name: float(estimates.mean(fields[name])[0]) for name in ("T", "T_t", "T_r")}
        units = means | dict.fromkeys(VELOCITIES, math.sqrt(means["T_t"]))
        units["n"] = gas.number_density * gas.diameter**gas.d
        if shear := self._problem.shear:
            mean_flow = shear.velocities(self._problem.grid) / math.exp(instant.log_speed)
            fields[VELOCITIES[shear.flow]] += mean_flow
        frame = {
            "s": sample["s_series"][0],
            "t": sample["t_series"][0],
            "log_T_frame": sample["log_T_mean"][0],
            "log_T_t_frame": sample["log_T_t_mean"][0],
            "log_theta_frame": np.log(sample["theta_mean"][0]),
        }
        has_replicas, axis = len(estimates.n) > 1, AXES.index(self._vertical)
        errors = {} if has_replicas else estimates.counting_errors()
        for name, values in fields.items():
            # Spins at rest have no mean to be scaled by.
            unit = units[unit_field_of(name) or name] or 1.0
            error = jackknife_error(values[1:]) if has_replicas else errors[name]
            frame[name], frame[f"{name}_error"] = values[0] / unit, error / unit
            if has_replicas and name != "T":
                profiles = (
                    _mean_density(estimates, axis) if name == "n" else estimates.mean(values, axis)
                )
                changes = np.nan_to_num(profiles[1:] - profiles[0]) / unit
                frame[jackknife_name(name)] = changes.astype(np.float32)
        return frame


def _stacked(outputs: list[dict[str, Any]]) -> dict[str, Floats]:
    """Turn a list of outputs into one array for each variable."""
    return {name: np.array([each[name] for each in outputs]) for name in outputs[0]}


def _unstacked(columns: Mapping[str, Floats]) -> list[dict[str, Any]]:
    """Turn one array for each variable into a list of outputs."""
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _with_spectra(result: xr.Dataset, shells: Shells, frames: Mapping[str, Floats]) -> xr.Dataset:
    own = {
        name.removeprefix(SPECTRUM_PREFIX): frames[name]
        for name in frames
        if name.startswith(SPECTRUM_PREFIX)
    }
    spectra = labelled_spectra(shells.k, shells.waves, own, result["n"].ndim - 1)
    # As a coordinate, the number of waves stays as it is when frames are joined or averaged.
    coords = {"k": spectra.pop("k"), f"{SPECTRUM_PREFIX}waves": spectra.pop("waves")}
    return result.assign({SPECTRUM_PREFIX + name: spectra[name] for name in spectra}).assign_coords(
        coords
    )


def _mean_density(estimates: Estimates, kept: int) -> Floats:
    """Return the density averaged over every axis except the axis `kept`."""
    grid = estimates.bins.problem.grid
    return np.asarray(grid.mean(estimates.n, [a for a in range(len(grid.axes)) if a != kept]))


def _series_variables(name: str, rows: Floats) -> Iterator[tuple[str, Any]]:
    """Yield a time series as dataset variables: its values, and any errors and jackknife values."""
    long_name, units = describe_series(name)
    yield name, ("s_series", rows[:, 0], labels(long_name, units))
    if rows.shape[1] > 1:
        error = jackknife_error(rows[:, 1:].T)
        yield f"{name}_error", ("s_series", error, labels(f"standard error of {name}", units))
        if name in JACKKNIFE_SERIES:
            label = labels(f"{name} without one replica", units)
            yield jackknife_name(name), (("s_series", LEFT_OUT), rows[:, 1:], label)


def _long_name(name: str) -> str:
    if name.endswith("_error"):
        return f"standard error of {name.removesuffix('_error')}"
    return (
        f"temperature of the motion along {name[-1]}"
        if name in COMPONENTS
        else FIELDS[name].long_name
    )
