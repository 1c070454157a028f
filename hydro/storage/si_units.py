"""This module names the units of a result whose case says that its absolute units are SI.

Without that, a unit only names its dimension, as "length/time" does. SI units are written as the CF
conventions for netCDF write them, as in "m s-1".
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from closure.kinetic.shapes import shape_named
from hydro.mesh.axes import AXES

if TYPE_CHECKING:
    import xarray as xr

Labelled = TypeVar("Labelled", "xr.Dataset", "xr.DataArray")

POWER, FORCE, STRESS = "energy/time", "energy/length", "energy/volume"
_PLAIN = {
    "length": "m",
    "absolute": "m",  # This is the case's `domain.unit`.
    "time": "s",
    "energy": "J",
    "1/time": "s-1",
    "length/time": "m s-1",
    "length^-2": "m-2",
    "length^-3": "m-3",
    "energy length^-2": "N m-1",
    "energy length^-3": "Pa",
    "energy length^-2 length/time": "W m-1",
    "energy length^-3 length/time": "W m-2",
}
# These are sums over the box, and so are per unit extent of the axes that the grid lacks.
_TOTALS = {"mass": "kg", POWER: "W", FORCE: "N", "energy": "J"}
_TOTAL_ENERGIES = "total_energy", "jump_energy"


def is_si(attrs: Mapping[Any, Any]) -> bool:
    return bool(attrs.get("si"))


def units_in(attrs: Mapping[Any, Any], units: str, name: object = "") -> str:
    """Return the SI form of the `units` of the variable `name`, if the result is in SI."""
    if not is_si(attrs):
        return units
    d = shape_named(attrs["shape"]).d
    if units in _TOTALS and (units != "energy" or str(name).startswith(_TOTAL_ENERGIES)):
        lacking = d - sum(f"length_{axis}" in attrs for axis in AXES)
        return _TOTALS[units] + f" m-{lacking}" * bool(lacking)
    return _PLAIN.get(f"energy length^-{d}" if units == STRESS else units, units)


def with_named_units(result: Labelled, attrs: Mapping[Any, Any]) -> Labelled:
    """Return a result with its units in SI form, if the run with these `attrs` is in SI."""
    if not is_si(attrs):
        return result
    import xarray as xr

    result = result.copy()
    own = result.variables if isinstance(result, xr.Dataset) else {result.name: result.variable}
    for name, variable in (dict(result.coords.variables) | dict(own)).items():
        if "units" in variable.attrs:
            variable.attrs["units"] = units_in(attrs, variable.attrs["units"], name)
    return result
