"""Ghost cells: periodic copies, messages between ranks, and continuations beyond walls."""

import math

from closure.support.arrays import Floats, Integers
from closure.support.jit import entry_point, inline
from hydro.kernels.laws.constitutive import bounded, heat_of, thermal_energy, unbounded
from hydro.kernels.layout import DENSITY, ENERGY, GHOSTS, MOMENTUM, Law
from hydro.kernels.passes.limiter import trouble_from, yardstick
from hydro.kernels.vectors.simd import Pointer, pointer_to

BASIS = 5  # cells beside a wall that tell whether the flow is smooth there
# How far the third ghost may lie from the cell at the wall, in ln n or ln p and in thermal speeds.
# A resolved flow stays well inside; a cluster on the wall would give ghosts of any size.
FARTHEST_LOGARITHM, FARTHEST_VELOCITY = 1.5, 6.0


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
def _continue(values: Pointer, scale: float, farthest: float) -> None:
    """Extend values[:BASIS] by GHOSTS more: as a cubic if smooth and gentle, else as a constant."""
    edge, variation = values[BASIS - 1], 0.0
    for i in range(1, BASIS):
        variation += abs(values[i] - values[i - 1])
    fourth = values[0] - 4.0 * (values[1] + values[3]) + 6.0 * values[2] + edge
    trust = 1.0 - trouble_from(abs(fourth) / yardstick(variation, scale))
    for i in range(BASIS, BASIS + GHOSTS):
        values[i] = 4.0 * (values[i - 1] + values[i - 3]) - 6.0 * values[i - 2] - values[i - 4]
    reach = max(abs(values[BASIS + 2] - edge), 2.0 * abs(values[BASIS] - edge))
    trust *= min(max(2.0 - reach / (farthest * scale), 0.0), 1.0)
    for i in range(BASIS, BASIS + GHOSTS):
        values[i] = edge + trust * (values[i] - edge)


@entry_point
def extrapolate(state: Floats, lines: Integers, law: Law, line: Floats) -> None:
    """Ghosts beyond walls, which turn the centred stencils near them into one-sided ones.

    What is continued is `unbounded` n, ln n T and u, so the ghosts are physical. A row of `lines`
    holds the cell at the wall, the stride outwards, and how many lines have reached these ghosts
    with it: a corner gets the mean of them all.
    """
    rows = len(state)
    for index in range(len(lines)):
        edge, outward, share = lines[index, 0], lines[index, 1], 1.0 / lines[index, 2]
        for depth in range(BASIS):
            c = edge + (depth + 1 - BASIS) * outward
            n, thermal = state[DENSITY, c], state[ENERGY, c]
            for row in range(MOMENTUM, rows):
                line[row, depth] = state[row, c] / n
                thermal -= 0.5 * state[row, c] * line[row, depth]
            line[DENSITY, depth] = unbounded(law, n)
            line[ENERGY, depth] = math.log(heat_of(law, thermal))
        speed = math.sqrt(heat_of(law, thermal) / n)
        for row in range(rows):
            if row < MOMENTUM:
                _continue(pointer_to(line[row]), 1.0, FARTHEST_LOGARITHM)
            else:
                _continue(pointer_to(line[row]), speed, FARTHEST_VELOCITY)
        for depth in range(BASIS, BASIS + GHOSTS):
            n = line[DENSITY, depth] = bounded(law, line[DENSITY, depth])
            line[ENERGY, depth] = thermal_energy(law, math.exp(line[ENERGY, depth]))
            for row in range(MOMENTUM, rows):
                line[ENERGY, depth] += 0.5 * n * line[row, depth] ** 2
                line[row, depth] *= n
            c = edge + (depth + 1 - BASIS) * outward
            for row in range(rows):
                earlier = (1.0 - share) * state[row, c] if share < 1.0 else 0.0
                state[row, c] = earlier + share * line[row, depth]
