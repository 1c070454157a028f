"""The box sizes above which the homogeneous cooling state is unstable."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from closure.reduced import framed_state
from closure.sonine import is_valid, reduced_values

_LABELS = {
    "shear": ("critical length of the shear mode", "mean free paths"),
    "heat": ("critical length of the heat mode", "mean free paths"),
    "critical": ("critical length", "mean free paths"),
    "mode": ("mode that goes unstable first", "1"),
}


def critical_lengths(
    alpha: ArrayLike, beta: ArrayLike, kappa: ArrayLike | None = None, shape: str = "spheres"
) -> xr.Dataset:
    """Wavelengths, in mean free paths, above which the shear and heat modes grow.

    `critical` is the smaller and `mode` names it. The lengths are infinite where nothing cools
    (mode "none") and NaN where the closure is invalid (mode "invalid"). `heat` is 0 where
    μ* ≥ λ*, since every wavelength then grows. Arguments are as for `coefficients`.
    """
    frame, state = framed_state(alpha, beta, kappa, shape)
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
    return frame.dataset(lengths, _LABELS, grain.name)
