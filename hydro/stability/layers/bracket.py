"""This module finds two values of a parameter between which a layer becomes unstable."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hydro.errors import NoAnswer, NoThreshold
from hydro.stability.eigenvalues import Verdict

INTERVALS = 6  # The range is cut into so many if its bounds have the same verdict.
BISECTIONS = 3  # The way from a decided value to an undecided one is halved this often.


class StabilitySample(NamedTuple):
    """A `StabilitySample` says whether the layer is stable at one value of the parameter."""

    verdict: Verdict
    describe: Callable[
        [], str
    ]  # This gives the largest growth rate, or says why there is no verdict.


def interior_points(first: float, last: float) -> list[float]:
    """Return evenly spaced values between two bounds, on a log scale if both have the same sign."""
    spacing = np.geomspace if first * last > 0 else np.linspace
    return list(spacing(first, last, INTERVALS + 1)[1:-1].tolist())


class Bracket(NamedTuple):
    """A `Bracket` holds two nearby values of a parameter: one stable, and one unstable."""

    stable: float
    unstable: float
    samples: dict[float, StabilitySample]  # This holds every sample that was taken.


def bracket(
    sample_at: Callable[[float], StabilitySample], low: float, high: float, name: str
) -> Bracket:
    """Return a stable and an unstable value of the parameter `name`, between `low` and `high`.

    Raise `NoThreshold` if all samples are stable or all unstable, or `NoAnswer` if no such pair is
    found and the stability of some samples is undecided.
    """
    samples = {value: sample_at(value) for value in (low, high)}
    # It walks away from a bound that has a verdict, since each layer is the next one's guess.
    is_downward = samples[low].verdict == "undecided"
    for value in sorted(interior_points(low, high), reverse=is_downward):
        if found := _sign_change(samples, is_downward):
            return found
        samples[value] = sample_at(value)
    for _ in range(BISECTIONS):
        for value in sorted(_towards_the_undecided(samples), reverse=is_downward):
            if found := _sign_change(samples, is_downward):
                return found
            samples[value] = sample_at(value)
    decided = {value: each for value, each in samples.items() if each.verdict != "undecided"}
    if found := _sign_change(samples, is_downward) or _sign_change(decided, is_downward):
        return found
    raise _no_sign_change(samples, name)


def _sign_change(samples: dict[float, StabilitySample], is_downward: bool) -> Bracket | None:
    """Return the first stable and unstable samples that are neighbours, or None."""
    for pair in itertools.pairwise(sorted(samples, reverse=is_downward)):
        by_verdict = {samples[value].verdict: value for value in pair}
        if by_verdict.keys() == {"stable", "unstable"}:
            return Bracket(by_verdict["stable"], by_verdict["unstable"], samples)
    return None


def _towards_the_undecided(samples: dict[float, StabilitySample]) -> list[float]:
    """Return the midpoints between samples of known stability and their undecided neighbours."""
    return [
        (a + b) / 2
        for a, b in itertools.pairwise(sorted(samples))
        if (samples[a].verdict == "undecided") != (samples[b].verdict == "undecided")
    ]


def _no_sign_change(samples: dict[float, StabilitySample], name: str) -> NoAnswer:
    """Return the error that explains why no stable sample lies next to an unstable one."""
    values = sorted(samples)
    undecided = [value for value in values if samples[value].verdict == "undecided"]
    decided = [value for value in values if value not in undecided]
    if not undecided:
        rates = " and ".join(f"{samples[v].describe()} at {v:g}" for v in (values[0], values[-1]))
        return NoThreshold(
            f"no change of sign: the layer is {samples[values[0]].verdict} at both bounds of "
            f"{name}, and at {len(values) - 2} values between. Its largest growth rate, per unit "
            f"s, is {rates}"
        )
    known = (
        f"the layer is {samples[decided[0]].verdict} at {_listed(decided)}, but " if decided else ""
    )
    return NoAnswer(
        f"undecided: {known}there is no verdict at {name} = {_listed(undecided)}. "
        f"At {undecided[0]:.6g}, {samples[undecided[0]].describe()}"
    )


def _listed(values: list[float]) -> str:
    return ", ".join(f"{value:.6g}" for value in values)
