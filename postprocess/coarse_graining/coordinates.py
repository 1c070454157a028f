"""This module maps grains from another code or an experiment (the source) into the case's box."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from closure import InputError
from closure.particles.event_driven.results import Configuration
from closure.support.arrays import Floats
from closure.support.ranges import Range
from hydro.mesh.axes import AXES
from hydro.model.problem import Problem
from hydro.sources.shaking import Shaking
from postprocess.coarse_graining import sheared_box
from postprocess.coarse_graining.bins import Bins
from postprocess.particle_files.column_names import ADVICE
from postprocess.particle_files.columns import COLUMNS, Box

FINITE = Range(-math.inf, math.inf, "finite")
SAME_LENGTH = 1e-4  # Sides that differ by this share are equal, since dumps round their numbers.
SAME_GRAIN = 1e-3  # Masses or diameters that differ by this share are equal.
LEAST_COVERAGE, FEWEST_TO_COVER = 0.7, 50  # So many grains should span this share of a level axis.
RIGID, FEWEST_RIGID = 0.02, 8  # This share and number of grains with one velocity suggest a floor.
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
        self._has_box = {"box_lower", "box_upper", "periodic"} <= set(grains.variables)
        self._shaking, self._times = problem.find(Shaking), grains["t"].values.astype(float)
        self._signs = self._given_signs(axes or "")
        axes = axes if axes is None else re.sub(r"-(?=\w)", "", str(axes))
        self._moving, self._tilts = self._moving_axes(), sheared_box.tilts_of(grains)
        self._order = self._given_axes(axes) if axes is not None else self._likely_axes()
        self._origin = self._given_origin(origin) if origin is not None else self._likely_origin()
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
        if len(self._moving) == self._gas.d:
            return bins
        # Walls and gravity set one direction apart, and the unseen one is like the other.
        level = [a for a in (0, 1) if not problem.gravity[a]]
        free = [a for a in level if a not in problem.wall_axes]
        return bins._replace(like_the_unseen=tuple(free or level or (0, 1)))

    def shear_offset(self, times: Floats) -> float:
        """Return the `UniformShear.offset` that the box's tilt shows at the frames' `times`."""
        shear = self._problem.shear
        axes = self._order[shear.flow], self._order[shear.gradient]
        if not (shear and self._has_box and axes in sheared_box.TILTS):
            return 0.0
        sides = self._bounds("upper", 0) - self._bounds("lower", 0)
        slid = shear.rate * times * sides[shear.gradient] / sides[shear.flow]
        tilts = self._tilts[:, sheared_box.TILTS.index(axes)]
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
        gas, velocity, t = self._gas, self._read("velocity", index), self._times[index] - start_time
        is_there = np.isfinite(velocity).any(axis=1)
        kept = slice(None) if is_there.all() else is_there
        positions, velocities, spins = configuration = Configuration.zeros(int(is_there.sum()))
        velocities[:] = velocity[kept]
        del velocity
        positions[:] = self._read("position", index)[kept]
        masses, diameters = self._sizes(index, kept)
        if "spin" in self._grains:
            spins[:] = self._read("spin", index)[kept]
            spins *= np.reshape(diameters, (-1, 1)) * (0.5 * gas.diameter)
        self._remove_the_shear(configuration, masses, index)
        self._untilt(positions, index)
        if self._order != [0, 1, 2]:
            for vectors in configuration:
                vectors[:] = vectors[:, self._order]
        if self._shaking:
            # In a block of pooled frames, each grain has a time of its own.
            times = self._read("time", index)[kept] - start_time if "time" in self._grains else t
            _subtract_the_shaking(configuration, self._problem.part_at(self._shaking, t), times)
        cross_section = self._move_into_box(configuration, index)
        if gas.d == 2:
            spins[:, :2] = 0.0
        positions[:, self._problem.dimensions :] = 0.0
        lacking = np.argwhere([~np.isfinite(vectors).all(axis=0) for vectors in configuration])
        if lacking.size:
            names = ", ".join(COLUMNS[3 * vector + self._order[axis]] for vector, axis in lacking)
            raise InputError(
                f"grains: at t = {t:g}, some or all lack {names}; if the source has that, {ADVICE}"
            )
        return configuration, masses, cross_section

    def _note_the_phase(self) -> None:
        """Say which phase of the shaking is assumed, if the user gave no start time."""
        text = "start_time: the container is taken to be at A sin(2 pi f t) at the source's own t. "
        if self._has_box:
            text += (
                "A wiggle counts from when its fix was given, so give that time (--start-time) for "
                "fix move or LIGGGHTS. For LAMMPS's fix wall/gran, which moves as A - A cos, add a "
                "quarter of a period"
            )
        else:
            text += "Give a time at which it rises through its mean place (--start-time)"
        self.notes["phase"] = text

    def _read(self, name: str, index: int, dtype: type | None = float) -> Floats:
        variable = self._grains[name].variable
        own = variable.isel(t=index) if "t" in variable.dims else variable
        values = own.transpose(*(d for d in ("grain", "axis") if d in own.dims)).values
        is_mirrored = name in ("position", "velocity") and self._signs.min() < 0
        return np.asarray(values * self._signs if is_mirrored else values, dtype)

    def _given_signs(self, axes: str) -> Floats:
        """Return −1 for each imported axis that has a minus sign, as y has in "x-y", and else 1."""
        signs = np.array([-1.0 if f"-{axis}" in str(axes).lower() else 1.0 for axis in AXES])
        if signs.min() < 0 and self._has_box:
            raise InputError(
                f"axes = {axes}: a dump's axes cannot be reversed; turn the case round"
            )
        return signs

    def _names(self, axes: Sequence[int]) -> str:
        """Return the letters by which the imported data call the given axes of the case."""
        return "".join(AXES[self._order[axis]] for axis in axes)

    def _cyclic_orders(self) -> list[list[int]]:
        """Return the cyclic permutations of the imported axes, keeping last any without motion."""
        moving, still = self._moving, [a for a in range(3) if a not in self._moving]
        return [[*moving[first:], *moving[:first], *still] for first in range(len(moving))]

    def _given_axes(self, axes: str) -> list[int]:
        """Return which imported axes are the case's x, y and z, from a string such as "zxy"."""
        names, allowed = str(axes).lower(), "".join(AXES[axis] for axis in self._moving)
        if not (names and len(set(names)) == len(names) and set(names) <= set(allowed)):
            raise InputError(
                f"axes = {axes}: must name the source's axes that are the case's x, y and z, each "
                f"of {allowed} at most once, as in {allowed[-1] + allowed[:-1]}"
            )
        order = self._cyclic_orders()[allowed.index(names[0])]
        return list(dict.fromkeys([*map(AXES.index, names), *order]))

    def _likely_axes(self) -> list[int]:
        """Guess which imported axes are the case's x, y and z, by matching the axes with walls."""
        if by_tilt := sheared_box.order_by_tilt(self._tilts, self._problem.shear):
            return by_tilt
        problem, orders, matching = self._problem, self._cyclic_orders(), []
        if self._has_box:
            closed = ~self._grains["periodic"].values.astype(bool)
            matching = [
                order
                for order in orders
                if set(problem.wall_axes) == {a for a in range(self._gas.d) if closed[order[a]]}
            ]
        order = matching[0] if len(matching) == 1 else orders[0]
        is_ambiguous = problem.walls and len(matching) != 1
        if order != [0, 1, 2] or (
            is_ambiguous and (problem.dimensions < self._gas.d or any(problem.gravity))
        ):
            names = "".join(AXES[axis] for axis in order[: self._gas.d])
            cause = "so that their walls agree" if len(matching) == 1 else "as nothing tells better"
            self.notes["axes"] = (
                f"axes: the source's {names} are taken as the case's {AXES[: self._gas.d]}, "
                f"{cause}; give axes (--axes) to choose"
            )
        return order

    def _given_origin(self, origin: Sequence[float]) -> list[float]:
        values = np.atleast_1d(FINITE.array("origin", origin))
        if values.shape != (self._problem.dimensions,):
            raise InputError(f"origin = {origin}: must have one entry for each axis of the case")
        return list((values * self._signs[self._order][: len(values)]).tolist())

    def _likely_origin(self) -> list[float]:
        """Guess the imported coordinates of the corner of the case's box.

        NaN along an axis stands for the lower bound of each frame's own box.
        """
        problem, radius = self._problem, self._gas.diameter / 2
        if self._signs[self._order][: problem.dimensions].min() < 0:
            raise InputError(
                "origin: is needed with a reversed axis; give (--origin) the source's coordinates "
                "at which the case begins"
            )
        if not self._has_box:
            if problem.walls:
                self.notes["origin"] = (
                    "origin: the grains' centres are taken to turn round at 0. If the wall itself "
                    "is there, give half a diameter as origin (--origin)"
                )
            return [0.0] * problem.dimensions
        origin = [math.nan] * problem.dimensions
        for axis in problem.wall_axes:
            low, high = (self._bounds(name, 0)[axis] for name in ("lower", "upper"))
            if math.isclose(high - low, problem.lengths[axis] + 2 * radius, rel_tol=SAME_LENGTH):
                origin[axis] = low + radius
                # Bounds enclose a wall that moves, and so are not its mean place.
                if not self._shaking:
                    continue
            elif math.isclose(high - low, problem.lengths[axis], rel_tol=SAME_LENGTH):
                origin[axis] = low
            else:
                origin[axis] = radius
            self.notes[f"origin {axis}"] = (
                f"origin: the bounds along {self._names([axis])}, {low:g} to {high:g}, do not tell "
                f"where the walls are. Centres are taken to turn round at {origin[axis]:g}; give "
                "origin (--origin), which is half a diameter inside the lower wall's mean place"
            )
        return origin

    def _bounds(self, name: str, index: int) -> Floats:
        return self._read(f"box_{name}", index)[self._order]

    def _moving_axes(self) -> list[int]:
        """Return the imported axes with any motion, and check that no grains form a rigid wall."""
        grains, last, d = self._grains, self._grains.sizes["t"] - 1, self._gas.d
        velocity = self._read("velocity", last)
        is_there = np.isfinite(velocity).all(axis=1)
        velocity = velocity[is_there]
        moving = np.flatnonzero(velocity.any(axis=0)).tolist() or list(range(d))
        if len(moving) == 2 < d and self._problem.dimensions < d and not self._has_box:
            self.notes["projection"] = (
                "grains: move in a plane, which is taken as a projection of spheres that fill the "
                "depth, with as much agitation along it as sideways. For a single layer, use "
                'gas.shape = "disks", with kappa = 0.4'
            )
        elif len(moving) != d:
            flat = 'give all three, or in a plane use "disks", with kappa = 0.4 for spheres'
            advice = 'use "spheres"' if len(moving) == 3 else flat
            motion = f"{len(moving)}D, with " + " and ".join(f"v{AXES[axis]}" for axis in moving)
            raise InputError(
                f'gas.shape = "{self._gas.shape}": the grains move in {motion}; {advice}'
                + f". If the source has the other velocity, {ADVICE}" * (len(moving) < d)
            )
        # A floor of grains moves as one.
        marks = velocity @ [1, math.pi, math.e]
        values, counts = np.unique(marks, return_counts=True)
        is_one_tracer = grains.sizes["grain"] == grains.attrs.get("frames_in_a_block")
        if (
            len(values) > 1
            and not is_one_tracer
            and counts.max() >= max(RIGID * len(marks), FEWEST_RIGID)
        ):
            is_rigid = marks == values[counts.argmax()]
            types = (
                self._read("type", last, None)[is_there]
                if "type" in grains
                else np.zeros(len(marks))
            )
            if (
                frozen := set(types[is_rigid]) - set(types[~is_rigid])
            ) and "types" not in grains.attrs:
                name = first if isinstance(first := min(frozen), str) else f"{first:g}"
                raise InputError(
                    f"grains: those of type {name} stand still or move as one, as a "
                    "floor's do, and would count as cold gas; name the types of the gas (--type)"
                )
            self.notes["rigid"] = (
                f"grains: {is_rigid.mean():.0%} have exactly one velocity, as a floor's do, and "
                "count as cold gas; select the others first"
            )
        return list(moving)

    def _sizes(self, index: int, kept: Any) -> tuple[Floats | None, Floats | float]:
        """Return the grains' masses (None if unknown) and diameters, over the case's values."""
        gas, sizes = self._gas, dict[str, Floats]()
        for name in (name for name in ("diameter", "mass") if name in self._grains):
            given = np.broadcast_to(self._read(name, index), self._grains.sizes["grain"])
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
        axis, flow = shear.gradient, self._order[shear.flow]
        lower, side = self._origin[axis], self._problem.lengths[axis]
        if self._has_box:
            lower = self._bounds("lower", index)[axis]
            side = self._bounds("upper", index)[axis] - lower
        heights = positions[:, self._order[axis]] - lower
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
                f"grows at a rate of {found:.3g} along {self._names([axis])}; check the rate and "
                "the axes (--axes). LAMMPS needs `remap v` in its `fix deform`"
            )

    def _untilt(self, places: Floats, index: int) -> None:
        """Wrap a tilted periodic cell into the rectangular box that tiles space in the same way."""
        if "box_tilt" not in self._grains or not (tilt := self._read("box_tilt", index)).any():
            return
        if not self._problem.shear:
            self.notes["tilt"] = (
                "grains: their box is tilted; it is cut and joined into a brick"
                + ". The tilt changes, so the case needs [domain.shear]"
                * bool(np.ptp(self._tilts, axis=0).any())
            )
        lower, upper = self._read("box_lower", index), self._read("box_upper", index)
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
        if self._has_box:
            lower = self._bounds("lower", index)
            sides = self._bounds("upper", index) - lower
        for axis, (length, origin) in enumerate(zip(problem.lengths, self._origin, strict=True)):
            places = configuration.positions[:, axis]
            places -= lower[axis] if math.isnan(origin) else origin
            if index == len(self._times) - 1 and not (self._has_box or "time" in self._grains):
                self._check_coverage(places, axis)
            if axis in problem.wall_axes:
                self._check_between_walls(places, axis)
            else:
                side = self._periodic_side(places, axis, sides[axis])
                places[:], stretch = places % side * (length / side), stretch * side / length
            places /= gas.diameter
        lacking = range(problem.dimensions, gas.d)
        if lacking and not (self._has_box and all(map(self._is_periodic, lacking))):
            return None
        return stretch * math.prod(sides[axis] / gas.diameter for axis in lacking)

    def _check_coverage(self, places: Floats, axis: int) -> None:
        """Warn of grains that leave much of a level axis empty, as a wrong unit of length does."""
        if self._problem.gravity[axis] or len(places) < FEWEST_TO_COVER:
            return
        if (share := np.ptp(places) / self._problem.lengths[axis]) < LEAST_COVERAGE:
            self.notes[f"coverage {axis}"] = (
                f"grains: span only {share:.0%} of the case's box along {self._names([axis])}; "
                "check their unit of length (--length-scale), and the case's length"
            )

    def _is_periodic(self, axis: int) -> bool:
        return bool(self._grains["periodic"].values[self._order[axis]])

    def _periodic_side(self, places: Floats, axis: int, side: float) -> float:
        """Return the imported box's length along a periodic axis, and warn of a mismatch."""
        length, name = self._problem.lengths[axis], self._names([axis])
        if not self._has_box:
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
        problem, name = self._problem, self._names([axis])
        if self._has_box and self._is_periodic(axis):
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
