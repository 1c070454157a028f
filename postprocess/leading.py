"""The mode that leads a cooling run while it is linear, beside its theory."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from hydro import dispersion
from postprocess import growth
from postprocess.fourier import spectrum, wave_numbers, wave_vectors
from postprocess.runs import frames_of, grid_axes, scaled_values, velocity_names

MOST_FRAMES = 400  # more add nothing to a fit
CELLS_SEARCHED = 64  # along each axis: the leading wave of a larger grid is found on a coarser one


class LeadingMode(NamedTuple):
    field: str
    wave: list[int]
    branch: str
    theory: float
    history: growth.History
    fit: xr.Dataset | None


def leading_mode(run: xr.Dataset) -> LeadingMode | None:
    """None unless the run is a disturbed, freely cooling gas in a periodic box."""
    if run.attrs["wall_axes"] or not run.attrs["cools_freely"] or not run.sizes.get("s"):
        return None
    run = run.isel(s=slice(None, None, -(-run.sizes["s"] // MOST_FRAMES)))
    chosen = None
    for frame in frames_of(run):
        strength = growth.strength_of(frame)
        if strength >= growth.LINEAR_STRENGTH:
            break
        if strength > (100 * growth.ROUND_OFF) ** 2:
            chosen = frame
    if chosen is None:
        return None
    field, wave = _strongest(chosen)
    if not any(wave):
        return None
    attrs, k = run.attrs, np.linalg.norm(growth.wave_vector(run, wave))
    rates = dispersion(k, attrs["alpha"], attrs["beta"], attrs["kappa"], attrs["shape"]).growth_rate
    branch = "shear" if field == "u_transverse" else str(rates[1:].idxmax().item())
    history = growth.mode_history(run, field, wave)
    try:
        fit = growth.fitted(run, field, wave, history)
    except growth.NoLinearWindow:
        fit = None
    return LeadingMode(field, wave, branch, float(rates.sel(branch=branch)), history, fit)


def _strongest(frame: xr.Dataset) -> tuple[str, list[int]]:
    axes = grid_axes(frame)
    # The highest wave of an even grid has no phase, so it is left out.
    near = [
        np.abs(wave_numbers(frame.sizes[a])) < min(frame.sizes[a], CELLS_SEARCHED) / 2 for a in axes
    ]
    box = np.ix_(*near)
    k = [
        np.compress(keep, part, i)
        for i, (keep, part) in enumerate(zip(near, wave_vectors(frame), strict=True))
    ]
    n, *u = (
        spectrum(scaled_values(frame, name), len(axes))[box]
        for name in ("n", *velocity_names(frame))
    )
    k_squared = np.asarray(sum(part**2 for part in k))
    moving = k_squared > 0
    parallel = np.abs(sum(a * b for a, b in zip(k, u, strict=False))) ** 2 / np.where(
        moving, k_squared, 1
    )
    powers = {
        "u_transverse": moving * (sum(np.abs(part) ** 2 for part in u) - parallel),
        "n": moving * (np.abs(n) ** 2 + parallel),
    }
    field = max(powers, key=lambda name: powers[name].max())
    place = np.unravel_index(np.argmax(powers[field]), k_squared.shape)
    wave = [int(index) - size // 2 for index, size in zip(place, k_squared.shape, strict=True)]
    return field, max(wave, [-number for number in wave])
