import numpy as np
import pytest

import roughgas
from tests.small import small

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")

WALLS = {"y_min": {"vibration_speed": 1.0}, "y_max": {"accommodation": 0.5}}


@pytest.fixture(scope="module")
def run():
    domain = {"walls": WALLS, "reduced_gravity": [0, -0.05]}
    return roughgas.run(
        small(
            (6, 16),
            20,
            {"alpha": 0.98, "beta": 0.9},
            domain=domain,
            initial={"noise": 0.3, "noise_band": 1},
        )
    )


def test_profiles_are_means_over_grains_and_time(run):
    late = run.sel(s=slice(10, None)).set_coords("t")
    n, heat = (field.mean("x").integrate("t") for field in (late.n, late.n * late["T"]))
    profiles = roughgas.mean_profiles(run)
    np.testing.assert_allclose(profiles.n, n / np.ptp(late.t.values), 1e-12)
    np.testing.assert_allclose(profiles.T_t, run.tau_t * heat / n, 1e-12)
    assert float(profiles.volume_fraction.mean()) == pytest.approx(0.001)
    last = roughgas.mean_profiles(run, "x", since_s=20)
    np.testing.assert_allclose(last.n, run.n[-1].mean("y"), 1e-12)


def test_the_centre_of_mass_is_the_densitys_first_moment(run):
    moment = (run.n * run.y).sum(["x", "y"]) / run.n.sum(["x", "y"])
    np.testing.assert_allclose(roughgas.centre_of_mass(run)[::10], moment, 0.01)


def test_what_has_no_meaning_is_refused(run):
    periodic = roughgas.run(small())
    for call, text in (
        (lambda: roughgas.mean_profiles(run, "z"), "axis = z"),
        (lambda: roughgas.mean_profiles(run, since_s=21), "since_s"),
        (lambda: roughgas.energy_budget(run.drop_vars("energy_input_y_max")), "lacks"),
        (lambda: roughgas.energy_budget(periodic), "no walls"),
        (lambda: roughgas.centre_of_mass(periodic), "no gravity"),
    ):
        with pytest.raises(roughgas.InputError, match=text):
            call()


def test_the_summary_shows_what_an_experimenter_reads_off(run):
    shown = {ax.get_title().split(",")[0]: ax for ax in roughgas.plot_summary(run).axes}
    assert {"Mean profiles", "Centre of mass"} < set(shown)
    np.testing.assert_array_equal(shown["Energy budget"].lines[-1].get_ydata(), run.dissipation)
