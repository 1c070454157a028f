"""What changes a grain's course: another grain, a wall, or the bath.

Inelastic grains can collide endlessly in a finite time. So a collision that follows a grain's last
too soon is elastic (Luding and McNamara, Granular Matter 1, 113, 1998), and no grain leaves an
inelastic wall very slowly. Both are counted.
"""

import math

import numpy as np

from closure.particles.collision import Grains, Vector, collide, dot, plus, times
from closure.particles.event_driven.apparatus import Kicks
from closure.particles.event_driven.prediction import clearance, put, sway, vector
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
    HITS,
    LAST_HIT,
    LENGTH,
    PERIODIC,
    PLACE,
    RESTITUTION,
    SLIDING,
    SPIN,
    TIME,
    VELOCITY,
    VIBRATION,
    VIRIAL,
    WALL,
    Drive,
    World,
)
from closure.support.jit import inline

TOO_SOON = 1e-5  # of the time to fly a diameter at the thermal speed
# In thermal speeds: the least at which a grain leaves an inelastic wall, and any wall.
SLOWEST_INELASTIC, SLOWEST = 3e-3, 1e-9
TOUCHING = 1e-9  # diameters


@inline
def _towards(world: World, grain: int, other: int, axis: int) -> float:
    apart: float = world.motion[other, PLACE + axis] - world.motion[grain, PLACE + axis]
    length = world.axes[axis, LENGTH]
    return apart - float(length * np.rint(apart / length)) if world.axes[axis, PERIODIC] else apart


@inline
def _energy(kappa: float, v: Vector, w: Vector) -> float:
    return 0.5 * (dot(v, v) + kappa * dot(w, w))


@inline
def meet(world: World, drive: Drive, grains: Grains, grain: int, other: int) -> None:
    motion, diary, tallies, now = (
        world.motion,
        world.diary,
        world.tallies,
        world.motion[grain, TIME],
    )
    apart = (
        _towards(world, grain, other, 0),
        _towards(world, grain, other, 1),
        _towards(world, grain, other, 2),
    )
    k, kappa = times(1.0 / math.sqrt(dot(apart, apart)), apart), grains.kappa
    is_lossy = grains.alpha < 1.0 or abs(grains.beta) < 1.0 or grains.friction < math.inf
    if (
        is_lossy
        and (now - max(diary[grain, LAST_HIT], diary[other, LAST_HIT])) * drive.speed < TOO_SOON
    ):
        grains = Grains(1.0, -1.0, kappa, grains.d, grains.friction)
        tallies[GUARDED] += 1.0
    v, w = vector(motion, grain, VELOCITY), vector(diary, grain, SPIN)
    v1, w1 = vector(motion, other, VELOCITY), vector(diary, other, SPIN)
    tallies[DISSIPATED] += _energy(kappa, v, w) + _energy(kappa, v1, w1)
    tallies[VIRIAL] += 0.5 * (1.0 + grains.alpha) * dot(k, plus(v, -1.0, v1))
    v, w, v1, w1 = collide(grains, k, v, w, v1, w1)
    tallies[DISSIPATED] -= _energy(kappa, v, w) + _energy(kappa, v1, w1)
    for each, velocity, spin in (grain, v, w), (other, v1, w1):
        put(motion, each, VELOCITY, velocity)
        put(diary, each, SPIN, spin)
        diary[each, LAST_HIT] = now
    tallies[COLLISIONS] += 1.0
    tallies[HITS] += 1.0


@inline
def _leaving_speed(
    world: World, drive: Drive, side: int, arriving: float, random: np.random.Generator
) -> float:
    e, peak = float(world.walls[side, RESTITUTION]), float(world.walls[side, VIBRATION])
    if world.walls[side, EMISSION]:
        return float(world.walls[side, EMISSION]) * math.sqrt(2.0 * random.standard_exponential())
    while peak:
        # The wall is met in a phase of its vibration as often as it then closes on the grain.
        w = peak * math.cos(math.pi * random.random())
        if random.random() * (arriving + peak) < arriving + w:
            return abs(w + e * (arriving + w))
    if e < 1.0 and e * arriving < SLOWEST_INELASTIC * drive.speed:
        world.tallies[GUARDED] += 1.0
        return SLOWEST_INELASTIC * drive.speed
    return e * arriving


@inline
def bounce(world: World, drive: Drive, d: int, grain: int, random: np.random.Generator) -> bool:
    """False if it has not reached the wall yet."""
    motion, side, now = world.motion, int(world.marks[grain, WALL]), world.motion[grain, TIME]
    shift, speed = sway(drive, now)
    gap, rate = clearance(world, grain, side, shift, speed)
    if gap > TOUCHING or rate > 0.0:
        return False
    leaving = max(_leaving_speed(world, drive, side, -rate, random), SLOWEST * drive.speed)
    grip, emission = world.walls[side, ACCOMMODATION], world.walls[side, EMISSION]
    is_reversed = grip > 0.0 and random.random() < 0.5 * grip
    for axis in range(d):
        carried, sliding = world.axes[axis, AMPLITUDE] * speed, world.walls[side, SLIDING + axis]
        before = after = motion[grain, VELOCITY + axis] - carried
        if axis == side >> 1:
            after = (1 - 2 * (side & 1)) * leaving
        elif emission and grip:
            after = sliding + emission * random.standard_normal()
        elif is_reversed:
            after = 2.0 * sliding - before
        motion[grain, VELOCITY + axis] = after + carried
        world.tallies[AT_WALLS + 4 * side] += 0.5 * (after * after - before * before)
        world.tallies[AT_WALLS + 4 * side + 1 + axis] += before - after
    world.diary[grain, LAST_HIT] = now
    world.tallies[HITS] += 1.0
    return True


@inline
def _kicked(
    world: World,
    value: float,
    inertia: float,
    noise: float,
    drag: float,
    span: float,
    random: np.random.Generator,
) -> float:
    """By an exact Ornstein–Uhlenbeck step."""
    lasting = -math.expm1(-2.0 * drag * span) / (2.0 * drag) if drag else span
    after = value * math.sqrt(1.0 - 2.0 * drag * lasting)
    if noise:
        after += math.sqrt(noise * lasting) * random.standard_normal()
    # On average the noise gives this, and so the rest of the change is the drag's.
    given, change = 0.5 * inertia * noise * span, 0.5 * inertia * (after * after - value * value)
    world.tallies[FROM_NOISE] += given if drag else change
    world.tallies[FROM_DRAG] += change - given if drag else 0.0
    return after


@inline
def kick(
    world: World,
    drive: Drive,
    grains: Grains,
    kicks: Kicks,
    grain: int,
    span: float,
    random: np.random.Generator,
) -> None:
    """Give a grain what the bath does in the time `span`. The bath moves with the container."""
    motion, diary, speed = world.motion, world.diary, sway(drive, world.motion[grain, TIME])[1]
    for axis in range(grains.d):
        carried = world.axes[axis, AMPLITUDE] * speed
        own = motion[grain, VELOCITY + axis] - carried
        own = _kicked(world, own, 1.0, kicks.noise, kicks.drag, span, random)
        motion[grain, VELOCITY + axis] = own + carried
    if kicks.spin_noise or kicks.spin_drag:
        for column in range(SPIN if grains.d == 3 else SPIN + 2, SPIN + 3):
            diary[grain, column] = _kicked(
                world,
                diary[grain, column],
                grains.kappa,
                kicks.spin_noise,
                kicks.spin_drag,
                span,
                random,
            )
