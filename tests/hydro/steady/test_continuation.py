"""These tests check continuation and the loop over strategies, on the equation x² = 1 − p."""

import math

import pytest

from hydro.errors import NoAnswer
from hydro.steady.continuation import ParameterSteps, SolutionBranch
from hydro.steady.strategies import Strategy, first_success

STEPS = ParameterSteps(first=0.3, shortest=1e-3, longest=0.5, reduction=2)


def root(p, near):
    if p > 1:
        raise NoAnswer("there is no real root")
    return math.copysign(math.sqrt(1 - p), near or 1.0)


def test_continuation_stays_on_its_branch_and_ends_at_the_last_value():
    branch = SolutionBranch()
    branch.solutions[0.0] = -1.0
    assert list(branch.follow(0.0, 0.96, root, STEPS))[-1] == pytest.approx(-0.2)


def test_continuation_stops_at_a_fold():
    branch = SolutionBranch()
    assert list(branch.follow(0.0, 1.1, root, STEPS))[-1] is None
    assert 1 - 2 * STEPS.shortest <= max(branch.solutions) <= 1


def test_strategies_are_tried_in_turn_and_each_failure_is_named():
    failing = Strategy("beyond the fold", lambda: root(2, None))
    unsuited = Strategy("never", lambda: 0.0, applies=False)
    assert first_success([failing, unsuited, Strategy("before it", lambda: root(0, None))]) == 1
    with pytest.raises(NoAnswer, match=r"tried beyond the fold \(there is no real root\)$"):
        first_success([failing, unsuited])
