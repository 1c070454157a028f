"""The terms that are not fluxes: cooling, ξ, gravity, and the change of the reference scales."""

from closure.support.jit import subroutine
from hydro.kernels.laws.constitutive import energy_source, thermal_energy
from hydro.kernels.layout import (
    DENSITY,
    E_BAR,
    ENERGY,
    FIELD,
    FLOW,
    HEAT_BAR,
    HEATING,
    INTERIOR,
    KINETIC,
    LANES,
    M_BAR,
    MOMENTUM,
    N_BAR,
    RESULT,
    SLOPE,
    SOURCE,
    THERMAL,
    TROUBLE,
    Law,
    Scheme,
    Tile,
)
from hydro.kernels.passes.limiter import blend
from hydro.kernels.vectors.simd import Pointer, anywhere, load, splat, sqrt, store, where
from hydro.kernels.vectors.stencils import average_excess, existing, lane_sum, places


@subroutine
def start_rate_from_sources(tile: Tile, law: Law, scheme: Scheme, totals: Pointer) -> None:
    """Also sums the thermal and the flow energy, which the clock needs at every stage."""
    w, stride, axes = tile.work, tile.stride, scheme.dimensions
    cells, lanes = places(tile, INTERIOR), places(tile, LANES)
    thermal, flow, heating = splat(0.0), splat(0.0), splat(0.0)
    for index in range(len(cells)):
        c = cells[index]
        n, energy, trouble = load(w, N_BAR + c), load(w, E_BAR + c), load(w, TROUBLE + c)
        source = load(w, SOURCE + c) + average_excess(w, SOURCE + c, stride, axes)
        kinetic = load(w, KINETIC + c) + average_excess(w, KINETIC + c, stride, axes)
        if anywhere(trouble > 0.0):
            # In proportion to the cell's own heat, a sink cannot make it negative.
            heat, divergence = load(w, HEAT_BAR + c), splat(0.0)
            for j in range(axes):
                divergence += load(w, SLOPE + 4 * j * FIELD + c)
            source = blend(source, energy_source(law, n, heat, sqrt(heat / n), divergence), trouble)
            kinetic = blend(kinetic, energy - thermal_energy(law, heat), trouble)
        real = existing(lanes[index])
        heating += where(real, source, 0.0)
        for j in range(3):
            if j < scheme.components:
                m = load(w, M_BAR + j * FIELD + c)
                force = n * scheme.gravity[j] + 0.5 * scheme.rescaling * m
                store(w, RESULT + (MOMENTUM + j) * FIELD + c, force)
                source += m * scheme.gravity[j]
        store(w, RESULT + DENSITY * FIELD + c, splat(0.0))
        store(w, RESULT + ENERGY * FIELD + c, source + scheme.rescaling * energy)
        thermal += where(real, energy - kinetic, 0.0)
        flow += where(real, kinetic, 0.0)
    totals[THERMAL] = lane_sum(thermal)
    totals[FLOW] = lane_sum(flow)
    totals[HEATING] = lane_sum(heating)
