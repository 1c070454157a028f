"""This module compares a result with a measured profile, at the places of the measurement."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Floats
from closure.support.provenance import labels
from hydro.mesh.axes import VELOCITIES
from hydro.storage.dataset import COMPONENTS, is_of_particles
from postprocess.access.free_flight import free_flight_at, open_axis
from postprocess.summaries.measured_profile import NAME, MeasuredProfile
from postprocess.summaries.paired_profiles import with_implied_temperatures
from postprocess.summaries.windows import Window, profiles_in

SAME_PLACE = 0.1  # Rows are at one place if they are closer than this share of the mean distance.
SUSPICIOUS_RATIO = 30.0
DENSITIES = "volume_fraction", "n"
# These are the first result's mean and its error, and then the second's.
Means = tuple[float, float, float, float]


class Estimate(NamedTuple):
    """An `Estimate` holds values at the measured places, with their standard errors."""

    values: Floats
    errors: Floats


class ProfileComparison:
    """A `ProfileComparison` holds a result's mean profiles beside a `MeasuredProfile`."""

    def __init__(
        self, run: xr.Dataset, window: Window, measured: MeasuredProfile, notes: list[str]
    ) -> None:
        self._run, self._measured = run, measured
        own = with_implied_temperatures(profiles_in(run, window, False, measured.axis), run, False)
        # The equations have one temperature for all directions.
        isotropic = [
            name for name in COMPONENTS if name not in own and not is_of_particles(run.attrs)
        ]
        self._own = own = own.assign(dict.fromkeys(isotropic, own["T_t"]))
        self._names = [n for n in measured.values if n in own and own[n].notnull().any()]
        if lacking := [name for name in measured.values if name not in self._names]:
            text = f"first: has no {', '.join(lacking)} to compare with the measured one"
            if not self._names:
                raise InputError(text)
            notes.append(text)
        self._is_colliding = np.ones(len(measured.places), bool)
        if "free_flight_height" in own.attrs and measured.axis == open_axis(run.attrs):
            flight = free_flight_at(run.attrs, own.attrs["free_flight_height"])
            self._is_colliding = flight.is_below(measured.places / run.attrs["mean_free_path"])
            if not self._is_colliding.all():
                notes.append(
                    f"{NAME}: {np.count_nonzero(~self._is_colliding)} of its rows lie so high that "
                    "grains fly freely, where the equations mean nothing; the means leave them out"
                )

    def variables(self) -> dict[str, Any]:
        """Return both profiles at the measured places, and the result's on its own cells."""
        measured, own, names = self._measured, self._own, self._names
        rows = {
            "first_profile": [self._interpolated(name) for name in names],
            "first_profile_error": [self._error(name) for name in names],
            "second_profile": [measured.values[name] for name in names],
            "second_profile_error": [measured.errors[name] for name in names],
        }
        texts = "mean profile", "its standard error"
        variables: dict[str, Any] = {
            name: (
                ("field", "place"),
                np.array(values),
                labels(texts["error" in name], "as the field's"),
            )
            for name, values in rows.items()
        }
        curves = np.array([own[name].values for name in names])
        return variables | {
            "field": ("field", names),
            "place": ("place", measured.places, labels("place of the measurement", "length")),
            "cell": (
                "cell",
                own[measured.axis].values,
                labels("centre of the first's cell", "length"),
            ),
            "first_curve": (("field", "cell"), curves, labels("mean profile", "as the field's")),
            "is_colliding": (
                "place",
                self._is_colliding,
                labels("whether it is below free flight"),
            ),
        }

    def means(self) -> dict[str, Means]:
        """Return each field's means over the measured places, and any centre of mass there.

        Densities are weighted by the distances between the places. Other fields are also weighted
        by each side's own density, or by the result's if none was measured.
        """
        places = self._measured.places
        widths = np.where(self._is_colliding, _widths_of(places), 0.0)
        density = next((name for name in DENSITIES if name in self._names), None)
        first_mass = widths * self._interpolated("n")
        second_mass = widths * self._measured.values[density] if density else first_mass
        found = {}
        for name in self._names:
            first, second = self._both(name)
            weights = (widths, widths) if name in DENSITIES else (first_mass, second_mass)
            is_used = np.isfinite(first.values + second.values + sum(weights)) & (widths > 0)
            found[name] = (
                *_weighted_mean(first, weights[0], is_used),
                *_weighted_mean(second, weights[1], is_used),
            )
        if density and self._run.attrs[f"gravity_{self._measured.axis}"] and np.ptp(places):
            found["height"] = self._centres_of_mass(density, widths)
        return found

    def _both(self, name: str) -> tuple[Estimate, Estimate]:
        """Return the result's profile of a field, and the measured one."""
        measured = Estimate(self._measured.values[name], self._measured.errors[name])
        return Estimate(self._interpolated(name), self._error(name)), measured

    def _centres_of_mass(self, density: str, widths: Floats) -> Means:
        heights, axis, attrs = self._measured.places, self._measured.axis, self._run.attrs
        if attrs[f"gravity_{axis}"] > 0:
            heights = attrs[f"length_{axis}"] * attrs["mean_free_path"] - heights
        first, second = self._both(density)
        is_used = np.isfinite(first.values + second.values) & (widths > 0)

        def centre(profile: Estimate) -> tuple[float, float]:
            masses, errors = ((widths * each)[is_used] for each in profile)
            if not (total := masses.sum()):
                return math.nan, math.nan
            mean = masses @ heights[is_used] / total
            # An error of one mass shifts the centre in proportion to their distance.
            return mean, math.hypot(*(errors * (heights[is_used] - mean))) / total

        return *centre(first), *centre(second)

    def _interpolated(self, name: str) -> Floats:
        """Return one of the result's profiles at the measured places, or NaN in its empty cells."""
        from scipy.interpolate import PchipInterpolator

        centres, values = self._own[self._measured.axis].values, self._own[name].values
        places, is_known = self._measured.places, np.isfinite(values)
        nearest = values[np.searchsorted((centres[1:] + centres[:-1]) / 2, places)]
        if is_known.sum() < 2:
            return np.asarray(nearest)
        found = PchipInterpolator(centres[is_known], values[is_known])(places)
        found = found if name.startswith("u") and "error" not in name else np.maximum(found, 0.0)
        return np.where(np.isnan(nearest), np.nan, found)

    def _error(self, name: str) -> Floats:
        if f"{name}_error" in self._own:
            return self._interpolated(f"{name}_error")
        return np.full(
            len(self._measured.places), math.nan if is_of_particles(self._run.attrs) else 0.0
        )


