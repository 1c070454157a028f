"""Small waves with two temperatures: the solver against the linear theory, which shares no step."""

import numpy as np
import pytest

import roughgas
from tests.hydro.setups import averaged_wave
from tests.hydro.spinning import TWO

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::hydro.RunWarning")]

GRAINS = {
    "spheres": {"alpha": 0.8, "beta": 0.0},
    "nearly smooth": {"alpha": 0.9, "beta": -0.9},
    "dense disks": {"shape": "disks", "alpha": 0.9, "beta": 0.4, "friction": 0.3}
    | {"dense": True, "volume_fraction": 0.25},
}
HEATED = {"spin_share": 0.2, "drag": 0.1, "spin_drag": 0.3}
BRANCHES = "shear", "heat", "sound_plus", "sound_minus", "spin"
WAVELENGTH, CELLS, DURATION = 20.0, 32, 2.0


def miss(grains, is_heated, branch, amplitude, method="auto"):
    gas, keywords = grains | TWO | {"translational_temperature": 1.0}, grains | TWO
    if is_heated:
        plain = roughgas.Gas(**grains)
        nu = plain.collision_frequency / plain.thermal_speed
        gas["bath"] = HEATED | {name: HEATED[name] * nu for name in ("drag", "spin_drag")}
        keywords |= HEATED | {"heated": True}
    theory = roughgas.dispersion(2 * np.pi / WAVELENGTH, **keywords).sel(branch=branch)
    case = {
        "gas": gas,
        "domain": {"length": [WAVELENGTH], "cells": [CELLS]},
        "initial": {"eigenmodes": [{"branch": branch, "wave": [1], "amplitude": amplitude}]},
        "run": {"until_s": DURATION, "method": method},
        "output": {"every": DURATION, "series_every": DURATION, "units": "scaled"},
    }
    run = roughgas.run(case)
    fields = np.array([run[name] - (name[0] != "u") for name in ("n", "T_t", "T_r", "u_x", "u_y")])
    first, last = (fields @ averaged_wave([1], [CELLS]).conj()).T
    rate = complex(theory.growth_rate, theory.frequency)
    return (
        np.linalg.norm(last * np.exp(-rate * DURATION) - first) / np.linalg.norm(first) / DURATION
    )


@pytest.mark.parametrize("amplitude", [1e-6, 1e-8])
@pytest.mark.parametrize("branch", BRANCHES)
@pytest.mark.parametrize("is_heated", [False, True])
@pytest.mark.parametrize("name", GRAINS)
def test_each_branch_keeps_its_shape_at_its_rate(name, is_heated, branch, amplitude):
    assert miss(GRAINS[name], is_heated, branch, amplitude) < 1e-4


@pytest.mark.parametrize("branch", BRANCHES)
def test_with_implicit_steps_too(branch):
    assert miss(GRAINS["dense disks"], True, branch, 1e-6, "implicit") < 1e-4


@pytest.mark.parametrize("friction", [None, 0.05])
def test_runs_alone_find_the_critical_lengths(friction):
    grains = {"alpha": 0.9, "beta": 0.4, "friction": friction} | TWO
    found, theory = (
        roughgas.simulate_critical_lengths(**grains),
        roughgas.critical_lengths(**grains),
    )
    for name in "shear", "heat":
        assert abs(found[name] - theory[name]) < found[f"{name}_error"] < 1e-4 * theory[name]


def test_implicit_steps_from_spins_at_rest_keep_a_faint_wave():
    def growth(amplitude, method):
        case = {
            "gas": {"alpha": 0.9, "beta": 0.5, "theta": 0.0} | TWO,
            "domain": {"length": [12.0], "cells": [32]},
            "initial": {"modes": [{"field": "n", "wave": [1], "amplitude": amplitude}]},
            "run": {"until_s": 2.0, "method": method},
        }
        first, last = abs(np.fft.rfft(roughgas.run(case).n.values[[0, -1]])[:, 1])
        return last / first

    assert growth(1e-9, "implicit") == pytest.approx(growth(1e-5, "explicit"), 1e-4)


def test_a_drag_that_takes_nothing_does_not_stop_a_cooling_gas():
    gas = {"alpha": 0.9, "beta": 0.5} | TWO
    case = {"gas": gas, "domain": {"length": [5.0], "cells": [8]}, "run": {"until_s": 300.0}}
    run = roughgas.run(case, overrides={"gas.bath": {"power": 0.0, "spin_drag": 1e-30}})
    assert run.stop_reason == "completed"
    assert float(run.log_T_mean[-1]) == pytest.approx(-300 * run.zeta, 1e-6)
