"""A start from a result keeps the grains' velocity in the laboratory."""

import math

import numpy as np
import pytest

import roughgas
from hydro.initial import from_dataset
from tests.small import said

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::hydro.RunWarning")]

FIRST, OTHER = (
    {"amplitude": [0.5, 0.2], "frequency": 0.05},
    {"amplitude": [0.3], "frequency": 0.2},
)
GAS = {"alpha": 0.9, "beta": 0.5, "volume_fraction": 0.05, "mass": 2.0, "temperature": 3.0}


def box(shaking, until_t=1e-3, gas=GAS, **tables):
    walls = {"x_min": {"temperature": 3.0}, "x_max": {"temperature": 3.0}}
    domain = {"unit": "diameter", "length": [20.0], "cells": [12], "walls": walls}
    run = {"until_t": until_t, "tolerance": 1e-4}
    return {"gas": gas, "domain": domain | {"shaking": shaking}, "run": run} | tables


def in_the_laboratory(frame, shaking):
    """The container is at A sin(ω t)."""
    velocity = np.array([frame.u_x, frame.u_y])
    if shaking:
        rate = 2 * math.pi * shaking["frequency"]
        amplitude = np.array([*shaking["amplitude"], 0.0][:2])
        velocity += amplitude[:, None] * rate * math.cos(rate * float(frame.t))
    return velocity


@pytest.mark.parametrize("units", ["physical", "scaled"])
@pytest.mark.parametrize("until_t", [7.0, 20.0])
@pytest.mark.parametrize(
    ("old", "new"), [(FIRST, None), (FIRST, OTHER), (FIRST, FIRST), (None, FIRST)]
)
def test_between_any_two_containers(old, new, until_t, units):
    before = roughgas.run(box(old, until_t, output={"units": units, "series_every": until_t}))
    after, heard = said(roughgas.run, box(new, output={"series_every": 1.0}), initial=before)
    last, first = roughgas.to_physical(before).isel(s=-1), after.isel(s=0)
    np.testing.assert_allclose(
        in_the_laboratory(first, new), in_the_laboratory(last, old), atol=1e-9
    )
    np.testing.assert_allclose(first["T"], last["T"], rtol=1e-9)
    assert ("through a period" in heard) == bool(old and new and until_t == 7.0)


def test_from_a_scaled_file_for_other_grains(tmp_path):
    path = tmp_path / "shaken.nc"
    with roughgas.run(box(FIRST, 9.0, output={"units": "scaled", "every": 3.0}), path) as before:
        wanted = in_the_laboratory(roughgas.to_physical(before).isel(s=2), FIRST)
    start = {"file": str(path), "frame": 2}
    after = roughgas.run(box(None, gas=GAS | {"beta": -0.5}, initial=start))
    np.testing.assert_allclose(in_the_laboratory(after.isel(s=0), None), wanted, atol=1e-9)


def test_fields_that_are_no_result_are_in_the_containers_frame():
    own = roughgas.run(box(None)).isel(s=0)[["n", "T"]].drop_attrs()
    np.testing.assert_allclose(roughgas.run(box(FIRST), initial=own).u_x[0], 0, atol=1e-12)


def test_a_shaken_frame_without_its_time_is_named():
    before = roughgas.run(box(FIRST, 7.0)).drop_vars("t")
    assert "phase is unknown" in roughgas.run(box(None), initial=before).warnings


def test_a_run_that_began_from_unconverted_velocities_resumes(tmp_path, monkeypatch):
    still, path = roughgas.run(box(None)), tmp_path / "old.nc"
    with monkeypatch.context() as patch:
        patch.setattr(from_dataset, "velocity_change", lambda *_: (np.zeros(3), []))
        roughgas.run(box(FIRST, 1.0), path, initial=still).close()
    with roughgas.run(box(FIRST, 2.0), path, initial=still, resume=True) as run:
        assert (float(run.t[-1]), "not converted" in run.warnings) == (2.0, True)


def test_to_and_from_particles():
    """The mean velocity of 8000 grains has a noise of 0.012, and the container moves at 0.63."""

    def mean_velocity(run, index):
        frame = run.isel(s=index)
        return float((frame.n * frame.u_x).sum() / frame.n.sum())

    strong = {"amplitude": [2.0], "frequency": 0.05}
    grains = roughgas.particles(box(strong, 10.0), grains=1000)
    wanted = mean_velocity(grains, -1) - 2.0 * 2 * math.pi * 0.05  # half a period
    for function in roughgas.run, roughgas.particles:
        after = function(box(None), initial=grains)
        assert mean_velocity(after, 0) == pytest.approx(wanted, abs=0.06)


def test_a_mean_over_a_period_has_no_phase():
    before = roughgas.run(box(FIRST, 20.0))
    mean = before.isel(s=slice(-12, None)).mean("s", keep_attrs=True)
    after, heard = said(roughgas.run, box(None), initial=mean)
    np.testing.assert_allclose(after.u_x[0], mean.u_x, atol=1e-9)
    assert "a mean over frames" in heard
    coarse = before.isel(s=slice(-12, None)).coarsen(s=12).mean()
    np.testing.assert_allclose(roughgas.run(box(None), initial=coarse).u_x[0], mean.u_x, atol=1e-9)
    # A frame that has only lost its s is no such mean.
    after = roughgas.run(box(None), initial=before.isel(s=-1, drop=True))
    np.testing.assert_allclose(
        after.u_x[0], in_the_laboratory(before.isel(s=-1), FIRST)[0], atol=1e-9
    )


def test_heavier_grains_keep_the_velocity_of_a_scaled_frame_under_the_same_shaking():
    before = roughgas.run(box(FIRST, 20.0, output={"units": "scaled"}))
    after = roughgas.run(box(FIRST, gas=GAS | {"mass": 5.0}), initial=before)
    np.testing.assert_allclose(after.u_x[0], roughgas.to_physical(before).u_x[-1], atol=1e-9)


def test_a_mean_of_selected_variables_is_not_kicked_in_silence():
    before, fields = roughgas.run(box(FIRST, 20.0)), ["n", "T", "u_x", "u_y", "u_z"]
    cycle = before.isel(s=slice(-12, None))
    mean = cycle[fields].mean("s", keep_attrs=True)
    np.testing.assert_allclose(roughgas.run(box(None), initial=mean).u_x[0], mean.u_x, atol=1e-9)
    coarse = cycle[[*fields, "t"]].coarsen(s=12).mean()
    assert "If it is a mean over time" in said(roughgas.run, box(None), initial=coarse)[1]
    coarse = roughgas.phase_average(before, since_s=0).coarsen(phase=12).mean()
    assert "If it is a mean over time" in said(roughgas.run, box(None), initial=coarse)[1]
