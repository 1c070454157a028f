"""The manual's worked example of a new source, which needs no edit besides its registration."""

import math
from pathlib import Path

import numpy as np
import pytest

import roughgas
from cases.planning.sources import SOURCE_BUILDERS
from hydro.model.conservation import Influence
from tests.examples import kolmogorov
from tests.examples.kolmogorov import KolmogorovForce, kolmogorov_force
from tests.restarts import assert_begins

GAS = {"alpha": 0.999, "beta": -1.0, "kappa": 0.0}
WIDTH = 20.0  # in mean free paths
CASE = {"gas": GAS, "domain": {"length": [10.0, WIDTH], "cells": [1, 32]}}


@pytest.fixture(autouse=True)
def registered():
    SOURCE_BUILDERS.append(kolmogorov_force)
    yield
    SOURCE_BUILDERS.remove(kolmogorov_force)


def miss_of(result):
    """The largest miss of u = ρ a sin(ky)/(η k²) in the last frame, over the amplitude."""
    gas, last = roughgas.Gas(**GAS), result.isel(s=-1)
    T = float((last.n * last["T"]).mean() / last.n.mean())
    # Chapman and Enskog's η0 for smooth spheres of unit mass and diameter, which have T_t = 2 T.
    eta = gas.reduced["eta"] * 5 / 16 * math.sqrt(2 * T / math.pi)
    a = 0.015 * gas.thermal_speed**2 / gas.mean_free_path
    k = math.tau / (WIDTH * gas.mean_free_path)
    amplitude = gas.number_density * a / (eta * k**2)
    assert amplitude < 0.2 * math.sqrt(5 / 3 * 2 * T)  # the Mach number is low
    expected = amplitude * np.sinc(1 / last.y.size) * np.sin(k * last.y)
    return float(abs(last.u_x - expected).max()) / amplitude


def test_the_steady_state_is_kolmogorovs():
    state = roughgas.steady(CASE)
    assert miss_of(state) < 0.01
    assert state.energy_input_kolmogorov.item() == pytest.approx(state.dissipation.item(), rel=1e-8)


@pytest.mark.parametrize("method", ["explicit", pytest.param("implicit", marks=pytest.mark.slow)])
def test_a_run_gets_there_and_its_energy_budget_closes(method):
    run = roughgas.run(
        CASE | {"run": {"until_s": 300.0, "method": method}, "output": {"series_every": 0.25}}
    )
    assert (run.implicit_steps > 0) == (method == "implicit")
    assert miss_of(run) < 0.01
    budget = roughgas.energy_budget(run)
    assert (budget["input"] == run.energy_input_kolmogorov).all()
    imbalance = budget["input"] - budget["dissipation"] - budget["storage"]
    assert abs(imbalance).max() < 1e-3 * budget["input"].max()


def test_a_run_with_it_resumes(tmp_path):
    case = CASE | {"run": {"until_s": 40.0}, "output": {"every": 10.0, "series_every": 5.0}}
    roughgas.run(case, tmp_path / "run.nc", overrides={"run.until_s": 20.0}).close()
    with roughgas.run(case, tmp_path / "run.nc", resume=True) as resumed:
        whole = roughgas.run(case)
        assert resumed.sizes == whole.sizes
        assert_begins(resumed, whole)
        assert (resumed.energy_input_kolmogorov == whole.energy_input_kolmogorov).all()


@pytest.mark.parametrize("left_out", ["pushes_along", "varies_along", "heats_up_to", "sets_scale"])
def test_an_incomplete_influence_is_refused(left_out, monkeypatch):
    whole = KolmogorovForce.influence(None, None)
    partial = whole._replace(**{left_out: getattr(Influence(), left_out)})
    monkeypatch.setattr(KolmogorovForce, "influence", lambda *_: partial)
    with pytest.raises(roughgas.InputError, match=f"source kolmogorov .* {left_out}"):
        roughgas.steady(CASE)


def test_a_dependence_on_time_without_a_frequency_is_refused(monkeypatch):
    terms = KolmogorovForce.terms

    def pulsing(self, flow):
        return terms(self, flow._replace(rho=flow.rho * math.cos(flow.time)))

    monkeypatch.setattr(KolmogorovForce, "terms", pulsing)
    with pytest.raises(roughgas.InputError, match="depends on time"):
        roughgas.steady(CASE)


def test_the_manual_shows_the_example_as_it_is():
    page = Path(__file__).parents[2] / "docs" / "contributing" / "extending.md"
    code = Path(kolmogorov.__file__).read_text("utf-8").partition("\n\n")[2]
    assert code in page.read_text("utf-8")
