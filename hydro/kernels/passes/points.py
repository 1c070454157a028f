"""From a tile's cell averages to values and velocity gradients at the cell centres."""

from closure.support.jit import subroutine
from hydro.kernels.laws.dilute import energy_source, heat_potential, pressure
from hydro.kernels.layout import (
    E_BAR,
    FIELD,
    HALO,
    KINETIC,
    M_BAR,
    N_BAR,
    P_BAR,
    POINTS,
    PSI,
    RING,
    SLOPE,
    SLOPES,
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
from hydro.kernels.vectors.simd import anywhere, load, splat, sqrt, store
from hydro.kernels.vectors.stencils import average_excess, centre_difference, log, places

# A centre value may differ from the average by this fraction, which no resolved flow comes near.
LARGEST_CORRECTION = 0.25
# In cold, fast flow the velocity's variation across a cell can hold most of what the averages take
# for heat. The robust flux is blended in between these shares of it that are truly heat.
COLD, FROZEN = 0.7, 0.4


@subroutine
def find_mean_pressure(tile: Tile, law: Law, scheme: Scheme) -> None:
    w = tile.work
    for c in places(tile, HALO):
        momentum_squared = splat(0.0)
        for j in range(3):
            if j < scheme.components:
                m = load(w, M_BAR + j * FIELD + c)
                momentum_squared += m * m
        kinetic = 0.5 * momentum_squared / load(w, N_BAR + c)
        store(w, P_BAR + c, pressure(law, load(w, E_BAR + c) - kinetic))


@subroutine
def find_point_values(tile: Tile, law: Law, scheme: Scheme) -> bool:
    """Whether they show trouble that the averages did not."""
    w, stride, axes, troubled = tile.work, tile.stride, scheme.dimensions, False
    for c in places(tile, POINTS):
        n_bar, p_bar = load(w, N_BAR + c), load(w, P_BAR + c)
        n_excess = average_excess(w, N_BAR + c, stride, axes)
        # Beside a jump the correction means nothing, and in full it would make n negative.
        allowed = LARGEST_CORRECTION * n_bar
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
        p = max(pressure(law, energy - 0.5 * twice_kinetic), LARGEST_CORRECTION * p_bar)
        if anywhere(COLD * p_bar > p):
            trouble = min((COLD - p / p_bar) * (1 / (COLD - FROZEN)), 1.0)
            store(w, TROUBLE + c, max(trouble, load(w, TROUBLE + c)))
            troubled = True
        store(w, N + c, n)
        store(w, P + c, p)
        store(w, SPEED + c, p * per_particle)
    # A loop of its own: one long chain of divisions would leave the processor waiting.
    for c in places(tile, POINTS):
        T = load(w, SPEED + c)
        store(w, PSI + c, heat_potential(law, log(load(w, N + c)), log(T)))
        store(w, SPEED + c, sqrt(T))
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
        source = energy_source(law, n, load(w, P + c), load(w, SPEED + c), divergence)
        store(w, SOURCE + c, source)
        store(w, KINETIC + c, 0.5 * n * speed_squared)
