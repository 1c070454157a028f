"""These kernels form the sums of arrays and the error norms that the time integrators need."""

from closure.support.arrays import Floats, Integers
from closure.support.jit import entry_point, inline
from hydro.kernels.layout import MOMENTUM
from hydro.kernels.simd.vector_type import Vec, load, pointer_to, splat, store, where
from hydro.kernels.stencils.centred import first_lanes, lane_sum
from hydro.kernels.work_queue import next_task
from hydro.state_layout import DENSITY, ENERGY, SCALAR_FLOOR, WIDTH

Weights = tuple[float, float, float, float]

NUMBERS_PER_TASK = 16384  # In `mix`, a thread takes so many numbers from the work queue at once.
CELLS_PER_TASK = 4096


@inline
def _next_lines(task_counter: Integers, count: int, length: int) -> tuple[int, int]:
    """Claim the next batch of grid lines for this thread, and return its start and end index.

    The batch is empty once all lines have been claimed.
    """
    batch = CELLS_PER_TASK // length + 1
    first: int = next_task(pointer_to(task_counter)) * batch
    return first, min(first + batch, count)


@entry_point
def combine(
    result: Floats,
    base: Floats,
    first: Floats,
    second: Floats,
    rate: Floats,
    other_rate: Floats,
    weights: Weights,
    lines: Integers,
    length: int,
    task_counter: Integers,
) -> None:
    """Set result = base + a (first − base) + b (second − base) + c rate + d other_rate.

    The `weights` are a, b, c and d. The sum is written in differences, because weights that add up
    to 1 only to round-off would make the mass drift.
    """
    a, b, c, d = weights
    rows, row_size = base.shape
    while True:
        begin, end = _next_lines(task_counter, len(lines), length)
        if begin >= end:
            return
        for row in range(rows):
            for line in lines[begin:end]:
                start = row * row_size + line
                for at in range(start, start + length, WIDTH):
                    old = load(pointer_to(base), at)
                    change = a * (load(pointer_to(first), at) - old)
                    change += b * (load(pointer_to(second), at) - old)
                    change += c * load(pointer_to(rate), at) + d * load(pointer_to(other_rate), at)
                    store(pointer_to(result), at, old + change)


@entry_point
def sum_errors(
    old: Floats,
    new: Floats,
    rate: Floats,
    other_rate: Floats,
    weights: Weights,
    momentum_row: int,
    mean_scalar: float,
    shares: Floats,
    mean_flow: Floats,
    flow_row: int,
    lines: Integers,
    length: int,
    sums: Floats,
    task_counter: Integers,
) -> None:
    """Sum a time step's squared error, and the squared size of the flow, over each grid line.

    The two results for line i go to `sums[i]`. The error is a (old − new) + b rate + c other_rate,
    where `weights` holds a, b, c and the mean energy density. It is relative to each cell's own n,
    E and √(nE), so that nearly empty cells count too. The size of the flow is its departure from a
    uniform gas at rest.

    The fields between E and the index `momentum_row` are scalars such as n T_r, which count like n.
    If `shares` is not empty, it gives the weight of each cell. If `mean_flow` is not empty, all is
    seen from that velocity, which each cell has along the momentum in `flow_row`.
    """
    a, b, c, mean_energy = weights
    rows, row_size = old.shape

    def estimate_at(at: int) -> Vec:
        estimate: Vec = a * (load(pointer_to(old), at) - load(pointer_to(new), at))
        estimate += b * load(pointer_to(rate), at) + c * load(pointer_to(other_rate), at)
        return estimate

    while True:
        begin, end = _next_lines(task_counter, len(lines), length)
        if begin >= end:
            return
        for index in range(begin, end):
            errors, departures = splat(0.0), splat(0.0)
            for offset in range(0, length, WIDTH):
                cell = lines[index] + offset
                n = load(pointer_to(new), DENSITY * row_size + cell)
                energy = load(pointer_to(new), ENERGY * row_size + cell)
                u = of_energy = of_flow = splat(0.0)
                if len(mean_flow):
                    u, along = load(pointer_to(mean_flow), cell), flow_row * row_size + cell
                    energy -= u * (load(pointer_to(new), along) - 0.5 * u * n)
                    of_flow = u * estimate_at(DENSITY * row_size + cell)
                    of_energy = u * (estimate_at(along) - 0.5 * of_flow)
                per_both = 1.0 / (n * energy)
                error, squares = splat(0.0), splat(0.0)
                for row in range(rows):
                    at = row * row_size + cell
                    value, estimate = load(pointer_to(new), at), estimate_at(at)
                    if row == ENERGY:
                        estimate -= of_energy
                    elif row == flow_row:
                        value, estimate = value - u * n, estimate - of_flow
                    if row < MOMENTUM:
                        estimate *= per_both * (energy if row == DENSITY else n)
                        error += estimate * estimate
                    elif row < momentum_row:
                        estimate /= abs(value) + SCALAR_FLOOR * energy
                        error += estimate * estimate
                        uneven = (value - mean_scalar) * (
                            1.0 / (mean_scalar + SCALAR_FLOOR * mean_energy)
                        )
                        squares += uneven * uneven * mean_energy
                    else:
                        error += estimate * estimate * per_both
                        squares += value * value
                excess = energy * (1.0 / mean_energy) - 1.0
                departure = (n - 1.0) * (n - 1.0) + excess * excess + squares * (1.0 / mean_energy)
                if len(shares):
                    share = load(pointer_to(shares), cell)
                    error, departure = share * share * error, share * departure
                real = first_lanes(length - offset)
                errors += where(real, error, 0.0)
                departures += where(real, departure, 0.0)
            sums[index, 0], sums[index, 1] = lane_sum(errors), lane_sum(departures)


@entry_point
def mix(
    result: Floats,
    base: Floats,
    scale: float,
    stages: Floats,
    weights: Floats,
    task_counter: Integers,
) -> None:
    """Set result = scale · base + Σ weights · stages. The result may overwrite `base`."""
    size, target, others = base.size, pointer_to(result), pointer_to(stages)
    while True:
        first = next_task(pointer_to(task_counter)) * NUMBERS_PER_TASK
        if first >= size:
            return
        for at in range(first, min(first + NUMBERS_PER_TASK, size), WIDTH):
            total = scale * load(pointer_to(base), at)
            for stage in range(len(weights)):
                total += weights[stage] * load(others, stage * size + at)
            store(target, at, total)
