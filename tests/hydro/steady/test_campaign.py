"""A few seeds of each part of the campaign in `benchmarks`."""

import pytest

from benchmarks.campaign.answers import Check, modes_trial, onset_trial, steady_trial
from benchmarks.campaign.faint_waves import steps_trial

pytestmark = [pytest.mark.filterwarnings("ignore::hydro.RunWarning"), pytest.mark.slow]

RIGHT = Check(is_decided=True, is_wrong=False, is_covered=True)


@pytest.mark.parametrize("seed", [*range(8), 12, 13])
def test_a_run_stays_on_the_steady_state(seed):
    """In 5, 12 and 13 the limiter is at work."""
    assert steady_trial(seed).move < 1e-8


@pytest.mark.parametrize("seed", range(6))
def test_modes_hold_on_four_times_the_cells(seed):
    assert modes_trial(seed) == [RIGHT] * 3


@pytest.mark.parametrize("seed", range(4))
def test_modes_agree_with_onset_on_both_sides(seed):
    assert onset_trial(seed) == [RIGHT]


@pytest.mark.parametrize("seed", [*range(6), 13, 14])
def test_auto_follows_a_wave_as_explicit_steps_do(seed):
    trial = steps_trial(seed)
    assert trial.holds
    assert trial.implicit_steps or seed not in (2, 4, 13, 14), "these must try implicit steps"
