"""This module computes time series of particles, such as wall forces and dissipated power."""

import functools
import math
from collections.abc import Collection

import numpy as np

from closure.particles.event_driven.results import Tallies
from closure.particles.event_driven.step_control import Instant
from closure.support.arrays import Floats
from hydro.boundaries.open_top import OpenTop
from hydro.model.boundary import wall_series
from hydro.model.part import ProblemPart
from hydro.model.ramp import Ramp
from hydro.sources.bath import SERIES as BATH_SERIES
from hydro.sources.gravity import Gravity
from hydro.sources.shaking import Shaking
from hydro.storage.dataset import NORMAL_STRESSES
from postprocess.coarse_graining.bins import COUNT, MASS, MOMENTUM, Bins
from postprocess.coarse_graining.estimates import Estimates, jackknife_means
from postprocess.coarse_graining.free_flight import free_flight_height


@functools.singledispatch
def sample_part(part: ProblemPart, estimates: Estimates, now: Instant) -> dict[str, Floats]:
    """Return the present values of the time series that belong to one force or boundary, `part`.

    For example, gravity has the height of the centre of mass. Most parts have none.
    """
    return {}


@sample_part.register
def _sample_gravity(part: Gravity, estimates: Estimates, now: Instant) -> dict[str, Floats]:
    problem, sample = estimates.bins.problem, {}
    if any(problem.normal_gravity):
        sample["height"] = estimates.height() * problem.gas.diameter / problem.gas.mean_free_path
    if problem.gravity_does_work:
        working = np.subtract(part.gravity, problem.potential_gravity)
        sample["gravity_work"] = working @ _momentum(estimates, now)
    return sample


@sample_part.register
def _sample_shaking(part: Shaking, estimates: Estimates, now: Instant) -> dict[str, Floats]:
    return {"shaking_work": part.acceleration(now.t) @ _momentum(estimates, now)}


@sample_part.register
def _sample_ramp(part: Ramp, estimates: Estimates, now: Instant) -> dict[str, Floats]:
    return {part.key: np.array(part.course.evaluate(now.t)[0])}


@sample_part.register
def _sample_open_top(part: OpenTop, estimates: Estimates, now: Instant) -> dict[str, Floats]:
    bins, gas = estimates.bins, estimates.bins.problem.gas
    kinetic, spin = estimates.energies(now.log_speed)
    weight = gas.mass * math.hypot(*bins.problem.potential_gravity) * gas.diameter
    grains = bins.per_cross_section * estimates.total(estimates.sums[MASS])
    height = free_flight_height(estimates.sums[COUNT], part, bins)
    return {
        "total_energy": grains * (kinetic + spin + weight * estimates.height(of_all=True)),
        "free_flight_height": height * gas.diameter / gas.mean_free_path,
    }


def _momentum(estimates: Estimates, now: Instant) -> Floats:
    """Return the three components of the grains' total momentum, in physical units.

    It is per unit extent of any axis that the grid does not have.
    """
    bins = estimates.bins
    momenta = np.array([estimates.total(estimates.sums[MOMENTUM + axis]) for axis in range(3)])
    unit = bins.problem.gas.mass * bins.per_cross_section * np.exp(now.log_speed)
    return np.asarray(unit * momenta)


def tallied_series(
    tallies: Tallies, times: Floats, T_t: Floats, bins: Bins, count: int, wanted: Collection[str]
) -> dict[str, Floats]:
    """Return time series of the pressure, the collisions, and the powers and forces in `wanted`.

    `tallies` holds the energy, impulses and collisions counted since the previous time, indexed
    [time, simulation]. Each simulation has `count` grains. A rate is averaged over the intervals
    before and after its time. The translational temperature `T_t`, in physical units, and the
    results are indexed [time, jackknife estimate].
    """
    problem, gas, ends = bins.problem, bins.problem.gas, np.pad(times, 1, "edge")

    def estimated(tally: Floats) -> Floats:
        return jackknife_means(list(tally.T)).T

    def both_sides(tally: Floats) -> Floats:
        before = estimated(tally)
        return before + np.pad(before[1:], ((0, 1), (0, 0)))

    @np.errstate(all="ignore")
    def rate(tally: Floats) -> Floats:
        return np.asarray(gas.mass * both_sides(tally) / (ends[2:] - ends[:-2])[:, None])

    exchanged = dict(zip(BATH_SERIES, (tallies.from_noise, tallies.from_drag), strict=True))
    exchanged["dissipation"] = tallies.dissipated
    rates = {name: rate(tally) for name, tally in exchanged.items()}
    for wall in problem.walls:
        power, *forces = wall_series(wall.name, gas.d)
        rates[power] = rate(tallies.wall_energy[..., wall.axis, wall.end])
        for axis, force in enumerate(forces):
            outward = 2 * wall.end - 1 if axis == wall.axis else 1
            rates[force] = outward * rate(tallies.wall_impulse[..., wall.axis, wall.end, axis])
    shear_stress = gas.diameter * rate(tallies.shear_stress)  # This is times the volume.
    rates["energy_input_shear"] = -problem.shear.rate * shear_stress
    rates["jump_energy"] = gas.mass * np.cumsum(estimated(tallies.from_jumps), axis=0)
    series = {name: bins.per_cross_section * rates[name] for name in rates if name in wanted}
    volume = bins.volume * math.pow(gas.diameter, gas.d)
    if problem.shear:
        series["shear_stress"] = shear_stress / volume
        for axis, name in zip(range(gas.d), NORMAL_STRESSES, strict=False):
            series[name] = gas.diameter * rate(tallies.normal_stresses[..., axis]) / volume
    if not problem.vacuum_axes:  # The virial theorem needs a volume.
        impulses = gas.diameter * rate(tallies.virial) / gas.d
        series["pressure_mean"] = (count * T_t + impulses) / volume
    series["collisions"] = 2 * np.cumsum(estimated(tallies.collisions), axis=0) / count
    with np.errstate(all="ignore"):
        guarded = both_sides(tallies.guarded) / both_sides(tallies.impacts)
    return series | {"guarded_share": np.nan_to_num(guarded)}
