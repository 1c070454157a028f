"""Fill ghost cells by periodic copies, from messages between ranks, or by extrapolation."""

from closure.support.arrays import Floats, Integers
from closure.support.jit import entry_point, inline
from hydro.kernels.laws.law import Law
from hydro.kernels.layout import LEAST_SCALAR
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
from hydro.kernels.stencils.limiting import limiter_weight, variation_scale
from hydro.state_layout import DENSITY, ENERGY, FIRST_SCALAR, GHOSTS, WIDTH

STENCIL_DEPTH = 5  # This many cells beside a wall tell whether the flow is smooth there.
# The third ghost may differ so much from the cell at the wall, in ln n or ln p and in u/√T.
# A resolved flow stays well inside; a cluster on the wall would give ghosts of any size.
FARTHEST_LOGARITHM, FARTHEST_VELOCITY = 1.5, 6.0
STRAIGHT = 0.005  # Uniform shear, which bends by less than this share, goes on at any speed.
LINE = (STENCIL_DEPTH + GHOSTS) * WIDTH  # Each row takes this much of the work array.


@inline
def _copy_run(source: Pointer, start: int, target: Pointer, target_start: int, count: int) -> None:
    for offset in range(count):
        target[target_start + offset] = source[start + offset]


@entry_point
def wrap(cells: int, padded_count: int, stride: int, state: Floats) -> None:
    """Fill the ghost cells of a periodic axis with copies of the cells at the opposite side."""
    data, period = pointer_to(state), cells * stride
    for line in range(state.size // (padded_count * stride)):
        first = (line * padded_count + GHOSTS) * stride
        if stride == 1 and cells >= GHOSTS:
            # A constant count is copied in one instruction.
            _copy_run(data, first, data, first + period, GHOSTS)
            _copy_run(data, first + period - GHOSTS, data, first - GHOSTS, GHOSTS)
            continue
        # Going outwards one layer at a time also serves fewer cells than ghosts.
        for layer in range(GHOSTS):
            above, below = first + layer * stride, first - (layer + 1) * stride
            _copy_run(data, above, data, above + period, stride)
            _copy_run(data, below + period, data, below, stride)


@entry_point
def copy_layers(
    state: Floats, first: int, padded_count: int, stride: int, message: Floats, inwards: bool
) -> None:
    """Pack layers of cells into an MPI `message`, or unpack them from it if `inwards` is true."""
    data, packed, count = pointer_to(state), pointer_to(message), GHOSTS * stride
    for line in range(state.size // (padded_count * stride)):
        start = (line * padded_count + first) * stride
        if inwards:
            _copy_run(packed, line * count, data, start, count)
        else:
            _copy_run(data, start, packed, line * count, count)


@inline
def _extend(line: Pointer, at: int, scale: Vec, is_velocity: bool) -> None:
    """Extend a line of values into the ghosts: as a cubic if it is smooth, else as a constant."""
    inmost, a, b = load(line, at), load(line, at + WIDTH), load(line, at + 2 * WIDTH)
    c, edge = load(line, at + 3 * WIDTH), load(line, at + 4 * WIDTH)
    variation = abs(a - inmost) + abs(b - a) + abs(c - b) + abs(edge - c)
    fourth = inmost - 4.0 * (a + c) + 6.0 * b + edge
    trust = 1.0 - limiter_weight(abs(fourth) / variation_scale(variation, scale), 1.0)
    d, ghosts = edge, at + STENCIL_DEPTH * WIDTH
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
    """Fill the ghost cells beyond walls by extrapolation, so that centred stencils work there.

    The velocity and the logarithms of the other fields are extrapolated, so n and T stay positive.
    Each entry of `lines` holds a SIMD vector of cells at a wall, the index step outwards, and how
    many walls have filled these ghosts so far, this one included. A corner gets the mean over its
    walls.
    """
    (rows, row_size), data, line = state.shape, pointer_to(state), pointer_to(work)
    momentum = law.momentum_row()
    for index in range(len(lines)):
        edges, outward = pointer_to(lines[index]), lines[index, WIDTH]
        share, temperature = 1.0 / lines[index, WIDTH + 1], splat(0.0)
        for depth in range(STENCIL_DEPTH):
            c, at = (depth + 1 - STENCIL_DEPTH) * outward, depth * WIDTH
            n = gather(data, edges, DENSITY * row_size + c)
            thermal, per_particle = gather(data, edges, ENERGY * row_size + c), 1.0 / n
            for row in range(momentum, rows):
                m = gather(data, edges, row * row_size + c)
                store(line, row * LINE + at, m * per_particle)
                thermal -= 0.5 * m * m * per_particle
            store(line, DENSITY * LINE + at, law.log_density(n))
            store(line, ENERGY * LINE + at, log(law.nT_from(thermal)))
            temperature = law.nT_from(thermal) * per_particle
            if law.has_scalar():
                scalar = max(0.0, gather(data, edges, FIRST_SCALAR * row_size + c))
                store(line, FIRST_SCALAR * LINE + at, log(scalar / thermal + LEAST_SCALAR))
        for row in range(rows):
            scale = splat(1.0) if row < momentum else sqrt(temperature)
            _extend(line, row * LINE, scale, row >= momentum)
        for depth in range(STENCIL_DEPTH, STENCIL_DEPTH + GHOSTS):
            c, at = (depth + 1 - STENCIL_DEPTH) * outward, depth * WIDTH
            n = law.density_from_log(load(line, DENSITY * LINE + at))
            energy = law.thermal_energy(exp(load(line, ENERGY * LINE + at)))
            if law.has_scalar():
                scalar = energy * exp(load(line, FIRST_SCALAR * LINE + at))
                store(line, FIRST_SCALAR * LINE + at, scalar)
            for row in range(momentum, rows):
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
