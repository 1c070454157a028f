"""Which outputs share a phase. Times here are counted in periods of the shaking."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats, Integers

FEWEST_PHASES = 4  # in a period; fewer show no cycle
MOST_PHASES = 2000
BINS = 48, 24, 12, 8, 6, FEWEST_PHASES  # in a period, for outputs that are not in step
SAME_PHASE = 1e-6  # of a period
NEARLY_IN_STEP = 0.2  # of the step between phases, as when a file's times have been rounded
ROUND_PHASE = (
    1e-4  # of a period; a bin whose mean phase is this near its centre is labelled by that
)
WIDEST_GAP = 1 / 8 + SAME_PHASE  # between outputs that follow the cycle
ALIASED = (
    f"the samples show too few phases of the shaking, where a cycle needs {FEWEST_PHASES} that are "
    "spread over it, so their means are not those of a cycle; leave output.series_every out, or "
    "write more often"
)


class Folding(NamedTuple):
    phases: Floats  # the mean phase of each group of outputs, rising from 0 or later
    groups: Integers  # each output's index among them; −1 if it is left out
    periods: int
    is_exact: bool

    @property
    def counts(self) -> Integers:
        return np.bincount(self.groups[self.groups >= 0], minlength=len(self.phases))

    @property
    def weights(self) -> Floats:
        """Each output's weight in a mean over the cycle."""
        each = shares_of_cycle(self.phases, self.periods) / self.counts
        return np.where(self.groups >= 0, each[self.groups], 0.0)

    def means(self, values: Floats) -> Floats:
        kept = self.groups >= 0
        return np.asarray(np.bincount(self.groups[kept], values[kept]) / self.counts)


def shares_of_cycle(phases: Floats, periods: int) -> Floats:
    """Return the weights of the periodic trapezoidal rule, which are equal for even phases."""
    gaps = np.diff(phases, append=phases[0] + periods)
    return np.asarray((gaps + np.roll(gaps, 1)) / (2 * periods))


def folded(times: Floats, periods: int = 1) -> Folding | None:
    """Fold the outputs onto so many periods; return None if they leave part of the cycle out."""
    if len(times) < FEWEST_PHASES * periods or not np.isfinite(times).all():
        return None
    tries = itertools.chain(_exact_foldings(times, periods), _binned_foldings(times, periods))
    return next(filter(None, tries), None)


def _exact_foldings(times: Floats, periods: int) -> Iterator[Folding | None]:
    """Try evenly spaced phases through the second output. The first and last may be out of step."""
    for count in range(FEWEST_PHASES * periods, min(len(times), MOST_PHASES) + 1):
        per_period = count / periods
        if abs(math.remainder(times[2] - times[1], 1 / per_period)) < SAME_PHASE:
            misses = _off_whole((times - times[1]) * per_period)
            in_step = np.abs(misses) < SAME_PHASE * per_period
            if in_step[1:-1].all():
                yield _grouped(times, count, periods, times[1] * per_period, in_step)


def _binned_foldings(times: Floats, periods: int) -> Iterator[Folding | None]:
    """Try bins about the phases at which the outputs cluster, and then bins that start from 0."""
    for count in range(FEWEST_PHASES * periods, min(len(times), BINS[0] * periods) + 1):
        steps = times * (count / periods)
        centre = (
            float(np.angle(np.exp(1j * math.tau * steps).sum())) / math.tau
        )  # the circular mean
        if np.abs(_off_whole(steps - centre)).max() < NEARLY_IN_STEP:
            yield _grouped(times, count, periods, centre)
    for count in BINS:
        yield _grouped(times, count * periods, periods, 0.0)


def _off_whole(values: Floats) -> Floats:
    return np.asarray(values - np.rint(values))


def _grouped(
    times: Floats, count: int, periods: int, origin: float, in_step: np.ndarray | None = None
) -> Folding | None:
    """Group by the nearest of `count` even phases, of which one lies `origin` steps from 0.

    If the outputs that are `in_step` are given, the others are left out.
    """
    step, origin = periods / count, math.remainder(origin, 1)
    steps = times / step - origin
    groups = np.rint(steps).astype(int) % count
    groups = groups if in_step is None else np.where(in_step, groups, -1)
    folding = Folding(np.arange(count) * periods / count, groups, periods, in_step is not None)
    if not folding.counts.all():
        return None
    shifts = step * (origin + folding.means(_off_whole(steps)))
    shifts[np.abs(shifts) < (SAME_PHASE if folding.is_exact else ROUND_PHASE)] = 0.0
    phases = (folding.phases + shifts) % periods
    order = np.argsort(phases)
    groups = np.where(groups >= 0, np.argsort(order)[groups], -1)
    return folding._replace(phases=phases[order], groups=groups)


def last_period_weights(times: Floats) -> Floats | None:
    """Of each output in the mean over the last period; None if they do not show one.

    Outputs that skip periods give their latest turn through the phases.
    """
    if len(times) < 2 or (start := times[-1] - 1) < times[0] - SAME_PHASE:
        return None
    first, weights = int(np.searchsorted(times, start + SAME_PHASE)) - 1, np.zeros(len(times))
    if (gaps := np.diff(times[max(first, 0) :])).max() <= WIDEST_GAP:
        # The trapezoidal rule, with the part of the first gap that lies within the period.
        inside = min((times[-len(gaps)] - start) / gaps[0], 1.0)
        lower, upper = gaps / 2, gaps / 2
        lower[0], upper[0] = lower[0] * inside**2, upper[0] * inside * (2 - inside)
        weights[-len(gaps) - 1 : -1] += lower
        weights[-len(gaps) :] += upper
        return np.asarray(weights / weights.sum())
    half = len(times) // 2
    if (folding := folded(times[half:])) is None:
        return None
    if folding.is_exact:
        latest = {group: index for index, group in enumerate(folding.groups, half) if group >= 0}
        weights[list(latest.values())] = 1 / len(latest)
    else:
        weights[half:] = folding.weights
    return weights


def last_cycles(times: Floats, cycles: int) -> range:
    """The outputs that show them in order; all, if none do."""
    late = int(np.sum(times > times[-1] - cycles + SAME_PHASE))
    if late < FEWEST_PHASES * cycles:
        folding = folded(times[len(times) // 2 :])
        late = cycles * len(folding.phases) if folding and folding.is_exact else len(times)
    return range(max(len(times) - late, 0), len(times))


def aliases(times: Floats) -> bool:
    """Whether outputs that span a period leave part of the cycle out."""
    spans_a_period = len(times) > 1 and np.ptp(times) >= 1 - SAME_PHASE
    return bool(spans_a_period and folded(times) is None)
