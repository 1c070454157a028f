"""The box sizes above which the homogeneous cooling state is unstable."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from closure.kinetic.shapes import shape_named, volume_fraction_range
from closure.kinetic.sonine import is_valid, reduced_values
from closure.reduced import framed_state

_LABELS = {
    "shear": ("critical length of the shear mode", "mean free paths"),
    "heat": ("critical length of the heat mode", "mean free paths"),
    "critical": ("critical length", "mean free paths"),
    "mode": ("mode that goes unstable first", "1"),
}


def critical_lengths(
    alpha: ArrayLike,
    beta: ArrayLike,
    kappa: ArrayLike | None = None,
    shape: str = "spheres",
    *,
    volume_fraction: ArrayLike | None = None,
) -> xr.Dataset:
    """Wavelengths, in mean free paths, above which the shear and heat modes grow.

    `critical` is the smaller and `mode` names it. The lengths are infinite where nothing cools
    (mode "none") and NaN where the closure is invalid (mode "invalid"). `heat` is 0 where
    μ* ≥ λ*, since every wavelength then grows. Arguments are as for `coefficients`. With a
    `volume_fraction` the three lengths are given in diameters too, as `shear_diameters` and so on.
    """
    allowed = volume_fraction_range(shape_named(shape))
    extra = {} if volume_fraction is None else {"volume_fraction": (volume_fraction, allowed)}
    frame, state, fractions = framed_state(alpha, beta, kappa, shape, **extra)
    grain, values = state.shape, reduced_values(state)
    valid = is_valid(values)

    # Each mode is marginal where its diffusivity times K² equals ζ*/2, with K = k v/ν.
    heat_factor = 2 / grain.f * grain.conductivity_ratio
    diffusivities = values["eta"], heat_factor * np.maximum(values["lambda"] - values["mu"], 0)
    with np.errstate(divide="ignore"):
        scale = np.where(valid, 2 * np.pi / grain.free_path_ratio / np.sqrt(state.zeta / 2), np.nan)
    shear, heat = (scale * np.sqrt(diffusivity) for diffusivity in diffusivities)

    mode = np.select([~valid, state.zeta == 0, heat < shear], ["invalid", "none", "heat"], "shear")
    lengths = {"shear": shear, "heat": heat, "critical": np.minimum(shear, heat), "mode": mode}
    labels = dict(_LABELS)
    for fraction in fractions:
        free_path = grain.unit_volume / (grain.cross_section * fraction)
        for name in "shear", "heat", "critical":
            lengths[f"{name}_diameters"] = lengths[name] * free_path
            labels[f"{name}_diameters"] = _LABELS[name][0], "diameters"
    return frame.dataset(lengths, labels, grain.name)
