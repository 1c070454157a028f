"""T_r and the closure at the cells' centres."""

from hydro.kernels.laws.constitutive import has_spin, spin_pass
from hydro.kernels.laws.two_temperatures import local_closure
from hydro.kernels.layout import (
    FIELD,
    FLUX_POINTS,
    HALO,
    HALO_IN_STATE,
    HEAT,
    LEAST_THETA,
    S_BAR,
    SHEAR,
    SOUND,
    SPEED,
    T_R,
    N,
    P,
    S,
    Scheme,
    SpinLaw,
    Tile,
)
from hydro.kernels.simd.stencils import average_excess, places
from hydro.kernels.simd.vector_type import Pointer, anywhere, load, sqrt, store
from hydro.state_layout import SPIN_IN_STATE

LEAST_AT_CENTRE = 0.25  # of the cell's average; no resolved flow comes near


@spin_pass
def read_spin(tile: Tile, law: SpinLaw, state: Pointer) -> None:
    """For smooth grains the averages stay 0."""
    cells, in_state = places(tile, HALO), places(tile, HALO_IN_STATE)
    start = SPIN_IN_STATE * tile.row_size + tile.origin
    for index in range(len(cells) if has_spin(law) else 0):
        store(tile.work, S_BAR + cells[index], load(state, start + in_state[index]))


@spin_pass
def find_spin_points(tile: Tile, law: SpinLaw, scheme: Scheme) -> None:
    w = tile.work
    for c in places(tile, FLUX_POINTS):
        average = load(w, S_BAR + c)
        centre = average - average_excess(w, scheme, S_BAR + c, c)
        spin = max(0.0, max(centre, LEAST_AT_CENTRE * average))
        store(w, S + c, spin)
        store(w, T_R + c, (spin + LEAST_THETA * load(w, HEAT + c)) / load(w, N + c))


@spin_pass
def find_closure(tile: Tile, law: SpinLaw) -> None:
    w = tile.work
    for c in places(tile, FLUX_POINTS):
        n = load(w, N + c)
        local = local_closure(law, n, load(w, SPEED + c), load(w, T_R + c))
        for index in range(len(local)):
            store(w, SHEAR + index * FIELD + c, local[index])
        if anywhere(-local.xi_t > 0.0):
            # Hot spins heat a gas that is compressed, which speeds its sound.
            sound, extra = load(w, SOUND + c), max(0.0, -local.xi_t) * load(w, P + c) / n
            store(w, SOUND + c, sqrt(sound * sound + extra))
