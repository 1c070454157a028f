import json
import math

import numpy as np
import pytest
import xarray as xr

GAS = "--alpha", 0.8, "--beta", 0
# From tests/reference/stability.csv.
SHEAR, HEAT = 14.095235986546266, 16.281544204931073


def test_stability(roughgas):
    answer = json.loads(roughgas("stability", *GAS, "--length", 40, "--json").out)
    assert answer["shear"] == pytest.approx(0.12355375091568652)
    sound = -0.09026643336892717, 0.09853021626514
    expected = [(0.0997928723661322, 0), sound, (sound[0], -sound[1])]
    np.testing.assert_allclose(answer["longitudinal"], expected, atol=1e-12)
    assert [mode["wave"] for mode in answer["unstable_modes"]] == [[1], [1], [2], [2]]
    assert "is stable" in roughgas("stability", *GAS, "--length", 10).out
    assert "at least" in roughgas("stability", *GAS, "--length", 1e6).out
    assert roughgas("stability", *GAS, "--length", -1).status == 2


def test_critical_length(roughgas):
    options = "--volume-fraction", 0.05, "--simulate", "--json"
    answer = json.loads(roughgas("critical-length", *GAS, *options).out)
    assert [answer[key] for key in ("shear", "heat", "critical")] == pytest.approx(
        [SHEAR, HEAT, SHEAR]
    )
    assert answer["mode"] == "shear"
    assert answer["heat_diameters"] == pytest.approx(HEAT / (6 * math.sqrt(2) * 0.05))
    assert answer["simulated"]["heat"] == pytest.approx(HEAT, rel=1e-4)


@pytest.mark.parametrize(
    ("gas", "critical", "words"),
    [
        ("--alpha 1 --beta 1", None, "infinite"),
        ("--alpha 0.2 --beta 0 --shape disks", 0, "artefact"),
    ],
)
def test_extreme_lengths_are_explained(roughgas, gas, critical, words):
    assert (
        json.loads(roughgas("critical-length", *gas.split(), "--json").out)["critical"] == critical
    )
    assert words in roughgas("critical-length", *gas.split()).out


def test_relax(roughgas):
    arguments = "relax", "--alpha", 0.8, "--beta", -0.99, "--spin", 0.5, "--theta", 2, "-o", "r.nc"
    assert "ell_2" in roughgas(*arguments).out
    result = xr.load_dataset("r.nc")
    assert (result.theta[0], result.spin[0]) == (2, 0.5)
    assert roughgas(*arguments).status == 2
    assert roughgas("plot", "r.nc").status == 0


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("command", ["closure", "critical-length", "stability --length 9"])
def test_a_dilute_command_on_a_dense_gas_names_the_cure(roughgas, command):
    outcome = roughgas(*command.split(), "--alpha", 0.8, "--beta", 0, "--volume-fraction", 0.2)
    assert outcome.err.count("use `dense`") == 1
