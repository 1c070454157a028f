"""This module measures the growth rate and the frequency of one Fourier mode of a run."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from closure import InputError
from closure.gas import theory_of
from closure.support.arrays import Complexes, Flags, Floats
from closure.support.provenance import PER_CLOCK, labels
from hydro.mesh.axes import VELOCITIES
from hydro.storage.dataset import has_two_temperatures, is_graded, is_of_particles
from hydro.storage.description import gas_of_run
from postprocess.access.checking import checked_run
from postprocess.access.driving import forcing_frequency, in_periods, shear_of
from postprocess.access.free_flight import counted_volumes
from postprocess.access.runs import (
    SINGLE_PRECISION,
    field_names,
    frames_of,
    grid_axes,
    periodic_axes,
    require,
    require_whole_grid,
    stored_unit_of,
    temperature_names,
    velocity_names,
)
from postprocess.access.sliding_frame import periodic_values
from postprocess.measures import exponentials
from postprocess.measures.fourier import amplitude, checked_wave

MAX_LINEAR_VARIANCE = 0.01  # The flow is linear while its perturbation variance is below this.
MAX_PARTICLE_VARIANCE = 0.1  # Particles have a higher limit, since waves must exceed their noise.
# Nonlinear terms are about as large as that variance. An amplitude must exceed it by this factor.
NONLINEAR_MARGIN = 5.0
MIN_SIGNAL_TO_NOISE = 5.0  # A wave of particles must exceed their noise by this factor.
SAME_PHASE = 1e-4  # Frames within this share of a period have the same phase.
ROUND_OFF = 1e-13  # A smaller amplitude is no signal.
MAX_RELATIVE_ERROR = 0.05  # A fit is kept if its error is within this share of the rate.
NEGLIGIBLE_ERROR = 1e-5  # A fit with a smaller error, per collision time, is always kept.


class NoLinearWindow(InputError):
    """This error means that a mode is never exponential for long enough to give a rate."""


class ModeHistory(NamedTuple):
    """A `ModeHistory` holds one Fourier mode's amplitude at each frame of a run.

    It also holds the fields' total variance, which tells whether the flow is still linear.
    """

    s: Floats
    amplitude: Complexes
    variance: Floats


def growth_rate(run: xr.Dataset, field: str, wave: Sequence[int]) -> xr.Dataset:
    """Measure the growth rate and the frequency of one Fourier mode of a field.

    The mode of the dimensionless field is fitted by exp((growth_rate + i frequency) s), where s =
    ∫ν dt is the time in units of 1/ν. `wave` gives the number of wavelengths along each
    periodic axis. Between walls the wave has a profile, and what is fitted is its overlap with the
    last profile that is still linear.

    `field` is "n", "T", "u_x", "u_y", "u_z", "u_parallel" or "u_transverse" (to the wave), or with
    two temperatures "T_t" or "T_r". The result has `growth_rate`, `frequency`, `error` (of either),
    and the window `s_start` to `s_end`. If several eigenmodes mix, the one that lasts longest is
    measured. `frequency` is NaN if the frames are too far apart to tell it. The error is the fit's,
    not the grid's. For particles it comes from their noise, and there is no frequency. Raises
    `NoLinearWindow` if the mode is never exponential.

    A shaken run is measured on the frames that share one phase of the shaking. Its rate is then the
    Floquet exponent, and the result also has `multiplier` and `multiplier_phase`, as in `modes`.
    """
    run = checked_run(run, in_time=True)
    require(run, "s")
    if forcing_frequency(run.attrs) and "s" in run.dims:
        return _from_period_to_period(run, field, wave)
    history = mode_history(run, field, wave)
    return fitted(run, field, checked_wave(run, wave), history)


def _from_period_to_period(run: xr.Dataset, field: str, wave: Sequence[int]) -> xr.Dataset:
    """Return a mode's Floquet exponent, from the frames of a shaken run that share one phase."""
    require(run, "t")
    periods = in_periods(run, "s")
    apart = periods[:, None] - periods
    # Of the phases with the most frames, that of the last frame wins.
    is_alike = (np.abs(apart - apart.round()) < SAME_PHASE)[::-1]
    chosen = is_alike[is_alike.sum(axis=1).argmax()]
    strobed, periods = run.isel(s=chosen), (periods[chosen] - periods[chosen][0]).round()
    history, numbers = mode_history(strobed, field, wave), checked_wave(run, wave)
    if len(periods) < exponentials.MIN_POINTS:
        raise NoLinearWindow(
            f"run: is shaken, and only {len(periods)} of its frames share a phase, but a fit needs "
            f"{exponentials.MIN_POINTS}; run longer, with output.every a whole share of a period"
        )
    # The collisions in a period change until the layer has settled, so the fit is against time.
    per_period = (history.s[-1] - history.s[-2]) / (periods[-1] - periods[-2])
    signal = history.amplitude
    turns = (signal[1:] * signal[:-1].conj()).real < 0
    is_subharmonic = bool(turns.sum() > len(turns) / 2)
    signal = signal * (-1.0) ** (is_subharmonic * np.arange(len(signal)))
    steady = history._replace(s=per_period * periods, amplitude=signal)
    fit = fitted(strobed, field, numbers, steady, is_strobed=True)
    window = np.interp([float(fit["s_start"]), float(fit["s_end"])], steady.s, history.s)
    exponent = per_period * complex(float(fit["growth_rate"]), float(fit["frequency"]))
    phase = math.pi - abs(exponent.imag) if is_subharmonic else exponent.imag
    phase = phase if np.diff(periods).max() == 1 else math.nan
    # A pattern that has formed by the end has another number of collisions in a period.
    last = int(np.searchsorted(steady.s, float(fit["s_end"])))
    own = (history.s[last] - history.s[last - 1]) / (periods[last] - periods[last - 1])
    rate, error = complex(exponent.real, phase) / own, float(fit["error"]) * per_period / own
    return _as_dataset(rate, error, window, field, numbers).assign(
        multiplier=((), math.exp(exponent.real), labels("modulus of the Floquet multiplier")),
        multiplier_phase=((), phase, labels("phase of the Floquet multiplier", "radian")),
    )


