import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import cases
from closure import InputError, coefficients, critical_lengths
from hydro import RunWarning

SMALL = {"run": {"until_s": 20}, "domain": {"cells": 16}}


def test_a_range_and_a_list_become_dimensions(roughgas):
    Path("study.toml").write_text(
        'task = "closure"\ncase = "shear-bands"\n[vary]\n"gas.alpha" = [0.7, "0.8"]\n'
        'gas.beta = { start = -0.9, stop = 1.0, count = 20 }\ngas.shape = ["spheres", "disks"]\n'
    )
    assert roughgas("sweep", "study.toml").status == 0
    result = xr.load_dataset("study.nc")
    assert dict(result.eta.sizes) == {"gas.alpha": 2, "gas.beta": 20, "gas.shape": 2}
    point = result.sel({"gas.alpha": 0.8, "gas.beta": 0.3, "gas.shape": "disks"})
    assert point.eta == coefficients(0.8, 0.3, shape="disks").eta
    assert all(v.attrs["long_name"] and v.attrs["units"] for v in result.variables.values())
    xr.testing.assert_equal(cases.sweep(tomllib.loads(result.study)), result)
    assert roughgas("plot", "study.nc").status == 0
    assert "--overwrite" in roughgas("sweep", "study.toml").err


def test_the_roughness_study(roughgas):
    assert roughgas("sweep", "roughness").status == roughgas("plot", "roughness.nc").status == 0
    result = xr.load_dataset("roughness.nc")
    assert result.critical.sel({"gas.alpha": 0.8, "gas.beta": 0}) == pytest.approx(14.0952359865)
    assert result["gas.alpha"][(result.mode == "heat").any("gas.beta")].max() == 0.53


@pytest.mark.slow
def test_the_bifurcation_study():
    study = tomllib.loads(cases.bundled()["bifurcation"])
    study["vary"] = {"domain.length": [0.9, 21 / 14.095235986546266]}
    below, above = (
        point
        for _, point in cases.sweep(study, overrides={"run.until_s": 300}).groupby("domain.length")
    )
    assert below.kinetic_ratio < 1e-10
    assert below.cooling_rate.item() == pytest.approx(below.haff_rate.item(), rel=1e-8)
    # From tests/reference/bands.csv.
    assert above.kinetic_ratio.item() == pytest.approx(1.429739274, rel=1e-3)
    assert above.cooling_rate.item() == pytest.approx((30.93693124 - 19.50949872) / 100, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("task", ["critical-length", "simulated-critical-length"])
def test_points_outside_the_theory_are_masked(task):
    gas = {"shape": "disks", "beta": -0.1, "kappa": 0.01}
    result = cases.sweep({"task": task, "base": {"gas": gas}, "vary": {"gas.alpha": [0.05, 0.9]}})
    assert result.status.values.tolist() == ["invalid", "done"]
    assert np.isnan(result.shear[0])
    assert result.shear[1] == pytest.approx(critical_lengths(0.9, **gas).shear.item(), rel=1e-4)


@pytest.mark.slow
def test_a_convergence_sweep_has_inner_dimensions(tmp_path):
    study = {
        "task": "convergence",
        "case": "shear-bands",
        "base": SMALL,
        "vary": {"gas.beta": [0, 1]},
    }
    result = cases.sweep(study, tmp_path / "c.nc", workers=1)
    assert result.level_error.dims == ("gas.beta", "quantity", "level")
    assert (result.order.sel(quantity="u") > 3.5).all()
    xr.testing.assert_equal(cases.sweep(study, tmp_path / "c.nc", resume=True), result)


@pytest.mark.slow
def test_a_failed_point_costs_no_other():
    # So many cells are refused only by the machine that would run them.
    vary = {"domain.cells": [[16], [10**13]]}
    with pytest.warns(RunWarning, match="of memory"):
        result = cases.sweep({"task": "run", "case": "shear-bands", "base": SMALL, "vary": vary})
    assert result.status.values.tolist() == ["done", "failed"]
    assert result.kinetic_ratio[0] == pytest.approx(0.019751046, rel=1e-2)


@pytest.mark.slow
def test_resuming_adds_values_and_refuses_other_changes(tmp_path):
    path, study = tmp_path / "s.nc", {"task": "run", "case": "shear-bands", "base": SMALL}
    study |= {"options": {"keep_runs": True}}
    first = cases.sweep(study | {"vary": {"gas.beta": [0]}}, path)
    kept = tmp_path / first.file.item()
    assert xr.load_dataset(kept).kinetic_ratio[-1] == first.kinetic_ratio.item()
    kept.unlink()
    both = cases.sweep(study | {"vary": {"gas.beta": [0.5, 0.0]}}, path, resume=True)
    assert not kept.exists()
    assert both.kinetic_ratio[1] == first.kinetic_ratio.item() != both.kinetic_ratio[0]
    with pytest.raises(InputError, match="would be lost"):
        cases.sweep(study | {"vary": {"gas.beta": [0]}}, path, resume=True)
    with pytest.raises(InputError, match=r"gas\.alpha = 0\.5"):
        cases.sweep(
            study | {"vary": {"gas.beta": [0]}}, path, resume=True, overrides={"gas.alpha": 0.5}
        )


@pytest.mark.parametrize(
    ("task", "vary", "words"),
    [
        ("rnu", '"gas.alpha" = [0.8]', "task = 'rnu'"),
        ("run", '"gas.alpha" = [0.8, 1.5]', "gas.alpha = 1.5"),
        ("closure", '"gas.alpha" = [0.8, 1.5]', "gas.alpha = 1.5"),
        ("closure", '"gas.alpah" = [0.8]', "did you mean alpha"),
        ("run", '"gas.alpah" = [0.8]', "did you mean alpha"),
        ("run", '"gas.alpha" = []', "at least one"),
        ("run", '"gas.alpha" = [0.8, 0.80]', "twice"),
        ("run", '"gas.alpha" = { start = 0.5, stop = 1 }', "count: is missing"),
        ("run", '"domain.cells" = [[16], [16, 16]]', "domain.cells = [16, 16]"),
        ("run", '"options.cels" = [16]', "options.cels"),
        ("critical-length", '"domain.cells" = [16, 32]', "only keys of [gas]"),
        ("closure", '"gas.mass" = [1, 2]', "does not change"),
        ("run", '"gas.alpha" = { start = 0.5, stop = 1, count = 100000 }', "limit is 20,000"),
    ],
)
def test_a_bad_study_is_refused_before_any_point_runs(roughgas, task, vary, words):
    Path("study.toml").write_text(f'task = "{task}"\ncase = "shear-bands"\n[vary]\n{vary}\n')
    outcome = roughgas("sweep", "study.toml")
    assert outcome.status == 2
    assert words in outcome.err
    assert [path.name for path in Path().iterdir()] == ["study.toml"]


def test_cases_and_studies_are_not_mixed_up(roughgas):
    assert "use roughgas sweep" in roughgas("run", "roughness").err
    assert "use roughgas run" in roughgas("sweep", "vortex").err
