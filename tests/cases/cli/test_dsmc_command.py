import json
import tomllib

import pytest
import xarray as xr

import cases
import closure

QUICK = "--particles", 1000, "--effort", 0.2


@pytest.mark.slow
def test_it_prints_each_value_beside_the_theory(roughgas):
    outcome = roughgas("dsmc", "--alpha", 0.8, "--beta", 0, *QUICK, "-o", "d.nc")
    assert "% done" in outcome.err
    (row,) = (line for line in outcome.out.splitlines() if line.startswith("  zeta"))
    assert "+/-" in row
    assert "0.282142" in row
    assert roughgas("plot", "d.nc").status == 0

    answer = json.loads(roughgas("dsmc", "--alpha", 0.8, "--beta", 0, *QUICK, "--json").out)
    saved = xr.load_dataset("d.nc")
    for name in "theta", "zeta", "eta", "a20", "a11", "a02":
        assert (answer[name]["value"], answer[name]["error"]) == (
            saved[name],
            saved[f"{name}_error"],
        )


@pytest.mark.slow
def test_it_says_when_the_gas_has_not_settled(roughgas):
    arguments = "dsmc", "--alpha", 0.8, "--beta", -0.99, *QUICK
    text = roughgas(*arguments).out
    assert "Not stationary" in text
    assert "zeta" not in text
    outcome = roughgas(*arguments, "--json")
    assert json.loads(outcome.out)["eta"]["value"] is None
    assert "not stationary" in outcome.err


@pytest.mark.slow
def test_it_can_be_swept(roughgas):
    quick = {"options.particles": 1000, "options.effort": 0.2, "gas.alpha": 0.9}
    study = tomllib.loads(cases.bundled()["accuracy"])
    study["vary"]["gas.beta"] = [0.0, 0.5]
    result = cases.sweep(study, "a.nc", overrides=quick)
    alone = closure.dsmc(
        0.9, 0.5, particles=1000, effort=0.2, seed=int(result.seed.sel({"gas.beta": 0.5}))
    )
    assert result.eta.sel({"gas.beta": 0.5}) == alone.eta
    assert len(set(result.seed.values)) == result.seed.size
    assert roughgas("plot", "a.nc").status == 0
    assert roughgas("sweep", "accuracy", "--set", "options.particles=3").status == 2
