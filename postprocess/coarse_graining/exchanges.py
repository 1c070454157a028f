"""The series that the engine's tallies give: powers, forces, the pressure and the collisions."""

import math

import numpy as np

from closure.particles.event_driven import tables
from closure.support.arrays import Floats
from hydro.boundaries.open_top import OpenTop
from hydro.model.boundary import wall_series
from hydro.sources.bath import SERIES as BATH_SERIES
from postprocess.coarse_graining.bins import Bins
from postprocess.coarse_graining.estimates import resampled

# The power of a speed in each tally.
SPEED_POWERS = np.zeros(tables.TALLIES)
SPEED_POWERS[[tables.DISSIPATED, tables.FROM_NOISE, tables.FROM_DRAG]] = 2
SPEED_POWERS[tables.VIRIAL] = 1
SPEED_POWERS[tables.AT_WALLS :] = [2, 1, 1, 1] * 6


def exchanges_of(
    tallies: Floats, times: Floats, T_t: Floats, bins: Bins, count: int, wanted: tuple[str, ...]
) -> dict[str, Floats]:
    """`tallies` are by sample and replica, each since the sample before, with absolute speeds.

    A rate is the mean over the intervals on both sides of its sample. Each series has the estimates
    along its second axis, as the absolute `T_t` has.
    """
    gas, sums = (
        bins.problem.gas,
        np.moveaxis(resampled(list(tallies.swapaxes(0, 1))), (2, 1), (0, 1)),
    )
    around = sums + np.pad(sums[:, 1:], ((0, 0), (0, 1), (0, 0)))
    ends = np.pad(times, 1, "edge")
    with np.errstate(all="ignore"):
        rates = gas.mass * around / (ends[2:] - ends[:-2])[:, None]
        guarded = np.nan_to_num(around[tables.GUARDED] / around[tables.HITS])
    per_breadth = 1 / (bins.breadth * gas.diameter ** (gas.d - bins.problem.dimensions))
    columns = dict(zip(BATH_SERIES, (tables.FROM_NOISE, tables.FROM_DRAG), strict=True))
    values = {name: per_breadth * rates[at] for name, at in columns.items()}
    values["dissipation"] = per_breadth * rates[tables.DISSIPATED]
    for side in bins.problem.walls:
        first = tables.AT_WALLS + 4 * (2 * side.axis + side.end)
        for index, name in enumerate(wall_series(side.name, gas.d)):
            outward = 2 * side.end - 1 if index == 1 + side.axis else 1
            values[name] = outward * per_breadth * rates[first + index]
    values = {name: rows for name, rows in values.items() if name in wanted}
    if not bins.problem.find(OpenTop):
        impulses = gas.diameter * rates[tables.VIRIAL] / gas.d
        values["pressure_mean"] = (count * T_t + impulses) / (
            bins.volume * math.pow(gas.diameter, gas.d)
        )
    collisions = 2 * np.cumsum(sums[tables.COLLISIONS], axis=0) / count
    return values | {"collisions": collisions, "guarded_share": guarded}
