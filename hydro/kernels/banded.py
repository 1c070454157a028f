"""Banded systems along lines of cells, a vector of lines at a time.

LAPACK takes one line at a time, and spends most of it on calls and exchanges of rows. These
matrices, 1 − hJ, need none: a step whose factors are bad fails its error test, and is shortened.

`bands` has the shape (vectors of lines, unknowns, 2 · half + 1, WIDTH), with the diagonal in the
middle. A cell's rows are neighbours, at the cell's place in `order`.
"""

from closure.support.arrays import Floats, Integers
from closure.support.jit import entry_point, inline
from hydro.kernels.layout import WIDTH
from hydro.kernels.vectors.simd import Pointer, Vec, load, pointer_to, splat, store


@entry_point
def fill_bands(
    bands: Floats, responses: Floats, sources: Integers, order: Integers, weight: float
) -> None:
    """Factor 1 − weight · J. `responses` is by vector, cell, colour, rows in and out, and lane."""
    groups, cells, colours, rows = responses.shape[:4]
    size = bands.shape[2]
    for group in range(groups):
        band, response = pointer_to(bands[group]), pointer_to(responses[group])
        for cell in range(cells):
            first = order[cell] * rows
            for at in range(first * size, (first + rows) * size):
                store(band, at * WIDTH, splat(0.0))
            for colour in range(colours):
                source = sources[colour, cell]
                if source < 0:
                    continue
                for row_in in range(rows):
                    offset = order[source] * rows + row_in - first + size // 2
                    start = ((cell * colours + colour) * rows + row_in) * rows
                    for row in range(rows):
                        entry = -weight * load(response, (start + row) * WIDTH)
                        store(band, ((first + row) * size + offset - row) * WIDTH, entry)
            for row in range(first, first + rows):
                at = (row * size + size // 2) * WIDTH
                store(band, at, load(band, at) + 1.0)
        _factorise(band, bands.shape[1], size // 2, rows)


@inline
def _factorise(band: Pointer, count: int, half: int, rows: int) -> None:
    """Into L below the diagonal, U above it, and the pivots' reciprocals on it."""
    size = 2 * half + 1
    for pivot in range(count):
        at = (pivot * size + half) * WIDTH
        per_pivot = 1.0 / load(band, at)
        store(band, at, per_pivot)
        # The band's corners are empty, since it is made of whole cells.
        reach = min(half - pivot % rows, count - 1 - pivot)
        for below in range(1, reach + 1):
            own = at + below * (size - 1) * WIDTH
            factor = load(band, own) * per_pivot
            store(band, own, factor)
            for ahead in range(WIDTH, (reach + 1) * WIDTH, WIDTH):
                store(band, own + ahead, load(band, own + ahead) - factor * load(band, at + ahead))


@inline
def _dot(band: Pointer, at: int, values: Pointer, start: int, count: int, step: int) -> Vec:
    """Four sums run side by side, and the value that was found last is needed last."""
    a, b, c, d = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
    for _ in range(count // 4):
        a += load(band, at) * load(values, start)
        b += load(band, at + step) * load(values, start + step)
        c += load(band, at + 2 * step) * load(values, start + 2 * step)
        d += load(band, at + 3 * step) * load(values, start + 3 * step)
        at, start = at + 4 * step, start + 4 * step
    total: Vec = (a + b) + c + d
    for index in range(count % 4):
        total += load(band, at + index * step) * load(values, start + index * step)
    return total


@entry_point
def solve_lines(
    state: Floats, bands: Floats, sizes: Floats, lines: Integers, places: Integers, work: Floats
) -> None:
    """In place. Unknown i of a line is at its start in `lines` plus places[i], in its own size."""
    groups, count, size, _ = bands.shape
    half, data, values, rows = size // 2, pointer_to(state), pointer_to(work), len(state)
    for group in range(groups):
        band, own = pointer_to(bands[group]), pointer_to(sizes[group])
        starts = lines[group * WIDTH : (group + 1) * WIDTH]
        for i in range(count):
            for lane in range(len(starts)):
                values[i * WIDTH + lane] = data[starts[lane] + places[i]]
        for i in range(count):
            reach = min(half - (rows - 1) + i % rows, i)
            at, start = (i * size + half - reach) * WIDTH, (i - reach) * WIDTH
            given = load(values, i * WIDTH) / load(own, i * WIDTH)
            store(values, i * WIDTH, given - _dot(band, at, values, start, reach, WIDTH))
        for i in range(count - 1, -1, -1):
            reach, at = min(half - i % rows, count - 1 - i), (i * size + half) * WIDTH
            known = _dot(band, at + reach * WIDTH, values, (i + reach) * WIDTH, reach, -WIDTH)
            store(values, i * WIDTH, (load(values, i * WIDTH) - known) * load(band, at))
        for i in range(count):
            for lane in range(len(starts)):
                at = i * WIDTH + lane
                data[starts[lane] + places[i]] = values[at] * own[at]


@entry_point
def mix(result: Floats, base: Floats, scale: float, stages: Floats, weights: Floats) -> None:
    """scale · base + Σ weights · stages, over whole states. The result may be the base."""
    size, target, others = base.size, pointer_to(result), pointer_to(stages)
    for at in range(0, size, WIDTH):
        total = scale * load(pointer_to(base), at)
        for stage in range(len(weights)):
            total += weights[stage] * load(others, stage * size + at)
        store(target, at, total)
