"""These tests check runs with two temperatures against balances and reference rates."""

import numpy as np
import pandas as pd
import pytest

import cases
import postprocess
from cases.execution.report import closing_summary
from postprocess.measures.leading_modes import leading_mode
from postprocess.summaries.run_summary import summarize_run
from tests.small import ELASTIC, GRAINS, SHEAR, small
from tests.test_project import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::hydro.RunWarning")]

BATH = {"power": 0.2, "spin_share": 0.25, "drag": 0.02, "spin_drag": 0.05}
DENSE = {"dense": True, "volume_fraction": 0.2}


def reference(table):
    """Return the first row: dilute spheres with α = 0.8 and β = 0, at a wavelength of 20 ℓ."""
    return pd.read_csv(ROOT / "tests" / "reference" / table).iloc[0]


def mode(field, amplitude):
    return {"modes": [{"field": field, "wave": [1], "amplitude": amplitude}]}


def test_the_budget_of_a_periodic_box_closes():
    box = {"unit": "diameter", "gravity": [0.0, 0.1]}
    gas, output = GRAINS | DENSE | {"theta": 2.0, "bath": BATH}, {"series_every": 0.02}
    run = cases.run(small([32], 8, gas, box, initial=mode("u_x", 0.3), output=output))
    budget = postprocess.energy_budget(run)
    for name in "gravity_work", "energy_input_bath", "energy_input_drag":
        assert abs(budget[name]).max() > 0.01 * budget.dissipation.max()
    np.testing.assert_allclose(
        budget.input - budget.dissipation, budget.storage, 0, 1e-4 * budget.dissipation.max().item()
    )


def test_a_steady_layer_conducts_what_its_bath_gives_it():
    """Elastic grains lose nothing, so dq/dx is the noise's power less the drags'."""
    walls = {"x_min": {"temperature": 0.5}, "x_max": {"temperature": 2.0}}
    bath = {"power": 1.0, "spin_share": 0.8, "drag": 0.3, "spin_drag": 0.05}
    box = {"unit": "diameter", "length": [10.0], "walls": walls}
    state = cases.steady(small([256], 1, ELASTIC | DENSE | {"bath": bath}, box)).isel(s=0)
    assert state.error < 1e-4
    gain = (state.n * (1.0 - 3 * 0.3 * state.T_t - 3 * 0.05 * state.T_r)).values
    flux = postprocess.derived_fields(state).heat_flux.sel(component="x").values
    expected = (np.cumsum(gain) - gain / 2) * 10 / 256 + state.energy_input_x_min.item()
    np.testing.assert_allclose(flux, expected, 0, 2e-3 * abs(expected).max())


def test_a_sheared_layer_in_a_bath_passes_on_the_walls_force():
    walls = {"x_min": {"velocity": [0, -0.5]}, "x_max": {"velocity": [0, 0.5], "temperature": 2.0}}
    box = {"unit": "diameter", "length": [10.0], "walls": walls}
    gas = GRAINS | DENSE | {"bath": {"power": 1.0, "spin_share": 0.5}}
    state = cases.steady(small([128], 1, gas, box))
    stress = postprocess.derived_fields(state).stress.sel(i="x")
    np.testing.assert_allclose(stress.sel(j="y"), -state.shear_force_x_min_y.item(), 1e-4)
    np.testing.assert_allclose(stress.sel(j="x"), state.normal_force_x_min.item(), 1e-4)


@pytest.mark.parametrize(
    ("gas", "until_s", "has_relaxed"),
    [(GRAINS, 200, True), ({"alpha": 0.7, "beta": 0.4, "friction": 0.02}, 4000, False)],
    ids=["rough", "decoupled"],
)
def test_a_uniform_gas_from_cold_spins_has_no_excess(gas, until_s, has_relaxed):
    run = cases.run(small([4], until_s, gas | {"temperatures": 2, "theta": 0.0}))
    rates, outcome = postprocess.cooling_rate(run), summarize_run(run)
    assert abs(run.log_T_mean + run.zeta * run.s_series).max() > 0.05
    assert abs(rates.log_T_excess).max() < 1e-4
    assert rates.cooling_rate_t[-1].item() == pytest.approx(run.zeta, rel=1e-4)
    assert outcome.cooling_rate_t.item() == pytest.approx(run.zeta, rel=1e-4)
    assert np.isfinite(outcome.haff_rate) == has_relaxed
    postprocess.plot_summary(run).draw_without_rendering()


@pytest.mark.parametrize(
    ("table", "gas", "field", "column"),
    [
        ("heated.csv", {"bath": {}}, "u_y", "shear"),
        ("heated.csv", {"bath": {}}, "n", "longitudinal_max_real"),
        ("two-cooling.csv", {"temperatures": 2, "theta": 0.0}, "u_y", "shear"),
        ("two-cooling.csv", {"temperatures": 2}, "T_r", "longitudinal_max_real"),
    ],
)
def test_a_wave_is_fitted_beside_its_theory(table, gas, field, column):
    run = cases.run(small([32], 80, GRAINS | gas, initial=mode(field, 1e-5), output={"every": 1}))
    found, expected = leading_mode(run), reference(table)[column]
    assert found.theory == pytest.approx(expected, abs=1e-7)
    assert found.fit.growth_rate.item() == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize(
    ("gas", "is_settled"),
    [
        ({"bath": {}}, True),
        ({"temperatures": 2, "theta": 0.0}, False),
        ({"beta": -1.0, "bath": {"steady_temperature": 1.8}}, False),
    ],
    ids=["steady", "cold spins", "too hot"],
)
def test_the_theory_is_quoted_only_for_its_own_state(gas, is_settled, tmp_path):
    case = small([16], 3, GRAINS | gas, initial=SHEAR, output={"every": 0.1})
    with cases.run(case, tmp_path / "run.nc") as run:
        legend = " ".join(postprocess.plot_growth(run).get_legend_handles_labels()[1])
    for text in legend, " ".join(closing_summary(tmp_path / "run.nc", with_growth=True)):
        assert "theory" in text
        assert ("no theory" not in text) == is_settled


def test_a_convergence_study_sees_both_temperatures():
    case = small([32], 2, GRAINS | {"temperatures": 2}, initial=mode("T_r", 0.5))
    found = cases.convergence(case)
    assert (found.order.sel(quantity=["T_t", "T_r"]) > 3.3).all()
    assert (found.error.sel(quantity=["log_T_t_mean", "log_theta_frame"]) < 1e-5).all()
    smooth = cases.convergence(
        small([16], 2, GRAINS | {"beta": -1.0, "temperatures": 2}, initial=SHEAR)
    )
    assert np.isfinite(smooth.value).all()


def test_a_layers_mode_starts_a_run_with_its_temperatures(roughgas):
    walls = {"x_min": {"temperature": 1.0}, "x_max": {"temperature": 2.0}}
    case = small([24], 0.01, GRAINS | {"temperatures": 2}, {"length": [8.0], "walls": walls})
    modes = cases.modes(case, "modes.nc", wavelength=np.inf)
    fields = postprocess.mode_fields(modes, amplitude=0.01)
    np.testing.assert_allclose(fields["T"], (fields.T_t + fields.T_r) / 2, 1e-12)
    with cases.run(case, "run.nc", initial=fields) as run:
        np.testing.assert_allclose(run.T_r[0], fields.T_r, 1e-3)
    for options in "modes.nc", "run.nc", "run.nc --field T_r", "run.nc --field theta_mean":
        assert roughgas("plot", *options.split()).status == 0
