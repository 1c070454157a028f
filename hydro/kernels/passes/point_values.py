"""From a tile's cell averages to values at the cell centres."""

from closure.support.jit import inline, subroutine
from hydro.kernels.laws.constitutive import (
    compressibility,
    energy_source,
    first_momentum,
    heat_of,
    heat_potential,
    is_ideal,
    room,
    sound_speed,
    with_two_temperatures,
)
from hydro.kernels.layout import (
    DIVERGENCE,
    E_BAR,
    FIELD,
    FLUX_POINTS,
    HALO,
    HALO_IN_STATE,
    HEAT,
    HEAT_BAR,
    KINETIC,
    LOG_N,
    M_BAR,
    N_BAR,
    PER_CENTRE,
    POINTS,
    PSI,
    RING,
    SOUND,
    SOURCE,
    SPEED,
    TROUBLE,
    Law,
    N,
    P,
    Scheme,
    Tile,
    U,
)
from hydro.kernels.passes.limiter import blend
from hydro.kernels.passes.spin import spin_sources
from hydro.kernels.simd.elementary import log
from hydro.kernels.simd.metric import (
    per_length_at,
)
from hydro.kernels.simd.stencils import (
    average_excess,
    centre_difference,
    fetch_ahead,
    moves,
    near_tile,
    places,
    strides,
)
from hydro.kernels.simd.vector_type import Pointer, Vec, anywhere, larger, load, splat, sqrt, store
from hydro.state_layout import DENSITY, ENERGY

# A centre value may differ from the average by this fraction, which no resolved flow comes near.
LARGEST_CORRECTION = 0.25
# In cold, fast flow the velocity's variation across a cell can hold most of what the averages take
# for heat. The robust flux is blended in between these shares of it that are truly heat.
COLD, FROZEN = 0.7, 0.4
# But in uniform shear the heat at the centre is exact. It is trusted again between these multiples
# of what is unsure, which is never less than the third share of the averages' heat.
CURVED, STRAIGHT, LEAST_UNSURE = 3.0, 10.0, 1e-4


@inline
def heat_field(law: Law) -> int:
    """Where the point values of n T are."""
    return P if is_ideal(law) else HEAT


@inline
def sound_at(law: Law, w: Pointer, c: int) -> Vec:
    if is_ideal(law):
        return sound_speed(law, load(w, N + c), load(w, SPEED + c))
    sound: Vec = load(w, SOUND + c)
    return sound


@subroutine
def read_averages(tile: Tile, law: Law, scheme: Scheme, state: Pointer) -> None:
    """Copy them from the state, and find the n T that they imply."""
    w, cells, in_state = tile.work, places(tile, HALO), places(tile, HALO_IN_STATE)
    for index in range(len(cells)):
        c, at = cells[index], tile.origin + in_state[index]
        fetch_ahead(tile, scheme, state, in_state, index, first_momentum(law))
        n = load(state, DENSITY * tile.row_size + at)
        energy, momentum_squared = load(state, ENERGY * tile.row_size + at), splat(0.0)
        for j in range(3):
            if moves(scheme, j):
                m = load(state, (first_momentum(law) + j) * tile.row_size + at)
                store(w, M_BAR + j * FIELD + c, m)
                momentum_squared += m * m
        store(w, N_BAR + c, n)
        store(w, E_BAR + c, energy)
        store(w, HEAT_BAR + c, heat_of(law, energy - 0.5 * momentum_squared / n))


@inline
def _unsure_energy(w: Pointer, scheme: Scheme, c: int) -> Vec:
    """The flow's energy within a cell that a straight profile leaves unexplained."""
    n, slopes, bends = load(w, N_BAR + c), splat(0.0), splat(0.0)
    for axis in range(len(scheme.axes)):
        h = strides(scheme)[axis]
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
def _mend_cold_flow(tile: Tile, law: Law, scheme: Scheme) -> bool:
    """Bound the n T at the centres from below, and mark the trouble. Whether there is any."""
    w, troubled = tile.work, False
    for c in places(tile, POINTS):
        heat, heat_bar = load(w, heat_field(law) + c), load(w, HEAT_BAR + c)
        if anywhere(COLD * heat_bar > heat):
            least = max(heat, LARGEST_CORRECTION * heat_bar)
            trouble = min(1.0, (COLD - least / heat_bar) * (1 / (COLD - FROZEN)))
            unsure = heat_of(law, _unsure_energy(w, scheme, c)) + LEAST_UNSURE * heat_bar
            trust = min(1.0, max(0.0, (heat / unsure - CURVED) * (1 / (STRAIGHT - CURVED))))
            heat, trouble = blend(least, heat, trust), blend(trouble, splat(0.0), trust)
            store(w, TROUBLE + c, max(trouble, load(w, TROUBLE + c)))
            store(w, heat_field(law) + c, heat)
            store(w, SPEED + c, heat * (1.0 / load(w, N + c)))
            troubled |= anywhere(near_tile(tile, scheme, c, trouble) > 0.0)
    return troubled


