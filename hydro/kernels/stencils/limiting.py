"""Measure how sharply a field varies, blend in the shock flux accordingly, and limit slopes."""

from closure.support.jit import inline
from hydro.kernels.simd.vector_type import Vec, where

# Roughness is a fourth difference over the variation across it. It is 1 to 3 at a jump, and at most
# (kh)²/4 on a wave, extrema included. The robust flux is blended in between these two values, so
# that the rate of change stays a continuous function of the state.
SMOOTH, ROUGH = 0.1, 0.25
# Relative variations much smaller than this are left alone, whatever their shape.
NEGLIGIBLE_VARIATION = 0.01


@inline
def variation_scale(variation: Vec, level: Vec) -> Vec:
    """Return the scale by which a field's fourth difference is divided to measure its roughness.

    It is the field's `variation` over five cells, kept within bounds set by its value `level`.
    """
    # Capping the variation also catches a cell that is about to be emptied by its neighbours.
    return min(variation, 2.0 * level) + NEGLIGIBLE_VARIATION * level


@inline
def limiter_weight(roughness: Vec, widening: Vec) -> Vec:
    """Return the weight of the shock-capturing flux, which rises from 0 to 1 with `roughness`.

    The ramp is `widening` times as wide as usual.
    """
    return min(max((roughness - SMOOTH) * (1 / (ROUGH - SMOOTH)) / widening, 0.0), 1.0)


@inline
def blend(accurate: Vec, robust: Vec, limiter: Vec) -> Vec:
    """Return (1 − limiter) · accurate + limiter · robust. A value with weight 0 may be NaN."""
    mixed = where(1.0 - limiter > 0.0, accurate + limiter * (robust - accurate), robust)
    chosen: Vec = where(limiter > 0.0, mixed, accurate)
    return chosen


@inline
def limited_rise(behind: Vec, here: Vec, ahead: Vec, steepest: float) -> Vec:
    """Return the rise from the centre to the face ahead, by a generalised minmod limiter.

    The rise is at most `steepest` times the smaller of the differences to the two neighbours.
    """
    back, forward = here - behind, ahead - here
    highest, lowest = max(min(back, forward), 0.0), min(max(back, forward), 0.0)
    return min(max(0.25 * (back + forward), steepest * lowest), steepest * highest)


@inline
def rise_to_face(behind: Vec, here: Vec, ahead: Vec) -> Vec:
    """Return the rise from the centre to the face ahead, by the monotonized central limiter."""
    return limited_rise(behind, here, ahead, 1.0)
