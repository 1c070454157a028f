"""This module gives the contact value χ, the factor by which crowding raises the collision rate.

With the volume fraction φ and the packing limit φ_m,

    χ = (1 − aφ) / (1 − φ)^d / (1 − (φ/φ_m)^32).

The first two factors are the formula of Carnahan and Starling for spheres (a = 1/2), or the formula
of Henderson for disks (a = 7/16). The last factor is close to 1 in a fluid, and has a pole that
stops a cluster at φ_m.
"""

from typing import Any

from closure.kinetic.shapes import Shape
from closure.support.arrays import Floats


def contact_terms(
    phi: Any, crowding: Any, contact_slope: Any, d_minus_2: Any
) -> tuple[Any, Any, Any]:
    """Return φχ, 1/χ and d ln χ/d ln φ, for the pair correlation at contact χ.

    `crowding` is the volume fraction φ over the packing limit. `contact_slope` is 1/2 for spheres
    and 7/16 for disks, and `d_minus_2` is 1 or 0. The solver compiles this function, so it must
    stay plain arithmetic, with a single division for speed.
    """
    for _ in range(5):
        crowding = crowding * crowding  # `*=` would change the caller's array.
    numerator, gap, pole = 1.0 - contact_slope * phi, 1.0 - phi, 1.0 - crowding
    other_gaps = gap * (1.0 - d_minus_2 * phi)
    denominator = gap * other_gaps * pole
    per_both = 1.0 / (numerator * denominator)
    per_numerator, per_denominator = denominator * per_both, numerator * per_both
    rise = other_gaps * ((2.0 + d_minus_2) * phi * pole + 32.0 * crowding * gap)
    D = rise * per_denominator - contact_slope * phi * per_numerator
    return phi * numerator * per_denominator, denominator * per_numerator, D


def contact_value(phi: Floats, limit: Floats | float, shape: Shape) -> tuple[Floats, Floats]:
    """Return the pair correlation at contact χ, and d ln χ/d ln φ, at the volume fraction `phi`.

    χ diverges at the volume fraction `limit`.
    """
    _, per_chi, D = contact_terms(phi, phi / limit, shape.contact_slope, shape.d - 2)
    return 1 / per_chi, D