@subroutine
def find_point_values(tile: Tile, law: Law, scheme: Scheme) -> bool:
    """Whether they show trouble that the averages did not."""
    w, coldest = tile.work, splat(0.0)
    for c in places(tile, POINTS):
        n_bar, heat_bar = load(w, N_BAR + c), load(w, HEAT_BAR + c)
        n_excess = average_excess(w, scheme, N_BAR + c, c)
        # Beside a jump the correction means nothing, and in full it would make n negative.
        allowed = LARGEST_CORRECTION * room(law, n_bar)
        share = allowed / larger(abs(n_excess), allowed)
        n = n_bar - share * n_excess
        per_particle = 1.0 / n
        twice_kinetic = splat(0.0)
        for j in range(3):
            if moves(scheme, j):
                at = M_BAR + j * FIELD + c
                m = load(w, at) - share * average_excess(w, scheme, at, c)
                u = m * per_particle
                store(w, U + j * FIELD + c, u)
                twice_kinetic += m * u
        energy = load(w, E_BAR + c) - share * average_excess(w, scheme, E_BAR + c, c)
        heat = heat_of(law, energy - 0.5 * twice_kinetic)
        coldest = larger(COLD * heat_bar - heat, coldest)
        store(w, N + c, n)
        store(w, heat_field(law) + c, heat)
        store(w, SPEED + c, heat * per_particle)
    troubled = anywhere(coldest > 0.0) and _mend_cold_flow(tile, law, scheme)
    # A loop of its own: one long chain of divisions would leave the processor waiting.
    for c in places(tile, FLUX_POINTS):
        n, T = load(w, N + c), load(w, SPEED + c)
        log_n, speed = log(n), sqrt(T)
        store(w, PSI + c, heat_potential(law, log_n, log(T)))
        store(w, SPEED + c, speed)
        if not is_ideal(law):
            store(w, LOG_N + c, log_n)
    if not is_ideal(law):
        for c in places(tile, FLUX_POINTS):
            n = load(w, N + c)
            Z, sound = compressibility(law, n), sound_speed(law, n, load(w, SPEED + c))
            store(w, P + c, Z * load(w, HEAT + c))
            store(w, SOUND + c, sound)
    return bool(troubled)


@inline
def slope_at(w: Pointer, scheme: Scheme, at: int, c: int, axis: int) -> Vec:
    """The derivative of the field that holds `at`, in line with the centre of the cell `c`."""
    difference = centre_difference(w, at, strides(scheme)[axis])
    slope: Vec = per_length_at(w, scheme, PER_CENTRE, axis, c) * difference
    return slope


@with_two_temperatures(spin_sources.sources_at)
def _source_at(law: Law, w: Pointer, c: int, divergence: Vec) -> Vec:
    n, heat = load(w, N + c), load(w, heat_field(law) + c)
    return energy_source(law, n, heat, load(w, SPEED + c), divergence)


@subroutine
def find_point_sources(tile: Tile, law: Law, scheme: Scheme) -> None:
    w = tile.work
    for c in places(tile, RING):
        divergence, speed_squared = splat(0.0), splat(0.0)
        for j in range(3):
            if j < len(scheme.axes):
                divergence += slope_at(w, scheme, U + j * FIELD + c, c, j)
            if moves(scheme, j):
                u = load(w, U + j * FIELD + c)
                speed_squared += u * u
        n = load(w, N + c)
        store(w, SOURCE + c, _source_at(law, w, c, divergence))
        store(w, DIVERGENCE + c, divergence)
        store(w, KINETIC + c, 0.5 * n * speed_squared)
