"""This module finds how the axes and the origin of imported grains line up with the case's."""

import math
import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Floats
from closure.support.ranges import Range
from hydro.mesh.axes import AXES
from hydro.model.problem import Problem
from hydro.sources.shaking import Shaking
from postprocess.coarse_graining import sheared_box
from postprocess.particle_files.column_names import ADVICE

FINITE = Range(-math.inf, math.inf, "finite")
SAME_LENGTH = 1e-4  # Sides that differ by this share are equal, since dumps round their numbers.
RIGID, FEWEST_RIGID = 0.02, 8  # This share and number of grains with one velocity suggest a floor.


class Alignment:
    """An `Alignment` holds the user's axes and origin, or guesses them and says so in `notes`.

    `order` lists the imported axes that are the case's x, y and z. `moving` lists those along which
    the grains move, and `origin` is the corner of the case's box in the imported coordinates.
    """

    def __init__(
        self,
        grains: xr.Dataset,
        problem: Problem,
        axes: str | None,
        origin: Sequence[float] | None,
        notes: dict[str, str],
    ) -> None:
        self._grains, self._problem, self._gas, self.notes = grains, problem, problem.gas, notes
        self.has_box = {"box_lower", "box_upper", "periodic"} <= set(grains.variables)
        self._signs = self._given_signs(axes or "")
        axes = axes if axes is None else re.sub(r"-(?=\w)", "", str(axes))
        self.moving, self.tilts = self._moving_axes(), sheared_box.tilts_of(grains)
        self.order = self._given_axes(axes) if axes is not None else self._likely_axes()
        self.origin = self._given_origin(origin) if origin is not None else self._likely_origin()

    def read(self, name: str, index: int, dtype: type | None = float) -> Floats:
        """Return a variable in one frame, with any reversed axes mirrored."""
        variable = self._grains[name].variable
        own = variable.isel(t=index) if "t" in variable.dims else variable
        values = own.transpose(*(d for d in ("grain", "axis") if d in own.dims)).values
        is_mirrored = name in ("position", "velocity") and self._signs.min() < 0
        return np.asarray(values * self._signs if is_mirrored else values, dtype)

    def _given_signs(self, axes: str) -> Floats:
        """Return −1 for each imported axis that has a minus sign, as y has in "x-y", and else 1."""
        signs = np.array([-1.0 if f"-{axis}" in str(axes).lower() else 1.0 for axis in AXES])
        if signs.min() < 0 and self.has_box:
            raise InputError(
                f"axes = {axes}: a dump's axes cannot be reversed; turn the case round"
            )
        return signs

    def names(self, axes: Sequence[int]) -> str:
        """Return the letters by which the imported data call the given axes of the case."""
        return "".join(AXES[self.order[axis]] for axis in axes)

    def _cyclic_orders(self) -> list[list[int]]:
        """Return the cyclic permutations of the imported axes, keeping last any without motion."""
        moving, still = self.moving, [a for a in range(3) if a not in self.moving]
        return [[*moving[first:], *moving[:first], *still] for first in range(len(moving))]

    def _given_axes(self, axes: str) -> list[int]:
        """Return which imported axes are the case's x, y and z, from a string such as "zxy"."""
        names, allowed = str(axes).lower(), "".join(AXES[axis] for axis in self.moving)
        if not (names and len(set(names)) == len(names) and set(names) <= set(allowed)):
            raise InputError(
                f"axes = {axes}: must name the source's axes that are the case's x, y and z, each "
                f"of {allowed} at most once, as in {allowed[-1] + allowed[:-1]}"
            )
        order = self._cyclic_orders()[allowed.index(names[0])]
        return list(dict.fromkeys([*map(AXES.index, names), *order]))

    def _likely_axes(self) -> list[int]:
        """Guess which imported axes are the case's x, y and z, by matching the axes with walls."""
        if by_tilt := sheared_box.order_by_tilt(self.tilts, self._problem.shear):
            return by_tilt
        problem, orders, matching = self._problem, self._cyclic_orders(), []
        if self.has_box:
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
        return list((values * self._signs[self.order][: len(values)]).tolist())

    def _likely_origin(self) -> list[float]:
        """Guess the imported coordinates of the corner of the case's box.

        NaN along an axis stands for the lower bound of each frame's own box.
        """
        problem, radius = self._problem, self._gas.diameter / 2
        if self._signs[self.order][: problem.dimensions].min() < 0:
            raise InputError(
                "origin: is needed with a reversed axis; give (--origin) the source's coordinates "
                "at which the case begins"
            )
        if not self.has_box:
            if problem.walls:
                self.notes["origin"] = (
                    "origin: the grains' centres are taken to turn round at 0. If the wall itself "
                    "is there, give half a diameter as origin (--origin)"
                )
            return [0.0] * problem.dimensions
        origin = [math.nan] * problem.dimensions
        for axis in problem.wall_axes:
            low, high = (self.bounds(name, 0)[axis] for name in ("lower", "upper"))
            if math.isclose(high - low, problem.lengths[axis] + 2 * radius, rel_tol=SAME_LENGTH):
                origin[axis] = low + radius
                # Bounds enclose a wall that moves, and so are not its mean place.
                if not problem.find(Shaking):
                    continue
            elif math.isclose(high - low, problem.lengths[axis], rel_tol=SAME_LENGTH):
                origin[axis] = low
            else:
                origin[axis] = radius
            self.notes[f"origin {axis}"] = (
                f"origin: the bounds along {self.names([axis])}, {low:g} to {high:g}, do not tell "
                f"where the walls are. Centres are taken to turn round at {origin[axis]:g}; give "
                "origin (--origin), which is half a diameter inside the lower wall's mean place"
            )
        return origin

    def bounds(self, name: str, index: int) -> Floats:
        """Return the "lower" or "upper" bounds of a frame's box, along the case's axes."""
        return self.read(f"box_{name}", index)[self.order]

    def _moving_axes(self) -> list[int]:
        """Return the imported axes with any motion, and check that no grains form a rigid wall."""
        grains, last, d = self._grains, self._grains.sizes["t"] - 1, self._gas.d
        velocity = self.read("velocity", last)
        is_there = np.isfinite(velocity).all(axis=1)
        velocity = velocity[is_there]
        moving = np.flatnonzero(velocity.any(axis=0)).tolist() or list(range(d))
        if len(moving) == 2 < d and self._problem.dimensions < d and not self.has_box:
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
                self.read("type", last, None)[is_there]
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
