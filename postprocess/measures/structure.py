"""This module computes structure factors, which spread a flow's variance over wave numbers."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from closure import InputError
from closure.errors import warn
from closure.support.arrays import Floats
from closure.support.provenance import labels
from hydro.storage.dataset import is_of_particles
from postprocess.access.checking import checked_run
from postprocess.access.driving import shear_of
from postprocess.access.runs import (
    frames_of,
    grid_axes,
    require,
    require_whole_grid,
    scaled_values,
    velocity_names,
)
from postprocess.measures.fourier import spectrum, wave_vectors
from postprocess.measures.shell_averages import (
    SPECTRUM_PARTS,
    SPECTRUM_PREFIX,
    WaveVectors,
    estimated_spectra,
)

ROUND_OFF = 1e-28  # A smaller variance is only round-off.
# Each spectrum of particles has a variable with each of these endings.
PARTICLE_SUFFIXES = ("", "_error", "_noise", "_length", "_length_error")


def structure_factors(run: xr.Dataset) -> xr.Dataset:
    """Return the structure factors `density`, `transverse` and `longitudinal` of each frame.

    Each is `V|A|²`, averaged over shells of `k`.

    A is the Fourier amplitude of the density over its mean or of the velocity over the thermal
    speed, V the box's volume, and lengths are in mean free paths. `transverse` sums all the
    components across k. A shell holds `waves` wave vectors, so the sum over shells of `waves` times
    a structure factor, over V, is the variance. `density_length`, `transverse_length` and
    `longitudinal_length` are 2π over the mean of `|k|` weighted by `|A|²`; NaN if that part is
    uniform.

    The spectra of particles come from the grains' own coordinates, and are means over the
    independent simulations (replicas). Each has an `_error`, and a `_noise`, which is the spectrum
    of independent grains. The lengths are those of the excess over that noise, or NaN if nothing
    stands above it.
    """
    run = checked_run(run)
    require_whole_grid(run)
    require(run, "s")
    if run.attrs["wall_axes"]:
        raise InputError("run: has walls, so shells of k have no meaning; see fourier_amplitudes")
    if shear_of(run.attrs):
        raise InputError("run: is sheared, so shells of k have no meaning; see fourier_amplitudes")
    sides = [run.attrs[f"length_{axis}"] for axis in grid_axes(run)]
    if not is_of_particles(run.attrs):
        variables = _of_fields(run, sides)
    elif any(str(name).startswith(SPECTRUM_PREFIX) for name in run.data_vars):
        variables = _stored(run)
    else:
        variables = _of_counted_cells(run, sides)
    coords = {"s": ("s", np.atleast_1d(run["s"].values), run["s"].attrs)}
    attrs = {"kind": "structure", "volume": math.prod(sides)}
    result = xr.Dataset(variables, coords, attrs)
    return result if "s" in run.dims else result.isel(s=0)


def labelled_spectra(
    k: Floats, waves: Any, values: Mapping[str, Any], dimensions: int
) -> dict[str, Any]:
    """Return the spectra and lengths in `values` as dataset variables, with labels and units."""
    variables: dict[str, Any] = {
        "k": ("k", k, labels("mean wave number of the shell", "1/mean_free_path")),
        "waves": ("k", waves, labels("wave vectors in the shell")),
    }
    for name, rows in values.items():
        words = SPECTRUM_PARTS[name.partition("_")[0]]
        text = (
            f"{'counting noise' if name.endswith('_noise') else 'structure factor'} of the {words}"
        )
        dims, units = ["s", "k"], f"mean_free_path^{dimensions}"
        if "_length" in name:
            dims, text, units = ["s"], f"length scale of the {words}", "mean_free_path"
        text = f"standard error of the {text}" if name.endswith("_error") else text
        shape = len(rows), len(k)
        variables[name] = dims, np.reshape(rows, shape[: len(dims)]), labels(text, units)
    return variables


def _of_fields(run: xr.Dataset, sides: list[float]) -> dict[str, Any]:
    """Return the structure factors of a continuum run, from its fields."""
    k = np.sqrt(sum(part**2 for part in wave_vectors(run))).ravel()
    which = np.unique(np.rint(k * max(sides) / (2 * np.pi)), return_inverse=True)[1]
    waves = np.bincount(which)

    def shell_means(values: Floats) -> Floats:
        return np.asarray(np.bincount(which, values)[1:] / waves[1:])

    values = {name + ending: list[Any]() for name in SPECTRUM_PARTS for ending in ("", "_length")}
    for frame in frames_of(run):
        for name, power in powers_of(frame).items():
            values[name].append(math.prod(sides) * shell_means(power.ravel()))
            is_uniform = power.sum() < ROUND_OFF
            length = math.nan if is_uniform else 2 * np.pi * power.sum() / (power.ravel() @ k)
            values[f"{name}_length"].append(length)
    return labelled_spectra(shell_means(k), waves[1:], values, len(sides))


def _stored(run: xr.Dataset) -> dict[str, Any]:
    """Return the spectra that were computed from the grains' coordinates and then stored."""
    names = [name + ending for name in SPECTRUM_PARTS for ending in PARTICLE_SUFFIXES]
    require(run, "k", *(SPECTRUM_PREFIX + name for name in ("waves", *names)))
    values = {}
    for name in names:
        own = run[SPECTRUM_PREFIX + name].variable
        if extra := set(own.dims) - {"s", "k"}:
            raise InputError(
                f"run: its stored spectra have gained the dimension {min(map(str, extra))}, as "
                "after masking or joining runs; measure first"
            )
        values[name] = own.transpose("s", ...).values if "s" in own.dims else own.values[None]
    k, waves = (np.atleast_1d(run[name].values) for name in ("k", f"{SPECTRUM_PREFIX}waves"))
    return labelled_spectra(k, waves, values, len(grid_axes(run)))


