"""This module maps grains from another code or an experiment (the source) into the case's box."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from closure import InputError
from closure.particles.event_driven.results import Configuration
from closure.support.arrays import Floats
from hydro.model.problem import Problem
from hydro.sources.shaking import Shaking
from postprocess.coarse_graining import sheared_box
from postprocess.coarse_graining.alignment import SAME_LENGTH, Alignment
from postprocess.coarse_graining.bins import Bins
from postprocess.particle_files.column_names import ADVICE
from postprocess.particle_files.columns import COLUMNS, Box

SAME_GRAIN = 1e-3  # Masses or diameters that differ by this share are equal.
LEAST_COVERAGE, FEWEST_TO_COVER = 0.7, 50  # So many grains should span this share of a level axis.
WALL_OVERLAP = 0.1  # Soft grains may press into a wall by so many diameters.
UNWRAPPED = 2.0  # Positions are unwrapped if any lies so many diameters beyond a periodic box.
FEW_OUTSIDE = 1e-4  # If more than this share of the grains lie deeper, there is a warning,
MANY_OUTSIDE = 0.25  # and beyond this share there is an error.


class CoordinateMap:
    """A `CoordinateMap` permutes, shifts and scales imported coordinates to fit the case's box.

    Its `notes` collect one warning for each kind of assumption or mismatch that it meets.
    """

    def __init__(
        self,
        grains: xr.Dataset,
        problem: Problem,
        axes: str | None,
        origin: Sequence[float] | None,
        has_start_time: bool,
    ) -> None:
        self._grains, self._problem, self._gas = grains, problem, problem.gas
        self.notes: dict[str, str] = {}
        self._source = Alignment(grains, problem, axes, origin, self.notes)
        self._shaking, self._times = problem.find(Shaking), grains["t"].values.astype(float)
        if self._shaking and not has_start_time:
            self._note_the_phase()
        if any(ramp.target.part == Shaking.name for ramp in problem.ramps):
            self.notes["ramp"] = (
                "ramps: the container is taken to be at A sin(phase), with the ramps' present "
                "amplitude, and to have the velocity A omega cos(phase)"
            )

    def bins(self) -> Bins:
        """Return the case's cells, with a cross-section of 1."""
        problem, bins = self._problem, Bins.of(self._problem, 1.0)
        if len(self._source.moving) == self._gas.d:
            return bins
        # Walls and gravity set one direction apart, and the unseen one is like the other.
        level = [a for a in (0, 1) if not problem.gravity[a]]
        free = [a for a in level if a not in problem.wall_axes]
        return bins._replace(like_the_unseen=tuple(free or level or (0, 1)))

    def shear_offset(self, times: Floats) -> float:
        """Return the `UniformShear.offset` that the box's tilt shows at the frames' `times`."""
        shear = self._problem.shear
        axes = self._source.order[shear.flow], self._source.order[shear.gradient]
        if not (shear and self._source.has_box and axes in sheared_box.TILTS):
            return 0.0
        sides = self._source.bounds("upper", 0) - self._source.bounds("lower", 0)
        slid = shear.rate * times * sides[shear.gradient] / sides[shear.flow]
        tilts = self._source.tilts[:, sheared_box.TILTS.index(axes)]
        offset, is_right = sheared_box.first_offset(tilts, slid)
        if not is_right:
            self.notes["tilt"] = (
                f"domain.shear.rate = {shear.rate:g}: the grains' box does not tilt at this rate; "
                "check the rate, its sign and the time step (--time-step)"
            )
        return offset

    def frame(
        self, index: int, start_time: float
    ) -> tuple[Configuration, Floats | None, float | None]:
        """Return a frame's grains in the case's box, their masses, and the box's cross-section.

        The cross-section is the box's extent along the axes that the case's grid does not have. The
        masses and the cross-section are each None if the imported data do not give them.
        """
        gas, velocity, t = (
            self._gas,
            self._source.read("velocity", index),
            self._times[index] - start_time,
        )
        is_there = np.isfinite(velocity).any(axis=1)
        kept = slice(None) if is_there.all() else is_there
        positions, velocities, spins = configuration = Configuration.zeros(int(is_there.sum()))
        velocities[:] = velocity[kept]
        del velocity
        positions[:] = self._source.read("position", index)[kept]
        masses, diameters = self._sizes(index, kept)
        if "spin" in self._grains:
            spins[:] = self._source.read("spin", index)[kept]
            spins *= np.reshape(diameters, (-1, 1)) * (0.5 * gas.diameter)
        self._remove_the_shear(configuration, masses, index)
        self._untilt(positions, index)
        if self._source.order != [0, 1, 2]:
            for vectors in configuration:
                vectors[:] = vectors[:, self._source.order]
        if self._shaking:
            # In a block of pooled frames, each grain has a time of its own.
            times = (
                self._source.read("time", index)[kept] - start_time if "time" in self._grains else t
            )
            _subtract_the_shaking(configuration, self._problem.part_at(self._shaking, t), times)
        cross_section = self._move_into_box(configuration, index)
        if gas.d == 2:
            spins[:, :2] = 0.0
        positions[:, self._problem.dimensions :] = 0.0
        lacking = np.argwhere([~np.isfinite(vectors).all(axis=0) for vectors in configuration])
        if lacking.size:
            names = ", ".join(
                COLUMNS[3 * vector + self._source.order[axis]] for vector, axis in lacking
            )
            raise InputError(
                f"grains: at t = {t:g}, some or all lack {names}; if the source has that, {ADVICE}"
            )
        return configuration, masses, cross_section

    def _note_the_phase(self) -> None:
        """Say which phase of the shaking is assumed, if the user gave no start time."""
        text = "start_time: the container is taken to be at A sin(2 pi f t) at the source's own t. "
        if self._source.has_box:
            text += (
                "A wiggle counts from when its fix was given, so give that time (--start-time) for "
                "fix move or LIGGGHTS. For LAMMPS's fix wall/gran, which moves as A - A cos, add a "
                "quarter of a period"
            )
        else:
            text += "Give a time at which it rises through its mean place (--start-time)"
        self.notes["phase"] = text

    def _sizes(self, index: int, kept: Any) -> tuple[Floats | None, Floats | float]:
        """Return the grains' masses (None if unknown) and diameters, over the case's values."""
        gas, sizes = self._gas, dict[str, Floats]()
        for name in (name for name in ("diameter", "mass") if name in self._grains):
            given = np.broadcast_to(self._source.read(name, index), self._grains.sizes["grain"])
            sizes[name] = own = given[kept] / getattr(gas, name)
            if not (own > 0).all():
                raise InputError(f"grains: some have a {name} that is missing or not positive")
            if own.size and abs(own - 1).max() > SAME_GRAIN:
                low, high = (getattr(gas, name) * end for end in (own.min(), own.max()))
                found = f"are unequal, {low:g} to {high:g}" if high > low else f"are {low:g}"
                self.notes[name] = (
                    f"gas.{name} = {getattr(gas, name):g}: the grains' {found}. Temperatures use "
                    "their own, but the volume fraction, the clock and any theory use the case's"
                )
        diameters = sizes.get("diameter", 1.0)
        if "mass" not in sizes and np.size(diameters) and np.ptp(diameters) > SAME_GRAIN:
            self.notes["mass"] = (
                "grains: have no masses, so those are the case's, scaled by their volumes"
            )
            sizes["mass"] = np.asarray(diameters) ** gas.d
        return sizes.get("mass"), diameters

    def _remove_the_shear(
        self, configuration: Configuration, masses: Floats | None, index: int
    ) -> None:
        """Make the velocities relative to the mean flow of any shear, on the source's axes."""
        shear, (positions, velocities, _) = self._problem.shear, configuration
        if not (shear and len(positions)):
            return
        axis, flow = shear.gradient, self._source.order[shear.flow]
        lower, side = self._source.origin[axis], self._problem.lengths[axis]
        if self._source.has_box:
            lower = self._source.bounds("lower", index)[axis]
            side = self._source.bounds("upper", index)[axis] - lower
        heights = positions[:, self._source.order[axis]] - lower
        if not np.isfinite(heights + velocities[:, flow]).all():
            return  # `frame` will say what is lacking.
        if abs(heights - side / 2).max() > side / 2 + UNWRAPPED * self._gas.diameter:
            self.notes["unwrapped"] = (
                "grains: their positions are unwrapped, which does not tell on which side of the "
                "sheared boundary each velocity was taken, so T_t may be too high; dump x y z"
            )
        relative = sheared_box.relative_velocities(
            velocities[:, flow], heights, side, shear.rate, masses
        )
        velocities[:, flow] = relative
        if (found := sheared_box.other_rate(relative, heights % side, shear.rate)) is not None:
            self.notes["rate"] = (
                f"domain.shear.rate = {shear.rate:g}: in some frames the grains' own velocity "
                f"grows at a rate of {found:.3g} along {self._source.names([axis])}; check the "
                "rate and the axes (--axes). LAMMPS needs `remap v` in its `fix deform`"
            )

    def _untilt(self, places: Floats, index: int) -> None:
        """Wrap a tilted periodic cell into the rectangular box that tiles space in the same way."""
        if (
            "box_tilt" not in self._grains
            or not (tilt := self._source.read("box_tilt", index)).any()
        ):
            return
        if not self._problem.shear:
            self.notes["tilt"] = (
                "grains: their box is tilted; it is cut and joined into a brick"
                + ". The tilt changes, so the case needs [domain.shear]"
                * bool(np.ptp(self._source.tilts, axis=0).any())
            )
        lower, upper = self._source.read("box_lower", index), self._source.read("box_upper", index)
        edges = Box(lower, upper, tilt, ()).edges
        for axis in (axis for axis in (2, 1) if self._grains["periodic"].values[axis]):
            laps = np.nan_to_num(np.floor((places[:, axis] - lower[axis]) / edges[axis, axis]))
            places -= np.outer(laps, edges[axis])

    def _move_into_box(self, configuration: Configuration, index: int) -> float | None:
        """Move the grains into the case's box, in place, with positions in diameters.

        Return the box's extent along the axes that the case's grid lacks, or None if it is unknown.
        """
        problem, gas, stretch = self._problem, self._gas, 1.0
        lower = sides = np.full(3, np.nan)
        if self._source.has_box:
            lower = self._source.bounds("lower", index)
            sides = self._source.bounds("upper", index) - lower
        for axis, (length, origin) in enumerate(
            zip(problem.lengths, self._source.origin, strict=True)
        ):
            places = configuration.positions[:, axis]
            places -= lower[axis] if math.isnan(origin) else origin
            if index == len(self._times) - 1 and not self._source.has_box:
                self._check_coverage(places, axis)
            if axis in problem.wall_axes:
                self._check_between_walls(places, axis)
            else:
                side = self._periodic_side(places, axis, sides[axis])
                places[:], stretch = places % side * (length / side), stretch * side / length
            places /= gas.diameter
        lacking = range(problem.dimensions, gas.d)
        if lacking and not (self._source.has_box and all(map(self._is_periodic, lacking))):
            return None
        return stretch * math.prod(sides[axis] / gas.diameter for axis in lacking)

    def _check_coverage(self, places: Floats, axis: int) -> None:
        """Warn of grains that leave much of a level axis empty, as a wrong unit of length does."""
        if self._problem.gravity[axis] or len(places) < FEWEST_TO_COVER:
            return
        span = np.ptp(np.quantile(places, [0.002, 0.998]))  # A few stray grains do not count.
        if (share := span / self._problem.lengths[axis]) < LEAST_COVERAGE:
            self.notes[f"coverage {axis}"] = (
                f"grains: span only {share:.0%} of the case's box along "
                f"{self._source.names([axis])}; check their unit of length (--length-scale), and "
                "the case's length"
            )

    def _is_periodic(self, axis: int) -> bool:
        return bool(self._grains["periodic"].values[self._source.order[axis]])

    def _periodic_side(self, places: Floats, axis: int, side: float) -> float:
        """Return the imported box's length along a periodic axis, and warn of a mismatch."""
        length, name = self._problem.lengths[axis], self._source.names([axis])
        if not self._source.has_box:
            if places.size and not -0.01 * length <= places.min() <= places.max() <= 1.01 * length:
                self.notes[f"wrap {axis}"] = (
                    f"grains: their {name} runs from {places.min():.4g} to {places.max():.4g}, and "
                    f"is wrapped into the case's periodic 0 to {length:.6g}"
                )
            return length
        if not self._is_periodic(axis):
            self.notes[f"kind {axis}"] = (
                f"grains: their box is not periodic along {name}, as the case's is"
            )
        if not math.isclose(side, length, rel_tol=SAME_LENGTH):
            self.notes[f"side {axis}"] = (
                f"domain.length: the grains' box is {side:.6g} along {name}, and the case's "
                f"{length:.6g}; places are stretched to fit, and densities kept"
            )
        return side

    def _check_between_walls(self, places: Floats, axis: int) -> None:
        problem, name = self._problem, self._source.names([axis])
        if self._source.has_box and self._is_periodic(axis):
            self.notes[f"kind {axis}"] = (
                f"grains: their box is periodic along {name}, where the case has walls"
            )
        low, high = problem.lengths[axis] * problem.grid[axis].edges[[0, -1]]
        overlap = WALL_OVERLAP * problem.gas.diameter
        share = np.count_nonzero((places < low - overlap) | (places > high + overlap)) / max(
            len(places), 1
        )
        if share > FEW_OUTSIDE:
            text = (
                f"grains: {share:.2%} lie beyond the case's walls, at {low:.6g} and {high:.6g}; "
                f"less the origin, their {name} runs from {places.min():.6g} to {places.max():.6g}"
            )
            if share > MANY_OUTSIDE:
                raise InputError(f"{text}. Check the units, axes (--axes) and origin (--origin)")
            self.notes[f"outside {axis}"] = (
                f"{text}. They count in the nearest cell; see origin (--origin)"
            )


def _subtract_the_shaking(configuration: Configuration, shaking: Shaking, times: Any) -> None:
    """Make the grains' positions and velocities relative to the container's, in place."""
    phases, amplitude = np.reshape(shaking.phase(times), (-1, 1)), np.array(shaking.amplitude)
    configuration.positions[:] -= amplitude * np.sin(phases)
    configuration.velocities[:] -= amplitude * shaking.angular_frequency * np.cos(phases)
