"""This module holds the compiled DSMC loops. Each row of `gas` is one grain's velocity and spin.

Pairs are tried at a rate that no pair can exceed, and accepted in proportion to their relative
speed. This is the jump process of the Boltzmann equation itself, so there is no time step.
"""

import math

import numpy as np

from closure.particles.collision import (
    Grains,
    Vector,
    collide,
    contact_direction,
    dot,
    plus,
    times,
)
from closure.support.arrays import Floats
from closure.support.jit import entry_point, inline

# These are the indices into `sums`, which holds sums and maxima over the grains.
V2 = 0  # Σv²
W2 = 1  # Σw²
V4 = 2  # Σv⁴
V2W2 = 3  # Σv²w²
W4 = 4  # Σw⁴
MEAN_SPIN = 5  # |Σw|²/N
STRESS = 6  # Σ(v_x² − v_y²)
MAX_V2 = 7  # the largest v²
MAX_W2 = 8  # the largest w²
SUMS = 9
# The clock is read this often for each grain that is tried; T_t changes by 1e-4 in between.
TRIALS_PER_GRAIN = 1 / 256


@inline
def _get(gas: Floats, i: int, at: int) -> Vector:
    return gas[i, at], gas[i, at + 1], gas[i, at + 2]


@inline
def _put(gas: Floats, i: int, v: Vector, w: Vector) -> None:
    gas[i, 0], gas[i, 1], gas[i, 2] = v
    gas[i, 3], gas[i, 4], gas[i, 5] = w


@entry_point
def rescale(gas: Floats, d: int, sums: Floats) -> float:
    """Remove the mean velocity, scale the gas to T_t = 1, and return the old T_t.

    `sums` is filled with sums and maxima over the grains, such as Σv².
    """
    count, drift, square = len(gas), (0.0, 0.0, 0.0), 0.0
    for i in range(count):
        v = _get(gas, i, 0)
        drift, square = plus(drift, 1.0 / count, v), square + dot(v, v)
    temperature = (square / count - dot(drift, drift)) / d
    factor, spin = 1.0 / math.sqrt(temperature), (0.0, 0.0, 0.0)
    v2 = w2 = v4 = v2w2 = w4 = stress = top_v2 = top_w2 = 0.0
    for i in range(count):
        v, w = times(factor, plus(_get(gas, i, 0), -1.0, drift)), times(factor, _get(gas, i, 3))
        _put(gas, i, v, w)
        a, b = dot(v, v), dot(w, w)
        v2, w2, v4, v2w2, w4 = v2 + a, w2 + b, v4 + a * a, v2w2 + a * b, w4 + b * b
        spin, stress = plus(spin, 1.0, w), stress + v[0] ** 2 - v[1] ** 2
        top_v2, top_w2 = max(top_v2, a), max(top_w2, b)
    for index, total in enumerate(
        (v2, w2, v4, v2w2, w4, dot(spin, spin) / count, stress, top_v2, top_w2)
    ):
        sums[index] = total
    return temperature


@entry_point
def advance(
    gas: Floats,
    grains: Grains,
    sums: Floats,
    duration: float,
    decay_rate: float,
    random: np.random.Generator,
) -> tuple[float, int]:
    """Let the grains collide for `duration` collision times.

    `sums` must hold the present sums over the grains, such as Σv², as `rescale` leaves them. Return
    the time integral of exp(−decay_rate · time) (P_xx − P_yy)/p, where P is the pressure tensor,
    and the number of collisions.
    """
    count, d = len(gas), grains.d
    # ν over the cross-section times the density, at T_t = 1: this defines the clock s.
    frequency = 16 / (5 * math.sqrt(math.pi)) if d == 3 else math.sqrt(math.pi)
    v2, stress, top_v2 = sums[V2], sums[STRESS], sums[MAX_V2]
    s, integral, collisions, height = 0.0, 0.0, 0, d * stress / v2
    while s < duration:
        limit = 4.0 * top_v2  # This bounds the square of the relative speed.
        tick = 2.0 * frequency / (count * math.sqrt(limit))
        speed = math.sqrt(v2 / (d * count))
        left = (duration - s) / (tick * speed)
        is_last = left <= 1 + count * TRIALS_PER_GRAIN
        trials = int(left + random.random()) if is_last else 1 + int(count * TRIALS_PER_GRAIN)
        for _ in range(trials):
            draw = count * random.random()
            i, j = int(draw), int(count * random.random())
            v, v1 = _get(gas, i, 0), _get(gas, j, 0)
            g = plus(v, -1.0, v1)
            if dot(g, g) <= limit * (draw - i) ** 2:
                continue
            k = contact_direction(d, g, random)
            u, w, u1, w1 = collide(grains, k, v, _get(gas, i, 3), v1, _get(gas, j, 3))
            _put(gas, i, u, w)
            _put(gas, j, u1, w1)
            v2 += dot(u, u) + dot(u1, u1) - dot(v, v) - dot(v1, v1)
            stress += u[0] ** 2 + u1[0] ** 2 - v[0] ** 2 - v1[0] ** 2
            stress -= u[1] ** 2 + u1[1] ** 2 - v[1] ** 2 - v1[1] ** 2
            top_v2 = max(top_v2, dot(u, u), dot(u1, u1))
            collisions += 1
        later = s + trials * tick * 0.5 * (speed + math.sqrt(v2 / (d * count)))
        later = duration if is_last else later
        next_height = d * stress / v2 * math.exp(-decay_rate * later)
        integral += 0.5 * (height + next_height) * (later - s)
        s, height = later, next_height
    return integral, collisions


@entry_point
def apply_bath(
    gas: Floats,
    d: int,
    keep_t: float,
    kick_t: float,
    keep_r: float,
    kick_r: float,
    random: np.random.Generator,
) -> None:
    """Multiply each velocity by `keep_t` and add Gaussian noise of standard deviation `kick_t`.

    The spins are treated alike, with `keep_r` and `kick_r`.
    """
    first_spin = 3 if d == 3 else 5
    for i in range(len(gas)):
        for column in range(d):
            gas[i, column] = keep_t * gas[i, column] + kick_t * random.standard_normal()
        for column in range(first_spin, 6):
            gas[i, column] *= keep_r
            if kick_r > 0.0:
                gas[i, column] += kick_r * random.standard_normal()
