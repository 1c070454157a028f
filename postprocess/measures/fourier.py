"""This module computes the Fourier coefficients of a field from its cell averages."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Complexes, Floats, Integers
from closure.support.provenance import labels
from hydro.mesh.regridding import fill_gaps
from hydro.storage.dataset import is_of_particles
from postprocess.access.checking import ascending, checked_run
from postprocess.access.driving import shear_of
from postprocess.access.runs import (
    SINGLE_PRECISION,
    centres_in_free_paths,
    grid_axes,
    is_scaled,
    periodic_axes,
    require_whole_grid,
)
from postprocess.access.sliding_frame import seen_from_the_mean_flow


def fourier_amplitudes(
    run: xr.Dataset, field: str | xr.DataArray, wave: Sequence[int] | None = None
) -> xr.DataArray:
    """Return the complex Fourier amplitudes of a field, corrected for cell averaging.

    They are the A in field = Σ A exp(2πi Σ wave_i x_i/length_i), in the field's units. So the field
    a·cos(… + φ) has A = (a/2) exp(iφ). `field` is a name or a DataArray on the run's grid. Each
    periodic axis becomes `wave_x`, `wave_y` or `wave_z`, unless `wave` picks one whole number for
    each; an axis between walls stays as it is.

    In uniform shear the mean flow is left out, and a wave keeps the numbers that it had at t = 0,
    although the shear tilts it about the middle of the box.

    netCDF has no complex numbers of its own: save and open the result with `auto_complex=True`.
    """
    run = checked_run(run)
    require_whole_grid(run)
    axes = periodic_axes(run)
    if not axes:
        raise InputError("run: has walls on every axis, so it has no Fourier modes")
    if isinstance(field, str):
        if field not in run:
            raise InputError(f"field = {field}: is not in this dataset")
        field = run[field]
    field = ascending(field, axes)
    for axis in axes:
        if not _has_the_cells(field, run, axis):
            raise InputError(f"field: must span the whole grid along {axis}, with its coordinates")
    numbers = None if wave is None else checked_wave(run, wave)
    kept = [dim for dim in field.dims if dim not in axes and dim != "s"]

    def transform(part: xr.DataArray) -> Complexes:
        values = part.transpose(*kept, *axes).values * np.float64(1)
        values = fill_gaps(values) if is_of_particles(run.attrs) else values
        if shear_of(run.attrs):
            frame = run.sel(s=part["s"]) if "s" in run.dims else run
            values = seen_from_the_mean_flow(values, part.name, frame, is_scaled(run))
        return spectrum(values, len(axes)) if numbers is None else amplitude(values, numbers)

    waves = {f"wave_{a}": (f"wave_{a}", wave_numbers(run.sizes[a]), labels("waves")) for a in axes}
    dims = [*kept, *(waves if numbers is None else ())]
    if "s" in field.dims:
        values = np.array([transform(field.isel(s=i)) for i in range(field.sizes["s"])])
        dims.insert(0, "s")
    else:
        values = transform(field)
    coords = {name: c for name, c in field.coords.items() if not set(c.dims) & set(axes)}
    return xr.DataArray(
        values,
        coords | (waves if numbers is None else dict(zip(waves, numbers, strict=True))),
        dims,
        name=field.name,
        attrs=labels(f"Fourier amplitude of {field.name}", field.attrs.get("units", "1")),
    )


def _has_the_cells(field: xr.DataArray, run: xr.Dataset, axis: str) -> bool:
    """Return whether a field has the run's cells along an axis, in physical or scaled units."""
    if field.sizes.get(axis) != run.sizes[axis] or axis not in field.coords:
        return field.sizes.get(axis) == run.sizes[axis]
    centres, units = centres_in_free_paths(run, axis), (1.0, run.attrs["mean_free_path"])
    return any(np.allclose(field[axis], unit * centres, SINGLE_PRECISION, 0) for unit in units)


def checked_wave(run: xr.Dataset, wave: Sequence[int]) -> list[int]:
    """Return `wave` as whole numbers of wavelengths, one for each periodic axis.

    Raises `InputError` if the grid is too coarse to resolve that wave.
    """
    axes, numbers = periodic_axes(run), np.atleast_1d(wave)
    is_periodic = np.array([axis in axes for axis in grid_axes(run)])
    if numbers.shape == is_periodic.shape and not numbers[~is_periodic].any():
        numbers = numbers[is_periodic]  # A case's modes give a 0 for each axis with walls.
    if numbers.shape != (len(axes),) or numbers.dtype.kind not in "if" or np.any(numbers % 1):
        raise InputError(f"wave = {wave}: must be one whole number for each of {', '.join(axes)}")
    for axis, number in zip(axes, numbers, strict=True):
        if 2 * abs(number) >= run.sizes[axis] and number:
            raise InputError(
                f"wave = {wave}: {run.sizes[axis]} cells along {axis} resolve at most "
                f"{(run.sizes[axis] - 1) // 2} waves"
            )
    return [int(number) for number in numbers]


def wave_numbers(count: int) -> Integers:
    """Return the integer wave numbers of a Fourier transform of `count` cells, ascending."""
    return np.arange(count) - count // 2


def wave_vectors(run: xr.Dataset) -> list[Floats]:
    """Return the components of all the grid's wave vectors, in inverse mean free paths.

    They are shaped to broadcast against the result of `spectrum`.
    """
    along = (
        2 * np.pi * wave_numbers(run.sizes[a]) / run.attrs[f"length_{a}"] for a in grid_axes(run)
    )
    return list(np.meshgrid(*along, indexing="ij", sparse=True))


def spectrum(values: Floats, dimensions: int) -> Complexes:
    """Return the Fourier amplitudes over the last `dimensions` axes, ordered as `wave_numbers`."""
    axes = range(-dimensions, 0)
    result: Complexes = np.fft.fftshift(np.fft.fftn(values, axes=axes, norm="forward"), axes)
    for axis in axes:
        share = wave_numbers(values.shape[axis]) / values.shape[axis]
        factor = np.exp(-1j * np.pi * share) / np.sinc(share)
        result *= factor.reshape(-1, *[1] * (-axis - 1))
    return result


def amplitude(values: Floats, wave: Sequence[int]) -> Complexes:
    """Return the Fourier amplitude of a single wave, without computing the whole spectrum."""
    # A uniform part would leak its round-off into the wave.
    axes = tuple(range(-len(wave), 0))
    result = np.asarray(values - values.mean(axes, keepdims=True) if any(wave) else values)
    for number in reversed(wave):
        count = result.shape[-1]
        phases = np.exp(-2j * np.pi * number * (np.arange(count) + 0.5) / count)
        result = result @ (phases / (count * np.sinc(number / count)))
    return np.asarray(result)
