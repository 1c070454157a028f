"""These tests measure the single frames that `on_output` is given."""

import numpy as np
import pytest
import xarray as xr

import roughgas
from tests.small import said, small

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")

SHORT = {"domain.cells": 32, "run.until_s": 20, "output.every": 5, "output.series_every": 5}


@pytest.fixture(scope="module")
def bed():
    frames = []
    return roughgas.run("heated-bed", overrides=SHORT, on_output=frames.append), frames


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("measure", ["mean_profiles", "energies", "energy_budget", "cooling_rate"])
def test_joined_they_measure_as_the_run(bed, measure, order):
    run, frames = bed
    joined = xr.concat(frames[::order], "s", coords="different", compat="equals", data_vars="all")
    xr.testing.assert_allclose(*map(getattr(roughgas, measure), (joined, run)))


@pytest.mark.parametrize("plot", ["summary", "budget", "cooling", "validity", "profiles"])
def test_one_can_be_drawn(bed, plot):
    drawn = getattr(roughgas, f"plot_{plot}")(bed[1][-1])
    assert any(ax.lines for ax in drawn.figure.axes)


@pytest.mark.parametrize(
    ("answer", "reason", "words"),
    [
        (np.True_, "on_output", ""),
        (xr.DataArray(False), "completed", ""),
        (1, "on_output", "counts as True"),
        (object(), "completed", "the run goes on"),
        ([object()], "completed", "the run goes on"),
    ],
)
def test_only_what_means_true_stops_the_run(answer, reason, words):
    run, heard = said(roughgas.run, small(), on_output=lambda frame: answer)
    assert (run.stop_reason, words in heard, bool(heard)) == (reason, True, bool(words))


def test_a_join_along_the_wrong_clock_is_named(bed):
    run, frames = bed
    options = {"data_vars": "all", "coords": "different", "compat": "equals"}
    for parts, clock in ([run.isel(s=1), run.isel(s=3)], "s"), (frames, "s_series"):
        with pytest.raises(roughgas.InputError, match="joined along the wrong clock"):
            roughgas.mean_profiles(xr.concat(parts, clock, **options))
