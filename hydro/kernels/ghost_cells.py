"""Ghost cells: periodic copies, messages between ranks, and continuations beyond walls."""

from closure.support.arrays import Floats, Integers
from closure.support.jit import entry_point, inline
from hydro.kernels.laws.constitutive import (
    bounded,
    first_momentum,
    has_spin,
    heat_of,
    thermal_energy,
    unbounded,
)
from hydro.kernels.layout import LEAST_THETA, Law
from hydro.kernels.passes.limiter import trouble_from, yardstick
from hydro.kernels.simd.elementary import exp, log
from hydro.kernels.simd.vector_type import (
    Pointer,
    Vec,
    anywhere,
    gather,
    load,
    pointer_to,
    scatter,
    splat,
    sqrt,
    store,
)
from hydro.state_layout import DENSITY, ENERGY, GHOSTS, SPIN_IN_STATE, WIDTH

BASIS = 5  # cells beside a wall that tell whether the flow is smooth there
# How far the third ghost may lie from the cell at the wall, in ln n or ln p and in thermal speeds.
# A resolved flow stays well inside; a cluster on the wall would give ghosts of any size.
FARTHEST_LOGARITHM, FARTHEST_VELOCITY = 1.5, 6.0
STRAIGHT = 0.005  # uniform shear, which bends by less than this share, goes on at any speed
LINE = (BASIS + GHOSTS) * WIDTH  # one row of a vector of lines, from the inside outwards


@inline
def _copy_run(source: Pointer, start: int, target: Pointer, end: int, count: int) -> None:
    for offset in range(count):
        target[end + offset] = source[start + offset]


@entry_point
def wrap(cells: int, along: int, after: int, state: Floats) -> None:
    """Periodic copies along the axis with `along` places and the stride `after`."""
    data, period = pointer_to(state), cells * after
    for line in range(state.size // (along * after)):
        first = (line * along + GHOSTS) * after
        if after == 1 and cells >= GHOSTS:
            # A constant count is copied in one instruction.
            _copy_run(data, first, data, first + period, GHOSTS)
            _copy_run(data, first + period - GHOSTS, data, first - GHOSTS, GHOSTS)
            continue
        # Going outwards one layer at a time also serves fewer cells than ghosts.
        for layer in range(GHOSTS):
            above, below = first + layer * after, first - (layer + 1) * after
            _copy_run(data, above, data, above + period, after)
            _copy_run(data, below + period, data, below, after)


@entry_point
def copy_layers(
    state: Floats, first: int, along: int, after: int, message: Floats, inwards: bool
) -> None:
    """GHOSTS layers of the state to a message for a neighbour, or `inwards` from one."""
    data, packed, count = pointer_to(state), pointer_to(message), GHOSTS * after
    for line in range(state.size // (along * after)):
        start = (line * along + first) * after
        if inwards:
            _copy_run(packed, line * count, data, start, count)
        else:
            _copy_run(data, start, packed, line * count, count)


@inline
def _continue(line: Pointer, at: int, scale: Vec, is_velocity: bool) -> None:
    """Extend BASIS values by GHOSTS more: as a cubic if smooth and gentle, else as a constant."""
    inmost, a, b = load(line, at), load(line, at + WIDTH), load(line, at + 2 * WIDTH)
    c, edge = load(line, at + 3 * WIDTH), load(line, at + 4 * WIDTH)
    variation = abs(a - inmost) + abs(b - a) + abs(c - b) + abs(edge - c)
    fourth = inmost - 4.0 * (a + c) + 6.0 * b + edge
    trust = 1.0 - trouble_from(abs(fourth) / yardstick(variation, scale), 1.0)
    d, ghosts = edge, at + BASIS * WIDTH
    for i in range(ghosts, at + LINE, WIDTH):
        a, b, c, d = b, c, d, 4.0 * (d + b) - 6.0 * c - a
        store(line, i, d - edge)
    reach = max(abs(load(line, ghosts + 2 * WIDTH)), 2.0 * abs(load(line, ghosts)))
    farthest = FARTHEST_VELOCITY if is_velocity else FARTHEST_LOGARITHM
    gentleness = min(1.0, max(0.0, 2.0 - reach / (farthest * scale)))
    if is_velocity and anywhere(1.0 - gentleness > 0.0):
        bend = abs(load(line, ghosts + 2 * WIDTH) - 3.0 * load(line, ghosts)) + abs(fourth)
        gentleness = max(gentleness, min(1.0, 2.0 - bend / (STRAIGHT * (variation + scale))))
    trust *= gentleness
    for i in range(ghosts, at + LINE, WIDTH):
        store(line, i, edge + trust * load(line, i))


@entry_point
def extrapolate(state: Floats, lines: Integers, law: Law, work: Floats) -> None:
    """Ghosts beyond walls, which turn the centred stencils near them into one-sided ones.

    What is continued is `unbounded` n, ln n T, ln θ and u, so the ghosts are physical. A row of
    `lines` holds WIDTH cells at a wall, the stride outwards, and how many lines have reached these
    ghosts with theirs: a corner gets the mean of them all.
    """
    (rows, row_size), data, line = state.shape, pointer_to(state), pointer_to(work)
    scalars = first_momentum(law)
    for index in range(len(lines)):
        edges, outward = pointer_to(lines[index]), lines[index, WIDTH]
        share, temperature = 1.0 / lines[index, WIDTH + 1], splat(0.0)
        for depth in range(BASIS):
            c, at = (depth + 1 - BASIS) * outward, depth * WIDTH
            n = gather(data, edges, DENSITY * row_size + c)
            thermal, per_particle = gather(data, edges, ENERGY * row_size + c), 1.0 / n
            for row in range(scalars, rows):
                m = gather(data, edges, row * row_size + c)
                store(line, row * LINE + at, m * per_particle)
                thermal -= 0.5 * m * m * per_particle
            store(line, DENSITY * LINE + at, unbounded(law, n))
            store(line, ENERGY * LINE + at, log(heat_of(law, thermal)))
            temperature = heat_of(law, thermal) * per_particle
            if has_spin(law):
                spin = max(0.0, gather(data, edges, SPIN_IN_STATE * row_size + c))
                store(line, SPIN_IN_STATE * LINE + at, log(spin / thermal + LEAST_THETA))
        for row in range(rows):
            scale = splat(1.0) if row < scalars else sqrt(temperature)
            _continue(line, row * LINE, scale, row >= scalars)
        for depth in range(BASIS, BASIS + GHOSTS):
            c, at = (depth + 1 - BASIS) * outward, depth * WIDTH
            n = bounded(law, load(line, DENSITY * LINE + at))
            energy = thermal_energy(law, exp(load(line, ENERGY * LINE + at)))
            if has_spin(law):
                spin = energy * exp(load(line, SPIN_IN_STATE * LINE + at))
                store(line, SPIN_IN_STATE * LINE + at, spin)
            for row in range(scalars, rows):
                u = load(line, row * LINE + at)
                energy += 0.5 * n * u * u
                store(line, row * LINE + at, n * u)
            store(line, DENSITY * LINE + at, n)
            store(line, ENERGY * LINE + at, energy)
            for row in range(rows):
                ghost = share * load(line, row * LINE + at)
                if share < 1.0:
                    ghost += (1.0 - share) * gather(data, edges, row * row_size + c)
                scatter(data, edges, row * row_size + c, ghost)
