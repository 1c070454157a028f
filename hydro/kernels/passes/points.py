"""From a tile's cell averages to values and velocity gradients at the cell centres."""

from closure.support.jit import inline, subroutine
from hydro.kernels.laws.constitutive import (
    compressibility,
    energy_source,
    heat_of,
    heat_potential,
    is_ideal,
    room,
    sound_speed,
)
from hydro.kernels.layout import (
    E_BAR,
    FIELD,
    HALO,
    HEAT,
    HEAT_BAR,
    KINETIC,
    LOG_N,
    M_BAR,
    N_BAR,
    POINTS,
    PSI,
    RING,
    SLOPE,
    SLOPES,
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
from hydro.kernels.vectors.simd import Pointer, Vec, anywhere, load, splat, sqrt, store
from hydro.kernels.vectors.stencils import average_excess, centre_difference, log, places

# A centre value may differ from the average by this fraction, which no resolved flow comes near.
LARGEST_CORRECTION = 0.25
# In cold, fast flow the velocity's variation across a cell can hold most of what the averages take
# for heat. The robust flux is blended in between these shares of it that are truly heat.
COLD, FROZEN = 0.7, 0.4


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
def find_mean_heat(tile: Tile, law: Law, scheme: Scheme) -> None:
    w = tile.work
    for c in places(tile, HALO):
        momentum_squared = splat(0.0)
        for j in range(3):
            if j < scheme.components:
                m = load(w, M_BAR + j * FIELD + c)
                momentum_squared += m * m
        kinetic = 0.5 * momentum_squared / load(w, N_BAR + c)
        store(w, HEAT_BAR + c, heat_of(law, load(w, E_BAR + c) - kinetic))


@subroutine
def find_point_values(tile: Tile, law: Law, scheme: Scheme) -> bool:
    """Whether they show trouble that the averages did not."""
    w, stride, axes, troubled = tile.work, tile.stride, scheme.dimensions, False
    for c in places(tile, POINTS):
        n_bar, heat_bar = load(w, N_BAR + c), load(w, HEAT_BAR + c)
        n_excess = average_excess(w, N_BAR + c, stride, axes)
        # Beside a jump the correction means nothing, and in full it would make n negative.
        allowed = LARGEST_CORRECTION * room(law, n_bar)
        share = allowed / max(abs(n_excess), allowed)
        n = n_bar - share * n_excess
        per_particle = 1.0 / n
        twice_kinetic = splat(0.0)
        for j in range(3):
            if j < scheme.components:
                at = M_BAR + j * FIELD + c
                m = load(w, at) - share * average_excess(w, at, stride, axes)
                u = m * per_particle
                store(w, U + j * FIELD + c, u)
                twice_kinetic += m * u
        energy = load(w, E_BAR + c) - share * average_excess(w, E_BAR + c, stride, axes)
        heat = max(heat_of(law, energy - 0.5 * twice_kinetic), LARGEST_CORRECTION * heat_bar)
        if anywhere(COLD * heat_bar > heat):
            trouble = min((COLD - heat / heat_bar) * (1 / (COLD - FROZEN)), 1.0)
            store(w, TROUBLE + c, max(trouble, load(w, TROUBLE + c)))
            troubled = True
        store(w, N + c, n)
        store(w, heat_field(law) + c, heat)
        store(w, SPEED + c, heat * per_particle)
    # A loop of its own: one long chain of divisions would leave the processor waiting.
    for c in places(tile, POINTS):
        n, T = load(w, N + c), load(w, SPEED + c)
        log_n, speed = log(n), sqrt(T)
        store(w, PSI + c, heat_potential(law, log_n, log(T)))
        store(w, SPEED + c, speed)
        if not is_ideal(law):
            store(w, LOG_N + c, log_n)
    if not is_ideal(law):
        for c in places(tile, POINTS):
            n = load(w, N + c)
            Z, sound = compressibility(law, n), sound_speed(law, n, load(w, SPEED + c))
            store(w, P + c, Z * load(w, HEAT + c))
            store(w, SOUND + c, sound)
    return troubled


@subroutine
def find_slopes(tile: Tile, scheme: Scheme, axis: int) -> None:
    w, h, per_length = tile.work, tile.stride[axis], scheme.inverse_spacing[axis]
    for j in range(scheme.dimensions):
        velocity, slope = U + j * FIELD, SLOPE + (3 * axis + j) * FIELD
        for c in places(tile, SLOPES + axis):
            store(w, slope + c, per_length * centre_difference(w, velocity + c, h))


@subroutine
def find_point_sources(tile: Tile, law: Law, scheme: Scheme) -> None:
    w = tile.work
    for c in places(tile, RING):
        divergence, speed_squared = splat(0.0), splat(0.0)
        for j in range(3):
            if j < scheme.dimensions:
                divergence += load(w, SLOPE + 4 * j * FIELD + c)
            if j < scheme.components:
                u = load(w, U + j * FIELD + c)
                speed_squared += u * u
        n = load(w, N + c)
        source = energy_source(law, n, load(w, heat_field(law) + c), load(w, SPEED + c), divergence)
        store(w, SOURCE + c, source)
        store(w, KINETIC + c, 0.5 * n * speed_squared)
