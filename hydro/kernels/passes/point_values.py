"""Read the cell averages of a box of cells, and find the values at the cells' centres."""

from closure.support.jit import inline, subroutine
from hydro.kernels.laws.law import Law
from hydro.kernels.layout import (
    E_BAR,
    FIELD,
    FLUX_POINTS,
    HALO,
    HALO_IN_STATE,
    LIMITER,
    LOG_N,
    M_BAR,
    N_BAR,
    NT_BAR,
    POINTS,
    PSI,
    SPEED,
    N,
    U,
)
from hydro.kernels.passes import scalar
from hydro.kernels.records import Scheme, Tile
from hydro.kernels.simd.elementary import log
from hydro.kernels.simd.vector_type import Pointer, Vec, anywhere, larger, load, splat, sqrt, store
from hydro.kernels.stencils.centred import average_excess, cell_list, near_tile, prefetch_rows
from hydro.kernels.stencils.limiting import blend
from hydro.state_layout import DENSITY, ENERGY

# A centre value may differ from the average by this fraction, which no resolved flow comes near.
LARGEST_CORRECTION = 0.25
# In cold, fast flow the velocity's variation across a cell can hold most of what the averages take
# for heat. The robust flux is blended in as the share that is truly heat falls between these two.
BLEND_START, BLEND_END = 0.7, 0.4
# But in uniform shear the heat at the centre is exact. So it is trusted again as it rises between
# these multiples of its own uncertainty.
TRUST_START, TRUST_END = 3.0, 10.0
LEAST_HEAT_SHARE = 0.25  # Where it is not trusted, n T keeps this share of the averages' value.
LEAST_UNCERTAINTY = 1e-4  # The heat's uncertainty is at least this share of that value.


@subroutine
def read_averages(tile: Tile, law: Law, scheme: Scheme, state: Pointer) -> None:
    """Copy the cell averages from the state, and find the n T that they imply."""
    w, cells, in_state = tile.work, cell_list(tile, HALO), cell_list(tile, HALO_IN_STATE)
    for index in range(len(cells)):
        c, at = cells[index], tile.origin + in_state[index]
        prefetch_rows(tile, scheme, state, in_state, index, law.momentum_row())
        n = load(state, DENSITY * tile.row_size + at)
        energy, momentum_squared = load(state, ENERGY * tile.row_size + at), splat(0.0)
        for j in range(3):
            if scheme.solves(j):
                m = load(state, (law.momentum_row() + j) * tile.row_size + at)
                store(w, M_BAR + j * FIELD + c, m)
                momentum_squared += m * m
        store(w, N_BAR + c, n)
        store(w, E_BAR + c, energy)
        store(w, NT_BAR + c, law.nT_from(energy - 0.5 * momentum_squared / n))
    scalar.read_averages(tile, law, state)


@inline
def _uncertain_energy(w: Pointer, scheme: Scheme, c: int) -> Vec:
    """Estimate the kinetic energy in a cell that a linear velocity profile fails to account for."""
    n, slopes, bends = load(w, N_BAR + c), splat(0.0), splat(0.0)
    for axis in range(scheme.dimensions):
        h = scheme.tile_strides[axis]
        n_below, n_above = load(w, N_BAR + c - h), load(w, N_BAR + c + h)
        unevenness = (abs(n_below - n) + abs(n_above - n)) / n
        for j in range(scheme.components):
            at = M_BAR + j * FIELD + c
            below, above = load(w, at - h) / n_below, load(w, at + h) / n_above
            slope = 0.5 * abs(above - below)
            slopes += slope
            bends += abs(below + above - 2.0 * load(w, at) / n) + unevenness * slope
    energy: Vec = n * slopes * bends
    return energy


@subroutine
def _limit_cold_flow(tile: Tile, law: Law, scheme: Scheme) -> bool:
    """Keep n T positive at the cell centres in cold, fast flow.

    Return whether the shock-capturing flux has to be blended in there.
    """
    w, is_limited = tile.work, False
    for c in cell_list(tile, POINTS):
        nT, nT_bar = load(w, law.nT_field() + c), load(w, NT_BAR + c)
        if anywhere(BLEND_START * nT_bar > nT):
            least = max(nT, LEAST_HEAT_SHARE * nT_bar)
            limiter = min(1.0, (BLEND_START - least / nT_bar) * (1 / (BLEND_START - BLEND_END)))
            uncertainty = law.nT_from(_uncertain_energy(w, scheme, c)) + LEAST_UNCERTAINTY * nT_bar
            trust = min(
                1.0, max(0.0, (nT / uncertainty - TRUST_START) * (1 / (TRUST_END - TRUST_START)))
            )
            nT, limiter = blend(least, nT, trust), blend(limiter, splat(0.0), trust)
            store(w, LIMITER + c, max(limiter, load(w, LIMITER + c)))
            store(w, law.nT_field() + c, nT)
            store(w, SPEED + c, nT * (1.0 / load(w, N + c)))
            is_limited |= anywhere(near_tile(tile, scheme, c, limiter) > 0.0)
    return is_limited


@subroutine
def find_point_values(tile: Tile, law: Law, scheme: Scheme) -> bool:
    """Store n, u, √T, p and `Law.heat_potential` at the cell centres.

    Return whether the flow is anywhere so cold and fast that it needs the shock-capturing flux.
    """
    w, coldest = tile.work, splat(0.0)
    for c in cell_list(tile, POINTS):
        n_bar, nT_bar = load(w, N_BAR + c), load(w, NT_BAR + c)
        n_excess = average_excess(w, scheme, N_BAR + c, c)
        # Beside a jump the correction means nothing, and in full it would make n negative.
        allowed = LARGEST_CORRECTION * law.distance_to_bounds(n_bar)
        share = allowed / larger(abs(n_excess), allowed)
        n = n_bar - share * n_excess
        per_particle = 1.0 / n
        twice_kinetic = splat(0.0)
        for j in range(3):
            if scheme.solves(j):
                at = M_BAR + j * FIELD + c
                m = load(w, at) - share * average_excess(w, scheme, at, c)
                u = m * per_particle
                store(w, U + j * FIELD + c, u)
                twice_kinetic += m * u
        energy = load(w, E_BAR + c) - share * average_excess(w, scheme, E_BAR + c, c)
        nT = law.nT_from(energy - 0.5 * twice_kinetic)
        coldest = larger(BLEND_START * nT_bar - nT, coldest)
        store(w, N + c, n)
        store(w, law.nT_field() + c, nT)
        store(w, SPEED + c, nT * per_particle)
    is_limited = anywhere(coldest > 0.0) and _limit_cold_flow(tile, law, scheme)
    # SPEED holds T until this loop, which stands apart so that the divisions need not wait in line.
    for c in cell_list(tile, FLUX_POINTS):
        n, T = load(w, N + c), load(w, SPEED + c)
        log_n, sqrt_T = log(n), sqrt(T)
        store(w, PSI + c, law.heat_potential(log_n, log(T)))
        store(w, SPEED + c, sqrt_T)
        if not law.is_ideal:
            store(w, LOG_N + c, log_n)
    if not law.is_ideal:
        law.find_pressure(tile)
    scalar.find_point_values(tile, law, scheme)
    return bool(is_limited)
