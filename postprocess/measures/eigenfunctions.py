"""A layer's mode as fields in a box, to look at or to start a run from."""

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.ranges import POSITIVE, Range
from hydro.problem.cells import Axis
from hydro.problem.fields import FIELDS

AMPLITUDE = Range(0.0, 1.0, "above 0 and below 1")
CELLS_PER_WAVE = 32


def mode_fields(
    modes: xr.Dataset, wavelength: float | None = None, *, amplitude: float = 1e-3
) -> xr.Dataset:
    """The steady layer with one of its `modes` on it, as the `initial` of a run.

    By default it is the fastest. `amplitude` is its largest change: of n or T over the local
    value, or of u in thermal speeds. The fields fill the case's box if a whole number of waves
    does, and otherwise span one wavelength.
    """
    mode = chosen_mode(modes, wavelength)
    attrs, size = mode.attrs, AMPLITUDE.scalar("amplitude", amplitude)
    direction, length = attrs["direction"], float(mode["wavelength"]) * attrs["unit_length"]
    if not np.isfinite(length):
        raise InputError("wavelength = inf: that mode is no wave; choose a finite one")
    box = attrs.get(f"length_{direction}", 0.0) * attrs["mean_free_path"]
    waves, cells = round(box / length), attrs.get("cells_along", 0)
    if waves and np.isclose(waves * length, box, rtol=1e-6) and cells > 2 * waves:
        length = box
    else:
        waves, cells = 1, CELLS_PER_WAVE
    along = Axis(length, cells)
    wave = xr.DataArray(along.wave_averages(waves), {direction: along.positions})
    shape = mode["eigenfunction_real"] + 1j * mode["eigenfunction_imag"]
    fields = {}
    for name in (name for name in FIELDS if name in mode):
        change = size * (shape.sel(component=name) * wave).real.reset_coords(drop=True)
        base = mode[name].reset_coords(drop=True)
        unit = base if FIELDS[name].is_positive else attrs["thermal_speed"]
        fields[name] = (base + unit * change).assign_attrs(mode[name].attrs)
    result = xr.Dataset(fields, attrs={"field_units": "physical", "shape": attrs["shape"]})
    return result.transpose(*sorted(map(str, result.dims)))


def chosen_mode(modes: xr.Dataset, wavelength: float | None) -> xr.Dataset:
    if not isinstance(modes, xr.Dataset) or modes.attrs.get("kind") not in ("modes", "onset"):
        raise InputError("modes: must be the dataset that `modes` or `onset` gave")
    if "wavelength" not in modes.dims:
        modes = modes.set_coords("wavelength").expand_dims("wavelength")
    lengths = modes["wavelength"].values
    if wavelength is None:
        rates = modes["growth_rate"].values if "growth_rate" in modes else np.zeros(1)
        return modes.isel(wavelength=int(np.where(np.isinf(lengths), -np.inf, rates).argmax()))
    found = np.isclose(lengths, POSITIVE.scalar("wavelength", wavelength), rtol=1e-4)
    if not found.any():
        known = ", ".join(f"{length:.6g}" for length in lengths)
        raise InputError(f"wavelength = {wavelength}: must be one of {known}")
    return modes.isel(wavelength=int(found.argmax()))
