"""This module takes the mean flow out of imported grains that are in uniform shear.

LAMMPS shears a periodic box by tilting it (`fix deform` with `remap v`). The tilt is the distance
by which the image above the box has slid, so it tells the axes and the rate of the shear.
"""

import numpy as np
import xarray as xr

from closure.support.arrays import Floats
from hydro.model.uniform_shear import UniformShear

TILTS = (0, 1), (0, 2), (1, 2)  # The tilts xy, xz and yz have these axes of flow and gradient.
SAME_TILT = 2e-3  # Tilts that differ by this share of the side are equal.
# A fitted shear rate is not the case's if it is off by this share, and by so many standard errors.
OTHER_RATE, SIGNIFICANT = 0.5, 5.0


def tilts_of(grains: xr.Dataset) -> Floats:
    """Return the tilts xy, xz and yz of each frame, as shares of the side that each lies along."""
    if not {"box_tilt", "box_lower", "box_upper"} <= set(grains.variables):
        return np.zeros((grains.sizes["t"], 3))
    tilt, lower, upper = (
        np.broadcast_to(grains[f"box_{name}"].values, (grains.sizes["t"], 3))
        for name in ("tilt", "lower", "upper")
    )
    return np.asarray(tilt / (upper - lower)[:, [flow for flow, _ in TILTS]])


def order_by_tilt(tilts: Floats, shear: UniformShear) -> list[int] | None:
    """Return which of the source's axes are the case's x, y and z, if one tilt tells that."""
    if not shear or len(tilted := np.flatnonzero(tilts.any(axis=0))) != 1:
        return None
    flow, gradient = TILTS[tilted[0]]
    axes = {shear.flow: flow, shear.gradient: gradient, shear.third_axis: 3 - flow - gradient}
    return [axes[axis] for axis in range(3)]


def first_offset(tilts: Floats, slid: Floats) -> tuple[float, bool]:
    """Return the offset of the images at the time 0, and whether all frames agree on it.

    `slid` is how far the case's shear has moved them by each frame. All are shares of a side.
    """
    offsets = tilts - slid
    misses = (offsets - offsets[0] + 0.5) % 1 - 0.5
    return float(offsets[0] % 1), bool(abs(misses).max() < SAME_TILT)


def relative_velocities(
    velocities: Floats, heights: Floats, side: float, rate: float, masses: Floats | None
) -> Floats:
    """Return the velocities along the flow, less the mean flow at the grains' `heights`.

    A height beyond the box may be an unwrapped coordinate, whose velocity is that of the image
    inside. Or the grain has not been wrapped yet, and has the velocity of where it is. The reading
    that leaves the smaller velocities is taken.
    """
    readings = (velocities - rate * own for own in (heights % side, heights))
    relative = min(readings, key=lambda each: float(each.var()))
    return np.asarray(relative - np.average(relative, weights=masses))


def other_rate(relative: Floats, heights: Floats, rate: float) -> float | None:
    """Return the shear rate that the grains have, if it is clearly not the `rate` taken off."""
    if len(heights) < 3 or not (spread := heights.var()):
        return None
    slope = np.mean(relative * (heights - heights.mean())) / spread
    error = np.sqrt(max(relative.var() / spread - slope**2, 0.0) / len(heights))
    return rate + slope if abs(slope) > max(OTHER_RATE * abs(rate), SIGNIFICANT * error) else None
