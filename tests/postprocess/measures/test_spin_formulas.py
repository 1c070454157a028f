"""These tests measure runs with two temperatures whose fields are given by formulas."""

import numpy as np
import pytest
import xarray as xr
from numpy import cos, sin

import postprocess
from closure import Gas, InputError
from postprocess import derived_fields, to_physical, to_scaled
from tests.postprocess.synthetic import synthetic_run

SIDE = [2 * np.pi]
UNITS = {"temperature": 3e-8, "mass": 2e-6, "diameter": 1e-3}
FLOW = {"n": lambda s, x: 1 + 0.2 * sin(x), "u_y": lambda s, x: 0.4 * sin(x + 1)}
COLD = Gas(0.8, 0.3, temperatures=2, theta=0.0, **UNITS)


def heat(s, x):
    return 1 + 0.3 * cos(x)


def warming_spins():
    """Return a run whose T_t starts at 6e-8 and halves in each frame, while θ is 0, 1 and 2."""
    with np.errstate(divide="ignore"):
        return synthetic_run(
            SIDE, [16], [0, 1, 2], COLD, (), lambda s: -np.log(2) * s, np.log, T_r=heat, **FLOW
        )


def decoupled():
    """Return a run whose T_r stays at 1 while T_t falls from 1."""
    gas = Gas(0.7, 0.4, friction=0.02, temperatures=2, theta=1.0)
    return synthetic_run(SIDE, [32], [0, 200, 400, 2000], gas, (), np.negative, abs, T_r=heat)


@pytest.mark.parametrize(
    "grains",
    [{}, {"shape": "disks", "friction": 0.3}, {"dense": True, "volume_fraction": 0.2}],
    ids=["dilute", "sliding disks", "dense"],
)
def test_at_the_cooling_theta_the_fluxes_are_those_of_one_temperature(grains):
    one = Gas(0.8, 0.3, **grains, **UNITS)
    # The run starts from another θ, with the same T_t.
    start = UNITS | {"temperature": one.reduced["tau_t"] * one.temperature * one.d / one.f}
    two = Gas(0.8, 0.3, **grains, **start, temperatures=2, theta=0.0)
    log_theta = np.log([one.reduced["theta"]])
    # So many cells, because the two differ in the error of their derivatives.
    runs = (
        synthetic_run(SIDE, [1024], [1], one, T=heat, **FLOW),
        synthetic_run(
            SIDE, [1024], [1], two, log_theta=lambda s: log_theta, T_t=heat, T_r=heat, **FLOW
        ),
    )
    expected, found = (derived_fields(to_physical(run)) for run in runs)
    for name in "pressure", "stress", "heat_flux", "knudsen", "T_t", "T_r":
        size = float(abs(expected[name]).max())
        np.testing.assert_allclose(found[name], expected[name], rtol=0, atol=1e-10 * size)


def test_sound_heats_the_translation_alone():
    run = synthetic_run(SIDE, [4], gas=Gas(0.8, 0.3, temperatures=2), u_x=lambda s, x: 2.0)
    np.testing.assert_allclose(derived_fields(run).mach, 2 / np.sqrt(5 / 3))


def test_physical_fields_have_their_own_means_and_come_back():
    run = warming_spins()
    physical, T_t = to_physical(run), 6e-8 * np.array([[1], [0.5], [0.25]])
    np.testing.assert_allclose(physical.T_t, T_t * run.T_t)
    np.testing.assert_allclose(physical.T_r, [[0], [1], [2]] * T_t * run.T_r)
    np.testing.assert_allclose(physical["T"], (physical.T_t + physical.T_r) / 2)
    np.testing.assert_allclose(physical.u_y, np.sqrt(T_t / 2e-6) * run.u_y)
    xr.testing.assert_allclose(to_scaled(physical), run)
    assert np.isfinite(derived_fields(physical).heat_flux).all()


def test_a_T_t_too_cold_for_a_double_is_refused_although_T_is_warm():
    with pytest.raises(InputError, match="from s = 2000, T_t is too small"):
        to_physical(decoupled())
    with pytest.raises(InputError, match="too small for a double"):
        postprocess.plot_field(decoupled(), "T_t", units="absolute")


