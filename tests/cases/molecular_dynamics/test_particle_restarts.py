"""Particles that are resumed, and results of particles as the start of their own case."""

import itertools
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import roughgas
from cases.molecular_dynamics import particle_run
from closure.particles.event_driven import particle_system
from roughgas import InputError, RunWarning
from tests.cases.molecular_dynamics.test_particles import between, case_of

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")
slow = pytest.mark.slow
FEW = {"grains": 100, "replicas": 2, "seed": 3}
HOT = {"emitting_temperature": 1.0}
CASES = {
    "cooling": case_of(30.0, {"beta": 0.0, "alpha": 0.7}),
    "bath": case_of(4.0, {"beta": 0.3, "bath": {"power": 1.0, "drag": 0.3}}, clock="t"),
    "open": case_of(6.0, cells=[16], gravity=[0.3], walls=between({"open": True}, HOT)),
    "shaken": case_of(
        20.0,
        clock="t",
        shaking={"amplitude": [0.5], "frequency": 0.2},
        walls=between({"vibration_speed": 0.5}),
    ),
    "sheared": case_of(10.0, {"beta": 0.3}, clock="t", shear={"rate": 0.3}),
}
CASES["ramped"] = CASES["shaken"] | {
    "ramps": {"domain.shaking.amplitude[0]": {"times": [1, 9, 9], "values": [0.1, 0.5, 0.2]}}
}


def assert_same(result, expected):
    xr.testing.assert_identical(
        *(each.assign_attrs(stepping_seconds=0, case="") for each in (result, expected))
    )


def interrupting_at(share):
    def progress(done):
        if done > share and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    sent = []
    return progress


@slow
@pytest.mark.parametrize("name", CASES)
def test_an_interrupted_run_resumes_to_the_same_bits(name, tmp_path):
    case, path = CASES[name], tmp_path / "cut.nc"
    for share, threads in (0.23, 1), (0.67, 2):
        with pytest.raises(KeyboardInterrupt, match="--resume continues it"):
            roughgas.particles(
                case, path, **FEW, resume=True, threads=threads, progress=interrupting_at(share)
            )
    whole = roughgas.particles(case, **FEW)
    assert_same(roughgas.particles(case, path, **FEW, resume=True), whole)
    with roughgas.open_result(path) as saved:
        xr.testing.assert_equal(saved, whole)


@slow
@pytest.mark.parametrize("name", ["cooling", "bath", "sheared", "ramped"])
def test_a_run_that_stops_within_its_steps_resumes_to_the_same_bits(name, tmp_path, monkeypatch):
    monkeypatch.setattr(particle_system, "EVENTS_PER_CALL", 50)
    case, calls, cuts = CASES[name], itertools.count(), 0
    whole = roughgas.particles(case, **FEW)
    finish = particle_system.ParticleSystem.finish_step

    def finish_or_stop(self, must_stop=bool):
        return finish(self, lambda: must_stop is not bool and next(calls) % 41 == 40)

    monkeypatch.setattr(particle_system.ParticleSystem, "finish_step", finish_or_stop)
    monkeypatch.setattr(
        particle_run.ParticleRun, "_is_overdue", lambda self, grace=0: self._ensemble.is_within_step
    )
    path = tmp_path / "cut.nc"
    while (part := roughgas.particles(case, path, **FEW, resume=True)).stop_reason != "completed":
        cuts += 1
    assert cuts > 2
    assert_same(part, whole)


@slow
def test_what_a_kill_leaves_resumes_to_the_same_bits(tmp_path, monkeypatch):
    def copy(done):
        if done > 0.4 and not left.exists():
            shutil.copy(path, left)

    monkeypatch.setattr(particle_run, "SAVE_SECONDS", 0.0)
    monkeypatch.setattr(particle_run, "SAVE_SHARE", 0.5)
    case, path, left = CASES["bath"], tmp_path / "whole.nc", tmp_path / "left.nc"
    whole = roughgas.particles(case, path, **FEW, progress=copy)
    with roughgas.open_result(left) as part:
        assert part.stop_reason == "unfinished"
    assert_same(roughgas.particles(case, left, **FEW, resume=True), whole)


