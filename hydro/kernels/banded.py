"""These kernels solve banded linear systems along lines of cells, with one line in each SIMD lane.

LAPACK solves one line at a time, and spends most of that time on calls and on pivoting. These
matrices, 1 − hJ for a step h and a Jacobian J, need no pivoting: a step with inaccurate factors
fails its error test, and is shortened.

`bands` has the shape (groups of lines, unknowns, 2 · half + 1, WIDTH), where `half` is the
half-bandwidth and the diagonal is in the middle. The unknowns of one cell are adjacent. Each row of
`lines` holds the starting indices of one group of lines, and a line's unknowns lie at its start
plus `places`. Threads take groups from the work queue.
"""

import numpy as np
from numpy.typing import NDArray

from closure.support.arrays import Floats, Integers
from closure.support.jit import entry_point, inline
from hydro.kernels.simd.vector_type import (
    Pointer,
    Vec,
    gather,
    load,
    pointer_to,
    prefetch,
    scatter,
    splat,
    store,
)
from hydro.kernels.work_queue import next_task
from hydro.state_layout import WIDTH

Factors = NDArray[np.float32] | Floats

LOOK_AHEAD = 384  # The factors are prefetched this many numbers ahead.


@entry_point
def add_to_bands(
    bands: Floats,
    responses: Floats,
    columns: Integers,
    shares: Floats,
    lines: Integers,
    places: Integers,
    task_counter: Integers,
) -> None:
    """Add finite-difference derivatives to a Jacobian that is stored as a banded matrix.

    `responses[j]` says how every unknown's rate responds to a change of field j. The response of
    unknown i is divided among the cells in `columns[i]`, with the weights `shares[i]`.
    """
    groups, count, size, _ = bands.shape
    (rows, row_size), data = responses.shape, pointer_to(responses)
    while True:
        group = next_task(pointer_to(task_counter))
        if group >= groups:
            return
        band, starts = pointer_to(bands[group]), pointer_to(lines[group])
        for i in range(count):
            for part in range(columns.shape[1]):
                share = shares[i, part]
                if share:
                    for row in range(rows):
                        at = (i * size + size // 2 + columns[i, part] + row - i) * WIDTH
                        response = gather(data, starts, row * row_size + places[i])
                        store(band, at, load(band, at) + share * response)


@entry_point
def factorise(
    factors: Factors, bands: Floats, weight: float, work: Floats, task_counter: Integers
) -> None:
    """Store the LU factors of I − weight · J, where `bands` holds the banded Jacobian J.

    L comes first, row by row. U follows, from its last row up and from right to left, with the
    reciprocal of the pivot in place of each diagonal entry.
    """
    groups, count, size, _ = bands.shape
    half, band = size // 2, pointer_to(work)
    while True:
        group = next_task(pointer_to(task_counter))
        if group >= groups:
            return
        given, out = pointer_to(bands[group]), pointer_to(factors[group])
        for at in range(0, count * size * WIDTH, WIDTH):
            store(band, at, -weight * load(given, at))
        for pivot in range(count):
            at, reach = (pivot * size + half) * WIDTH, min(half, count - 1 - pivot)
            per_pivot = 1.0 / (load(band, at) + 1.0)
            store(band, at, per_pivot)
            for below in range(1, reach + 1):
                own = at + below * (size - 1) * WIDTH
                factor = load(band, own) * per_pivot
                store(band, own, factor)
                for ahead in range(WIDTH, (reach + 1) * WIDTH, WIDTH):
                    store(
                        band, own + ahead, load(band, own + ahead) - factor * load(band, at + ahead)
                    )
            lower, upper = pivot * half, count * half + (count - 1 - pivot) * (half + 1)
            for index in range(half + 1):
                store(out, (upper + index) * WIDTH, load(band, at + (half - index) * WIDTH))
            for index in range(half):
                store(out, (lower + index) * WIDTH, load(band, at + (index - half) * WIDTH))


@inline
def _subtract_dot(
    total: Vec, factors: Pointer, at: int, values: Pointer, start: int, count: int, step: int
) -> Vec:
    """Return `total` minus the dot product of `count` factors and values.

    The value that was solved for most recently is used last, so the processor seldom waits for it.
    """
    b = c = d = splat(0.0)  # Four separate sums need not wait for each other.
    for _ in range((count - 1) >> 2):
        prefetch(factors, at + LOOK_AHEAD)
        total -= load(factors, at) * load(values, start)
        b += load(factors, at + WIDTH) * load(values, start + step)
        c += load(factors, at + 2 * WIDTH) * load(values, start + 2 * step)
        d += load(factors, at + 3 * WIDTH) * load(values, start + 3 * step)
        at, start = at + 4 * WIDTH, start + 4 * step
    total = (total - b) - (c + d)
    for index in range(((count - 1) & 3) + 1):
        total -= load(factors, at + index * WIDTH) * load(values, start + index * step)
    return total


@entry_point
def solve_lines(
    state: Floats,
    factors: Factors,
    sizes: Floats,
    lines: Integers,
    places: Integers,
    work: Floats,
    task_counter: Integers,
) -> None:
    """Solve the LU-factorised banded system of every grid line, in place in `state`.

    The factors are for scaled unknowns, each divided by its entry in `sizes`.
    """
    groups, count, size, _ = factors.shape
    half, data = size // 2, pointer_to(state)
    # The band runs past the ends of a line, where it meets these zeros.
    for at in range(0, (count + 2 * half) * WIDTH, WIDTH):
        store(pointer_to(work), at, splat(0.0))
    values = pointer_to(work[half * WIDTH :])
    while True:
        group = next_task(pointer_to(task_counter))
        if group >= groups:
            return
        own, units = pointer_to(factors[group]), pointer_to(sizes[group])
        starts, at = pointer_to(lines[group]), 0
        for unknown in range(count):
            i = unknown * WIDTH
            given = gather(data, starts, pointer_to(places)[unknown]) / load(units, i)
            store(values, i, _subtract_dot(given, own, at, values, i - half * WIDTH, half, WIDTH))
            at += half * WIDTH
        for unknown in range(count - 1, -1, -1):
            i = unknown * WIDTH
            found = _subtract_dot(load(values, i), own, at, values, i + half * WIDTH, half, -WIDTH)
            found *= load(own, at + half * WIDTH)
            store(values, i, found)
            scatter(data, starts, pointer_to(places)[unknown], found * load(units, i))
            at += (half + 1) * WIDTH