def mode_history(run: xr.Dataset, field: str, wave: Sequence[int]) -> ModeHistory:
    """Return the complex amplitude of one Fourier mode of a dimensionless field, at each frame."""
    require_whole_grid(run)
    if not periodic_axes(run):
        raise InputError("run: has walls on every axis, so it has no waves; see fourier_amplitudes")
    numbers = checked_wave(run, wave)
    if not any(numbers):
        raise InputError(f"wave = {wave}: must not be all zero")
    shear = shear_of(run.attrs)
    if any(number and shear.is_flow_axis(axis) for axis, number in enumerate(numbers)):
        raise InputError(
            f"wave = {wave}: varies along the flow, so the shear tilts it, and it has no growth "
            "rate; see fourier_amplitudes"
        )
    projected = field in ("u_parallel", "u_transverse")
    names = velocity_names(run) if projected else (field,)
    periodic = _periodic_places(run)
    rows, variances = [], []
    for frame in frames_of(run):
        fields = (
            np.moveaxis(periodic_values(frame, n), periodic, range(-len(periodic), 0))
            for n in names
        )
        rows.append([amplitude(values, numbers).ravel() for values in fields])
        variances.append(perturbation_variance(frame))
    across = math.prod(run.sizes[axis] for axis in run.attrs["wall_axes"])
    values = np.array(rows, dtype=complex).reshape(-1, len(names), across).swapaxes(1, 2)
    if len(values) and is_graded(run.attrs):
        # Every frame has the same weights, or a wave would not be exponential.
        last = run.isel(s=-1) if "s" in run.dims else run
        shape = [run.sizes[a] if a in run.attrs["wall_axes"] else 1 for a in grid_axes(run)]
        values *= np.sqrt(np.broadcast_to(counted_volumes(last), shape).reshape(-1, 1))
    profiles, variance = values[..., 0], np.array(variances)
    if projected:
        k = wave_vector(run, numbers)[: len(names)]
        profiles = values @ k / np.linalg.norm(k)
    if field == "u_transverse":
        rest = values - profiles[..., None] * k / np.linalg.norm(k)
        signal = np.linalg.norm(rest, axis=(1, 2)) / math.sqrt(across) + 0j
    else:
        signal = profiles[:, 0] if across == 1 else _overlaps(profiles, variance)
    return ModeHistory(np.atleast_1d(run["s"].values).astype(float), signal, variance)