def _of_counted_cells(run: xr.Dataset, sides: list[float]) -> dict[str, Any]:
    """Estimate the structure factors of particles from their binned fields.

    Averaging over a cell weakens short waves, but not the flat spectrum of shot noise. So only the
    power above that noise is corrected for the averaging.
    """
    require(run, "n", "T_t", *(velocities := velocity_names(run)))
    replicas, cells = run.attrs["replicas"], [run.sizes[axis] for axis in grid_axes(run)]
    text = (
        "run: holds no spectra of its grains, so these are estimated from its cells, and waves "
        "under about four cells long are uncertain"
    )
    if replicas > 1:
        text += (
            f". They are those of the mean of {replicas} replicas, in which noise, and patterns "
            f"that grew from it, are {replicas} times too weak"
        )
    warn(f"{text}. A new result of particles or bin has the grains' own", stacklevel=3)
    vectors, count = (
        WaveVectors(sides, [each // 2 for each in cells]),
        run.attrs["grains"] * replicas,
    )
    shells = vectors.of_grid(cells)
    damping = math.prod(
        np.sinc(n / each) ** 2 for n, each in zip(vectors.numbers, cells, strict=True)
    )
    values = {name + ending: list[Any]() for name in SPECTRUM_PARTS for ending in PARTICLE_SUFFIXES}
    for frame in frames_of(run):
        n = scaled_values(frame, "n")
        n, flows = n / n.mean(), [scaled_values(frame, name) for name in velocities]
        flows = [u - np.mean(n * u) for u in flows]
        density, *currents = (
            np.fft.fftn(field, norm="forward")[tuple(vectors.numbers)]
            for field in (n, *(n * u for u in flows))
        )
        # The cells' mean velocities hold one grain's heat for each cell that is not empty.
        heat = max(1 - np.count_nonzero(n) / count, 0.0)
        noises = vectors.noises(1 / count, [(heat + np.mean(n * u**2)) / count for u in flows])
        powers = vectors.powers(density, currents)
        # Undoing the damping magnifies the noise too, and the errors and lengths allow for that.
        means = [shells.means([p / damping for p in powers], [p / damping for p in noises])]
        found = estimated_spectra(shells, means, shells, means, len(velocities))
        for name, white in zip(SPECTRUM_PARTS, shells.means(noises, noises).noise, strict=True):
            found[name] = np.maximum(found[name] - found[f"{name}_noise"] + white, 0.0)
            found[f"{name}_noise"] = white
        for name, rows in values.items():
            rows.append(found[name])
    return labelled_spectra(shells.k, shells.waves, values, len(sides))


def powers_of(frame: xr.Dataset) -> dict[str, Floats]:
    """Return the squared Fourier amplitudes of a frame at every wave vector, with 0 at k = 0.

    The keys are "density", and "transverse" and "longitudinal" for the parts of the velocity.
    """
    k = wave_vectors(frame)
    k_squared = np.asarray(sum(part**2 for part in k))
    moving = k_squared > 0

    def amplitudes(name: str) -> Any:
        return spectrum(scaled_values(frame, name), len(k)) * moving

    u = [amplitudes(name) for name in velocity_names(frame)]
    along = sum(a * b for a, b in zip(k, u, strict=False)) / np.where(moving, k_squared, 1)
    in_plane = (b - a * along for a, b in zip(k, u, strict=False))
    across = np.asarray(sum(np.abs(part) ** 2 for part in (*in_plane, *u[len(k) :])))
    powers = np.abs(amplitudes("n")) ** 2, across, np.abs(along) ** 2 * k_squared
    return dict(zip(SPECTRUM_PARTS, powers, strict=True))
