"""Check steady states, stability verdicts and time steps on 200 random layers and boxes."""

import os
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import TypeVar

import numpy as np

import roughgas
from benchmarks.campaign.answers import Check, modes_trial, onset_trial, steady_trial
from benchmarks.campaign.faint_waves import steps_trial
from benchmarks.harness import ONE_THREAD

Result = TypeVar("Result")

SEEDS = range(200)


def _be_quiet() -> None:
    warnings.simplefilter("ignore", roughgas.RunWarning)


def of_each_seed(trial: Callable[[int], Result], seeds: range = SEEDS) -> dict[int, Result]:
    """Return the result of a trial for each seed, from one process on each core."""
    os.environ.update(ONE_THREAD)
    with ProcessPoolExecutor(mp_context=get_context("spawn"), initializer=_be_quiet) as pool:
        return dict(zip(seeds, pool.map(trial, seeds), strict=True))


def _verdicts(name: str, trial: Callable[[int], list[Check]]) -> None:
    trials = of_each_seed(trial)
    checks = [(seed, check) for seed, own in trials.items() for check in own]
    undecided = [seed for seed, check in checks if not check.is_decided]
    wrong = [seed for seed, check in checks if check.is_wrong]
    uncovered = [seed for seed, check in checks if check.is_decided and not check.is_covered]
    without = sum(not own for own in trials.values())
    print(
        f"{name}: {len(checks)} verdicts; {without} cases lack a steady layer. The seeds of those"
    )
    print(f"  wrong: {wrong}\n  undecided: {undecided}")
    print(f"  with a true error not shown to be within twice their own: {uncovered}", flush=True)


def steady() -> None:
    trials = of_each_seed(steady_trial)
    moves = [each.move for each in trials.values() if each.is_found]
    missed = [seed for seed, each in trials.items() if each.run_settles]
    print(f"steady: finds {len(moves)}. Missed although a run settles: {missed}")
    print(
        f"  a run moves them by {np.quantile(moves, [0.5, 0.95, 1])}: median, 95%, most", flush=True
    )


def modes() -> None:
    _verdicts("modes", modes_trial)


def onset() -> None:
    _verdicts("onset", onset_trial)


def steps() -> None:
    trials = {seed: each for seed, each in of_each_seed(steps_trial).items() if each}
    used = [each for each in trials.values() if each.implicit_steps]
    failed = {seed: each for seed, each in trials.items() if not each.holds}
    print(f"steps: {len(trials)} cases run to their end, {len(used)} with implicit steps")
    for method in "auto", "explicit":
        errors = np.quantile([getattr(each, method) for each in used], [0.5, 0.95, 1])
        print(f"  in those, {method} errs by {errors} of the wave: median, 95%, most")
    print(f"  over both 3 times the explicit error and 1%: {failed}", flush=True)


def main() -> None:
    for part in steady, modes, onset, steps:
        part()
