"""The Runge–Kutta–Chebyshev method is of second order, and its many stages suit stiff diffusion.

See Sommeijer, Shampine and Verwer, J. Comput. Appl. Math. 88, 315 (1998).
"""

import functools
import math

from hydro.time_stepping.runge_kutta import ONE, START, TWO, Stage

# More damping than the customary 2/13 costs 6%, and widens the region of stability.
DAMPING = 1.0
# The method is hardly stable on the imaginary axis. But waves that turn by this phase in a step are
# short enough for the upwinding to damp them.
IMAGINARY_LIMIT = 2.0
# Round-off grows as the square of the number of stages.
MAX_STAGES = 800


@functools.cache
def stages(count: int) -> tuple[Stage, ...]:
    """Return the coefficients of the Runge–Kutta–Chebyshev method with `count` stages."""
    w0 = 1 + DAMPING / count**2
    # These are the Chebyshev polynomials at w0, and their first two derivatives.
    T, T1, T2 = [1.0, w0], [0.0, 1.0], [0.0, 0.0]
    for _ in range(count - 1):
        T2.append(4 * T1[-1] + 2 * w0 * T2[-1] - T2[-2])
        T1.append(2 * T[-1] + 2 * w0 * T1[-1] - T1[-2])
        T.append(2 * w0 * T[-1] - T[-2])
    w1 = T1[count] / T2[count]
    b = [T2[max(j, 2)] / T1[max(j, 2)] ** 2 for j in range(count + 1)]

    table = [Stage(ONE, START, START, 0.0, 0.0, b[1] * w1, 0.0)]
    for j in range(2, count + 1):
        into, last = (ONE, TWO) if j % 2 else (TWO, ONE)
        ratio = 2 * b[j] / b[j - 1]
        first_rate = -(1 - b[j - 1] * T[j - 1]) * ratio * w1
        before_last = into if j > 2 else START
        table.append(
            Stage(into, last, before_last, ratio * w0, -b[j] / b[j - 2], ratio * w1, first_rate)
        )
    return tuple(table)


@functools.cache
def real_limit(count: int) -> float:
    """Return the largest stable time step × decay rate with `count` stages: about 0.58 count²."""
    excess = DAMPING / count**2
    angle = 2 * math.asinh(math.sqrt(excess / 2))  # Its cosh is w0.
    return (count * math.sinh(angle) / math.tanh(count * angle) - (1 + excess)) / excess


def stage_count(stiffness: float) -> int:
    """Return the fewest stages that are stable if time step × fastest decay rate is `stiffness`."""
    count = max(2, int(math.sqrt(stiffness / 0.6)))
    while real_limit(count) < stiffness:
        count += 1
    return count
