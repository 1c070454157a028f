"""This module turns an eigenmode of a steady layer into fields that can start a run."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.ranges import Range
from hydro.mesh.cells import CellAxis
from hydro.model.fields import FIELDS
from hydro.storage.dataset import second_wave_axis
from postprocess.access.runs import bounds_of

AMPLITUDE = Range(0.0, 1.0, "above 0 and below 1")
WAVELENGTH = Range(0.0, np.inf, "positive", includes_high=True)
CELLS_PER_WAVE = 32


def mode_fields(
    modes: xr.Dataset, wavelength: float | None = None, *, amplitude: float = 1e-3
) -> xr.Dataset:
    """Return the steady layer with one of its `modes` added, for use as the `initial` of a run.

    By default the fastest-growing mode is added. `amplitude` is the mode's largest change: a change
    of n or of a temperature relative to the local value, or a change of u in thermal speeds. The
    fields fill the case's box if a whole number of waves does, and otherwise span one wavelength.
    For a mode of infinite wavelength, the fields have only the axis across the layer.

    If `modes` has several modes for each wavelength, choose one first, as in `modes.isel(mode=2)`.
    """
    mode = chosen_mode(modes, wavelength)
    attrs, size = mode.attrs, AMPLITUDE.scalar("amplitude", amplitude)
    length = float(mode["wavelength"]) * attrs["unit_length"]
    wave: Any = 1.0
    for axis, share, cells in _directions(attrs) if np.isfinite(length) else ():
        wave = wave * _along(length / share, axis, cells, attrs)
    shape = mode["eigenfunction_real"] + 1j * mode["eigenfunction_imag"]
    fields = {}
    for name in (name for name in FIELDS if name in mode and name in shape["component"]):
        change = size * (shape.sel(component=name) * wave).real.reset_coords(drop=True)
        base = mode[name].reset_coords(drop=True)
        unit = base if FIELDS[name].is_positive else attrs["thermal_speed"]
        fields[name] = (base + unit * change).assign_attrs(mode[name].attrs)
    result = xr.Dataset(fields, attrs={"field_units": "physical", "shape": attrs["shape"]})
    result = result.transpose(*sorted(map(str, result.dims)))
    return result.assign(
        {name: each for axis in attrs["axis"] for name, each in bounds_of(mode, axis).items()}
    )


def _directions(attrs: dict[Any, Any]) -> Iterator[tuple[str, float, int]]:
    """Yield each axis that a wave runs along, its share of the wave number, and its cells or 0."""
    angle = math.radians(attrs.get("angle", 0.0))
    for axis, share, cells in (
        (attrs["direction"], math.cos(angle), "cells_along"),
        (second_wave_axis(attrs), math.sin(angle), "cells_across"),
    ):
        # In uniform shear, the eigenfunction already has the wave along the gradient.
        if abs(share) > 1e-12 and axis != attrs["axis"]:
            yield axis, share, attrs.get(cells, 0)


def _along(length: float, axis: str, cells: int, attrs: dict[Any, Any]) -> xr.DataArray:
    """Return the cell averages of exp(2πi x/`length`), where x is an `axis` along the walls."""
    box = attrs.get(f"length_{axis}", 0.0) * attrs["mean_free_path"]
    waves = round(box / length)
    if not (waves and np.isclose(waves * length, box, rtol=1e-6) and cells > 2 * abs(waves)):
        box, waves, cells = abs(length), int(np.sign(length)), CELLS_PER_WAVE
    along = CellAxis(box, cells)
    return xr.DataArray(along.wave_averages(waves), {axis: along.positions})


def chosen_mode(modes: xr.Dataset, wavelength: float | None) -> xr.Dataset:
    """Return the mode of the given wavelength, or by default the fastest-growing mode.

    The default is a mode of infinite wavelength only if no other mode has a known rate.
    """
    modes = _along_wavelength(modes)
    lengths = modes["wavelength"].values
    if wavelength is None:
        mode = leading_mode_of(modes.isel(wavelength=np.isfinite(lengths)))
        mode = leading_mode_of(modes) if mode is None else mode
    elif (found := np.isclose(lengths, WAVELENGTH.scalar("wavelength", wavelength), 1e-4)).any():
        mode = leading_mode_of(modes.isel(wavelength=found))
    else:
        known = ", ".join(f"{length:.6g}" for length in lengths)
        raise InputError(f"wavelength = {wavelength}: must be one of {known}")
    if mode is None:
        raise InputError("modes: that mode is undecided, and has no shape; see `reason`")
    return mode


def leading_mode_of(modes: xr.Dataset) -> xr.Dataset | None:
    """Return the mode with the largest growth rate, or None if no rate is known."""
    modes = _along_wavelength(modes)
    rates = modes["growth_rate"].values if "growth_rate" in modes else 0 * modes["error"].values
    return None if np.isnan(rates).all() else modes.isel(wavelength=int(np.nanargmax(rates)))


def _along_wavelength(modes: xr.Dataset) -> xr.Dataset:
    """Return the modes with `wavelength` as a dimension, even if there is only one.

    Of several modes for each wavelength, the first is kept.
    """
    if not isinstance(modes, xr.Dataset) or modes.attrs.get("kind") not in ("modes", "onset"):
        raise InputError("modes: must be the dataset that `modes` or `onset` gave")
    modes = modes.isel(mode=0) if "mode" in modes.dims else modes
    if "wavelength" in modes.dims:
        return modes
    own = [name for name, values in modes.items() if "component" in values.dims or not values.dims]
    waves = (
        modes[own].set_coords("wavelength" if "wavelength" in own else []).expand_dims("wavelength")
    )
    return modes.drop_vars([*own, "wavelength"]).assign(waves)
