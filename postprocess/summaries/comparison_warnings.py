"""This module warns when a comparison of two results may be unfair.

Their physical settings may differ, or a time average may be of a run that has not settled, or may
miss some phases of the shaking.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from closure.support.arrays import Floats
from hydro.mesh.axes import VELOCITIES
from hydro.storage.dataset import is_of_particles
from postprocess.access.boundaries import has_fixed_volume
from postprocess.access.driving import in_periods
from postprocess.access.phases import ALIASING_WARNING, is_aliased
from postprocess.access.runs import (
    SINGLE_PRECISION,
    cells_of,
    field_names,
    grid_axes,
    scaled_values,
)
from postprocess.access.stored_case import clock_of_case
from postprocess.summaries.case_differences import (
    IDENTITY,
    CaseSettings,
    differences_in_problem,
    differences_in_start,
)
from postprocess.summaries.windows import Window, histories_of, is_steady, mean_and_error

SIGNIFICANT_ERRORS = 4.0  # Two means differ only if they are this many standard errors apart.
MIN_RELATIVE_DIFFERENCE = 0.02  # Two means differ only if their relative difference exceeds this.
NEGLIGIBLE_FLOW = 1e-3  # A smaller difference in the kinetic_ratio is ignored.
START_TOLERANCE = 0.03  # Cells and grains reproduce a given start only to this relative error.
MIN_WINDOW = 10.0  # Fewer collision times cannot show that a gas has settled.


class ComparedRun(NamedTuple):
    """A `ComparedRun` is one of two compared results, with its interval of averaging."""

    name: str
    run: xr.Dataset
    window: Window
    settings: CaseSettings

    def means(self, window: Window) -> dict[str, tuple[float, float]]:
        """Return the time average of each quantity over a window, with its standard error."""
        histories = histories_of(self.run, in_logarithms=False)
        return {name: mean_and_error(self.run, rows, window) for name, rows in histories.items()}

    def ends(self, clock: str) -> Floats:
        """Return the averaging interval's start and end, in collisions ("s") or in time ("t")."""
        own, wanted = (self.run[f"{name}_series"].values for name in (self.window.clock, clock))
        return np.asarray(np.interp(self.window[1:], own, wanted))

    @property
    def drift(self) -> float:
        """Return the relative change of temperature between the halves of the averaging interval.

        The translational temperature is used, and a change that is not significant gives 0.
        """
        clock, start, end = self.window
        halves = Window(clock, start, (start + end) / 2), Window(clock, (start + end) / 2, end)
        early, late = (self.means(half)["T_t"] for half in halves)
        return late[0] / early[0] - 1 if early[0] and _differ_significantly(early, late) else 0.0

    @property
    def model(self) -> list[object]:
        """Return the attributes that say which model of the grains produced the result."""
        names: tuple[str, ...] = "kind", "dense", "temperatures", "reference_state", "replaced"
        names += "closure", "contact_value", "closure_table", "wall_law"
        return [self.run.attrs.get(name) for name in names]


def warnings_about(first: ComparedRun, second: ComparedRun) -> Iterator[str]:
    found = differences_in_problem(first.settings, second.settings)
    starts = list(_differences_in_start(first, second))
    if starts and _start_matters(first, second):
        found += starts
    if found:
        yield f"first, second: are not of one case; they differ in {', '.join(found)}"
    for side, other in (first, second), (second, first):
        yield from _aliasing(side)
        if is_steady(other.run) and not is_steady(side.run) and side.window.clock == "t":
            yield from _unsettled(side, "a steady state")


def warnings_about_one(side: ComparedRun) -> Iterator[str]:
    """Yield the warnings about a result that is compared with a measured profile."""
    yield from _aliasing(side)
    if not is_steady(side.run):
        yield from _unsettled(side, "one profile")


def _aliasing(side: ComparedRun) -> Iterator[str]:
    run, window = side.run, side.window
    times = in_periods(run, "s_series")[window.holds(run[f"{window.clock}_series"].values)]
    if is_aliased(times):
        yield f"{side.name}: {ALIASING_WARNING}"


def _unsettled(side: ComparedRun, other: str) -> Iterator[str]:
    """Yield a warning if a run that is compared with a steady `other` is still changing."""
    if drift := side.drift:
        clock = clock_of_case(side.run)
        start, end = side.ends(clock)
        yield (
            f"{side.name}: has not settled, yet is compared with {other}. From {clock} = "
            f"{start:.4g} to {end:.4g} its mean T_t changes by {drift:+.1%} between the two "
            f"halves, and the limit is {MIN_RELATIVE_DIFFERENCE:.0%}; run it for longer"
        )


