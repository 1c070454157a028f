"""The flux of n T_r through a face, and the part of q_t that ∇T_r drives."""

from closure.support.jit import inline
from hydro.kernels.laws.constitutive import has_spin
from hydro.kernels.layout import (
    DILATATION,
    FIELD,
    FLUX,
    HEAT_BAR,
    K_RN,
    K_RR,
    K_RT,
    K_TN,
    K_TR,
    K_TT,
    N_BAR,
    S_BAR,
    SHEAR,
    SPIN,
    T_R,
    Medium,
    S,
    SpinLaw,
)
from hydro.kernels.passes.limiter import blend, rise_to_face
from hydro.kernels.simd.elementary import log
from hydro.kernels.simd.stencils import face_difference, face_value
from hydro.kernels.simd.vector_type import Pointer, Vec, load, store, where


def medium_on_face(law: SpinLaw, w: Pointer, c: int, h: int) -> Medium:
    def of(field: int) -> Vec:
        return face_value(w, field + c, h)

    return Medium(of(SHEAR), of(DILATATION), of(K_TT), of(K_TN))


def medium_between(law: SpinLaw, w: Pointer, c: int, h: int, n: Vec) -> Medium:
    def of(field: int) -> Vec:
        mean: Vec = 0.5 * (load(w, field + c - h) + load(w, field + c))
        return mean

    return Medium(of(SHEAR), of(DILATATION), of(K_TT), of(K_TN))


def with_smooth_spin(
    law: SpinLaw,
    w: Pointer,
    c: int,
    h: int,
    per_length: Vec,
    speed: Vec,
    u: Vec,
    rises: tuple[Vec, Vec],
    energy: Vec,
) -> Vec:
    """Stores the first, and adds the second to `energy`. `rises` are of ln T_t and ln n."""
    if not has_spin(law):
        return energy
    rise, weight = face_difference(w, T_R + c, h), per_length * speed
    others = face_value(w, K_RT + c, h) * rises[0] + face_value(w, K_RN + c, h) * rises[1]
    drive = face_value(w, K_RR + c, h) * rise + speed * speed * others
    carried = u * face_value(w, S + c, h)
    store(w, FLUX + SPIN * FIELD + c, carried - weight * (1.0 / law.spin_capacity) * drive)
    return energy - weight * face_value(w, K_TR + c, h) * rise


@inline
def _harmonic(left: Vec, right: Vec) -> Vec:
    """At most twice either, so that no cell gives what it does not have."""
    mean: Vec = where(left * right > 0.0, 2.0 * left * (right / (left + right)), 0.0)
    return mean


def with_robust_spin(
    law: SpinLaw,
    w: Pointer,
    c: int,
    h: int,
    face: int,
    per_length: Vec,
    mass: Vec,
    speed: Vec,
    trouble: Vec,
    heat: Vec,
) -> Vec:
    """The same to second order. `heat` is q_t times the spacing."""
    if not has_spin(law):
        return heat

    def over_n(field: int, cell: int) -> Vec:
        value: Vec = load(w, field + c + cell * h) / load(w, N_BAR + c + cell * h)
        return value

    def between(field: int, left: Vec, right: Vec) -> Vec:
        return _harmonic(left * load(w, field + c - h), right * load(w, field + c))

    left, right = over_n(S_BAR, -1), over_n(S_BAR, 0)
    from_left = left + rise_to_face(over_n(S_BAR, -2), left, right)
    from_right = right + rise_to_face(over_n(S_BAR, 1), right, left)
    T_left, T_right = over_n(HEAT_BAR, -1), over_n(HEAT_BAR, 0)
    # The spin's own diffusivity vanishes with θ, so a cold cell's must not bar the way.
    drive = 0.5 * (load(w, K_RR + c - h) + load(w, K_RR + c)) * (right - left)
    drive += between(K_RT, T_left, T_right) * log(T_right / T_left)
    drive += between(K_RN, T_left, T_right) * log(load(w, N_BAR + c) / load(w, N_BAR + c - h))
    flux = mass * where(mass > 0.0, from_left, from_right)
    flux -= per_length / law.spin_capacity * speed * drive
    at = face + SPIN * FIELD
    store(w, at, blend(load(w, at), flux, trouble))
    return heat - speed * between(K_TR, 1.0, 1.0) * (right - left)
