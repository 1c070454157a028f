"""The dilute gas: Kremer, Santos and Garzó, Phys. Rev. E 90, 022205 (2014), Table I.

`hydro.kernels.laws.constitutive` says what each function gives.
"""

from hydro.kernels.layout import DiluteLaw, Medium
from hydro.kernels.simd.vector_type import Vec


def is_ideal(law: DiluteLaw) -> bool:
    return True


def has_spin(law: DiluteLaw) -> bool:
    return False


def packing(law: DiluteLaw) -> float:
    return 0.0


def room(law: DiluteLaw, n: Vec) -> Vec:
    return n


def compressibility(law: DiluteLaw, n: Vec) -> Vec:
    return 1.0


def sound_ratio(law: DiluteLaw, n: Vec) -> Vec:
    return law.sound


def medium_at(law: DiluteLaw, n: Vec) -> Medium:
    return Medium(law.shear, law.dilatation, law.conduction, law.dufour)


def heat_potential(law: DiluteLaw, log_n: Vec, log_T: Vec) -> Vec:
    # The two terms of q nearly cancel in a cluster, so they are differenced as one.
    return law.conduction * log_T + law.dufour * log_n


def heat_drive(law: DiluteLaw, medium: Medium, of_potential: Vec, of_log_n: Vec) -> Vec:
    return of_potential


def cooling_terms(law: DiluteLaw, n: Vec) -> tuple[Vec, Vec]:
    return law.cooling * n, law.xi


def free_path(law: DiluteLaw, n: Vec) -> Vec:
    return 1.0 / n
