"""Which outputs share a phase. Times here are counted in periods of the shaking."""

from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats, Integers

FEWEST_PHASES = 4  # in a period; fewer show no cycle
MOST_PHASES = 2000
BINS = 48, 24, 12, 8, 6, FEWEST_PHASES  # in a period, for outputs that are not in step
SAME_PHASE = 1e-6  # of a period
WIDEST_GAP = 1 / 8 + SAME_PHASE  # between outputs that follow the cycle
ALIASED = (
    "the samples show too few phases of the shaking, so their means are not those of a cycle; "
    "leave output.series_every out, or write more often"
)


class Folding(NamedTuple):
    phases: Floats  # evenly spaced from 0
    groups: Integers  # each output's index among them; −1 if it is left out
    is_exact: bool

    @property
    def counts(self) -> Integers:
        return np.bincount(self.groups[self.groups >= 0], minlength=len(self.phases))

    @property
    def weights(self) -> Floats:
        """Of each output in a mean in which every phase counts alike."""
        return np.where(self.groups >= 0, 1 / (len(self.phases) * self.counts[self.groups]), 0.0)

    def means(self, values: Floats) -> Floats:
        kept = self.groups >= 0
        return np.asarray(np.bincount(self.groups[kept], values[kept]) / self.counts)


def folded(times: Floats, periods: int = 1) -> Folding | None:
    """Onto so many periods; None if the outputs leave part of the cycle out."""
    if len(times) < FEWEST_PHASES * periods or not np.isfinite(times).all():
        return None
    for count in range(FEWEST_PHASES * periods, min(len(times), MOST_PHASES) + 1):
        # A run's last output is at its end, in step or not.
        if _are_in_step(times[:2], count / periods).all():
            in_step = _are_in_step(times, count / periods)
            if in_step[:-1].all() and (found := _grouped(times, count, periods, in_step)):
                return found._replace(is_exact=True)
    tries = (_grouped(times, count * periods, periods, np.isfinite(times)) for count in BINS)
    return next(filter(None, tries), None)


def _are_in_step(times: Floats, per_period: float) -> np.ndarray:
    steps = times * per_period
    return np.asarray(np.abs(steps - np.rint(steps)) < SAME_PHASE * per_period)


def _grouped(times: Floats, count: int, periods: int, kept: np.ndarray) -> Folding | None:
    groups = np.where(kept, np.rint(times * (count / periods)).astype(int) % count, -1)
    folding = Folding(np.arange(count) * periods / count, groups, False)
    return folding if folding.counts.all() else None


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
