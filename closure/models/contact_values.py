"""This module gives the contact value χ, the factor by which crowding raises the collision rate.

With the volume fraction φ and the packing limit φ_m, the default is

    χ = (1 − aφ) / (1 − φ)^d / (1 − (φ/φ_m)^32).

The first two factors are the formula of Carnahan and Starling for spheres (a = 1/2), or the formula
of Henderson for disks (a = 7/16). The last factor is close to 1 in a fluid, and has a pole that
stops a cluster at φ_m. Spheres may instead have

    χ = (1 − φ/φ_m)^(−2.5 φ_m)      of Lun and Savage, Acta Mech. 63, 15 (1986), or
    χ = 1/(1 − (φ/φ_m)^(1/3))       of Sinclair and Jackson, AIChE J. 35, 1473 (1989).

`hydro.kernels.laws.contact_values` has the compiled forms.
"""

from collections.abc import Callable
from typing import Any

from closure.kinetic.shapes import Shape
from closure.support.arrays import Floats

# Such a function takes φ, φ_m and the shape, and returns χ and d ln χ/d ln φ.
ContactValue = Callable[[Floats, Floats | float, Shape], tuple[Floats, Floats]]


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


def carnahan_starling(phi: Floats, limit: Floats | float, shape: Shape) -> tuple[Floats, Floats]:
    _, per_chi, D = contact_terms(phi, phi / limit, shape.contact_slope, shape.d - 2)
    return 1 / per_chi, D


def lun_savage(phi: Floats, limit: Floats | float, shape: Shape) -> tuple[Floats, Floats]:
    gap = 1 - phi / limit
    return gap ** (-2.5 * limit), 2.5 * phi / gap


def sinclair_jackson(phi: Floats, limit: Floats | float, shape: Shape) -> tuple[Floats, Floats]:
    root = (phi / limit) ** (1 / 3)
    return 1 / (1 - root), root / (3 * (1 - root))


CONTACT_VALUES: dict[str, ContactValue] = {
    "carnahan-starling": carnahan_starling,
    "lun-savage": lun_savage,
    "sinclair-jackson": sinclair_jackson,
}
