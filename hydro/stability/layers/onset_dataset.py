"""A threshold as a dataset."""

import math
from collections.abc import Iterable, Iterator, Sequence

import xarray as xr

from closure.support.provenance import labels, stamp
from hydro.model.problem import Problem
from hydro.stability.layers.family import Family
from hydro.stability.layers.modes_dataset import modes_dataset
from hydro.stability.layers.onset import Search, Threshold

AS_GIVEN = "as in the case"


def onset_dataset(
    family: Family,
    search: Search,
    first: Threshold,
    problem: Problem,
    unit: float,
    notes: Iterable[str],
) -> xr.Dataset:
    """`problem` is the case's own at the threshold, and `unit` is its domain's."""
    spectrum, yardstick = family.at(first.value)
    before = search.just_short_of(first)
    result = modes_dataset(
        {first.wave * (yardstick / unit): first.mode},
        family.fastest(before, math.inf),
        spectrum.ladder.layout,
        problem,
        unit,
        [*notes, *_doubts(family, search, first, yardstick / unit)],
    )
    result = result.isel(wavelength=0).reset_coords("wavelength")
    result = result.drop_vars(["growth_rate", "growth_rate_per_time", "verdict", "reason"])
    del result.attrs["verdict"]
    own = {"vary": family.name, "unstable_side": search.unstable_side}
    return result.assign_attrs(stamp("onset") | own).assign(
        critical=((), first.value, labels(f"critical {family.name}", AS_GIVEN)),
        error=((), first.error, labels("the grid's error in it", AS_GIVEN)),
    )


def with_neutral_curve(
    onset: xr.Dataset, wavelengths: Sequence[float], points: Sequence[Threshold | None]
) -> xr.Dataset:
    along, label = "neutral_wavelength", labels(f"neutral {onset.attrs['vary']}", AS_GIVEN)
    values = [point.value if point else math.nan for point in points]
    errors = [point.error if point else math.nan for point in points]
    return onset.assign_coords({along: (along, wavelengths, onset["wavelength"].attrs)}).assign(
        neutral=(along, values, label), neutral_error=(along, errors, onset["error"].attrs)
    )


def _doubts(family: Family, search: Search, first: Threshold, scale: float) -> Iterator[str]:
    finite = [wave for wave in family.waves if wave < math.inf]
    if family.is_scan and first.wave in (finite[0], finite[-1]):
        yield (
            f"the first wave to grow is at an end of the wavelengths that were tried, "
            f"{finite[0] * scale:.4g} to {finite[-1] * scale:.4g}; give wavelengths beyond it"
        )
    if again := search.stable_again:
        yield f"the layer is unstable in a window only: it is stable again at {again[0]:.6g}"
    tried = family.tried(search.just_short_of(first))
    if lost := [wave for wave in finite if math.isnan(tried[wave].error)]:
        lengths = ", ".join(f"{wave * scale:.4g}" for wave in lost)
        yield (
            f"the wavelength {lengths} may grow sooner, but is undecided at the threshold: "
            f"{tried[lost[0]].reason}"
        )