def _overlaps(profiles: Complexes, variance: Floats) -> Complexes:
    """Return one amplitude for each frame, for a mode whose shape varies between the walls.

    It is the projection of the frame's profile on the last profile of the linear regime.
    """
    sizes = np.sqrt(np.mean(np.abs(profiles) ** 2, axis=1))
    linear = np.flatnonzero(_is_linear(sizes, variance, ROUND_OFF))
    if not linear.size:
        return np.asarray(sizes + 0j)
    return np.asarray(np.mean(profiles * profiles[linear[-1]].conj(), axis=1) / sizes[linear[-1]])


def _is_linear(size: Floats, variance: Floats, least: float) -> Flags:
    """Return which frames are nearly uniform, and have a mode above noise and nonlinear terms."""
    return (variance < MAX_LINEAR_VARIANCE) & (size > least) & (size > NONLINEAR_MARGIN * variance)


def _periodic_places(run: xr.Dataset) -> tuple[int, ...]:
    """Return the indices of the periodic axes."""
    return tuple(map(grid_axes(run).index, periodic_axes(run)))


def fitted(
    run: xr.Dataset, field: str, wave: Sequence[int], history: ModeHistory, is_strobed: bool = False
) -> xr.Dataset:
    """Fit an exponential to a mode's amplitudes in `history`, and return its rate and frequency.

    If the frames are whole periods of a shaking apart, `is_strobed` keeps their aliased frequency.
    Raises `NoLinearWindow` if the mode is never exponential for long enough.
    """
    size = np.abs(history.amplitude)
    if is_of_particles(run.attrs):
        return _fitted_above_the_noise(run, field, wave, history)
    # n and T carry their round-off on top of a mean.
    is_coarse = field in ("n", *temperature_names(run)) and run[field].dtype == np.float32
    linear = _is_linear(size, history.variance, 10 * SINGLE_PRECISION if is_coarse else ROUND_OFF)
    stretch = _longest_stretch(linear)
    s, signal, mode = history.s[stretch], history.amplitude[stretch], f"{field} wave {list(wave)}"
    if len(s) < exponentials.MIN_POINTS:
        raise NoLinearWindow(
            f"{mode}: only {len(s)} frames in a row are linear and above round-off, and a fit "
            f"needs {exponentials.MIN_POINTS}; start that mode weakly, or write more frames"
        )
    fit = exponentials.single_exponential(s, signal)
    if field != "u_transverse" and not fit.error < NEGLIGIBLE_ERROR:
        other = exponentials.several_exponentials(s, signal)
        fit = other if other and other.error < fit.error else fit
    if not fit.error <= max(MAX_RELATIVE_ERROR * abs(fit.rate.real), NEGLIGIBLE_ERROR):
        raise NoLinearWindow(
            f"{mode}: is not exponential anywhere from s = {s[0]:g} to {s[-1]:g} (at best the "
            f"rate is uncertain by {fit.error:.2g}); run longer from a weaker start"
        )

    may_oscillate = not is_strobed and (run.attrs["wall_axes"] or not is_shear(field, wave))
    aliased = may_oscillate and _sound_frequency(run, wave) * np.diff(s).max() > math.pi
    rate = complex(fit.rate.real, math.nan if aliased else fit.rate.imag)
    return _as_dataset(rate, fit.error, s[[fit.first, fit.last]], field, wave)


def _fitted_above_the_noise(
    run: xr.Dataset, field: str, wave: Sequence[int], history: ModeHistory
) -> xr.Dataset:
    """Fit a line to ln|amplitude| of particles, on the frames where it is well above their noise.

    The noise is correlated in time, so the error comes from the first and last frames alone.
    """
    size, noise = np.abs(history.amplitude), np.array([_noise_of(f, field) for f in frames_of(run)])
    is_clear = (size > MIN_SIGNAL_TO_NOISE * noise) & (history.variance < MAX_PARTICLE_VARIANCE)
    stretch = _longest_stretch(is_clear)
    s, shares = history.s[stretch], noise[stretch] / size[stretch]
    mode = f"{field} wave {list(wave)}"
    if len(s) < exponentials.MIN_POINTS:
        raise NoLinearWindow(
            f"{mode}: only {len(s)} frames in a row are nearly linear and above the particles' "
            "noise; start that mode at 0.1 to 0.3, use more replicas, or write more frames"
        )
    logs = np.log(size[stretch])
    line = np.polynomial.Polynomial.fit(s, logs, 1, w=1 / shares).convert()
    if (abs(logs - line(s)) > MIN_SIGNAL_TO_NOISE * shares).any():
        raise NoLinearWindow(f"{mode}: is not one exponential from s = {s[0]:g} to {s[-1]:g}")
    error = math.hypot(shares[0], shares[-1]) / np.ptp(s)
    return _as_dataset(complex(line.coef[1], math.nan), error, s[[0, -1]], field, wave)


