import tomllib

import numpy as np
import pytest

import cases

CASES = {name: text for name, text in cases.bundled().items() if "task" not in tomllib.loads(text)}
SLOW_TO_COMPILE = "switched-off", "heated-gas", "open-bed", "shaken-bed", "chute", "faraday"
SLOW_TO_COMPILE += "drop-tower", "uniform-shear"


@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW_TO_COMPILE)) for name in CASES],
)
def test_each_runs_small(name):
    assert CASES[name].startswith("# ")
    assert f"roughgas run {name}" in CASES[name]
    case = tomllib.loads(CASES[name])
    most = 32 if "shear" in case["domain"] else 16  # The shear must not be supersonic in a cell.
    case["domain"]["cells"] = [min(count, most) for count in case["domain"]["cells"]]
    for wall in case["domain"].get("walls", {}).values():
        wall.pop("refine", None)
    clock = "until_s" if "until_s" in case["run"] else "until_t"
    case["run"][clock] /= 20
    result = cases.run(case)
    assert result.stop_reason == "completed"
    assert float(result[clock[-1]][-1]) == pytest.approx(case["run"][clock])
    assert (result.n > 0).all()
    assert (result["T"] > 0).all()
    np.testing.assert_allclose(result.mass, float(result.mass[0]), rtol=1e-13)


@pytest.mark.filterwarnings("error::hydro.RunWarning")
def test_the_demo_grows_and_its_twin_decays_without_a_warning():
    unstable, stable = (cases.run(name) for name in ("shear-instability", "shear-stable"))
    assert unstable.kinetic_ratio[-1] > 0.3
    assert stable.kinetic_ratio[-1] < 1e-6 * stable.kinetic_ratio[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
def test_faraday_waves_grow_at_half_the_shakers_frequency():
    ripple = {"modes": [{"field": "n", "wave": [1, 0], "amplitude": 0.01}]}
    one_wave = {"domain.length": [65, 70], "domain.cells": [8, 96], "run.until_t": 5 / 0.07}
    run = cases.run("faraday", overrides=one_wave | {"initial": ripple})
    columns = (run.n * run.y_bounds.diff("bound").squeeze()).sum("y").values[12::12]
    wave = columns @ np.cos(2 * np.pi * run.x.values / 65)
    assert (wave[1:] / wave[:-1] < -1).all()
