"""This module turns a threshold of instability into a dataset."""

import math
from collections.abc import Iterable, Iterator, Sequence

import xarray as xr

from closure.support.provenance import AS_GIVEN, labels, stamp
from hydro.model.problem import Problem
from hydro.stability.layers.layer_branch import LayerBranch
from hydro.stability.layers.modes_dataset import modes_dataset
from hydro.stability.layers.onset import Threshold, ThresholdSearch


def onset_dataset(
    branch: LayerBranch,
    search: ThresholdSearch,
    first: Threshold,
    problem: Problem,
    unit: float,
    notes: Iterable[str],
) -> xr.Dataset:
    """Return the dataset that `roughgas onset` gives: the threshold and the first wave to grow.

    `problem` and the unit of length `unit` are those at the threshold.
    """
    setup = branch.at(first.value).grids.setup
    before = search.stable_value_before(first)
    result = modes_dataset(
        {first.wave * (setup.reference_length / unit): [first.mode]},
        branch.fastest(before, math.inf),
        setup,
        problem,
        unit,
        [*notes, *_onset_warnings(branch, search, first, setup.reference_length / unit)],
    )
    result = result.isel(mode=0, drop=True).isel(wavelength=0).reset_coords("wavelength")
    result = result.drop_vars(["growth_rate", "growth_rate_per_time", "verdict", "reason"])
    del result.attrs["verdict"]
    own = {"vary": branch.name, "unstable_side": search.unstable_side}
    return result.assign_attrs(stamp("onset") | own).assign(
        critical=((), first.value, labels(f"critical {branch.name}", AS_GIVEN)),
        error=((), first.error, labels("the grid's error in it", AS_GIVEN)),
    )


def with_neutral_curve(
    onset: xr.Dataset, wavelengths: Sequence[float], points: Sequence[Threshold | None]
) -> xr.Dataset:
    """Return the dataset with the threshold of each wavelength added, or NaN where it has none."""
    along, label = "neutral_wavelength", labels(f"neutral {onset.attrs['vary']}", AS_GIVEN)
    values = [point.value if point else math.nan for point in points]
    errors = [point.error if point else math.nan for point in points]
    return onset.assign_coords({along: (along, wavelengths, onset["wavelength"].attrs)}).assign(
        neutral=(along, values, label), neutral_error=(along, errors, onset["error"].attrs)
    )


def _onset_warnings(
    branch: LayerBranch, search: ThresholdSearch, first: Threshold, scale: float
) -> Iterator[str]:
    """Yield the warnings about a threshold. `scale` converts wavelengths to the user's unit."""
    finite = [wave for wave in branch.waves if wave < math.inf]
    if branch.is_scan and first.wave in (finite[0], finite[-1]):
        yield (
            f"the first wave to grow is at an end of the wavelengths that were tried, "
            f"{finite[0] * scale:.4g} to {finite[-1] * scale:.4g}; give wavelengths beyond it"
        )
    if again := search.stable_again:
        yield f"the layer is unstable in a window only: it is stable again at {again[0]:.6g}"
    elif lost := search.undecided_beyond:
        yield (
            f"there is no verdict at {branch.name} = {lost[0]:.6g}, so the layer may be stable "
            "again towards that value; more cells may tell"
        )
    fastest_waves = branch.fastest_waves(search.stable_value_before(first))
    if unknown := [wave for wave in finite if math.isnan(fastest_waves[wave].error)]:
        lengths = ", ".join(f"{wave * scale:.4g}" for wave in unknown)
        yield (
            f"the wavelength {lengths} may grow sooner, but is undecided at the threshold: "
            f"{fastest_waves[unknown[0]].reason}"
        )