@slow
def test_a_later_end_extends_a_run_and_the_wall_clock_only_cuts_it(tmp_path):
    case, path = case_of(), tmp_path / "run.nc"
    for changes in {"run.stop_wall_seconds": 1e-9}, {"run.until_s": 2.0}, {}, {}:
        part = roughgas.particles(case, path, **FEW, overrides=changes, resume=True)
        assert part.stop_reason == ("wall_clock" if len(part.s) < 3 else "completed")
    assert_same(part, roughgas.particles(case, **FEW))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    path = tmp_path_factory.mktemp("particles") / "done.nc"
    roughgas.particles(case_of(0.5), path, **FEW)
    return path


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"overrides": {"gas.alpha": 0.8}}, "gas.alpha = 0.8: the run to resume has 0.9"),
        ({"overrides": {"run.until_s": 0.2}}, "already reached 0.5"),
        ({"seed": 4}, "seed = 4: the run to resume has 3"),
        ({"replicas": 3}, "replicas = 3: the run to resume has 2"),
        ({"overwrite": True}, "choose one"),
        ({"resume": False}, "use --resume"),
    ],
)
def test_another_run_is_not_resumed(finished, options, cause):
    before = finished.read_bytes()
    with pytest.raises(InputError, match=cause):
        roughgas.particles(case_of(0.5), finished, **(FEW | {"resume": True} | options))
    assert finished.read_bytes() == before


@pytest.mark.parametrize(
    ("name", "cause"), [("particles.nc", "holds no grains"), ("shaken.nc", "not a result of part")]
)
def test_a_file_without_grains_is_not_resumed(name, cause, tmp_path):
    folder = Path(__file__).parents[2] / "format-3"
    with pytest.raises(InputError, match=cause):
        roughgas.particles(
            folder / "shaken.toml", shutil.copy(folder / name, tmp_path), resume=True
        )


@slow
def test_a_run_from_other_fields_is_not_resumed(tmp_path):
    case, path = case_of(0.5), tmp_path / "run.nc"
    one, other = ({"u_y": size * np.sin(np.arange(8.0))} for size in (0.1, 0.2))
    roughgas.particles(case, path, **FEW, initial=one)
    options = FEW | {"resume": True, "overrides": {"run.until_s": 1.0}}
    with pytest.raises(InputError, match="started from other fields"):
        roughgas.particles(case, path, **options, initial=other)
    assert roughgas.particles(case, path, **options, initial=one).s[-1] == 1.0


@slow
def test_the_command_resumes(roughgas):
    command = "particles", "vibrated-bed", "--grains", 300, "--replicas", 2, "--resume", "--set"
    assert roughgas(*command, "run.until_t=0.02").status == 0
    assert "t = 0.04" in roughgas(*command, "run.until_t=0.04").out


@slow
def test_layers_in_thin_cells_are_a_start_for_particles_and_for_the_equations():
    case = case_of(2.0, {"volume_fraction": 0.4}, cells=[96], walls=between(HOT))
    first = roughgas.particles(case, replicas=2)
    assert first.volume_fraction_max[-1] > 0.64
    with pytest.warns(RunWarning, match="what is above 0.576 is moved"):
        second = roughgas.particles(case, initial=first, replicas=2)
    # The noise of T_t is 2%, and a sixtieth of it is left in the cells' velocities.
    assert second.kinetic_energy[0] == pytest.approx(first.kinetic_energy[-1].item(), rel=0.06)
    run = roughgas.run(case, initial=first, overrides={"run.until_s": 0.1})
    assert run.mass[0] == pytest.approx(first.mass[0].item())


@slow
def test_particles_keep_both_temperatures_of_their_start_in_a_case_with_one():
    case = case_of(10.0, {"beta": 0.0}, walls=between(HOT))
    first = roughgas.particles(case, grains=500)
    second = roughgas.particles(case, initial=first, grains=500)
    assert abs(first.theta_mean[-1] / first.theta - 1) > 0.2
    assert second.theta == pytest.approx(first.theta_mean[-1].item(), rel=0.03)


@slow
@pytest.mark.parametrize("units", ["physical", "scaled"])
def test_a_start_says_when_the_replicas_patterns_cancel_in_it(units):
    """Vortices that grow from noise keep 1/8 of their energy in the mean of 8 replicas."""
    case = {
        "gas": {"alpha": 0.9, "beta": -1.0, "shape": "disks", "volume_fraction": 0.25, "mass": 3.0},
        "domain": {"unit": "diameter", "length": [100, 100], "cells": [16, 16]},
        "run": {"until_s": 60},
        "output": {"every": 30, "units": units},
    }
    for replicas, is_lost in (8, True), (1, False):
        first = roughgas.particles(case, replicas=replicas)
        assert first.kinetic_ratio[-1] > 0.1
        second = roughgas.particles(case, initial=first, overrides={"run.until_s": 0.1}, replicas=1)
        assert ("that energy is lost" in second.warnings) == is_lost
