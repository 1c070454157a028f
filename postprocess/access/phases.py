"""This module groups outputs by their phase in a periodic forcing. All times are in periods."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats, Integers

MIN_PHASES = 4  # Fewer phases in a period show no cycle.
MAX_PHASES = 2000
# Outputs that are not in step with the shaking try these numbers of bins in a period.
BINS = 48, 24, 12, 8, 6, MIN_PHASES
PHASE_TOLERANCE = 1e-6  # Phases that differ by less than this share of a period are equal.
CLUSTER_WIDTH = 0.2  # Rounded times may miss their phase by this share of the phases' spacing.
PHASE_ROUNDING = 1e-4  # A mean phase within so many periods of its bin's centre is rounded to it.
MAX_PHASE_GAP = 1 / 8 + PHASE_TOLERANCE  # Outputs so many periods apart still resolve one cycle.
ALIASING_WARNING = (
    f"the samples show too few phases of the shaking, where a cycle needs {MIN_PHASES} that are "
    "spread over it, so their means are not those of a cycle; leave output.series_every out, or "
    "write more often"
)


class PhaseGroups(NamedTuple):
    """A `PhaseGroups` groups a run's outputs by their phase in the cycle of shaking."""

    phases: Floats  # These are the groups' mean phases, in ascending order.
    groups: Integers  # This is each output's index in `phases`, or −1 if it is left out.
    periods: int
    is_exact: bool

    @property
    def counts(self) -> Integers:
        return np.bincount(self.groups[self.groups >= 0], minlength=len(self.phases))

    @property
    def weights(self) -> Floats:
        """Return the weight of each output in a mean over the cycle."""
        each = phase_weights(self.phases, self.periods) / self.counts
        return np.where(self.groups >= 0, each[self.groups], 0.0)

    def means(self, values: Floats) -> Floats:
        """Return the mean of the outputs' values within each group."""
        kept = self.groups >= 0
        return np.asarray(np.bincount(self.groups[kept], values[kept]) / self.counts)


def phase_weights(phases: Floats, periods: int) -> Floats:
    """Return the weight of each phase in the periodic trapezoidal rule."""
    gaps = np.diff(phases, append=phases[0] + periods)
    return np.asarray((gaps + np.roll(gaps, 1)) / (2 * periods))


def group_by_phase(times: Floats, periods: int = 1) -> PhaseGroups | None:
    """Group times by their phase in a cycle that lasts `periods` periods of the shaking.

    The times are in periods. The result is None if they do not cover the phases of the cycle.
    """
    if len(times) < MIN_PHASES * periods or not np.isfinite(times).all():
        return None
    tries = itertools.chain(_exact_groupings(times, periods), _binned_groupings(times, periods))
    return next(filter(None, tries), None)


def _exact_groupings(times: Floats, periods: int) -> Iterator[PhaseGroups | None]:
    """Yield groupings in which the outputs fall exactly on evenly spaced phases.

    The first and the last output may miss those phases, and are then left out.
    """
    for count in range(MIN_PHASES * periods, min(len(times), MAX_PHASES) + 1):
        per_period = count / periods
        if abs(math.remainder(times[2] - times[1], 1 / per_period)) < PHASE_TOLERANCE:
            misses = _distance_to_integer((times - times[1]) * per_period)
            in_step = np.abs(misses) < PHASE_TOLERANCE * per_period
            if in_step[1:-1].all():
                yield _grouped(times, count, periods, times[1] * per_period, in_step)


def _binned_groupings(times: Floats, periods: int) -> Iterator[PhaseGroups | None]:
    """Yield ways to sort the times into equal bins of phase, the most suitable first.

    Bins that are centred on clusters of the times come before bins that are centred on phase 0.
    """
    for count in range(MIN_PHASES * periods, min(len(times), BINS[0] * periods) + 1):
        steps = times * (count / periods)
        circular_mean = float(np.angle(np.exp(1j * math.tau * steps).sum())) / math.tau
        if np.abs(_distance_to_integer(steps - circular_mean)).max() < CLUSTER_WIDTH:
            yield _grouped(times, count, periods, circular_mean)
    for count in BINS:
        yield _grouped(times, count * periods, periods, 0.0)


