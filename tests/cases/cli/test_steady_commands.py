import json
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import cases
import roughgas as package
from tests.hydro.layers import SHAKEN

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")


@pytest.fixture
def case(roughgas):
    Path("layer.toml").write_text(tomli_w.dumps(SHAKEN).replace("64", "32"))
    return "layer.toml"


@pytest.mark.slow
def test_a_steady_state_is_saved_plotted_and_started_from(roughgas, case):
    assert "0.1973" in roughgas("steady", case).out
    assert roughgas("steady", case).status == 2
    assert roughgas("plot", "layer-steady.nc").status == 0
    start = "--set", "initial.file=layer-steady.nc", "--set", "run.until_s=5"
    assert roughgas("run", case, *start).status == 0
    with package.open_result("layer.nc") as run, package.open_result("layer-steady.nc") as state:
        assert set(run.variables) == set(state.variables)
        np.testing.assert_allclose(run["T"][-1], state["T"][0], rtol=1e-9)
        assert package.derived_fields(state).heat_flux.sel(component="x")[0, 0] > 0
    assert (
        "steady state has none"
        in roughgas("run", case, *start, "-o", "layer-steady.nc", "--resume").err
    )


@pytest.mark.slow
def test_modes_and_onset_agree_and_are_plotted(roughgas, case):
    sought = (
        "--vary",
        "gas.alpha",
        "--between",
        0.98,
        0.999,
        "--wavelength",
        160,
        "--wavelength",
        320,
    )
    first = json.loads(roughgas("onset", case, *sought, "--json", "-o", "onset.nc").out)
    there = "--set", f"gas.alpha={first['critical']}", "--wavelength", first["wavelength"]
    rates = json.loads(roughgas("modes", case, *there, "--json").out)
    assert rates["growth_rate"] == [pytest.approx(0, abs=1e-7)]
    assert (rates["frequency"], rates["direction"]) == ([first["frequency"]], "y")
    summary = roughgas("onset", case, *sought).out
    assert "Unstable below gas.alpha = 0.99" in summary
    assert "for a periodic layer; side walls a distance L apart" in summary
    assert "of these 20 grow" in roughgas("modes", case, "-o", "modes.nc").out
    assert roughgas("plot", "modes.nc").status == roughgas("plot", "onset.nc").status == 0


def test_no_answer_exits_with_1(roughgas, case):
    outcome = roughgas("steady", case, "--set", "domain.walls.x_min.vibration_speed=0")
    assert (outcome.status, outcome.out) == (1, "")
    assert "no steady state" in outcome.err


@pytest.mark.slow
def test_all_three_are_study_tasks(roughgas, case):
    def swept(task, **options):
        study = {
            "task": task,
            "case": case,
            "options": options,
            "vary": {"gas.alpha": [0.98, 0.999]},
        }
        result = package.sweep(study, f"{task}.nc", workers=1)
        assert roughgas("plot", f"{task}.nc").status == 0
        return result

    states = swept("steady", keep_runs=True)
    assert float(states.T_mean[0]) == pytest.approx(0.1973613, rel=1e-4)
    assert Path(states.file[0].item()).exists()
    rates = swept("modes", wavelength=[80, 160])
    assert rates.fastest_wavelength[0] == 160
    assert float(rates.growth_rate[0, 1]) == pytest.approx(0.0036826, rel=1e-3)
    found = swept("onset", vary="gas.volume_fraction", between=[0.05, 0.15], wavelength=160)
    assert 0.05 < found.critical[0] < 0.15
    assert np.isnan(found.critical[1])
    assert "no change of sign" in found.reason[1].item()


@pytest.mark.parametrize(
    ("call", "flags"),
    [("onset", "--vary gas.alpha --between 0.9 1"), ("convergence", ""), ("modes", "")],
)
def test_ctrl_c_is_a_failure_with_a_message(roughgas, case, call, flags, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(cases, call, interrupted)
    assert roughgas(call, case, *flags.split()) == (1, "", "error: interrupted\n")
