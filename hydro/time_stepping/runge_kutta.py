"""Two explicit Runge–Kutta methods, as tables for one recurrence.

Stage j is  Y_j = Y_0 + a (Y_first − Y_0) + b (Y_second − Y_0) + h (c F(Y_{j−1}) + d F(Y_0)),
which needs two buffers besides Y_0 however many stages there are.
"""

import functools
import math
from typing import NamedTuple

START, ONE, TWO = 0, 1, 2  # Y_0 and the two buffers


class Stage(NamedTuple):
    into: int
    first: int
    second: int
    a: float
    b: float
    c: float
    d: float


def _euler(into: int, start: int, keep: float = 1.0, step: float = 1 / 6) -> Stage:
    return Stage(into, start, start, keep, 0.0, keep * step, 0.0)


# Ten stages, fourth order, strong-stability preserving: Ketcheson, SIAM J. Sci. Comput. 30, 2113
# (2008). It serves waves, shocks and mild diffusion.
SSP = (
    _euler(ONE, START),
    *(_euler(ONE, ONE) for _ in range(3)),
    _euler(ONE, ONE, keep=2 / 5),
    _euler(TWO, ONE),
    *(_euler(TWO, TWO) for _ in range(3)),
    Stage(ONE, ONE, TWO, 9 / 10, 3 / 5, 1 / 10, 0.0),
)
# How far its region of stability reaches along the two axes, rounded down.
SSP_REAL_REACH, SSP_IMAGINARY_REACH = 13.5, 4.8
# Times h (F(Y_10) − F(Y_9)), this is the local error of a linear problem to leading order.
SSP_ERROR = 0.2

# More damping than the customary 2/13 costs 6% and widens the region where it is pinched.
CHEBYSHEV_DAMPING = 1.0
# It has none to speak of, but waves that fast are short enough for the upwinding to damp them.
CHEBYSHEV_IMAGINARY_REACH = 2.0
# Round-off grows as the square of the number of stages.
MOST_STAGES = 800


@functools.cache
def chebyshev(count: int) -> tuple[Stage, ...]:
    """Second-order Runge–Kutta–Chebyshev.

    Sommeijer, Shampine and Verwer, J. Comput. Appl. Math. 88, 315 (1998).
    """
    w0 = 1 + CHEBYSHEV_DAMPING / count**2
    # The Chebyshev polynomials at w0, and their first two derivatives.
    T, T1, T2 = [1.0, w0], [0.0, 1.0], [0.0, 0.0]
    for _ in range(count - 1):
        T2.append(4 * T1[-1] + 2 * w0 * T2[-1] - T2[-2])
        T1.append(2 * T[-1] + 2 * w0 * T1[-1] - T1[-2])
        T.append(2 * w0 * T[-1] - T[-2])
    w1 = T1[count] / T2[count]
    b = [T2[max(j, 2)] / T1[max(j, 2)] ** 2 for j in range(count + 1)]

    stages = [Stage(ONE, START, START, 0.0, 0.0, b[1] * w1, 0.0)]
    for j in range(2, count + 1):
        into, last = (ONE, TWO) if j % 2 else (TWO, ONE)
        ratio = 2 * b[j] / b[j - 1]
        first_rate = -(1 - b[j - 1] * T[j - 1]) * ratio * w1
        before_last = into if j > 2 else START
        stages.append(
            Stage(into, last, before_last, ratio * w0, -b[j] / b[j - 2], ratio * w1, first_rate)
        )
    return tuple(stages)


@functools.cache
def chebyshev_reach(count: int) -> float:
    """(1 + w0)/w1, about 0.58 count². In closed form, since most tables are never needed."""
    excess = CHEBYSHEV_DAMPING / count**2
    angle = 2 * math.asinh(math.sqrt(excess / 2))  # whose cosh is w0
    return (count * math.sinh(angle) / math.tanh(count * angle) - (1 + excess)) / excess


def chebyshev_count(reach: float) -> int:
    """The fewest stages that reach so far."""
    count = max(2, int(math.sqrt(reach / 0.6)))
    while chebyshev_reach(count) < reach:
        count += 1
    return count
