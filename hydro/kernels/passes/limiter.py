"""Find where the flow is too sharp for the fourth-order flux.

Each measure is the largest over the axes. In a sum, a faint ripple along a sharp layer would shift
the blend of the fluxes across that layer, and the difference between them would feed the ripple.
"""

from closure.support.jit import inline, subroutine
from hydro.kernels.laws.constitutive import free_path, has_spin, spin_pass, thermal_energy
from hydro.kernels.layout import (
    E_BAR,
    HEAT_BAR,
    LEAST_THETA,
    N_BAR,
    PER_WIDTH,
    S_BAR,
    TROUBLE,
    WATCHED,
    Law,
    Scheme,
    Tile,
)
from hydro.kernels.simd.metric import (
    per_length_at,
)
from hydro.kernels.simd.stencils import near_tile, places, strides
from hydro.kernels.simd.vector_type import Pointer, Vec, anywhere, larger, load, splat, store, where

# Roughness is a fourth difference over the variation across it: 1 to 3 at a jump, and at most
# (kh)²/4 on a wave, extrema included. The robust flux is blended in between these two values,
# so the rate of change stays a continuous function of the state.
SMOOTH, ROUGH = 0.1, 0.25
# Relative variations much smaller than this are left alone, whatever their shape.
RIPPLE = 0.01
# A cell narrower than the mean free path holds no shock, so it is allowed this much more.
VISCOUS_ALLOWANCE = 0.25
# A cold layer crosses many cells before sound crosses one, so nothing damps what a steep blend
# amplifies on the way. Between these values of m u²/T the blend becomes up to WIDEST times wider.
SUPERSONIC, HYPERSONIC, WIDEST = 9.0, 36.0, 3.5


@inline
def yardstick(variation: Vec, level: Vec) -> Vec:
    """What a fourth difference is divided by."""
    # Capping the variation also catches a cell that is about to be emptied by its neighbours.
    return min(variation, 2.0 * level) + RIPPLE * level


@inline
def trouble_from(roughness: Vec, widening: Vec) -> Vec:
    return min(max((roughness - SMOOTH) * (1 / (ROUGH - SMOOTH)) / widening, 0.0), 1.0)


@inline
def blend(accurate: Vec, robust: Vec, trouble: Vec) -> Vec:
    """Exactly one or the other at trouble 0 or 1, whatever the other holds."""
    mixed = where(1.0 - trouble > 0.0, accurate + trouble * (robust - accurate), robust)
    chosen: Vec = where(trouble > 0.0, mixed, accurate)
    return chosen


@inline
def gentle_rise(behind: Vec, here: Vec, ahead: Vec, steepest: float) -> Vec:
    """From the centre to the face ahead, by the central slope within that share of minmod's."""
    back, forward = here - behind, ahead - here
    highest, lowest = max(min(back, forward), 0.0), min(max(back, forward), 0.0)
    return min(max(0.25 * (back + forward), steepest * lowest), steepest * highest)


@inline
def rise_to_face(behind: Vec, here: Vec, ahead: Vec) -> Vec:
    return gentle_rise(behind, here, ahead, 1.0)


@inline
def _fourth(w: Pointer, at: int, stride: tuple[int, int, int], axes: int) -> Vec:
    centre = 6.0 * load(w, at)
    largest: Vec = splat(0.0)
    for axis in range(3):
        if axis < axes:
            h = stride[axis]
            near, far = load(w, at - h) + load(w, at + h), load(w, at - 2 * h) + load(w, at + 2 * h)
            largest = larger(largest, abs(far + centre - 4.0 * near))
    return largest


@inline
def _variation(w: Pointer, at: int, stride: tuple[int, int, int], axes: int) -> Vec:
    level = load(w, at)
    largest: Vec = splat(0.0)
    for axis in range(3):
        if axis < axes:
            h = stride[axis]
            below, above = load(w, at - h), load(w, at + h)
            along = abs(below - load(w, at - 2 * h)) + abs(level - below)
            along += abs(above - level) + abs(load(w, at + 2 * h) - above)
            largest = larger(largest, along)
    return largest


@inline
def _trouble_beyond(law: Law, scheme: Scheme, w: Pointer, c: int, roughness: Vec) -> Vec:
    per_widest = splat(1e300)
    for axis in range(len(scheme.axes)):
        if scheme.inverse_spacing[axis] > 0.0:
            per_widest = min(per_widest, per_length_at(w, scheme, PER_WIDTH, axis, c))
    allowance = VISCOUS_ALLOWANCE * min(per_widest * free_path(law, load(w, N_BAR + c)), 1.0)
    roughness -= allowance + scheme.leniency
    heat = load(w, HEAT_BAR + c)
    speed_squared = 2.0 * (load(w, E_BAR + c) - thermal_energy(law, heat)) / heat
    share = min(1.0, max(0.0, (speed_squared - SUPERSONIC) * (1 / (HYPERSONIC - SUPERSONIC))))
    return trouble_from(roughness, 1.0 + (WIDEST - 1.0) * share)


@subroutine
def find_trouble(tile: Tile, law: Law, scheme: Scheme) -> bool:
    """Whether there may be any."""
    w, stride, axes = tile.work, strides(scheme), len(scheme.axes)
    troubled = False
    for c in places(tile, WATCHED):
        of_n, of_p = _fourth(w, N_BAR + c, stride, axes), _fourth(w, HEAT_BAR + c, stride, axes)
        n, heat, trouble = load(w, N_BAR + c), load(w, HEAT_BAR + c), splat(0.0)
        # Smooth flow is spared the rest.
        excess = larger(of_n - SMOOTH * RIPPLE * n, of_p - SMOOTH * RIPPLE * heat)
        if anywhere(excess > 0.0) and anywhere(near_tile(tile, scheme, c, excess) > 0.0):
            n_scale = yardstick(_variation(w, N_BAR + c, stride, axes), n)
            p_scale = yardstick(_variation(w, HEAT_BAR + c, stride, axes), heat)
            roughness = max(of_n / n_scale, of_p / p_scale)
            trouble = _trouble_beyond(law, scheme, w, c, roughness)
            troubled |= anywhere(near_tile(tile, scheme, c, trouble) > 0.0)
        store(w, TROUBLE + c, trouble)
    return troubled


@spin_pass
def add_spin_trouble(tile: Tile, law: Law, scheme: Scheme) -> bool:
    """The same, for n T_r."""
    w, stride, axes = tile.work, strides(scheme), len(scheme.axes)
    troubled = False
    if not has_spin(law):
        return False
    for c in places(tile, WATCHED):
        level = abs(load(w, S_BAR + c)) + LEAST_THETA * load(w, HEAT_BAR + c)
        fourth = _fourth(w, S_BAR + c, stride, axes)
        if anywhere(fourth > SMOOTH * RIPPLE * level):
            roughness = fourth / yardstick(_variation(w, S_BAR + c, stride, axes), level)
            trouble = _trouble_beyond(law, scheme, w, c, roughness)
            troubled |= anywhere(near_tile(tile, scheme, c, trouble) > 0.0)
            store(w, TROUBLE + c, max(trouble, load(w, TROUBLE + c)))
    return troubled
