"""What collisions and the bath do to the two temperatures, and the rate of n T_r."""

from closure.support.jit import inline
from hydro.kernels.laws.constitutive import first_momentum, has_spin, spin_pass
from hydro.kernels.layout import (
    E_BAR,
    ENERGY_RISE,
    FIELD,
    HEAT,
    HEAT_BAR,
    HEATING,
    INTERIOR,
    INTERIOR_IN_STATE,
    LANES,
    LOSS_R,
    LOSS_T,
    M_BAR,
    N_BAR,
    S_BAR,
    SOURCE,
    SPIN,
    SPIN_HEAT,
    SPIN_RISE,
    SPIN_SOURCE,
    TROUBLE,
    XI_R,
    XI_T,
    Scheme,
    SpinLaw,
    Tile,
)
from hydro.kernels.passes.limiter import blend
from hydro.kernels.simd.metric import (
    times_volume,
)
from hydro.kernels.simd.stencils import (
    average_excess,
    existing,
    lane_sum,
    less_outflow,
    places,
)
from hydro.kernels.simd.vector_type import Pointer, Vec, anywhere, load, splat, store, where
from hydro.state_layout import ENERGY, SPIN_IN_STATE


def sources_at(law: SpinLaw, w: Pointer, c: int, divergence: Vec) -> Vec:
    """Of collisions. It stores the spin's, and gives the energy's."""
    heat = load(w, HEAT + c)
    store(w, SPIN_SOURCE + c, heat * (load(w, XI_R + c) * divergence - load(w, LOSS_R + c)))
    source: Vec = law.heat_capacity * heat * (load(w, XI_T + c) * divergence - load(w, LOSS_T + c))
    return source


@inline
def _cautious(w: Pointer, field: int, c: int) -> Vec:
    """The centre's, for no more heat than the cell has. Both rows alike, which keeps their sum."""
    source: Vec = load(w, field + c) * min(1.0, load(w, HEAT_BAR + c) / load(w, HEAT + c))
    return source


def cautious_source(law: SpinLaw, w: Pointer, c: int) -> Vec:
    return _cautious(w, SOURCE, c)


@spin_pass
def add_bath(tile: Tile, law: SpinLaw, scheme: Scheme, rate: Pointer, totals: Pointer) -> None:
    """To the energy and the momentum. It is linear in them, so exact for their averages."""
    w, cells, lanes = tile.work, places(tile, INTERIOR), places(tile, LANES)
    in_state, rise = places(tile, INTERIOR_IN_STATE), splat(0.0)
    power, drag = law.cooling * law.heat_capacity * law.warming, law.cooling * law.drag
    for index in range(len(cells)):
        c, at = cells[index], tile.origin + in_state[index]
        given = power * load(w, N_BAR + c) - 2.0 * drag * load(w, E_BAR + c)
        of_energy = load(rate, ENERGY * tile.row_size + at) + given
        store(rate, ENERGY * tile.row_size + at, of_energy)
        rise += where(existing(lanes[index]), times_volume(w, scheme, c, of_energy), 0.0)
        for j in range(scheme.components if drag else 0):
            place = (first_momentum(law) + j) * tile.row_size + at
            store(rate, place, load(rate, place) - drag * load(w, M_BAR + j * FIELD + c))
    totals[ENERGY_RISE] = lane_sum(rise)


@spin_pass
def write_spin_rate(
    tile: Tile, law: SpinLaw, scheme: Scheme, rate: Pointer, totals: Pointer
) -> None:
    if not has_spin(law):
        return
    w = tile.work
    cells, lanes = places(tile, INTERIOR), places(tile, LANES)
    in_state, start = places(tile, INTERIOR_IN_STATE), SPIN_IN_STATE * tile.row_size + tile.origin
    warming = law.cooling * law.spin_warming
    growth = scheme.rescaling - 2.0 * law.cooling * law.spin_drag
    heat, heating, rise = splat(0.0), splat(0.0), splat(0.0)
    for index in range(len(cells)):
        c, real = cells[index], existing(lanes[index])
        spin, trouble = load(w, S_BAR + c), load(w, TROUBLE + c)
        source = load(w, SPIN_SOURCE + c) + average_excess(w, scheme, SPIN_SOURCE + c, c)
        if anywhere(trouble > 0.0):
            source = blend(source, _cautious(w, SPIN_SOURCE, c), trouble)
        whole = source + warming * load(w, N_BAR + c) + growth * spin
        whole = less_outflow(w, scheme, SPIN, c, whole)
        store(rate, start + in_state[index], whole)
        heat += where(real, times_volume(w, scheme, c, spin), 0.0)
        heating += where(real, times_volume(w, scheme, c, source), 0.0)
        rise += where(real, times_volume(w, scheme, c, whole), 0.0)
    totals[SPIN_HEAT], totals[SPIN_RISE] = lane_sum(heat), lane_sum(rise)
    totals[HEATING] += law.spin_capacity * lane_sum(heating)
