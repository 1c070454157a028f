"""Two temperatures at a wall, which passes no energy to the spin or from it."""

from hydro.kernels.laws.constitutive import bounded, unbounded
from hydro.kernels.laws.two_temperatures import local_closure
from hydro.kernels.layout import SPEED, T_R, WALL_SPIN_WEIGHT, WALL_TEMPERATURE, Medium, SpinLaw
from hydro.kernels.simd.elementary import log
from hydro.kernels.simd.vector_type import Pointer, Vec
from hydro.kernels.walls.one_sided import Patch, positive_at_wall, read

FARTHEST = 4.0  # the factor by which T_r may differ from the first cell's; beyond, it is unresolved
RESOLVED_MISS = 0.1  # of ln T_t, between a wall and the gas that is extrapolated to it
LEAST_SHARE = 0.01  # of a held mean temperature that the translation keeps, however hot the spin


def spin_at_wall(law: SpinLaw, patch: Patch, cells: int) -> Vec:
    """T_r, from one cell or from four."""
    first = read(patch, T_R, 0)
    if cells == 1:
        return first
    return min(max(positive_at_wall(patch, T_R), first * (1 / FARTHEST)), FARTHEST * first)


def held_temperature(law: SpinLaw, wall: Pointer, T_r: Vec) -> Vec:
    """T_t."""
    whole = wall[WALL_TEMPERATURE]
    held: Vec = max(LEAST_SHARE * whole, whole - wall[WALL_SPIN_WEIGHT] * T_r)
    return held


def density_when_held(law: SpinLaw, patch: Patch, n: Vec, held: Vec) -> Vec:
    """Beside a layer thinner than a cell, the wall has the cells' pressure and not their density.

    With theirs a bath would outweigh collisions at a cold wall, which would then conduct nothing.
    """
    miss = 2.0 * log(positive_at_wall(patch, SPEED)) - log(held)
    beyond = miss - min(RESOLVED_MISS, max(-RESOLVED_MISS, miss))
    return bounded(law, unbounded(law, n) + beyond)


def medium_at_wall(law: SpinLaw, n: Vec, speed: Vec, T_r: Vec) -> Medium:
    """With the gradient of T_r at which q_r is 0."""
    k = local_closure(law, n, speed, T_r)
    share = k.k_tr / (k.k_rr + (1.0 - law.turns))
    return Medium(k.shear, k.dilatation, k.k_tt - share * k.k_rt, k.k_tn - share * k.k_rn)
