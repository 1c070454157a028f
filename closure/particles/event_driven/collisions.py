"""This module changes a grain's velocity when it hits a grain or a wall, or the bath kicks it.

Inelastic grains can collide endlessly in a finite time, which is called inelastic collapse. Two
guards prevent that. A collision that follows a grain's last impact too soon is elastic (Luding and
McNamara, Granular Matter 1, 113, 1998), and no grain leaves an inelastic wall very slowly. Each use
of either guard is counted. All these functions need grains that have been moved to the present
time.
"""

import math

import numpy as np

from closure.particles.collision import Grains, Vector, collide, dot, plus, put, times, vector
from closure.particles.event_driven.container import LangevinBath
from closure.particles.event_driven.prediction import container_motion, wall_gap
from closure.particles.event_driven.sliding_images import mean_flow, tally_stress, upper_image
from closure.particles.event_driven.tables import (
    ACCOMMODATION,
    AMPLITUDE,
    AT_WALLS,
    COLLISIONS,
    DISSIPATED,
    EMISSION,
    FROM_DRAG,
    FROM_NOISE,
    GUARDED,
    IMPACTS,
    LAST_IMPACT,
    LENGTH,
    PERIODIC,
    POSITION,
    RESTITUTION,
    SLIDING,
    SPIN,
    TIME,
    VELOCITY,
    VIBRATION,
    VIRIAL,
    WALL,
    EventParameters,
    SystemArrays,
)
from closure.support.jit import inline

# A collision is elastic if it follows the last within the time to fly so many diameters.
CONTACT_DURATION = 1e-5
SLOWEST_INELASTIC = 3e-3  # A grain leaves an inelastic wall with at least this many thermal speeds.
SLOWEST = 1e-9  # A grain leaves any wall with at least this many thermal speeds.
TOUCHING = 1e-9  # A grain touches a wall that is within so many diameters.


@inline
def _nearest(arrays: SystemArrays, apart: Vector, axis: int) -> float:
    """Return one component of a separation, less any whole lengths of a periodic axis."""
    length = arrays.axes[axis, LENGTH]
    laps = np.rint(apart[axis] / length) if arrays.axes[axis, PERIODIC] else 0.0
    return float(apart[axis] - laps * length)


@inline
def _nearest_image(
    arrays: SystemArrays, params: EventParameters, grain: int, other: int
) -> tuple[Vector, Vector]:
    """Return the vector from a grain to another's nearest image, and how fast that image slides."""
    motion, sliding = arrays.motion, (0.0, 0.0, 0.0)
    apart = plus(vector(motion, other, POSITION), -1.0, vector(motion, grain, POSITION))
    if params.shear.rate:
        shift, velocity = upper_image(arrays, params, motion[grain, TIME])
        laps = np.rint(apart[params.shear.gradient] / shift[params.shear.gradient])
        apart, sliding = plus(apart, -laps, shift), times(-laps, velocity)
    nearest = _nearest(arrays, apart, 0), _nearest(arrays, apart, 1), _nearest(arrays, apart, 2)
    return nearest, sliding


@inline
def _energy(kappa: float, v: Vector, w: Vector) -> float:
    return 0.5 * (dot(v, v) + kappa * dot(w, w))


@inline
def collide_pair(
    arrays: SystemArrays, params: EventParameters, grains: Grains, grain: int, other: int
) -> None:
    """Apply the collision rule to two grains that touch, and add to the running totals."""
    motion, extras, tallies = arrays.motion, arrays.extras, arrays.tallies
    now = motion[grain, TIME]
    apart, sliding = _nearest_image(arrays, params, grain, other)
    k, kappa = times(1.0 / math.sqrt(dot(apart, apart)), apart), grains.kappa
    is_lossy = grains.alpha < 1.0 or abs(grains.beta) < 1.0 or grains.friction < math.inf
    last_impact = max(extras[grain, LAST_IMPACT], extras[other, LAST_IMPACT])
    if is_lossy and (now - last_impact) * params.speed < CONTACT_DURATION:
        grains = Grains(1.0, -1.0, kappa, grains.d, grains.friction)
        tallies[GUARDED] += 1.0
    v, w = vector(motion, grain, VELOCITY), vector(extras, grain, SPIN)
    v1, w1 = plus(vector(motion, other, VELOCITY), 1.0, sliding), vector(extras, other, SPIN)
    tallies[DISSIPATED] += _energy(kappa, v, w) + _energy(kappa, v1, w1)
    tallies[VIRIAL] += 0.5 * (1.0 + grains.alpha) * dot(k, plus(v, -1.0, v1))
    before = v
    v, w, v1, w1 = collide(grains, k, v, w, v1, w1)
    if params.shear.rate:
        tally_stress(tallies, params, plus(before, -1.0, v), k)
    tallies[DISSIPATED] -= _energy(kappa, v, w) + _energy(kappa, v1, w1)
    for each, velocity, spin in (grain, v, w), (other, plus(v1, -1.0, sliding), w1):
        put(motion, each, VELOCITY, velocity)
        put(extras, each, SPIN, spin)
        extras[each, LAST_IMPACT] = now
    tallies[COLLISIONS] += 1.0
    tallies[IMPACTS] += 1.0


