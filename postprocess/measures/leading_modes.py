"""This module finds the strongest linear mode of a periodic run, and its rate in linear theory."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from closure import InputError
from closure.gas import energy_balance_of, theory_of
from closure.support.arrays import Flags, Floats
from hydro.mesh.axes import VELOCITIES
from hydro.stability.uniform_gas.dispersion_relation import SmallWaves, waves_on
from hydro.stability.uniform_gas.one_temperature_waves import BRANCHES, eigenpairs
from hydro.storage.dataset import SPIN_FRAME_SCALARS, has_two_temperatures
from hydro.storage.description import gas_for_theory
from postprocess.access.driving import changing_ramps, has_uniform_state, shear_of, uniform_heating
from postprocess.access.runs import frames_of, grid_axes, require, velocity_names
from postprocess.access.temperatures import log_frame_temperatures
from postprocess.measures import growth
from postprocess.measures.structure import powers_of

MAX_FRAMES = 400  # More frames add nothing to a fit.
CELLS_SEARCHED = 64  # To find the leading wave, a longer axis is coarsened towards so many cells.
# The theory is quoted only for frames whose ln θ and ln T_t are this near to its reference state.
STATE_TOLERANCE = 0.01
DECOUPLED_THETA = 1e4  # Above this θ the spin counts as decoupled. Corrections go as 1/√θ.


class LeadingMode(NamedTuple):
    """A `LeadingMode` holds one mode's history, its fitted rate and its theoretical rate."""

    field: str
    wave: list[int]
    branch: str
    theory: float  # This is NaN if the run is not in the state that the theory assumes.
    history: growth.ModeHistory
    fit: xr.Dataset | None
    why_no_fit: str
    why_no_theory: str = ""


