"""Starts with two temperatures, and from results of the other kind."""

import math

import numpy as np
import pytest
import xarray as xr

import roughgas
from tests.hydro.spinning import TWO
from tests.small import GRAINS, said, small, wave

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")
slow = pytest.mark.slow

CELLS, SMOOTH = (16,), {"alpha": 0.8, "beta": -1.0}
DECOUPLED = {"alpha": 0.9, "beta": 0.4, "friction": 0.05}
WAVY = {
    "modes": [
        {"field": "T", "wave": [1], "amplitude": 0.1},
        {"field": "u_y", "wave": [1], "amplitude": 0.2},
    ]
}


def start_of(gas, initial=None, **tables):
    return roughgas.run(small(CELLS, 1e-3, gas, **tables), initial=initial).isel(s=0)


def ending(gas, units="physical", until_s=2.0):
    return roughgas.run(small(CELLS, until_s, gas, initial=WAVY, output={"units": units}))


@slow
def test_T_scales_both_temperatures_and_each_has_its_own_name():
    gas = GRAINS | TWO | {"theta": 0.5, "translational_temperature": 2.0}
    ripple = wave(CELLS)
    modes = [
        {"field": name, "wave": 1, "amplitude": 0.1, "phase": -np.pi / 2} for name in ("T", "t_r")
    ]
    first = roughgas.run(small(CELLS, 1e-3, gas, initial={"modes": modes})).isel(s=0)
    np.testing.assert_allclose([first.T_t, first.T_r], [2 + 2 * ripple, 1 + 2 * ripple], 1e-12)
    np.testing.assert_allclose(first["T"], (first.T_t + first.T_r) / 2, 1e-12)

    first = start_of(gas, {"T": 3.0, "T_r": 1 + ripple})
    np.testing.assert_allclose([first.T_t / 6, first.T_r / 3], [1 + 0 * ripple, 1 + ripple], 1e-12)

    region = {"lower": [0], "upper": [10], "T": 2.0, "T_t": 1.5, "T_r": 0.0}
    first = roughgas.run(small(CELLS, 1e-3, gas, initial={"regions": [region]})).isel(
        s=0, x=[4, 12]
    )
    np.testing.assert_allclose([first.T_t, first.T_r], [[6, 2], [0, 1]], atol=1e-9)


@slow
@pytest.mark.parametrize("units", ["physical", "scaled"])
@pytest.mark.parametrize("gas", [GRAINS | {"theta": 0.0}, SMOOTH, GRAINS | {"bath": {}}], ids=str)
def test_a_run_goes_on_from_its_own_kind(gas, units):
    run = ending(gas | TWO, units)
    first, last = start_of(gas | TWO, run), roughgas.to_physical(run).isel(s=-1)
    for name in "n", "T", "T_t", "T_r", "u_x", "u_y":
        np.testing.assert_allclose(first[name], last[name], rtol=1e-10, atol=1e-13)
    assert first.warnings == "initial.file: has its own T_r, so gas.theta is not used" * (
        "theta" in gas
    )


@slow
@pytest.mark.parametrize("units", ["physical", "scaled"])
@pytest.mark.parametrize(
    ("before", "after", "kept", "theta"),
    [
        (GRAINS | {"reference_state": "driven"}, GRAINS | TWO, "T", 2 / 9),
        (GRAINS, GRAINS | TWO | {"theta": 3.0}, "T", 3.0),
        (SMOOTH, GRAINS | TWO, "T", 0.0),
        (GRAINS, SMOOTH | TWO, "T_t", 0.0),
        (DECOUPLED, DECOUPLED | TWO | {"theta": 50.0}, "T_t", 50.0),
        (GRAINS | TWO | {"theta": 0.0}, GRAINS, "T", None),
        (DECOUPLED | TWO, DECOUPLED, "T_t", None),
    ],
    ids=str,
)
def test_a_run_goes_on_from_the_other_kind(before, after, kept, theta, units):
    def with_T_t(frame):
        return frame if "T_t" in frame else frame.assign(T_t=frame.tau_t * frame["T"])

    run = ending(before, units)
    first, last = with_T_t(start_of(after, run)), with_T_t(roughgas.to_physical(run).isel(s=-1))
    for name in "n", kept, "u_y":
        np.testing.assert_allclose(first[name], last[name], rtol=1e-10, atol=1e-13)
    if theta is None:
        assert ("T_t changes by a factor" in first.warnings) == (kept == "T")
    else:
        np.testing.assert_allclose(first.T_r, theta * first.T_t, rtol=1e-10)


@slow
def test_a_users_own_dataset_needs_no_mean_temperature():
    n, ripple = roughgas.Gas(**GRAINS).number_density, wave(CELLS)
    own = xr.Dataset(
        {"n": ("x", n + 0 * ripple), "T_t": ("x", 2 + ripple), "T_r": ("x", 1 - ripple)}
    )
    first = start_of(GRAINS | TWO, own)
    np.testing.assert_allclose([first.T_t, first.T_r], [own.T_t, own.T_r], rtol=1e-12)
    assert "is not the mean" in start_of(GRAINS | TWO, own.assign(T=own.T_t)).warnings
    assert "has no T_r" in start_of(GRAINS | TWO, own.drop_vars("T_r")).warnings


