from pathlib import Path

import numpy as np
import pytest

import cases
from closure import InputError


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("gas.alpha=0", ["gas.alpha = 0", "(0, 1]"]),
        ("gas.alpha=1.01", ["gas.alpha = 1.01", "(0, 1]"]),
        ("gas.alpha=nan", ["gas.alpha = nan", "(0, 1]"]),
        ("gas.alpha=true", ["gas.alpha = True", "number"]),
        ("gas.beta=-1.5", ["gas.beta = -1.5", "[-1, 1]"]),
        ("gas.kappa=0.7", ["gas.kappa = 0.7", "2/3"]),
        ("gas.shape=cubes", ["gas.shape = 'cubes'", "spheres", "disks"]),
        ("gas.alhpa=0.5", ["gas.alhpa", "did you mean alpha"]),
        ("gaz.alpha=0.5", ["gaz", "did you mean gas"]),
        ("gas.volume_fraction=0.9", ["gas.volume_fraction = 0.9", "0.64"]),
        ("domain.cells=[8]", ["domain.cells = [8]", "domain.length"]),
        ("domain.cells=[8,0]", ["domain.cells[1] = 0", "1"]),
        ("domain.cells=[8,8.5]", ["domain.cells[1] = 8.5", "whole"]),
        ("domain.length=[30,-1]", ["domain.length[1] = -1", "greater than 0"]),
        ("domain.length=[30,inf]", ["domain.length[1] = inf", "finite"]),
        ("initial.modes[2].amplitude=1.2", ["amplitude = 1.2", "n down to -0.2"]),
        ("initial.modes[0].wave=[0.5,1]", ["initial.modes[0].wave", "whole"]),
        ("initial.modes[0].wave=[40,1]", ["initial.modes[0].wave", "at most 32"]),
        ("initial.modes[0].field=rho", ["initial.modes[0].field", "u_x"]),
        ("initial.modes[7].phase=1", ["initial.modes[7]", "0 to 2"]),
        ("initial.file=gone.nc", ["initial.file", "gone.nc"]),
        ("run.until_s=-1", ["run.until_s = -1", "greater than 0"]),
        ("run.tolerance=nan", ["run.tolerance = nan"]),
        ("output.every=0", ["output.every = 0", "greater than 0"]),
        ("alpha", ["--set alpha", "KEY=VALUE"]),
    ],
)
def test_a_bad_key_is_named_and_nothing_is_written(roughgas, setting, words):
    outcome = roughgas("run", "vortex", "--set", setting)
    assert (outcome.status, outcome.out) == (2, "")
    assert len(outcome.err.splitlines()) == 1
    for word in words:
        assert word in outcome.err
    assert not list(Path().iterdir())


def test_a_missing_key_is_named(roughgas):
    Path("case.toml").write_text(cases.bundled()["vortex"].replace("beta = 0.0", ""))
    outcome = roughgas("run", "case.toml")
    assert outcome.status == 2
    assert "gas.beta: is missing" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run vortx", "did you mean vortex"),
        ("run gone.toml", "gone.toml: cannot be read"),
        ("run vortex -o gone/run.nc", "does not exist"),
        ("run vortex -o .", "not a plain file"),
        ("run vortex -o " + "n" * 300, "cannot be written"),
        ("run vortex --threads 0", "threads = 0"),
        ("run vortex --resume --overwrite", "choose one"),
        ("closure --alpha 2 --beta 0", "alpha = 2.0: must be in (0, 1]"),
        ("closure --alpha 0.05 --beta -0.1 --kappa 0.01 --shape disks", "invalid"),
        ("closure --alpha 0.8", "--beta"),
        ("plot gone.nc", "gone.nc: cannot be read"),
    ],
)
def test_bad_arguments(roughgas, arguments, words):
    outcome = roughgas(*arguments.split())
    assert outcome.status == 2
    assert words in outcome.err


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"rho": 1.0}, "rho is not a field"),
        ({"n": np.ones(64)}, "shape"),
        ({"T": lambda x, y: np.cos(x)}, "T goes down to"),
        ({"u_x": np.full((64, 64), np.nan)}, "NaN"),
    ],
)
def test_bad_starting_fields(fields, message):
    with pytest.raises(InputError, match=message):
        cases.run("vortex", initial=fields)


@pytest.mark.parametrize(
    ("key", "advice"),
    [
        ("gas.density", "is volume_fraction"),
        ("gas.radius", "its diameter"),
        ("gas.zeta", "[gas.coefficients]"),
        ("gas.gravity", "belongs in [domain]"),
        ("run.every", "belongs in [output]"),
        ("domain.walls.x_min.vibration_phase", "key; Known"),
        ("domain.walls.x_min.rotational_temperature", "key; Known"),
        ("run.until_x", "key; Known"),
        ("domain.lenght", "did you mean length?"),
    ],
)
def test_a_hint_is_right_or_absent(roughgas, key, advice):
    assert advice in roughgas("run", "haff-cooling", "--set", f"{key}=1").err
