"""Add a scalar that the flow carries, such as the spin temperature T_r, to the right-hand side.

S stands for n times the scalar. These functions are compiled only for a `LawWithScalar`. A run with
such a law may still carry no scalar, as with smooth grains, and S is then 0.
"""

from closure.support.jit import only_with
from hydro.kernels.laws.law import FaceValues, LawWithScalar
from hydro.kernels.layout import (
    COLLISION_POWER,
    ENERGY_RATE,
    FIELD,
    FLUX,
    FLUX_POINTS,
    HALO,
    HALO_IN_STATE,
    INTERIOR,
    INTERIOR_IN_STATE,
    LANES,
    LEAST_SCALAR,
    LIMITER,
    MINUS_MARGIN,
    MINUS_SCALAR_MIN,
    N_BAR,
    POINT_VALUE,
    RING,
    S_BAR,
    S_PER_GRAIN,
    SCALAR,
    SCALAR_RATE,
    SCALAR_SOURCE,
    SCALAR_TOTAL,
    N,
    S,
)
from hydro.kernels.records import Scheme, Tile
from hydro.kernels.simd.vector_type import Pointer, Vec, anywhere, load, splat, store, where
from hydro.kernels.stencils.centred import (
    average_excess,
    cell_list,
    face_value,
    first_lanes,
    lane_max,
    lane_sum,
    minus_flux_divergence,
)
from hydro.kernels.stencils.limiting import blend, rise_to_face
from hydro.kernels.stencils.metric import times_volume
from hydro.state_layout import ENERGY, FIRST_SCALAR

LEAST_AT_CENTRE = 0.25  # S at a centre is at least this share of the cell's average.

scalar_pass = only_with(LawWithScalar)


@scalar_pass
def read_averages(tile: Tile, law: LawWithScalar, state: Pointer) -> None:
    cells, in_state = cell_list(tile, HALO), cell_list(tile, HALO_IN_STATE)
    start = FIRST_SCALAR * tile.row_size + tile.origin
    for index in range(len(cells)):
        average = load(state, start + in_state[index]) if law.has_scalar() else splat(0.0)
        store(tile.work, S_BAR + cells[index], average)


@scalar_pass
def find_point_values(tile: Tile, law: LawWithScalar, scheme: Scheme) -> None:
    w = tile.work
    for c in cell_list(tile, FLUX_POINTS):
        average = load(w, S_BAR + c)
        centre = average - average_excess(w, scheme, S_BAR + c, c)
        centre = max(0.0, max(centre, LEAST_AT_CENTRE * average))
        store(w, S + c, centre)
        least = LEAST_SCALAR * load(w, law.nT_field() + c)
        store(w, S_PER_GRAIN + c, (centre + least) / load(w, N + c))


@scalar_pass
def add_point_flux(
    law: LawWithScalar, w: Pointer, c: int, h: int, u: Vec, face: FaceValues
) -> None:
    """Store the flux of n times the scalar at a face's centre, and add the heat flux it drives."""
    if law.has_scalar():
        diffusion, heat = law.scalar_diffusion(w, c, h, face)
        store(w, FLUX + SCALAR * FIELD + c, u * face_value(w, S + c, h) + diffusion)
        store(w, FLUX + ENERGY * FIELD + c, load(w, FLUX + ENERGY * FIELD + c) + heat)


@scalar_pass
def blend_robust_flux(
    law: LawWithScalar,
    w: Pointer,
    c: int,
    h: int,
    face: int,
    per_length: Vec,
    mass: Vec,
    sqrt_T: Vec,
    limiter: Vec,
) -> None:
    """Blend in the scalar's second-order shock flux: `mass` flux × upwind value, plus diffusion."""
    if not law.has_scalar():
        return

    def scalar_of(cell: int) -> Vec:
        value: Vec = load(w, S_BAR + c + cell * h) / load(w, N_BAR + c + cell * h)
        return value

    left, right = scalar_of(-1), scalar_of(0)
    from_left = left + rise_to_face(scalar_of(-2), left, right)
    from_right = right + rise_to_face(scalar_of(1), right, left)
    diffusion, heat = law.robust_scalar_diffusion(w, c, h, per_length, sqrt_T)
    flux = mass * where(mass > 0.0, from_left, from_right) + diffusion
    of_scalar, of_energy = face + SCALAR * FIELD, face + ENERGY * FIELD
    store(w, of_scalar, blend(load(w, of_scalar), flux, limiter))
    store(w, of_energy, load(w, of_energy) + blend(splat(0.0), heat, limiter))