@slow
def test_a_spin_beyond_a_doubles_range_starts_a_run_and_resumes(tmp_path):
    case = small((4,), 10_000.0, DECOUPLED | TWO, output={"every": 5000.0, "series_every": 500.0})
    case["run"]["tolerance"] = 1e-4
    whole = roughgas.run(case)
    roughgas.run(
        case, tmp_path / "a.nc", overrides={"run.until_s": 5000, "output.units": "scaled"}
    ).close()
    with roughgas.run(case, tmp_path / "a.nc", resume=True) as resumed:
        np.testing.assert_array_equal(resumed.log_theta_frame, whole.log_theta_frame)
    assert math.isinf(whole.theta_mean[-1])
    later = roughgas.run(case, initial=whole, overrides={"run.until_s": 10.0})
    rate = float(roughgas.coefficients(**DECOUPLED).zeta)
    assert float(later.log_T_t_mean[-1]) == pytest.approx(-10 * rate, rel=1e-9)


def mode_of(field):
    return {"initial": {"modes": [{"field": field, "wave": [1], "amplitude": 0.1}]}}


def branch_of(name):
    return {"initial": {"eigenmodes": [{"branch": name, "wave": [1], "amplitude": 0.1}]}}


@pytest.mark.parametrize(
    ("gas", "tables", "words"),
    [
        (GRAINS | {"bath": {"power": -1.0}}, {}, "gas.bath.power = -1.0: must be 0 or more"),
        (SMOOTH | {"bath": {"spin_share": 0.5}}, {}, "gas.bath.spin_share = 0.5: smooth grains"),
        (GRAINS | {"theta": 1.0}, {}, "gas.theta: needs temperatures = 2"),
        (GRAINS | {"temperatures": 1, "bath": {}}, {}, "gas.temperatures = 1: a gas in a bath"),
        (GRAINS | TWO | {"coefficients": {"eta": 1}}, {}, "gas.coefficients: cannot go with two"),
        (GRAINS | {"bath": {}}, {"domain": {"unit": "critical_length"}}, "in a bath has none"),
        (GRAINS, mode_of("T_t"), "needs gas.temperatures = 2"),
        (SMOOTH | TWO, mode_of("T_r"), "smooth grains have no spin"),
        (GRAINS | TWO | {"theta": 0.0}, mode_of("T_r"), "but that is 0"),
        (GRAINS, branch_of("spin"), "needs rough grains and gas.temperatures = 2"),
        (GRAINS | TWO | {"theta": 0.1}, branch_of("heat"), "unset gas.theta"),
        (GRAINS | {"bath": {"steady_temperature": 3}}, branch_of("heat"), "temperature = 3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(gas, tables, words):
    result, text = said(roughgas.run, small(gas=gas, **tables))
    assert result is None
    assert words in text


@pytest.mark.parametrize(
    ("gas", "domain"),
    [
        (DECOUPLED, {}),
        ({"alpha": 0.9, "beta": -0.9}, {}),
        (
            {"alpha": 0.9, "beta": 0.4, "friction": 0.1},
            {"walls": {"x_min": {"temperature": 1}, "x_max": {}}},
        ),
    ],
    ids=["decoupled", "nearly smooth", "driven"],
)
def test_where_one_temperature_is_poor_the_warning_names_two(gas, domain):
    assert "gas.temperatures = 2" in roughgas.run(small(gas=gas, domain=domain)).warnings
    assert "temperatures" not in roughgas.run(small()).warnings


@slow
def test_a_file_without_its_mean_T_starts_from_its_parts():
    end = ending(GRAINS | TWO)
    first = start_of(GRAINS | TWO, end.drop_vars("T"))
    np.testing.assert_allclose([first.T_t, first.T_r], [end.T_t[-1], end.T_r[-1]], 1e-10)


@slow
def test_spin_that_is_written_into_a_frame_without_any_is_read():
    frame = ending(GRAINS | TWO | {"theta": 0.0}).isel(s=0)
    first = start_of(GRAINS | TWO, frame.assign(T_r=frame.T_t, T=frame.T_t))
    np.testing.assert_allclose(first.T_r, frame.T_t, 1e-10)


@slow
def test_a_file_that_has_lost_its_parts_is_split_at_its_frames_theta():
    end = ending(GRAINS | TWO | {"theta": 0.0}, "scaled")
    first = start_of(GRAINS | TWO, end.drop_vars(["T_t", "T_r"]))
    assert "has lost its T_t and T_r" in first.warnings
    # The mean of a product is not quite the product of the means.
    assert float(first.theta_mean[0]) == pytest.approx(float(end.theta_mean[-1]), 1e-3)
    np.testing.assert_allclose(first.u_y, roughgas.to_physical(end).u_y[-1], 1e-3)


@slow
def test_keys_that_a_file_overrules_are_named():
    hot = ending(GRAINS | {"temperature": 9.0, "bath": {}})
    assert not hot.warnings
    first = start_of(GRAINS | {"theta": 2.0, "bath": {}}, hot)
    assert "gas.theta is not used" in first.warnings
    assert "gas.bath.power: is not given" in first.warnings


@slow
def test_a_file_too_cold_for_a_bath_is_blamed():
    cold = ending(GRAINS | TWO | {"temperature": 1e-12})
    with pytest.raises(roughgas.InputError, match=r"initial\.file: its temperature"):
        start_of(GRAINS | {"bath": {}}, cold)
