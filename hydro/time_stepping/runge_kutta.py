"""Define the stages of the explicit Runge–Kutta methods, and the fourth-order coefficients.

With the step h, the right-hand side F and the initial state Y_0, stage j is

Y_j = Y_0 + a (Y_first − Y_0) + b (Y_second − Y_0) + h (c F(Y_{j−1}) + d F(Y_0)).

Y_first and Y_second are earlier stages, so two arrays besides Y_0 serve any number of stages.
"""

from typing import NamedTuple

START, ONE, TWO = 0, 1, 2  # These number Y_0 and the two buffers.


class Stage(NamedTuple):
    """A `Stage` holds one Runge–Kutta stage's coefficients, and the arrays it reads and writes."""

    into: int
    first: int
    second: int
    a: float
    b: float
    c: float
    d: float


def _euler(into: int, start: int, keep: float = 1.0, step: float = 1 / 6) -> Stage:
    return Stage(into, start, start, keep, 0.0, keep * step, 0.0)


# This is the strong-stability-preserving (SSP) method of ten stages by Ketcheson, SIAM J. Sci.
# Comput. 30, 2113 (2008). It serves waves, shocks and mild diffusion.
SSP = (
    _euler(ONE, START),
    *(_euler(ONE, ONE) for _ in range(3)),
    _euler(ONE, ONE, keep=2 / 5),
    _euler(TWO, ONE),
    *(_euler(TWO, TWO) for _ in range(3)),
    Stage(ONE, ONE, TWO, 9 / 10, 3 / 5, 1 / 10, 0.0),
)
# Its region of stability reaches at least this far along the two axes.
SSP_REAL_LIMIT, SSP_IMAGINARY_LIMIT = 13.5, 4.8
# Times h (F(Y_10) − F(Y_9)), this is the local error of a linear problem to leading order.
SSP_ERROR = 0.2