def _start_matters(first: ComparedRun, second: ComparedRun) -> bool:
    """Return whether different initial conditions could explain a difference between the results.

    A driven gas forgets its start, unless it has several steady states.
    """
    sides = first, second
    if any(is_steady(side.run) for side in sides):
        # The steady state of a gas that cools freely is the same at every temperature.
        return all(s.settings.keeps_energy and not s.run.attrs["cools_freely"] for s in sides)
    for side in sides:
        remembers = side.run.attrs["cools_freely"] or side.settings.keeps_energy
        if remembers or np.ptp(side.ends("s")) < MIN_WINDOW or side.drift:
            return True
    a, b = first.means(first.window), second.means(second.window)
    return first.model == second.model and any(
        _differ_significantly(a[name], b[name], NEGLIGIBLE_FLOW * (name == "kinetic_ratio"))
        for name in a.keys() & b.keys()
    )


def _differences_in_start(first: ComparedRun, second: ComparedRun) -> Iterator[str]:
    sides = first, second
    is_one_steady = any(is_steady(side.run) for side in sides)
    if all(map(_starts_from_its_case, sides)):
        found = differences_in_start(first.settings, second.settings)
        # A list of waves or regions is named by its first difference alone.
        for _, group in itertools.groupby(sorted(found), lambda each: each[0].split(".")[:2]):
            (key, values), *others = group
            # A steady state keeps at most the energy of its first guess.
            if not (is_one_steady and key.startswith("initial.")):
                more = f"; and {len(others)} related values" if others else ""
                yield f"{key} ({values}{more})"
    elif not (is_one_steady or any(side.run["t_series"].values[0] for side in sides)):
        yield from _differences_in_first_samples(first, second)


def _starts_from_its_case(side: ComparedRun) -> bool:
    """Return whether the result started from its case's settings, and not from a file's data."""
    attrs, tables = side.run.attrs, side.settings.tables
    is_imported = is_of_particles(attrs) and "seed" not in attrs
    return bool(tables) and not is_imported and "file" not in tables.get("initial", {})


def _differences_in_first_samples(first: ComparedRun, second: ComparedRun) -> Iterator[str]:
    runs = first.run, second.run
    a, b = (side.means(Window("t", 0.0, 0.0)) for side in (first, second))
    counts = [run.attrs["grains"] for run in runs if is_of_particles(run.attrs)]
    if not counts:  # The cells of particles are mostly noise.
        yield from _differences_in_first_frames(first, second)
    if not all("T_r" in field_names(run) for run in runs):  # Then the theory fixes θ.
        a = {name: mean for name, mean in a.items() if name not in ("T_r", "theta")}
    # A single set of grains has no standard errors, but its counting noise is known.
    noise = max((count**-0.5 for count in counts), default=0.0)
    for name in (name for name in a if name in b):
        size = max(abs(a[name][0]), abs(b[name][0]))
        least = max(START_TOLERANCE, SIGNIFICANT_ERRORS * noise) * size
        if _differ_significantly(
            a[name], b[name], least + (name == "kinetic_ratio") * (noise + 1e-12)
        ):
            yield f"the start's {name} ({a[name][0]:.4g} and {b[name][0]:.4g})"


def _differences_in_first_frames(first: ComparedRun, second: ComparedRun) -> Iterator[str]:
    """Yield the initial fields that differ, comparing them on the coarser of the two grids."""
    runs = sorted((first.run, second.run), key=lambda run: cells_of(run).count)
    is_permuted = second.settings.permutation != IDENTITY or grid_axes(runs[0]) != grid_axes(
        runs[1]
    )
    if is_permuted or not all(has_fixed_volume(run.attrs) for run in runs):
        return
    if not all(run.sizes.get("s") and run["t"].values[0] == 0 for run in runs):
        return
    cells, edges = cells_of(runs[0]), dict(enumerate(axis.edges for axis in cells_of(runs[1])))
    for name in (name for name in ("n", "T", *VELOCITIES) if all(name in run for run in runs)):
        coarse, fine = (scaled_values(run.isel(s=0), name) for run in runs)
        miss = math.sqrt(cells.mean((coarse - cells.regridded(fine, False, edges)) ** 2))
        size = max(np.ptp(coarse), np.ptp(fine))
        if miss > START_TOLERANCE * size + SINGLE_PRECISION:
            yield f"the start's field {name} (by an rms of {miss:.2g}, in scaled units)"


def _differ_significantly(
    first: tuple[float, float], second: tuple[float, float], least: float = 0
) -> bool:
    """Return whether two (mean, error) pairs differ by several errors, and by more than `least`."""
    (a, of_a), (b, of_b) = first, second
    error = np.nan_to_num(math.hypot(of_a, of_b))
    return bool(
        abs(a - b) > max(SIGNIFICANT_ERRORS * error, MIN_RELATIVE_DIFFERENCE * abs(b), least)
    )