def leading_mode(run: xr.Dataset) -> LeadingMode | None:
    """Return the strongest Fourier mode in the last frame whose perturbations are still small.

    The result is None if a uniform gas does not solve the run's equations, or if no frame is a weak
    perturbation of that gas.
    """
    if not has_uniform_state(run.attrs) or not run.sizes.get("s"):
        return None
    run = run.isel(s=slice(None, None, -(-run.sizes["s"] // MAX_FRAMES)))
    chosen = None
    for frame in frames_of(run):
        variance = growth.perturbation_variance(frame)
        if variance >= growth.MAX_LINEAR_VARIANCE:
            break
        if variance > (100 * growth.ROUND_OFF) ** 2:
            chosen = frame
    if chosen is None:
        return None
    field, wave = _strongest(chosen)
    return mode_with_theory(run, field, wave) if any(wave) else None


def mode_with_theory(run: xr.Dataset, field: str, wave: Sequence[int]) -> LeadingMode:
    """Return one Fourier mode's fitted growth rate, with the rate that linear theory predicts."""
    if run.attrs["wall_axes"]:
        raise InputError("run: has walls, so this theory is not its own; see growth_rate and modes")
    if shear_of(run.attrs) or changing_ramps(run.attrs):
        raise InputError(
            "run: is sheared or ramped, so this theory is not its own; see growth_rate"
        )
    history = growth.mode_history(run, field, wave)
    k = np.asarray(np.linalg.norm(growth.wave_vector(run, wave)))
    if has_two_temperatures(run.attrs):
        return _with_two_temperatures(run, field, wave, history, k)
    rates = eigenpairs(k, theory_of(gas_for_theory(run.attrs)))[0].real
    branch = _least_damped(dict(zip(BRANCHES, rates.tolist(), strict=True)), field, wave)
    return LeadingMode(field, list(wave), *branch, history, *_fit(run, field, wave, history))


def _with_two_temperatures(
    run: xr.Dataset, field: str, wave: Sequence[int], history: growth.ModeHistory, k: Floats
) -> LeadingMode:
    """Fit a mode on the frames where T_r/T_t has settled, since the theory holds only there.

    If those frames allow no fit, all the frames are fitted, and no theoretical rate is given.
    """
    require(run, *SPIN_FRAME_SCALARS)
    fit, cause = _fit(run, field, wave, history)
    kind = "shear" if growth.is_shear(field, wave) else "longitudinal"
    alone = LeadingMode(field, list(wave), kind, math.nan, history, fit, cause)
    try:
        waves = waves_on(gas_for_theory(run.attrs), k)
    except InputError:
        return alone._replace(why_no_theory="this gas has no valid uniform state to settle in")
    is_near = _is_near_the_theory(run, float(waves.theta))
    if not is_near[history.variance < growth.MAX_LINEAR_VARIANCE].all():
        near = history._replace(variance=np.where(is_near, history.variance, np.inf))
        if (fit := _fit(run, field, wave, near)[0]) is None:
            unsettled = "theta or T_t" if uniform_heating(run.attrs) else "theta"
            when = "settled too late for a fit" if is_near[-1] else "has not settled"
            return alone._replace(why_no_theory=f"{unsettled} {when}")
        cause = ""
    branch = _least_damped(_rates_seen_in(field, waves), field, wave)
    return LeadingMode(field, list(wave), *branch, history, fit, cause)


def _is_near_the_theory(run: xr.Dataset, theta: float) -> Flags:
    """Return which frames are close to the uniform state about which the theory is linearised.

    Their T_r/T_t must be near `theta`. In a heat bath, T_t must also be near its steady value.
    """
    log_theta = np.atleast_1d(run["log_theta_frame"].values)
    if math.isinf(theta):
        is_near = log_theta > math.log(DECOUPLED_THETA)
    else:
        is_near = np.isclose(log_theta, math.log(theta) if theta else -math.inf, 0, STATE_TOLERANCE)
    if steady := energy_balance_of(gas_for_theory(run.attrs)).steady():
        is_near &= (
            np.abs(log_frame_temperatures(run)["T_t"] - math.log(steady.T_t)) < STATE_TOLERANCE
        )
    return np.asarray(is_near)


def _rates_seen_in(field: str, waves: SmallWaves) -> dict[str, float]:
    """Return the theoretical growth rates by kind of mode, such as shear, sound, heat and spin.

    The spin mode is left out if it cannot appear in `field`. Smooth grains have none, and if the
    spin is decoupled from the translation it appears only in T and T_r.
    """
    rates = dict(zip(waves.branches, waves.rates.real.tolist(), strict=True))
    if waves.theta == 0 or (np.isinf(waves.theta) and field not in ("T", "T_r")):
        del rates["spin"]
    return rates


def _least_damped(rates: dict[str, float], field: str, wave: Sequence[int]) -> tuple[str, float]:
    """Return the kind (such as "shear") and rate of the fastest-growing mode seen in `field`."""
    is_oblique_velocity = field in VELOCITIES and np.count_nonzero(wave) > 1
    moving = [branch for branch in rates if branch != "shear" or is_oblique_velocity]
    branch = "shear" if growth.is_shear(field, wave) else max(moving, key=lambda name: rates[name])
    return branch, rates[branch]


def _fit(
    run: xr.Dataset, field: str, wave: Sequence[int], history: growth.ModeHistory
) -> tuple[xr.Dataset | None, str]:
    """Return the fitted rate and "", or None and the reason why there is no fit."""
    try:
        return growth.fitted(run, field, wave, history), ""
    except growth.NoLinearWindow as error:
        return None, str(error)


def _strongest(frame: xr.Dataset) -> tuple[str, list[int]]:
    """Return the field and the wave numbers of the mode with the most power in a frame."""
    # Coarse cells find the wave as well, with far less memory.
    axes = grid_axes(frame)
    merged = {axis: _largest_merge(frame.sizes[axis]) for axis in axes}
    fields = {
        name: frame[name].coarsen(merged).reduce(np.mean) for name in ("n", *velocity_names(frame))
    }
    fields |= {
        str(name): frame[name] for name in frame.keys() & {"log_T_frame", *SPIN_FRAME_SCALARS}
    }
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
    """Return the largest divisor of `cells` by which an axis may be coarsened to search for modes.

    At least `CELLS_SEARCHED` cells must remain, or else the result is 1.
    """
    return max(size for size in range(1, max(1, cells // CELLS_SEARCHED) + 1) if cells % size == 0)
