"""These tests check the figures' data against what the paper's text says of them."""

from pathlib import Path

import numpy as np
import pytest

from postprocess import paper_figures


@pytest.fixture(scope="module")
def data():
    return {name.split("-", 1)[-1]: values for name, values in paper_figures().items()}


def test_bulk_viscosity_can_exceed_shear(data):
    ratio = (data["eta_b"].rough / data["eta"].rough).sel(alpha=0.7, beta=-0.2)
    assert ratio == pytest.approx(1.26, abs=0.005)


@pytest.mark.parametrize("name", ["zeta", "eta", "lambda", "mu"])
def test_maxima_lie_at_medium_roughness(data, name):
    peaks = abs(data[name].rough.sel(alpha=[0.6, 0.8, 1]).idxmax("beta"))
    assert (peaks <= [0.1, 0.1, 0.3]).all()


def test_xi_is_negative_only_near_the_elastic_limit(data):
    negative = (data["xi"].rough < -1e-12).any("beta")
    assert negative.sel(alpha=1)
    assert not negative.sel(alpha=slice(0.9)).any()


def test_theta_settles_in_thirty_scaled_collisions_and_the_spin_sooner(data):
    curves = data["relaxation"]
    distance = abs(curves.theta / curves.theta_hcs - 1)
    assert (distance.sel(scaled_s=30) < 0.01).all()
    assert (distance.sel(scaled_s=10) > 0.02).all()
    assert (curves.spin.sel(scaled_s=10) < 0.005).all()


def test_spin_relaxes_faster_except_beside_the_smooth_limit(data):
    times = data["relaxation-times"]
    slower = times.beta[times.time_2 > times.time_1]
    assert -1 < slower.max() < -0.8
    assert times.time_1[0] == pytest.approx(12 / 5 / (1 - 0.8**2), rel=0.01)


def test_nearly_smooth_grains_relax_in_two_stages(data):
    curves = data["nearly-smooth"]
    share = (curves.theta / curves.theta_hcs).sel(scaled_s=1.5)
    assert share.sel(first_spin=0) == pytest.approx(1, abs=1e-3)
    assert 0.6 < share.sel(first_spin=0.5) < 0.8
    np.testing.assert_allclose(0.01**2 * curves.theta_hcs, 1.4**2 / 0.4 * (1 - 0.8**2), rtol=0.03)


@pytest.mark.slow
def test_the_command_draws_all_eleven(roughgas):
    assert roughgas("figures", "-o", "my figures").status == 0
    assert len(list(Path("my figures").glob("*.png"))) == 11
    assert roughgas("figures", "--format", "bmp").status == 2
