"""Find where the flow is too sharp for the fourth-order flux, so that a shock flux must blend in.

Roughness is measured along each axis, and the largest value is taken. With a sum, a faint ripple
along a sharp layer would change the blend across that layer, and that could amplify the ripple.
"""

from closure.support.jit import inline, subroutine
from hydro.kernels.laws.law import Law
from hydro.kernels.layout import (
    E_BAR,
    LEAST_SCALAR,
    LIMITER,
    LIMITER_CELLS,
    N_BAR,
    NT_BAR,
    PER_WIDTH,
    S_BAR,
)
from hydro.kernels.passes.scalar import scalar_pass
from hydro.kernels.records import Scheme, Tile
from hydro.kernels.simd.vector_type import Pointer, Vec, anywhere, larger, load, splat, store
from hydro.kernels.stencils.centred import cell_list, near_tile
from hydro.kernels.stencils.limiting import (
    NEGLIGIBLE_VARIATION,
    SMOOTH,
    limiter_weight,
    variation_scale,
)
from hydro.kernels.stencils.metric import per_length_at

# A cell narrower than the mean free path holds no shock, so it is allowed this much more.
VISCOUS_ALLOWANCE = 0.25
# A cold layer crosses many cells before sound crosses one, so nothing damps what a steep blend
# amplifies on the way. Between these values of m u²/T the blend becomes up to WIDEST times wider.
SUPERSONIC_U2, HYPERSONIC_U2, WIDEST = 9.0, 36.0, 3.5


@inline
def _fourth_difference(w: Pointer, at: int, stride: tuple[int, int, int], axes: int) -> Vec:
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
def _weight_for(law: Law, scheme: Scheme, w: Pointer, c: int, roughness: Vec) -> Vec:
    """Return the weight, from 0 to 1, of the shock-capturing flux in a cell of this `roughness`.

    The weight is lower where viscosity smooths the flow, and rises more gently in supersonic flow.
    """
    per_widest = splat(1e300)
    for axis in range(scheme.dimensions):
        if scheme.inverse_spacing[axis] > 0.0:
            per_widest = min(per_widest, per_length_at(w, scheme, PER_WIDTH, axis, c))
    allowance = VISCOUS_ALLOWANCE * min(per_widest * law.free_path(load(w, N_BAR + c)), 1.0)
    roughness -= allowance + scheme.overlooked_roughness
    nT = load(w, NT_BAR + c)
    speed_squared = 2.0 * (load(w, E_BAR + c) - law.thermal_energy(nT)) / nT
    share = min(
        1.0, max(0.0, (speed_squared - SUPERSONIC_U2) * (1 / (HYPERSONIC_U2 - SUPERSONIC_U2)))
    )
    return limiter_weight(roughness, 1.0 + (WIDEST - 1.0) * share)


@subroutine
def find_limiter_weights(tile: Tile, law: Law, scheme: Scheme) -> bool:
    """Store each cell's weight of the shock-capturing flux, and return whether any may exceed 0."""
    w, stride, axes = tile.work, scheme.tile_strides, scheme.dimensions
    is_limited = False
    for c in cell_list(tile, LIMITER_CELLS):
        of_n, of_p = (
            _fourth_difference(w, N_BAR + c, stride, axes),
            _fourth_difference(w, NT_BAR + c, stride, axes),
        )
        n, nT, limiter = load(w, N_BAR + c), load(w, NT_BAR + c), splat(0.0)
        # Smooth flow is spared the rest.
        excess = larger(
            of_n - SMOOTH * NEGLIGIBLE_VARIATION * n, of_p - SMOOTH * NEGLIGIBLE_VARIATION * nT
        )
        if anywhere(excess > 0.0) and anywhere(near_tile(tile, scheme, c, excess) > 0.0):
            n_scale = variation_scale(_variation(w, N_BAR + c, stride, axes), n)
            p_scale = variation_scale(_variation(w, NT_BAR + c, stride, axes), nT)
            roughness = max(of_n / n_scale, of_p / p_scale)
            limiter = _weight_for(law, scheme, w, c, roughness)
            is_limited |= anywhere(near_tile(tile, scheme, c, limiter) > 0.0)
        store(w, LIMITER + c, limiter)
    return bool(is_limited | _raise_for_scalar(tile, law, scheme))


@scalar_pass
def _raise_for_scalar(tile: Tile, law: Law, scheme: Scheme) -> bool:
    """Raise the weight of the shock-capturing flux where a scalar such as T_r varies sharply.

    Return whether it does so anywhere.
    """
    w, stride, axes = tile.work, scheme.tile_strides, scheme.dimensions
    is_limited = False
    if not law.has_scalar():
        return False
    for c in cell_list(tile, LIMITER_CELLS):
        level = abs(load(w, S_BAR + c)) + LEAST_SCALAR * load(w, NT_BAR + c)
        fourth = _fourth_difference(w, S_BAR + c, stride, axes)
        if anywhere(fourth > SMOOTH * NEGLIGIBLE_VARIATION * level):
            roughness = fourth / variation_scale(_variation(w, S_BAR + c, stride, axes), level)
            limiter = _weight_for(law, scheme, w, c, roughness)
            is_limited |= anywhere(near_tile(tile, scheme, c, limiter) > 0.0)
            store(w, LIMITER + c, max(limiter, load(w, LIMITER + c)))
    return is_limited
