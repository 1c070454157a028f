import copy

import numpy as np
import pytest

import roughgas
from tests.hydro.layers import LAYERS, SHAKEN, rayleigh_benard
from tests.hydro.theory import DISKS, SPHERES, table
from tests.small import small

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")


@pytest.mark.parametrize(("name", "case"), [("convection", "convection"), ("shaken", SHAKEN)])
def test_the_reference_rates(name, case):
    rows = [row for row in table("onset.csv") if row["case"] == name]
    lengths, rates = ([float(row[key]) for row in rows] for key in ("wavelength", "growth_rate"))
    found = roughgas.modes(case, wavelength=lengths)
    np.testing.assert_allclose(found.growth_rate, rates, atol=1e-4 * max(rates), rtol=0)
    assert not found.frequency.any()
    assert found.T_mean == pytest.approx(float(rows[0]["T_mean"]), rel=1e-5)


@pytest.mark.parametrize("grains", [SPHERES, DISKS], ids=str)
def test_a_uniform_base_has_the_cooling_states_rates(grains):
    lengths = [4.0, 8.0, 15.0, 40.0]
    found = roughgas.modes(small(gas=grains.gas, domain={"length": 2.0}), wavelength=lengths)
    for length, rate in zip(lengths, found.growth_rate, strict=True):
        others = np.linalg.eigvals(grains.longitudinal_matrix(length)).real
        assert float(rate) == pytest.approx(max(grains.shear_rate(length), *others), abs=1e-6)


def test_the_layers_own_modes_leave_out_the_neutral_ones():
    found = roughgas.modes(small((16,), domain={"length": 10.0}), wavelength=np.inf)
    rates = SPHERES.shear_rate(10), *np.linalg.eigvals(SPHERES.longitudinal_matrix(10)).real
    assert float(found.growth_rate[0]) == pytest.approx(max(rates), abs=1e-4)
    assert "mass, scale, momentum along x" in found.discarded


def test_short_waves_of_density_decay_at_one_rate():
    """Pressure drives them and viscosity holds them back, so the wavelength cancels."""
    found = roughgas.modes("shaken-convection", wavelength=[40, 26.7, 20, 13.3])
    assert np.ptp(found.growth_rate.values) < found.error.min()
    assert (found.error < -0.25 * found.growth_rate).all()


@pytest.mark.slow
def test_the_rayleigh_benard_threshold():
    case, rayleigh_number = rayleigh_benard(cells=32)
    found = roughgas.onset(case, vary="domain.reduced_gravity[0]", between=[-5e-7, -3e-6])
    assert rayleigh_number(float(found.critical)) == pytest.approx(1707.76, rel=1e-4)
    assert 2 * np.pi * 4000 / float(found.wavelength) == pytest.approx(3.117, rel=1e-3)
    assert (found.unstable_side, found.frequency) == ("below", 0)
    assert found.neutral.count() > 3
    assert found.neutral.max() <= found.critical


@pytest.mark.slow
def test_the_neutral_curve_holds_the_threshold_that_each_wave_has_alone():
    search = {"vary": "gas.alpha", "between": [0.95, 0.999]}
    both = roughgas.onset(SHAKEN, wavelength=[320, 160], **search)
    alone = roughgas.onset(SHAKEN, wavelength=160, **search)
    assert both.wavelength == 320
    on_curve = both.neutral.sel(neutral_wavelength=160)
    assert float(on_curve) == pytest.approx(float(alone.critical), rel=1e-4)


def seeded_rate(case, changes, field, wave):
    modes = roughgas.modes(case, overrides=changes)
    fastest = modes.isel(wavelength=modes.growth_rate.argmax("wavelength"))
    seed = roughgas.mode_fields(modes, amplitude=1e-5)
    fit = roughgas.growth_rate(roughgas.run(case, initial=seed, overrides=changes), field, wave)
    return fit, fastest


@pytest.mark.slow
@pytest.mark.parametrize("field", ["n", "u_transverse"])
def test_a_seeded_run_grows_at_the_modes_rate(field):
    changes = {"domain.cells": [24, 40], "initial.noise": 0, "run.until_s": 400, "output.every": 20}
    fit, fastest = seeded_rate("shaken-convection", changes, field, [1, 0])
    assert float(fit.growth_rate) == pytest.approx(float(fastest.growth_rate), rel=0.01)


def test_in_a_sheared_layer_waves_travel_and_their_direction_matters():
    case = copy.deepcopy(LAYERS["sheared"])
    case["domain"] |= {"length": [14, 40], "cells": [32, 24], "gravity": None}
    case["domain"]["walls"]["x_min"]["velocity"] = [0, -2.0]
    case["domain"]["walls"]["x_max"]["velocity"] = [0, 4.0]
    changes = {"run.until_s": 60, "output.every": 1}
    along, across = (roughgas.modes(case, wavelength=40, direction=axis) for axis in "yz")
    assert (along.direction, across.direction) == ("y", "z")
    assert abs(along.growth_rate - across.growth_rate) > 100 * along.error
    run = roughgas.run(case, initial=roughgas.mode_fields(along, amplitude=1e-4), overrides=changes)
    fit = roughgas.growth_rate(run, "n", [1])
    assert float(fit.growth_rate) == pytest.approx(float(along.growth_rate[0]), rel=0.01)
    assert abs(float(fit.frequency)) == pytest.approx(abs(float(along.frequency[0])), rel=0.01)


def test_no_change_of_sign_gives_the_rates_at_both_ends(tmp_path):
    with pytest.raises(
        roughgas.RunFailed, match=r"stable at both.* -\S+ at 0.998 and -\S+ at 0.999"
    ):
        roughgas.onset(
            SHAKEN, tmp_path / "a.nc", vary="gas.alpha", between=[0.998, 0.999], wavelength=160
        )
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"direction": "x"}, "direction = x"),
        ({"direction": "z"}, "direction = z"),
        ({"wavelength": -1}, "wavelength"),
        ({"wavelength": 1e-9}, "wavelength"),
        ({"vary": "run.until_s"}, "vary = run.until_s"),
        ({"vary": "gas.alfa"}, "did you mean alpha"),
        ({"between": [0.9, 0.9]}, "between"),
        ({"between": [0.9, 1.1]}, "gas.alpha = 1.1"),
        ({"overrides": {"gas.alpha": 0.9}}, "both set and varied"),
        (
            {
                "overrides": {
                    "domain.walls": None,
                    "domain.gravity": None,
                    "domain.cells": [8, 8],
                    "domain.length": [9, 9],
                }
            },
            "walls on one axis",
        ),
    ],
)
def test_bad_input(options, text):
    with pytest.raises(roughgas.InputError, match=text):
        roughgas.onset(SHAKEN, **{"vary": "gas.alpha", "between": [0.9, 1.0]} | options)
