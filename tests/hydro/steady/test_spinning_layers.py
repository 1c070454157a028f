"""Steady states, modes and thresholds with two temperatures."""

import numpy as np
import pytest

import roughgas
from tests.hydro.layers import between_walls
from tests.hydro.spinning import LAYERS, SHAKEN_DISKS, TWO, layer_error
from tests.small import ELASTIC, GRAINS, small

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::hydro.RunWarning")]


@pytest.mark.parametrize(
    ("name", "cells", "bound"),
    [
        *((name, 64, 1e-4) for name in ("beads", "emitting", "held")),
        ("bath", 64, 1.3e-4),  # T_r on the floor itself is off by 1.2e-4.
        ("bath", 72, 1e-4),
    ],
)
def test_the_reference_layers(name, cells, bound):
    state = roughgas.steady(LAYERS[name], overrides={"domain.cells": [cells]})
    assert layer_error(name, state) < bound


@pytest.mark.parametrize("theta", [0.0, 30.0])
def test_the_first_guess_of_theta_does_not_matter(theta):
    assert (
        layer_error("beads", roughgas.steady(LAYERS["beads"], overrides={"gas.theta": theta}))
        < 1e-4
    )


def test_the_reference_growth_rates():
    modes = roughgas.modes(SHAKEN_DISKS, wavelength=[320, 160, 80])
    np.testing.assert_allclose(modes.growth_rate, [0.0040676, 0.0077021, 0.0039389], rtol=2e-3)
    assert modes.verdict.values.tolist() == ["unstable"] * 3


def test_a_run_from_a_mode_grows_at_its_rate():
    box = {"domain.length": [80.0, 160.0], "domain.cells": [48, 16], "domain.gravity": [-0.012, 0]}
    modes = roughgas.modes(SHAKEN_DISKS, wavelength=160, overrides=box)
    start = roughgas.mode_fields(modes, amplitude=1e-4)
    run = roughgas.run(SHAKEN_DISKS | {"run": {"until_s": 100.0}}, overrides=box, initial=start)
    assert float(roughgas.growth_rate(run, "n", [1]).growth_rate) == pytest.approx(0.0077021, 0.02)


@pytest.mark.parametrize("theta", [0.0, 4.0])
def test_elastic_grains_share_the_energy_of_their_start(theta):
    case = between_walls(ELASTIC | TWO | {"theta": theta, "temperature": 2.0}, {}, {})
    state = roughgas.steady(case)
    np.testing.assert_allclose([state.T_t, state.T_r], 2.0, rtol=1e-9)


def test_a_periodic_gas_is_steady_in_its_bath_or_cools_at_haffs_rate():
    heated = roughgas.steady(small(gas=GRAINS | {"theta": 3.0, "bath": {"steady_temperature": 5}}))
    np.testing.assert_allclose([heated.T_t, heated.T_r * 9 / 2], 5.0, rtol=1e-9)
    cooling = roughgas.steady(small(gas=GRAINS | TWO | {"theta": 0.1}))
    theory = roughgas.coefficients(**GRAINS)
    found = cooling.cooling_rate, float(cooling.theta_mean[0])
    assert found == pytest.approx([float(theory.zeta), float(theory.theta)], rel=1e-9)


def test_the_onset_of_shear_in_a_cooling_gas_is_the_critical_length():
    case = small((16,), gas=GRAINS | TWO, domain={"length": [5.0]})
    waves = roughgas.modes(case, wavelength=20.0)
    assert waves.growth_rate.item() == pytest.approx(0.071002479, rel=1e-5)
    # The wavelength in diameters is fixed, so a denser gas has more free paths in it.
    free_path = roughgas.Gas(**GRAINS).mean_free_path
    found = roughgas.onset(
        case | {"domain": {"unit": "diameter", "length": [5 * free_path], "cells": [16]}},
        vary="gas.volume_fraction", between=[5e-4, 1e-3], wavelength=20 * free_path,
    )  # fmt: skip
    shear = float(roughgas.critical_lengths(**GRAINS).shear)
    assert float(found.critical) == pytest.approx(1e-3 * shear / 20, rel=1e-4)


@pytest.mark.parametrize(
    ("gas", "words"),
    [
        ({"alpha": 0.9, "beta": 0.4, "friction": 0.05}, "theta grows for ever"),
        (ELASTIC | {"bath": {"power": 1.0}}, "heats for ever"),
        (GRAINS | {"bath": {"power": 0.0, "drag": 0.1}}, "cools to rest"),
    ],
)
def test_no_steady_state_is_named(gas, words):
    with pytest.raises(roughgas.RunFailed, match=words):
        roughgas.steady(small(gas=gas | TWO))


def cold_lid(cells):
    walls = {"x_min": {}, "x_max": {"translational_temperature": 1e-3}}
    return {
        "gas": {"alpha": 0.9995, "beta": -1.0, "translational_temperature": 1.0, "bath": {}},
        "domain": {
            "length": [300.0],
            "cells": [cells],
            "reduced_gravity": [-0.003],
            "walls": walls,
        },
    }


def test_grids_that_agree_because_none_feels_a_cold_wall_give_no_verdict():
    state = roughgas.steady(cold_lid(32))
    assert state.error > 0.5
    assert "misses a wall's temperature" in state.warnings
    assert "gas.bath.power: is not given" in state.warnings
    assert roughgas.modes(cold_lid(32), wavelength=300.0).attrs["verdict"] == "undecided"


def test_a_drag_does_not_freeze_a_bed_that_its_floor_heats():
    gas = {"alpha": 0.9, "beta": 0.5, "bath": {"power": 0.0, "drag": 0.005}}
    walls = {"x_min": {"translational_temperature": 1.0}, "x_max": {}}
    domain = {"length": [20.0], "cells": [64], "reduced_gravity": [-1.0], "walls": walls}
    run = roughgas.run({"gas": gas, "domain": domain, "run": {"until_s": 5.0}})
    assert run.stop_reason == "completed"