def _distance_to_integer(values: Floats) -> Floats:
    """Return each value minus the whole number that is nearest to it."""
    return np.asarray(values - np.rint(values))


def _grouped(
    times: Floats, count: int, periods: int, origin: float, in_step: np.ndarray | None = None
) -> PhaseGroups | None:
    """Group each time with the nearest of `count` even phases, or return None if one gets no time.

    The phases are shifted from 0 by `origin` times their spacing. If the mask `in_step` is given,
    only the outputs that it marks are grouped.
    """
    step, origin = periods / count, math.remainder(origin, 1)
    steps = times / step - origin
    groups = np.rint(steps).astype(int) % count
    groups = groups if in_step is None else np.where(in_step, groups, -1)
    grouping = PhaseGroups(np.arange(count) * periods / count, groups, periods, in_step is not None)
    if not grouping.counts.all():
        return None
    shifts = step * (origin + grouping.means(_distance_to_integer(steps)))
    shifts[np.abs(shifts) < (PHASE_TOLERANCE if grouping.is_exact else PHASE_ROUNDING)] = 0.0
    phases = (grouping.phases + shifts) % periods
    order = np.argsort(phases)
    groups = np.where(groups >= 0, np.argsort(order)[groups], -1)
    return grouping._replace(phases=phases[order], groups=groups)


def last_period_weights(times: Floats) -> Floats | None:
    """Return each output's weight in a mean over the last period, or None if no period is covered.

    If the outputs are too sparse to resolve one period, outputs from earlier periods supply the
    missing phases.
    """
    if len(times) < 2 or (start := times[-1] - 1) < times[0] - PHASE_TOLERANCE:
        return None
    first, weights = int(np.searchsorted(times, start + PHASE_TOLERANCE)) - 1, np.zeros(len(times))
    if (gaps := np.diff(times[max(first, 0) :])).max() <= MAX_PHASE_GAP:
        # The trapezoidal rule, with the part of the first gap that lies within the period.
        inside = min((times[-len(gaps)] - start) / gaps[0], 1.0)
        lower, upper = gaps / 2, gaps / 2
        lower[0], upper[0] = lower[0] * inside**2, upper[0] * inside * (2 - inside)
        weights[-len(gaps) - 1 : -1] += lower
        weights[-len(gaps) :] += upper
        return np.asarray(weights / weights.sum())
    half = len(times) // 2
    if (grouping := group_by_phase(times[half:])) is None:
        return None
    if grouping.is_exact:
        latest = {group: index for index, group in enumerate(grouping.groups, half) if group >= 0}
        weights[list(latest.values())] = 1 / len(latest)
    else:
        weights[half:] = grouping.weights
    return weights


def last_cycles(times: Floats, cycles: int) -> range:
    """Return the indices of the outputs in the last `cycles` periods of the shaking.

    If those are too few, earlier outputs are added to supply the missing phases, or all are used.
    """
    late = int(np.sum(times > times[-1] - cycles + PHASE_TOLERANCE))
    if late < MIN_PHASES * cycles:
        grouping = group_by_phase(times[len(times) // 2 :])
        late = cycles * len(grouping.phases) if grouping and grouping.is_exact else len(times)
    return range(max(len(times) - late, 0), len(times))


def spans_a_period(times: Floats) -> bool:
    return bool(len(times) > 1 and np.ptp(times) >= 1 - PHASE_TOLERANCE)


def is_aliased(times: Floats) -> bool:
    """Return whether the times span a period of the shaking, yet sample too few of its phases."""
    return spans_a_period(times) and group_by_phase(times) is None
