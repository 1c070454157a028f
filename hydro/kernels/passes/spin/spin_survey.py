"""What is read off a state with two temperatures besides."""

from closure.support.jit import inline
from hydro.kernels.laws.constitutive import has_spin, spin_pass
from hydro.kernels.layout import (
    DECAY,
    DILATATION,
    FLUX,
    INTERIOR,
    INTERIOR_IN_STATE,
    K_RR,
    K_RT,
    K_TR,
    K_TT,
    LANES,
    MARGIN,
    MINUS_MARGIN,
    MINUS_S_MIN,
    N_BAR,
    RING,
    S_BAR,
    SHEAR,
    TROUBLE,
    N,
    S,
    Scheme,
    SpinLaw,
    Tile,
)
from hydro.kernels.passes.limiter import blend
from hydro.kernels.simd.stencils import average_excess, existing, lane_max, places, strides
from hydro.kernels.simd.vector_type import Pointer, Vec, load, splat, sqrt, store, where
from hydro.state_layout import SPIN_IN_STATE


@inline
def _viscosity(w: Pointer, c: int) -> Vec:
    viscosity: Vec = abs(2.0 * load(w, SHEAR + c) + load(w, DILATATION + c))
    return viscosity


@inline
def _spreading(law: SpinLaw, w: Pointer, c: int) -> Vec:
    """Bounds the diffusivities of momentum and of the two heats, times n/√T."""
    per_t, per_r = 1.0 / law.heat_capacity, 1.0 / law.spin_capacity
    own = max(per_t * abs(load(w, K_TT + c)), per_r * abs(load(w, K_RR + c)))
    coupling = sqrt(per_t * per_r * abs(load(w, K_TR + c) * load(w, K_RT + c)))
    spreading: Vec = max(_viscosity(w, c), own + coupling)
    return spreading


def local_rates(
    law: SpinLaw, w: Pointer, scheme: Scheme, c: int, densest: Vec, hottest: Vec
) -> tuple[Vec, Vec, Vec]:
    own = most = _spreading(law, w, c)
    for axis in range(len(scheme.axes)):
        h = strides(scheme)[axis]
        most = max(most, max(_spreading(law, w, c - h), _spreading(law, w, c + h)))
    return _viscosity(w, c), 0.5 * (own + most) * hottest / load(w, N + c), load(w, DECAY + c)


@spin_pass
def survey_spin(tile: Tile, law: SpinLaw, totals: Pointer) -> None:
    w, cells, lanes = tile.work, places(tile, INTERIOR), places(tile, LANES)
    coldest = margin = splat(1.0)
    for index in range(len(cells)):
        c, real = cells[index], existing(lanes[index])
        coldest = min(coldest, where(real, load(w, S_BAR + c), 1.0))
        margin = min(margin, where(real, load(w, MARGIN + c), 1.0))
    totals[MINUS_S_MIN], totals[MINUS_MARGIN] = lane_max(-coldest), lane_max(-margin)


@spin_pass
def write_spin_averages(tile: Tile, law: SpinLaw, scheme: Scheme, result: Pointer) -> None:
    """Of T_r, in the spin's row."""
    if not has_spin(law):
        return
    w, exact = tile.work, FLUX
    for c in places(tile, RING):
        store(w, exact + c, load(w, S + c) / load(w, N + c))  # unlike T_R, this may be 0
    cells, in_state = places(tile, INTERIOR), places(tile, INTERIOR_IN_STATE)
    start = SPIN_IN_STATE * tile.row_size + tile.origin
    for index in range(len(cells)):
        c = cells[index]
        T_r = load(w, exact + c) + average_excess(w, scheme, exact + c, c)
        T_r = blend(T_r, load(w, S_BAR + c) / load(w, N_BAR + c), load(w, TROUBLE + c))
        store(result, start + in_state[index], T_r)