def _noise_of(frame: xr.Dataset, field: str) -> float:
    """Return the standard error of any wave's amplitude, if the cells' errors are independent."""
    name = field if field in frame else "u_x"
    require(frame, f"{name}_error")
    errors = frame[f"{name}_error"].values / stored_unit_of(frame, name)
    if np.isnan(errors).all():
        raise InputError(f"field = {name}: has no value, as for grains that came without spins")
    return math.sqrt(np.nanmean(errors**2) / (2 * errors.size))


def _as_dataset(
    rate: complex, error: float, window: Floats, field: str, wave: Sequence[int]
) -> xr.Dataset:
    values = {
        "growth_rate": (rate.real, labels("growth rate", PER_CLOCK)),
        "frequency": (rate.imag, labels("angular frequency", PER_CLOCK)),
        "error": (error, labels("uncertainty of the fit", PER_CLOCK)),
        "s_start": (window[0], labels("start of the linear window")),
        "s_end": (window[1], labels("end of the linear window")),
    }
    variables = {name: ((), *value) for name, value in values.items()}
    return xr.Dataset(variables, attrs={"field": field, "wave": list(wave)})


def _sound_frequency(run: xr.Dataset, wave: Sequence[int]) -> float:
    """Return an upper estimate of this sound wave's angular frequency, per collision time."""
    gas = gas_of_run(run.attrs)
    theory = theory_of(gas)
    waves = theory.waves(theory.phi)
    heating = waves.heating
    if has_two_temperatures(run.attrs):
        # Fast sound heats the translation alone.
        heating = 2 / gas.d * waves.Z - min(gas.reduced["xi_t"], 0)
    sound = np.sqrt(waves.Z_prime + waves.Z * np.maximum(heating, 0))
    return float(sound * np.linalg.norm(wave_vector(run, wave)) / gas.free_path_ratio)


def is_shear(field: str, wave: Sequence[int]) -> bool:
    """Return whether the field is a velocity perpendicular to the wave vector."""
    along = dict(zip(VELOCITIES, np.atleast_1d(wave), strict=False))
    return field == "u_transverse" or (field in VELOCITIES and not along.get(field))


def perturbation_variance(frame: xr.Dataset) -> float:
    """Return how far a frame is from uniform: the sum of its dimensionless fields' variances.

    The variances are taken along the periodic axes only.
    """
    along = _periodic_places(frame)
    volumes = counted_volumes(frame) if is_graded(frame.attrs) else 1.0
    variances = {
        name: float((volumes * np.var(periodic_values(frame, name), along, keepdims=True)).mean())
        for name in field_names(frame)
        if name in frame
    }
    for name in (name for name in variances if f"{name}_error" in frame):
        # The noise of particles is no part of a wave, and does not make it nonlinear.
        noise = frame[f"{name}_error"].transpose(*grid_axes(frame)).values ** 2
        unit = stored_unit_of(frame, name) or 1.0
        variances[name] = max(
            np.nan_to_num(variances[name] - np.mean(volumes * np.nan_to_num(noise)) / unit**2), 0.0
        )
    # The temperatures count once, so that a wave is as linear with two as with one.
    of_heat = max(variances.pop(name, 0.0) for name in temperature_names(frame))
    return of_heat + sum(variances.values())


def wave_vector(run: xr.Dataset, wave: Sequence[int]) -> Floats:
    """Return the wave vector that has `wave` wavelengths in the box, per mean free path."""
    k = np.zeros(3)
    lengths = [run.attrs[f"length_{axis}"] for axis in periodic_axes(run)]
    k[list(_periodic_places(run))] = 2 * np.pi * np.divide(wave, lengths)
    return k


def _longest_stretch(mask: Flags) -> slice:
    """Return the longest slice of consecutive entries that are all true."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], mask, [False]])))
    stretches = (slice(int(a), int(b)) for a, b in edges.reshape(-1, 2))
    return max(stretches, key=lambda part: part.stop - part.start, default=slice(0, 0))
