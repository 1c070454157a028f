"""The mode that leads a cooling run while it is linear, beside its theory."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from closure import InputError
from closure.gas import theory_of
from hydro.linear.stability import BRANCHES, eigenpairs
from hydro.storage.dataset import gas_of_run
from postprocess.access.runs import frames_of, grid_axes, velocity_names
from postprocess.measures import growth
from postprocess.measures.structure import powers_of

MOST_FRAMES = 400  # more add nothing to a fit
CELLS_SEARCHED = 64  # along each axis: the leading wave of a larger grid is found on a coarser one


class LeadingMode(NamedTuple):
    field: str
    wave: list[int]
    branch: str
    theory: float
    history: growth.History
    fit: xr.Dataset | None
    why_no_fit: str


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
    return followed_mode(run, field, wave) if any(wave) else None


def followed_mode(run: xr.Dataset, field: str, wave: Sequence[int]) -> LeadingMode:
    """The theory is that of the least damped branch that moves this field."""
    if run.attrs["wall_axes"]:
        raise InputError("run: has walls, so this theory is not its own; see growth_rate and modes")
    history = growth.mode_history(run, field, wave)
    k = np.asarray(np.linalg.norm(growth.wave_vector(run, wave)))
    rates = eigenpairs(k, theory_of(gas_of_run(run.attrs)))[0].real
    is_oblique_velocity = field[-1] in "xyz" and np.count_nonzero(wave) > 1
    first = 0 if is_oblique_velocity else 1
    branch = BRANCHES[first + int(rates[first:].argmax())]
    branch = "shear" if growth.is_shear(field, wave) else branch
    try:
        fit, cause = growth.fitted(run, field, wave, history), ""
    except growth.NoLinearWindow as error:
        fit, cause = None, str(error)
    theory = float(rates[BRANCHES.index(branch)])
    return LeadingMode(field, list(wave), branch, theory, history, fit, cause)


def _strongest(frame: xr.Dataset) -> tuple[str, list[int]]:
    # Coarse cells find the wave as well, with far less memory.
    axes = grid_axes(frame)
    merged = {axis: _largest_merge(frame.sizes[axis]) for axis in axes}
    fields = {
        name: frame[name].coarsen(merged).reduce(np.mean) for name in ("n", *velocity_names(frame))
    }
    fields |= {str(name): frame[name] for name in frame.keys() & {"log_T_frame"}}
    coarse = xr.Dataset(fields, attrs=frame.attrs)
    parts = powers_of(coarse)
    powers = {"u_transverse": parts["transverse"], "n": parts["density"] + parts["longitudinal"]}
    # The highest wave of an even grid has no phase, so it is left out.
    inner = tuple(slice(1 - coarse.sizes[axis] % 2, None) for axis in axes)
    field = max(powers, key=lambda name: powers[name][inner].max())
    shape = powers[field][inner].shape
    place = np.unravel_index(np.argmax(powers[field][inner]), shape)
    wave = [int(index) - size // 2 for index, size in zip(place, shape, strict=True)]
    return field, max(wave, [-number for number in wave])


def _largest_merge(cells: int) -> int:
    return max(size for size in range(1, max(1, cells // CELLS_SEARCHED) + 1) if cells % size == 0)
