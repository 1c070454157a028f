import numpy as np
import pytest
from scipy.integrate import solve_ivp

from closure import InputError, coefficients, relax


def paper_rates(alpha, beta, kappa, theta, X):
    """ζ_t*, ζ_r* and ζ_Ω* of spheres, as Section III prints them."""
    exchange = kappa * (1 + beta) / (1 + kappa) * (1 + X - 1 / theta)
    zeta_t = 1 - alpha**2 + kappa * (1 - beta**2) / (1 + kappa)
    zeta_t -= (1 + beta) / (1 + kappa) * theta * exchange
    zeta_r = (1 + beta) / (1 + kappa) * ((1 - beta) * (1 + X) + exchange)
    return 5 / 12 * zeta_t, 5 / 12 * zeta_r, 5 / 6 * (1 + beta) / (1 + kappa)


def paper_eigenvalues(alpha, beta, kappa):
    h = (1 + kappa) * (1 - alpha**2) / (1 + beta) - (1 - kappa) * (1 - beta)
    h *= (1 + kappa) / (2 * kappa * (1 + beta))
    theta, factor = np.hypot(1, h) + h, 5 / 12 * (1 + beta) / (1 + kappa) ** 2
    ell_2 = factor * (3 + beta + 2 * kappa + kappa * (1 + beta) / theta)
    return theta, factor * kappa * (1 + beta) * (theta + 1 / theta), ell_2


def late_rate(s, distance):
    window = (distance < 1e-5) & (distance > 1e-7)
    assert window.sum() > 10
    return -np.polyfit(s[window], np.log(distance[window]), 1)[0]


@pytest.mark.parametrize("beta", [-0.99, -0.5, 0, 0.5, 1])
def test_measured_rates_are_the_papers_eigenvalues(beta):
    theta, ell_1, ell_2 = paper_eigenvalues(0.8, beta, 0.4)
    still = relax(0.8, beta, until_s=30 / ell_1)
    assert late_rate(still.s, abs(still.theta / theta - 1)) == pytest.approx(ell_1, rel=1e-4)
    spinning = relax(0.8, beta, spin=0.5, until_s=max(30 / ell_1, 20 / ell_2))
    # X decays at ℓ2 once θ has settled, by when it may be very small.
    measured = -np.diff(np.log(spinning.spin[-2:])) / np.diff(spinning.s[-2:])
    assert measured[0] == pytest.approx(ell_2, rel=1e-6)
    constants = [float(spinning[name]) for name in ("theta_hcs", "ell_1", "ell_2")]
    assert constants == pytest.approx([theta, ell_1, ell_2], rel=1e-11)


@pytest.mark.parametrize(("beta", "theta", "spin"), [(-0.99, 1, 0.5), (0, 50, 1), (0.7, 0.01, 0.2)])
def test_curves_solve_the_papers_equations(beta, theta, spin):
    def slopes(_, logs):
        T_t, T_r, spin_energy = np.exp(logs)
        zeta_t, zeta_r, zeta_spin = paper_rates(0.7, beta, 0.3, T_r / T_t, spin_energy / T_r)
        return -zeta_t, -zeta_r, -2 * zeta_spin

    result = relax(0.7, beta, 0.3, theta=theta, spin=spin, until_s=200)
    start = np.log(2 / (1 + theta) * np.array([1, theta, theta * spin]))
    logs = solve_ivp(slopes, (0, 200), start, "DOP853", result.s.values, rtol=1e-13, atol=1e-13).y
    T_t, T_r, spin_energy = np.exp(logs)
    zeta_t, zeta_r, zeta_spin = paper_rates(0.7, beta, 0.3, T_r / T_t, spin_energy / T_r)
    expected = {"T_t": T_t, "T_r": T_r, "theta": T_r / T_t, "spin": spin_energy / T_r}
    for name, values in expected.items():
        np.testing.assert_allclose(result[name], values, rtol=1e-8)
    rates = {"zeta_t": zeta_t, "zeta_r": zeta_r, "zeta_spin": zeta_spin}
    for name, values in (rates | {"log_T": np.log((T_t + T_r) / 2)}).items():
        np.testing.assert_allclose(result[name], values, atol=1e-8, rtol=1e-8)


@pytest.mark.parametrize("theta", [0, 1, 1e6])
@pytest.mark.parametrize("shape", ["spheres", "disks"])
def test_any_start_reaches_the_cooling_state(shape, theta):
    end, state = (
        relax(0.8, 0.3, shape=shape, theta=theta).isel(s=-1),
        coefficients(0.8, 0.3, None, shape),
    )
    assert float(end.theta) == pytest.approx(float(state.theta), rel=1e-4)
    for name in "zeta_t", "zeta_r", "zeta":
        assert float(end[name]) == pytest.approx(float(state.zeta), rel=1e-4)


def test_elastic_disks_share_their_energy():
    result = relax(1, 1, shape="disks", theta=0, until_s=40)
    np.testing.assert_allclose(2 * result.T_t + result.T_r, 3, rtol=1e-9)
    # With A = 1 and B = 1/3, θ ∂(ζ_r* − ζ_t*)/∂θ = 3B²/κ.
    assert late_rate(result.s, abs(result.theta - 1)) == pytest.approx(2 / 3, rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"beta": -1}, "beta = -1: smooth"),
        ({"kappa": 0}, "kappa = 0: smooth"),
        ({"spin": 1.5}, r"spin = 1.5: must be in \[0, 1\]"),
        ({"spin": 0.5, "shape": "disks"}, "spin = 0.5: must be 0"),
        ({"theta": -1}, "theta = -1"),
        ({"until_s": 0}, "until_s = 0"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(InputError, match=message):
        relax(**{"alpha": 0.8, "beta": 0} | changes)
