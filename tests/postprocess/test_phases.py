"""Outputs keep their true phase, wherever in the cycle they start."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

import roughgas
from postprocess.access.phases import group_by_phase, last_period_weights
from postprocess.plots.figures import new_figure
from postprocess.plots.mean_cycle import cycle_panels
from tests.postprocess.test_beds import shaken


@given(st.integers(4, 60), st.floats(-30, 30), st.integers(1, 2), st.integers(0, 2))
def test_outputs_in_step_are_labelled_by_their_own_phase(count, start, periods, skipped):
    times = start + np.arange(3 * count * periods) * (1 / count + skipped * periods)
    folding = group_by_phase(times, periods)
    assert folding.is_exact
    assert (np.diff([-1e-9, *folding.phases, periods]) > 0).all()
    turns = (times - folding.phases[folding.groups]) / periods
    assert turns == pytest.approx(np.rint(turns), abs=2e-6)
    assert folding.weights @ np.sin(2 * np.pi * times) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("count", [4, 5, 6, 7, 20])
@pytest.mark.parametrize("offset", [0.0, 0.25, 0.5])
def test_rounded_times_stay_with_their_phase(count, offset):
    true = (np.arange(10 * count) + offset) / count
    folding = group_by_phase(true + np.random.default_rng(0).uniform(-5e-4, 5e-4, len(true)))
    assert len(folding.phases) == count
    expected = np.sin(2 * np.pi * folding.phases)
    assert folding.means(np.sin(2 * np.pi * true)) == pytest.approx(expected, abs=2 * np.pi * 5e-4)


def test_a_bin_has_the_mean_phase_of_its_outputs():
    phases = np.array([0.1, 0.2, 0.55, 0.7])
    folding = group_by_phase(np.add.outer(np.arange(3), phases).ravel())
    assert not folding.is_exact
    assert folding.phases == pytest.approx(phases)


@pytest.mark.parametrize("periods", [1, 2])
def test_frames_and_series_have_offsets_of_their_own(periods):
    run = shaken(np.arange(1, 97) / 24, wave=1 / periods)
    cycle = roughgas.phase_average(
        run.isel(s=slice(0, None, 4), s_series=slice(1, None, 3)), periods=periods
    )
    assert (cycle.phase[0], cycle.phase_series[0]) == pytest.approx((1 / 24, 2 / 24))
    assert cycle.n.values == pytest.approx(shaken(cycle.phase.values, wave=1 / periods).n.values)
    expected = np.log(1 + 0.02 * np.cos(2 * np.pi * cycle.phase_series.values))
    assert cycle.log_T_mean.values == pytest.approx(expected)
    assert not cycle.binned


def test_means_over_a_cycle_that_starts_off_phase_0():
    times = 0.04 + np.arange(29) / 7
    assert roughgas.mean_profiles(shaken(times)).n.values == pytest.approx(1.0)
    assert last_period_weights(times) @ np.sin(2 * np.pi * times) == pytest.approx(0, abs=1e-12)


def test_the_cycle_is_drawn_at_its_own_phases():
    run = shaken(0.1 + np.arange(17) / 4)
    run["height"] = run.height.copy(data=np.sin(2 * np.pi * run.t_series.values))
    density, height = new_figure().subplots(2)
    for panel, ax in zip(cycle_panels(run).values(), (density, height), strict=False):
        panel(run, ax, "scaled")
    phases, values = height.lines[0].get_data()
    assert phases == pytest.approx(0.1 + np.arange(-1, 5) / 4)
    assert values == pytest.approx(np.sin(2 * np.pi * phases))
    edges = density.collections[0].get_coordinates()[0, 1:-1, 0].data
    assert edges == pytest.approx(0.1 + np.arange(-0.5, 4) / 4)
