"""Add up each field's rate of change: from fluxes, collisions, sources and the changing units."""

from closure.support.jit import subroutine
from hydro.kernels.laws.law import Law
from hydro.kernels.layout import (
    COLLISION_POWER,
    DIVERGENCE,
    E_BAR,
    FIELD,
    FLOW,
    INTERIOR,
    INTERIOR_IN_STATE,
    KINETIC,
    LANES,
    LIMITER,
    M_BAR,
    MOMENTUM,
    N_BAR,
    NT_BAR,
    RING,
    SOURCE,
    THERMAL,
    N,
    U,
)
from hydro.kernels.passes import scalar
from hydro.kernels.records import Scheme, Tile
from hydro.kernels.simd.vector_type import Pointer, anywhere, load, splat, store, where
from hydro.kernels.stencils.centred import (
    average_excess,
    cell_list,
    first_lanes,
    lane_sum,
    minus_flux_divergence,
    prefetch_rows,
    slope_at,
)
from hydro.kernels.stencils.limiting import blend
from hydro.kernels.stencils.metric import times_volume
from hydro.state_layout import DENSITY, ENERGY


@subroutine
def find_point_sources(tile: Tile, law: Law, scheme: Scheme) -> None:
    """Find the effects of collisions, and the flow's energy, at the centres of the cells."""
    w = tile.work
    for c in cell_list(tile, RING):
        divergence, speed_squared = splat(0.0), splat(0.0)
        for j in range(3):
            if j < scheme.dimensions:
                divergence += slope_at(w, scheme, U + j * FIELD + c, c, j)
            if scheme.solves(j):
                u = load(w, U + j * FIELD + c)
                speed_squared += u * u
        n = load(w, N + c)
        store(w, SOURCE + c, law.energy_source_at(w, scheme, c, divergence))
        store(w, DIVERGENCE + c, divergence)
        store(w, KINETIC + c, 0.5 * n * speed_squared)
        scalar.store_point_source(law, w, c, divergence)


@subroutine
def write_rate(tile: Tile, law: Law, scheme: Scheme, rate: Pointer, totals: Pointer) -> None:
    """Write each field's rate of change to `rate`, and the summed energies to `totals`.

    Every evaluation needs the thermal energy, because it sets the collision frequency.
    """
    w, forcing = tile.work, scheme.forcing
    # The forcing and the rescaling are linear in the rows, and so exact for their averages.
    growth = scheme.rescaling - 2.0 * scheme.cooling_share * forcing.drag
    power = scheme.cooling_share * forcing.heating
    cells, lanes = cell_list(tile, INTERIOR), cell_list(tile, LANES)
    in_state, row_size = cell_list(tile, INTERIOR_IN_STATE), tile.row_size
    thermal, flow, heating = splat(0.0), splat(0.0), splat(0.0)
    for index in range(len(cells)):
        c, at = cells[index], tile.origin + in_state[index]
        prefetch_rows(tile, scheme, rate, in_state, index, law.momentum_row())
        n, energy, limiter = load(w, N_BAR + c), load(w, E_BAR + c), load(w, LIMITER + c)
        source = load(w, SOURCE + c) + average_excess(w, scheme, SOURCE + c, c)
        kinetic = load(w, KINETIC + c) + average_excess(w, scheme, KINETIC + c, c)
        if anywhere(limiter > 0.0):
            nT = load(w, NT_BAR + c)
            source = blend(source, law.robust_energy_source(w, scheme, c), limiter)
            kinetic = blend(kinetic, energy - law.thermal_energy(nT), limiter)
        real = first_lanes(lanes[index])
        heating += where(real, times_volume(w, scheme, c, source), 0.0)
        for j in range(3):
            if scheme.solves(j):
                m = load(w, M_BAR + j * FIELD + c)
                force = n * forcing.acceleration[j] + 0.5 * growth * m
                force = minus_flux_divergence(w, scheme, MOMENTUM + j, c, force)
                store(rate, (law.momentum_row() + j) * row_size + at, force)
                source += m * forcing.acceleration[j]
        source += growth * energy
        source += power * n
        store(
            rate, DENSITY * row_size + at, minus_flux_divergence(w, scheme, DENSITY, c, splat(0.0))
        )
        store(rate, ENERGY * row_size + at, minus_flux_divergence(w, scheme, ENERGY, c, source))
        thermal += where(real, times_volume(w, scheme, c, energy - kinetic), 0.0)
        flow += where(real, times_volume(w, scheme, c, kinetic), 0.0)
    totals[THERMAL] = lane_sum(thermal)
    totals[FLOW] = lane_sum(flow)
    totals[COLLISION_POWER] += lane_sum(heating)
    scalar.write_rate(tile, law, scheme, rate, totals)
