"""Compile the contact values χ of `closure.models.contact_values`.

Each class gives φχ, 1/χ and d ln χ/d ln φ, from the volume fraction φ and `crowding`, which is φ
over the packing limit.
"""

from typing import NamedTuple

from closure.models.contact_values import contact_terms
from closure.support.jit import Record, inline
from hydro.kernels.simd.elementary import exp, log
from hydro.kernels.simd.vector_type import Vec

inline(contact_terms)


class _ContactConstants(NamedTuple):
    contact_slope: float  # This is a in χ = (1 − aφ)/(1 − φ)^d.
    d_minus_2: float
    packing_limit: float


class ContactValue(_ContactConstants, Record):
    def terms_at(self, phi: Vec, crowding: Vec) -> tuple[Vec, Vec, Vec]:
        raise NotImplementedError


class CarnahanStarling(ContactValue):
    def terms_at(self, phi: Vec, crowding: Vec) -> tuple[Vec, Vec, Vec]:
        return contact_terms(phi, crowding, self.contact_slope, self.d_minus_2)


class LunSavage(ContactValue):
    def terms_at(self, phi: Vec, crowding: Vec) -> tuple[Vec, Vec, Vec]:
        gap = 1.0 - crowding
        per_chi = exp(2.5 * self.packing_limit * log(gap))
        phi_per_both = phi / (gap * per_chi)
        return gap * phi_per_both, per_chi, 2.5 * per_chi * phi_per_both


class SinclairJackson(ContactValue):
    def terms_at(self, phi: Vec, crowding: Vec) -> tuple[Vec, Vec, Vec]:
        root = exp(log(crowding) * (1 / 3))
        chi = 1.0 / (1.0 - root)
        return phi * chi, 1.0 - root, root * chi * (1 / 3)


COMPILED: dict[str, type[ContactValue]] = {
    "carnahan-starling": CarnahanStarling,
    "lun-savage": LunSavage,
    "sinclair-jackson": SinclairJackson,
}