@scalar_pass
def store_point_source(law: LawWithScalar, w: Pointer, c: int, div_u: Vec) -> None:
    store(w, SCALAR_SOURCE + c, law.scalar_source_at(w, c, div_u))


@scalar_pass
def write_rate(
    tile: Tile, law: LawWithScalar, scheme: Scheme, rate: Pointer, totals: Pointer
) -> None:
    """Write the rate of change of n times the scalar, and sum that rate and the energy's rate.

    The two sums tell how fast the scalar and the temperature relax.
    """
    w, cells, lanes = tile.work, cell_list(tile, INTERIOR), cell_list(tile, LANES)
    in_state, forcing = cell_list(tile, INTERIOR_IN_STATE), scheme.forcing
    heating = scheme.cooling_share * forcing.scalar_heating
    growth = scheme.rescaling - 2.0 * scheme.cooling_share * forcing.scalar_drag
    total = of_collisions = scalar_rate = energy_rate = splat(0.0)
    for index in range(len(cells)):
        c, at, real = cells[index], tile.origin + in_state[index], first_lanes(lanes[index])
        of_energy = load(rate, ENERGY * tile.row_size + at)
        energy_rate += where(real, times_volume(w, scheme, c, of_energy), 0.0)
        if not law.has_scalar():
            continue
        average, limiter = load(w, S_BAR + c), load(w, LIMITER + c)
        source = load(w, SCALAR_SOURCE + c) + average_excess(w, scheme, SCALAR_SOURCE + c, c)
        if anywhere(limiter > 0.0):
            source = blend(source, law.robust_scalar_source(w, c), limiter)
        whole = source + heating * load(w, N_BAR + c) + growth * average
        whole = minus_flux_divergence(w, scheme, SCALAR, c, whole)
        store(rate, FIRST_SCALAR * tile.row_size + at, whole)
        total += where(real, times_volume(w, scheme, c, average), 0.0)
        of_collisions += where(real, times_volume(w, scheme, c, source), 0.0)
        scalar_rate += where(real, times_volume(w, scheme, c, whole), 0.0)
    totals[SCALAR_TOTAL], totals[SCALAR_RATE] = lane_sum(total), lane_sum(scalar_rate)
    totals[ENERGY_RATE] = lane_sum(energy_rate)
    totals[COLLISION_POWER] += law.scalar_energy() * lane_sum(of_collisions)


@scalar_pass
def find_extremes(tile: Tile, law: LawWithScalar, totals: Pointer) -> None:
    """Store the least value of n times the scalar, and how near the closure comes to invalid."""
    w, cells, lanes = tile.work, cell_list(tile, INTERIOR), cell_list(tile, LANES)
    smallest = margin = splat(1.0)
    for index in range(len(cells)):
        c, real = cells[index], first_lanes(lanes[index])
        smallest = min(smallest, where(real, load(w, S_BAR + c), 1.0))
        margin = min(margin, where(real, law.validity_margin(w, c), 1.0))
    totals[MINUS_SCALAR_MIN], totals[MINUS_MARGIN] = lane_max(-smallest), lane_max(-margin)


@scalar_pass
def write_primitives(tile: Tile, law: LawWithScalar, scheme: Scheme, result: Pointer) -> None:
    """Write the cell averages of the scalar to `result`, where a state has n times the scalar."""
    if not law.has_scalar():
        return
    w = tile.work
    for c in cell_list(tile, RING):
        # Unlike S_PER_GRAIN, this may be exactly 0.
        store(w, POINT_VALUE + c, load(w, S + c) / load(w, N + c))
    cells, in_state = cell_list(tile, INTERIOR), cell_list(tile, INTERIOR_IN_STATE)
    start = FIRST_SCALAR * tile.row_size + tile.origin
    for index in range(len(cells)):
        c = cells[index]
        average = load(w, POINT_VALUE + c) + average_excess(w, scheme, POINT_VALUE + c, c)
        average = blend(average, load(w, S_BAR + c) / load(w, N_BAR + c), load(w, LIMITER + c))
        store(result, start + in_state[index], average)