@inline
def _leaving_speed(
    arrays: SystemArrays,
    params: EventParameters,
    side: int,
    arriving: float,
    random: np.random.Generator,
) -> float:
    """Return the normal speed at which a grain leaves a wall, in the container's frame."""
    e, peak = float(arrays.walls[side, RESTITUTION]), float(arrays.walls[side, VIBRATION])
    if arrays.walls[side, EMISSION]:
        return float(arrays.walls[side, EMISSION]) * math.sqrt(2.0 * random.standard_exponential())
    while peak:
        # The wall is met in a phase of its vibration as often as it then closes on the grain.
        w = peak * math.cos(math.pi * random.random())
        if random.random() * (arriving + peak) < arriving + w:
            return abs(w + e * (arriving + w))
    if e < 1.0 and e * arriving < SLOWEST_INELASTIC * params.speed:
        arrays.tallies[GUARDED] += 1.0
        return SLOWEST_INELASTIC * params.speed
    return e * arriving


@inline
def collide_with_wall(
    arrays: SystemArrays, params: EventParameters, d: int, grain: int, random: np.random.Generator
) -> bool:
    """Reflect a grain from its predicted wall. Return false if it has not reached that wall yet."""
    motion, side, now = arrays.motion, int(arrays.indices[grain, WALL]), arrays.motion[grain, TIME]
    shift, speed = container_motion(params, now)
    gap, rate = wall_gap(arrays, grain, side, shift, speed)
    if gap > TOUCHING or rate > 0.0:
        return False
    leaving = max(_leaving_speed(arrays, params, side, -rate, random), SLOWEST * params.speed)
    accommodation, emission = arrays.walls[side, ACCOMMODATION], arrays.walls[side, EMISSION]
    is_reversed = accommodation > 0.0 and random.random() < 0.5 * accommodation
    for axis in range(d):
        carried, sliding = arrays.axes[axis, AMPLITUDE] * speed, arrays.walls[side, SLIDING + axis]
        before = after = motion[grain, VELOCITY + axis] - carried
        if axis == side >> 1:
            after = (1 - 2 * (side & 1)) * leaving
        elif emission and accommodation:
            after = sliding + emission * random.standard_normal()
        elif is_reversed:
            after = 2.0 * sliding - before
        motion[grain, VELOCITY + axis] = after + carried
        arrays.tallies[AT_WALLS + 4 * side] += 0.5 * (after * after - before * before)
        arrays.tallies[AT_WALLS + 4 * side + 1 + axis] += before - after
    arrays.extras[grain, LAST_IMPACT] = now
    arrays.tallies[IMPACTS] += 1.0
    return True


@inline
def _langevin_step(
    arrays: SystemArrays,
    value: float,
    inertia: float,
    noise: float,
    drag: float,
    span: float,
    random: np.random.Generator,
) -> float:
    """Return a velocity component after noise and drag have acted for the time `span`.

    The step is exact (Ornstein–Uhlenbeck), and its energy is added to the running totals.
    """
    lasting = -math.expm1(-2.0 * drag * span) / (2.0 * drag) if drag else span
    after = value * math.sqrt(1.0 - 2.0 * drag * lasting)
    if noise:
        after += math.sqrt(noise * lasting) * random.standard_normal()
    # On average the noise gives this, and so the rest of the change is the drag's.
    given, change = 0.5 * inertia * noise * span, 0.5 * inertia * (after * after - value * value)
    arrays.tallies[FROM_NOISE] += given if drag else change
    arrays.tallies[FROM_DRAG] += change - given if drag else 0.0
    return after


@inline
def kick(
    arrays: SystemArrays,
    params: EventParameters,
    grains: Grains,
    bath: LangevinBath,
    grain: int,
    span: float,
    random: np.random.Generator,
) -> None:
    """Apply the heat bath's noise and drag to one grain for the time `span`, in the box's frame."""
    motion, extras = arrays.motion, arrays.extras
    speed = container_motion(params, motion[grain, TIME])[1]
    flow = mean_flow(arrays, params, vector(motion, grain, POSITION))
    for axis in range(grains.d):
        carried = arrays.axes[axis, AMPLITUDE] * speed + flow[axis]
        own = motion[grain, VELOCITY + axis] - carried
        own = _langevin_step(arrays, own, 1.0, bath.noise, bath.drag, span, random)
        motion[grain, VELOCITY + axis] = own + carried
    if bath.spin_noise or bath.spin_drag:
        for column in range(SPIN if grains.d == 3 else SPIN + 2, SPIN + 3):
            extras[grain, column] = _langevin_step(
                arrays,
                extras[grain, column],
                grains.kappa,
                bath.spin_noise,
                bath.spin_drag,
                span,
                random,
            )
