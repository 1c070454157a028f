"""The dense gas: the Enskog closure of `closure.kinetic.enskog`, at the local volume fraction.

`hydro.kernels.laws.constitutive` says what each function gives.
"""

from closure.support.jit import inline
from hydro.kernels.layout import DenseLaw, Medium, Quadratic, SpinLaw
from hydro.kernels.simd.vector_type import Vec, sqrt

# Of the packing limit. Interpolation, or a stage that will be rejected, may go beyond.
DENSEST, EMPTIEST = 1 - 1e-6, 1e-300


@inline
def contact_at(law: DenseLaw | SpinLaw, n: Vec) -> tuple[Vec, Vec, Vec]:
    """x = φχ, 1/χ and D, from one reciprocal."""
    n = min(DENSEST / law.packing, max(EMPTIEST, n))
    phi, crowding = law.fraction * n, law.packing * n
    for _ in range(5):
        crowding *= crowding
    numerator, gap, pole = 1.0 - law.contact_slope * phi, 1.0 - phi, 1.0 - crowding
    other_gaps = gap * (1.0 - law.third_axis * phi)
    denominator = gap * other_gaps * pole
    per_both = 1.0 / (numerator * denominator)
    per_numerator, per_denominator = denominator * per_both, numerator * per_both
    rise = other_gaps * ((2.0 + law.third_axis) * phi * pole + 32.0 * crowding * gap)
    D = rise * per_denominator - law.contact_slope * phi * per_numerator
    return phi * numerator * per_denominator, denominator * per_numerator, D


@inline
def _at(polynomial: Quadratic, x: Vec) -> Vec:
    return polynomial[0] + x * (polynomial[1] + x * polynomial[2])


def is_ideal(law: DenseLaw) -> bool:
    return False


def has_spin(law: DenseLaw) -> bool:
    return False


def packing(law: DenseLaw) -> float:
    return law.packing


def room(law: DenseLaw, n: Vec) -> Vec:
    return max(EMPTIEST, min(n, 1.0 / law.packing - n))


def compressibility(law: DenseLaw, n: Vec) -> Vec:
    return 1.0 + law.excess * contact_at(law, n)[0]


def sound_ratio(law: DenseLaw, n: Vec) -> Vec:
    x, _, D = contact_at(law, n)
    Z, xi = 1.0 + law.excess * x, law.xi[0] + law.xi[1] * x
    # A positive ξ slows sound, even to a stop, so the bound leaves it out.
    heating = Z * (1.0 / law.heat_capacity) - min(0.0, xi)
    ratio: Vec = sqrt(Z + (Z - 1.0) * (1.0 + D) + Z * heating)
    return ratio


def medium_at(law: DenseLaw, n: Vec) -> Medium:
    x, per_contact, D = contact_at(law, n)
    return Medium(
        per_contact * _at(law.shear, x),
        per_contact * _at(law.dilatation, x),
        per_contact * _at(law.conduction, x),
        per_contact * (_at(law.dufour, x) + D * _at(law.dufour_slope, x)),
    )


def heat_potential(law: DenseLaw, log_n: Vec, log_T: Vec) -> Vec:
    return log_T


def heat_drive(law: DenseLaw, medium: Medium, of_potential: Vec, of_log_n: Vec) -> Vec:
    return medium.conduction * of_potential + medium.dufour * of_log_n


def cooling_terms(law: DenseLaw, n: Vec) -> tuple[Vec, Vec]:
    x = contact_at(law, n)[0]
    return law.cooling / law.fraction * x, law.xi[0] + law.xi[1] * x


def free_path(law: DenseLaw, n: Vec) -> Vec:
    return max(law.contact * contact_at(law, n)[1] / n, law.radius)
