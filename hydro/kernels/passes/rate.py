"""The rate itself: the fluxes' divergence, cooling, ξ, gravity, and the change of the scales."""

from closure.support.jit import subroutine
from hydro.kernels.laws.constitutive import (
    energy_source,
    first_momentum,
    thermal_energy,
    with_two_temperatures,
)
from hydro.kernels.layout import (
    DIVERGENCE,
    E_BAR,
    FIELD,
    FLOW,
    HEAT_BAR,
    HEATING,
    INTERIOR,
    INTERIOR_IN_STATE,
    KINETIC,
    LANES,
    M_BAR,
    MOMENTUM,
    N_BAR,
    SOURCE,
    THERMAL,
    TROUBLE,
    Law,
    Scheme,
    Tile,
)
from hydro.kernels.passes.limiter import blend
from hydro.kernels.passes.spin import spin_sources
from hydro.kernels.simd.metric import (
    times_volume,
)
from hydro.kernels.simd.stencils import (
    average_excess,
    existing,
    fetch_ahead,
    lane_sum,
    less_outflow,
    moves,
    places,
)
from hydro.kernels.simd.vector_type import Pointer, Vec, anywhere, load, splat, sqrt, store, where
from hydro.state_layout import DENSITY, ENERGY


@with_two_temperatures(spin_sources.cautious_source)
def _cautious_source(law: Law, w: Pointer, c: int) -> Vec:
    """In proportion to the cell's own heat, a sink cannot make it negative."""
    n, heat = load(w, N_BAR + c), load(w, HEAT_BAR + c)
    return energy_source(law, n, heat, sqrt(heat / n), load(w, DIVERGENCE + c))


@subroutine
def write_rate(tile: Tile, law: Law, scheme: Scheme, rate: Pointer, totals: Pointer) -> None:
    """Also sums the thermal and the flow energy, which the clock needs at every stage."""
    w = tile.work
    cells, lanes = places(tile, INTERIOR), places(tile, LANES)
    in_state, row_size = places(tile, INTERIOR_IN_STATE), tile.row_size
    thermal, flow, heating = splat(0.0), splat(0.0), splat(0.0)
    for index in range(len(cells)):
        c, at = cells[index], tile.origin + in_state[index]
        fetch_ahead(tile, scheme, rate, in_state, index, first_momentum(law))
        n, energy, trouble = load(w, N_BAR + c), load(w, E_BAR + c), load(w, TROUBLE + c)
        source = load(w, SOURCE + c) + average_excess(w, scheme, SOURCE + c, c)
        kinetic = load(w, KINETIC + c) + average_excess(w, scheme, KINETIC + c, c)
        if anywhere(trouble > 0.0):
            heat = load(w, HEAT_BAR + c)
            source = blend(source, _cautious_source(law, w, c), trouble)
            kinetic = blend(kinetic, energy - thermal_energy(law, heat), trouble)
        real = existing(lanes[index])
        heating += where(real, times_volume(w, scheme, c, source), 0.0)
        for j in range(3):
            if moves(scheme, j):
                m = load(w, M_BAR + j * FIELD + c)
                force = n * scheme.gravity[j] + 0.5 * scheme.rescaling * m
                force = less_outflow(w, scheme, MOMENTUM + j, c, force)
                store(rate, (first_momentum(law) + j) * row_size + at, force)
                source += m * scheme.gravity[j]
        source += scheme.rescaling * energy
        store(rate, DENSITY * row_size + at, less_outflow(w, scheme, DENSITY, c, splat(0.0)))
        store(rate, ENERGY * row_size + at, less_outflow(w, scheme, ENERGY, c, source))
        thermal += where(real, times_volume(w, scheme, c, energy - kinetic), 0.0)
        flow += where(real, times_volume(w, scheme, c, kinetic), 0.0)
    totals[THERMAL] = lane_sum(thermal)
    totals[FLOW] = lane_sum(flow)
    totals[HEATING] = lane_sum(heating)
