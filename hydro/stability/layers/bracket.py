"""Two values of a parameter, between two bounds, at which a layer has opposite verdicts."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hydro.errors import NoAnswer, NoThreshold
from hydro.stability.layers.spectrum import Verdict

STRIDES = 6  # from one bound to the other, if those do not enclose a change
HALVINGS = 3  # of the way from a value that has a verdict to one that has none


class Sample(NamedTuple):
    verdict: Verdict
    account: str  # the largest growth rate, or why there is no verdict


def strides(first: float, last: float) -> list[float]:
    spacing = np.geomspace if first * last > 0 else np.linspace
    return list(spacing(first, last, STRIDES + 1)[1:-1].tolist())


class Bracket(NamedTuple):
    stable: float
    unstable: float
    samples: dict[float, Sample]  # all that were taken


def bracket(sample_at: Callable[[float], Sample], low: float, high: float, name: str) -> Bracket:
    """Raises `NoThreshold`, or `NoAnswer` if it cannot tell."""
    samples = {value: sample_at(value) for value in (low, high)}
    # It walks away from a bound that has a verdict, since each layer is the next one's guess.
    is_downward = samples[low].verdict == "undecided"
    for value in sorted(strides(low, high), reverse=is_downward):
        if found := _change(samples, is_downward):
            return found
        samples[value] = sample_at(value)
    for _ in range(HALVINGS):
        for value in sorted(_towards_the_undecided(samples), reverse=is_downward):
            if found := _change(samples, is_downward):
                return found
            samples[value] = sample_at(value)
    decided = {value: each for value, each in samples.items() if each.verdict != "undecided"}
    if found := _change(samples, is_downward) or _change(decided, is_downward):
        return found
    raise _no_change(samples, name)


def _change(samples: dict[float, Sample], is_downward: bool) -> Bracket | None:
    for pair in itertools.pairwise(sorted(samples, reverse=is_downward)):
        by_verdict = {samples[value].verdict: value for value in pair}
        if by_verdict.keys() == {"stable", "unstable"}:
            return Bracket(by_verdict["stable"], by_verdict["unstable"], samples)
    return None


def _towards_the_undecided(samples: dict[float, Sample]) -> list[float]:
    return [
        (a + b) / 2
        for a, b in itertools.pairwise(sorted(samples))
        if (samples[a].verdict == "undecided") != (samples[b].verdict == "undecided")
    ]


def _no_change(samples: dict[float, Sample], name: str) -> NoAnswer:
    values = sorted(samples)
    undecided = [value for value in values if samples[value].verdict == "undecided"]
    decided = [value for value in values if value not in undecided]
    if not undecided:
        rates = " and ".join(f"{samples[v].account} at {v:g}" for v in (values[0], values[-1]))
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
        f"At {undecided[0]:.6g}, {samples[undecided[0]].account}"
    )


def _listed(values: list[float]) -> str:
    return ", ".join(f"{value:.6g}" for value in values)
