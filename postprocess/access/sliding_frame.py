"""This module makes a field of a sheared box periodic, so that it has Fourier modes."""

import numpy as np
import xarray as xr

from closure.support.arrays import Floats
from hydro.mesh.axes import VELOCITIES
from postprocess.access.driving import shear_of
from postprocess.access.runs import cells_of, require, scaled_values, unit_of


def periodic_values(frame: xr.Dataset, name: str) -> Floats:
    """Return `scaled_values` as seen from the mean flow of any shear."""
    values = scaled_values(frame, name)
    return seen_from_the_mean_flow(values, name, frame, True) if shear_of(frame.attrs) else values


def seen_from_the_mean_flow(
    values: Floats, name: object, frame: xr.Dataset, is_scaled: bool
) -> Floats:
    """Return a field without any mean flow, in coordinates that move with that flow.

    The last axes of `values` are those of the grid. In these coordinates a wave keeps the wave
    numbers that it had at t = 0, although the shear tilts it.
    """
    if not (shear := shear_of(frame.attrs)):
        return values
    grid = cells_of(frame)
    if name == VELOCITIES[shear.flow]:
        unit = unit_of(frame, VELOCITIES[shear.flow]) if is_scaled else 1.0
        values = values - shear.velocities(grid) * frame.attrs["mean_free_path"] / unit
    if not shear.has_cells_along_flow(grid.shape):
        return values
    require(frame, "t")
    flow, gradient = grid[shear.flow], grid[shear.gradient]
    tilt = shear.offset + shear.rate * float(frame["t"]) * gradient.length / flow.length
    axes = shear.flow - len(grid.axes), shear.gradient - len(grid.axes)
    along, across = (np.fft.fftfreq(each.count, 1 / each.count) for each in (flow, gradient))
    waves = np.fft.fft(np.moveaxis(values, axes, (-2, -1)), axis=-2)
    waves = np.fft.fft(waves * np.exp(2j * np.pi * tilt * np.outer(along, gradient.centres - 0.5)))
    # A cell's average damps a wave by its present wave number, and callers undo the first one's.
    present = (across - tilt * along[:, None]) / gradient.count
    waves *= np.sinc(across / gradient.count) / np.sinc(present.clip(-0.5, 0.5))
    return np.moveaxis(np.fft.ifft2(waves).real, (-2, -1), axes)
