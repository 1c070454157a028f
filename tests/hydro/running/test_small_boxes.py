"""Boxes that are too small for a continuum, and walls that pull."""

import re

import pytest

import roughgas
from benchmarks import containers
from tests.small import SHEAR, said, small

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")

GAS = {"alpha": 0.95, "beta": -1.0, "volume_fraction": 1e-3}
MIRROR, LOSSY, HOT = {"restitution": 1.0}, {"restitution": 0.6}, {"emitting_temperature": 1.0}


def slit(length, wall, axis=0, unit="mean_free_path", gas=GAS, **tables):
    name = "xyz"[axis]
    walls = {"walls": {f"{name}_min": wall, f"{name}_max": wall}} if wall else {}
    domain = {"unit": unit, "length": [50.0] * axis + [length]} | walls
    return small([1] * axis + [8], 0.01, gas, domain, output={"series_every": 1.0}, **tables)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (slit(0.5, HOT), "along x the box measures only 0.5 mean free paths (the limit is 2)"),
        (slit(3.0, LOSSY, 1), "along y the box measures only 3 mean free paths (the limit is 4)"),
        (slit(3.0, MIRROR, 2, "diameter"), "along z the box measures only 3 diameters"),
        (slit(4.0, None, initial=SHEAR), "4 mean free paths (the limit is 8)"),
        (slit(0.05, MIRROR, unit="absolute"), "check gas.diameter, which is 1,"),
        (slit(0.005, None), "check domain.unit"),
    ],
)
def test_a_small_side_is_named(case, words):
    assert words in said(roughgas.run, case)[1]


@pytest.mark.parametrize(
    "case", [slit(0.5, MIRROR), slit(0.5, None), slit(2.0, HOT), slit(8.0, MIRROR, unit="diameter")]
)
def test_a_uniform_gas_or_a_box_at_the_limit_is_not(case):
    assert "domain.length" not in roughgas.run(case).warnings


@pytest.mark.slow
def test_every_analysis_names_it():
    case, words = slit(1.0, HOT), "only 1 mean free paths"
    assert words in roughgas.steady(case).warnings
    assert words in roughgas.modes(case, wavelength=20.0).warnings
    assert words in said(roughgas.convergence, case)[1]
    assert words in roughgas.sweep({"task": "steady", "base": case}).warnings.item()
    with pytest.warns(roughgas.RunWarning, match=words), pytest.raises(roughgas.RunFailed):
        roughgas.onset(case, vary="gas.alpha", between=[0.95, 0.99], wavelength=20.0)


@pytest.mark.slow
@pytest.mark.parametrize(("length", "is_far_off"), [(1.0, True), (4.0, False)])
def test_a_cooling_gas_warns_if_it_is_far_off_its_particles(length, is_far_off):
    case = containers.between(containers.DILUTE, {"restitution": 0.7}, length)
    warns = "domain.length" in roughgas.run(case | {"run": {"until_s": 0.1}}).warnings
    assert (warns, abs(containers.cooling_error(case)) > 0.25) == (is_far_off, is_far_off)


@pytest.mark.slow
def test_a_pull_is_found_between_outputs_on_either_end():
    case = containers.shaken(4.62, 0.87, 0.81, 0.685, 21.7)
    case["run"]["until_t"] = end = 8 / 0.685
    dense = roughgas.run(case)
    pull = -float(dense.normal_force_x_min.min() / dense.mass[0])
    box = case["domain"]  # the same bed, upside down
    box["walls"] = {"x_max": box["walls"]["x_min"], "x_min": box["walls"]["x_max"]}
    box["gravity"], box["shaking"]["amplitude"] = [1.0], [-0.81]
    run, heard = said(roughgas.run, case | {"output": {"every": end, "series_every": end}})
    words = "x_max pulls on the grains from t = "
    assert words in heard
    size = re.search(rf"{words}.* reaches (\S+) times their weight", run.warnings)
    assert float(size[1]) == pytest.approx(pull, rel=0.05)


@pytest.mark.slow
def test_a_bed_at_rest_is_not_pulled():
    domain = {"reduced_gravity": [-0.1], "walls": {"x_min": HOT, "x_max": MIRROR}}
    assert "pulls" not in roughgas.steady(small([32], gas=GAS, domain=domain)).warnings