def test_a_decoupled_spin_keeps_its_energy():
    run = decoupled()
    found = postprocess.energies(run)
    np.testing.assert_allclose(found.rotational, 1.5, 1e-12)
    np.testing.assert_allclose(found.translational, 1.5 * np.exp(-run.s_series))


def test_a_decoupled_spin_is_carried_at_the_thermal_speed():
    run = decoupled()
    flux = derived_fields(to_physical(run.isel(s=[1, 2]))).heat_flux.sel(component="x").values
    assert (flux[0] * np.sin(run.x.values) > 0).all()
    np.testing.assert_allclose(flux[1], np.exp(-100) * flux[0], 1e-9)
    assert derived_fields(run).heat_flux[-1].isnull().all()


def test_frames_from_a_start_with_another_theta_are_refused():
    gases = (Gas(0.8, 0.3, temperatures=2, theta=theta) for theta in (0.5, 2.0))
    runs = [to_physical(synthetic_run(SIDE, [4], [s], gas)) for s, gas in enumerate(gases)]
    frames = [run.drop_dims("s_series") for run in runs]
    with pytest.raises(InputError, match="mean T_t is"):
        derived_fields(xr.concat(frames, "s", data_vars="minimal"))


def test_derived_temperatures_in_a_run_with_one_are_not_its_fields():
    run = to_physical(synthetic_run(SIDE, [16], [0, 1], T=heat))
    merged = run.merge(derived_fields(run)[["T_t", "T_r"]])
    xr.testing.assert_identical(to_scaled(merged).drop_vars(["T_t", "T_r"]), to_scaled(run))
    with pytest.raises(InputError, match="field = T_t: is not in this dataset"):
        postprocess.growth_rate(merged, "T_t", [1])


def test_profiles_have_both_temperatures_weighted_by_grains():
    across = {
        "n": lambda s, x, y: 1 + 0.5 * cos(y),
        "T_r": lambda s, x, y: 1 + 0.4 * (cos(y) - 0.25),
    }
    run = synthetic_run(SIDE * 2, [4, 64], gas=Gas(0.8, 0.3, temperatures=2, theta=3.0), **across)
    profiles = postprocess.mean_profiles(to_physical(run), "x")
    np.testing.assert_allclose([profiles.T_t, profiles.T_r], [[0.5] * 4, [1.5] * 4], 1e-4)


def test_the_summary_shows_both_temperatures_and_the_bath():
    bath = {"power": 0.25, "drag": 0.125}
    run = synthetic_run(SIDE * 3, [4] * 3, [0, 1], Gas(0.8, 0.3, theta=2.0, bath=bath))
    figure = postprocess.plot_summary(run)
    labels = " ".join(a.get_ylabel() for ax in figure.axes for a in (ax, *ax.child_axes))
    for words in r"T_t/\langle T_t\rangle", r"T_r/\langle T_r\rangle", r"\theta", "power":
        assert words in labels
    for words in "two temperatures", r"$\theta$ = 2", "power 0.25, drag 0.125":
        assert words in figure.get_suptitle()
    assert "uniform gas" not in postprocess.plot_cooling(run).get_legend_handles_labels()[1]


def test_theta_is_drawn_beyond_a_doubles_range():
    (line,) = postprocess.plot_series(decoupled(), "theta_mean").lines
    np.testing.assert_allclose(line.get_ydata(), [0, 200, 400, 2000], atol=1e-9)


def test_spins_at_rest_are_drawn_as_0(tmp_path):
    run = warming_spins()
    for each in run, to_physical(run):
        assert not postprocess.plot_field(each, "T_r", frame=0).lines[0].get_ydata().any()
    postprocess.animate(run, tmp_path / "spin.gif", "T_r")
    plane = synthetic_run(SIDE * 2, [4, 4], gas=COLD)
    assert postprocess.plot_field(plane, "T_r").images[0].get_clim()[0] == 0
