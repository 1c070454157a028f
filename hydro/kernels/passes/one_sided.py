"""Values and derivatives at a wall, from the four cells beside it.

`inward` is the stride away from the wall.
"""

import math

from closure.support.jit import inline
from hydro.kernels.laws.constitutive import bounded, unbounded
from hydro.kernels.layout import Law
from hydro.kernels.vectors.simd import Pointer

# By this much `difference_at_wall` falls as the wall's value rises by 1.
WALL_WEIGHT = 5.0 - 25 / 12 + 9 / 10 - 5 / 28


@inline
def _cubic(first: float, second: float, third: float, fourth: float) -> float:
    return (35.0 * (first - second) + 21.0 * third - 5.0 * fourth) / 16.0


@inline
def at_wall(w: Pointer, at: int, inward: int) -> float:
    return _cubic(w[at], w[at + inward], w[at + 2 * inward], w[at + 3 * inward])


@inline
def log_at_wall(w: Pointer, at: int, inward: int) -> float:
    first, second = math.log(w[at]), math.log(w[at + inward])
    return _cubic(first, second, math.log(w[at + 2 * inward]), math.log(w[at + 3 * inward]))


@inline
def density_at_wall(law: Law, w: Pointer, at: int, inward: int) -> float:
    first, second = unbounded(law, w[at]), unbounded(law, w[at + inward])
    third, fourth = unbounded(law, w[at + 2 * inward]), unbounded(law, w[at + 3 * inward])
    return bounded(law, _cubic(first, second, third, fourth))


@inline
def difference_at_wall(w: Pointer, at: int, inward: int, on_wall: float) -> float:
    """The inward derivative times the spacing, given the wall's value.

    Twice the quartic's less the cubic's. Either alone, or ghosts of a higher degree, give diffusion
    complex eigenvalues, on which the Chebyshev method is unstable.
    """
    near: float = 5.0 * (w[at] - on_wall) - (25 / 12) * (w[at + inward] - on_wall)
    far: float = (9 / 10) * (w[at + 2 * inward] - on_wall)
    farthest: float = (5 / 28) * (w[at + 3 * inward] - on_wall)
    return near + far - farthest


@inline
def difference_along_wall(w: Pointer, at: int, inward: int, h: int) -> float:
    """The derivative along the stride `h`, times the spacing."""
    near = at_wall(w, at + h, inward) - at_wall(w, at - h, inward)
    return (8 / 12) * near - (at_wall(w, at + 2 * h, inward) - at_wall(w, at - 2 * h, inward)) / 12