def unit_warnings(means: dict[str, Means]) -> Iterator[str]:
    """Warn of a density or a temperature that is too far off for an error of the theory."""
    for name, (own, _, measured, _) in means.items():
        is_positive = name not in VELOCITIES and own > 0 and measured > 0
        if is_positive and not 1 / SUSPICIOUS_RATIO < measured / own < SUSPICIOUS_RATIO:
            yield (
                f"{NAME}: its {name} is {measured / own:.2g} times the result's; check its unit, "
                "which belongs in the header, as in T_t (µJ)"
            )


def _widths_of(places: Floats) -> Floats:
    """Return the length that each row stands for. Rows at about one place share it equally."""
    index = np.append(0, np.cumsum(np.diff(places) > SAME_PLACE * np.ptp(places) / len(places)))
    counts = np.bincount(index)
    distinct = np.bincount(index, places) / counts
    widths = np.gradient(distinct) if len(distinct) > 1 else np.ones(1)
    return np.asarray((widths / counts)[index])


def _weighted_mean(profile: Estimate, weights: Floats, is_used: Any) -> tuple[float, float]:
    """Return a weighted mean, and its standard error if the values' errors are independent."""
    if not (total := weights[is_used].sum()):
        return math.nan, math.nan
    shares = weights[is_used] / total
    return float(shares @ profile.values[is_used]), math.hypot(*(shares * profile.errors[is_used]))
