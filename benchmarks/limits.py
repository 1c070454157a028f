"""This module measures a core's peak arithmetic and memory speed, and counts a stage's needs."""

import time
from collections.abc import Callable

import numpy as np

from closure.support.arrays import Floats
from closure.support.jit import entry_point
from hydro.kernels.simd.vector_type import splat
from hydro.kernels.stencils.centred import lane_sum
from hydro.state_layout import WIDTH

# Additions, multiplications and divisions for each cell in a stage of smooth flow, counted from the
# kernels' formulas pass by pass. Work that is repeated in the ghosts of tiles is not counted.
FLOPS = {
    2: {
        "pressure": 9,
        "limiter": 54,
        "points": 100,
        "slopes": 36,
        "sources": 54,
        "fluxes": 2 * 122,
        "update": 44,
    },
    3: {
        "pressure": 11,
        "limiter": 78,
        "points": 129,
        "slopes": 90,
        "sources": 72,
        "fluxes": 3 * 182,
        "update": 55,
    },
}


def least_bytes(dimensions: int) -> int:
    """Return the fewest bytes that a stage moves through memory for each cell.

    The right-hand side reads one state and writes one. The update reads four and writes one.
    """
    return 8 * (2 + dimensions) * 7


def _multiply_add(count: int, a: float) -> float:
    """Run twelve independent chains of multiply-adds, to keep every arithmetic unit busy."""
    x0, x1, x2, x3, x4, x5 = splat(0.0), splat(1.0), splat(2.0), splat(3.0), splat(4.0), splat(5.0)
    y0, y1, y2, y3, y4, y5 = x1 + 5.0, x2 + 5.0, x3 + 5.0, x4 + 5.0, x5 + 5.0, x5 + 6.0
    for _ in range(count):
        x0, x1, x2, x3, x4, x5 = (
            x0 * a + a,
            x1 * a + a,
            x2 * a + a,
            x3 * a + a,
            x4 * a + a,
            x5 * a + a,
        )
        y0, y1, y2, y3, y4, y5 = (
            y0 * a + a,
            y1 * a + a,
            y2 * a + a,
            y3 * a + a,
            y4 * a + a,
            y5 * a + a,
        )
    return lane_sum(x0 + x1 + x2 + x3 + x4 + x5 + y0 + y1 + y2 + y3 + y4 + y5)


def _best_seconds(action: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_flops() -> float:
    count, kernel = 20_000_000, entry_point(_multiply_add)
    return count * 24 * WIDTH / _best_seconds(lambda: kernel(count, 0.5))


def memory_bandwidth() -> float:
    """Return the bytes per second that the memory moves when one array is added to another."""
    first: Floats = np.ones(50_000_000)
    second = np.ones_like(first)
    return 3 * first.nbytes / _best_seconds(lambda: np.add(first, second, out=first))
