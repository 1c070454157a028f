"""The linear theory with two temperatures, against independent tables and exact limits."""

import itertools
import json
import math

import numpy as np
import pytest
import xarray as xr

from closure import Gas, InputError, coefficients, critical_lengths, relax
from closure.gas import keywords_of
from hydro import dispersion, unstable_modes
from hydro.stability.uniform_gas.dispersion_relation import waves_on
from postprocess import plot_summary
from tests.hydro.theory import table

pytestmark = pytest.mark.filterwarnings("error", "ignore::closure.errors.RunWarning")

RATES = "shear", "longitudinal_max_real", "longitudinal_min_real", "longitudinal_max_imag"
BATH = "spin_share", "drag", "spin_drag"
DENSE = {"dense": True, "volume_fraction": 0.25}
TWO = {"temperatures": 2}
K_20 = 2 * np.pi / 20


def grains_in(row):
    grains = {name: float(row[name]) for name in ("alpha", "beta", "kappa")} | {
        "shape": row["shape"]
    }
    grains |= DENSE if float(row["volume_fraction"]) else {}
    return grains | ({} if row["friction"] == "inf" else {"friction": float(row["friction"])})


def rates_of(theory):
    return (theory.growth_rate + 1j * theory.frequency).values


def vectors_of(theory):
    return (theory.eigenvector_real + 1j * theory.eigenvector_imag).values


def assert_meets(rates, row):
    shear, others = rates[0], np.array(rates[1:])
    found = shear.real, others.real.max(), others.real.min(), others.imag.max()
    assert found == pytest.approx([float(row[name]) for name in RATES], rel=1e-7)


@pytest.mark.parametrize("row", table("two-cooling.csv"))
def test_the_cooling_state(row):
    grains = grains_in(row)
    assert_meets(rates_of(dispersion(K_20, **grains, **TWO)), row)
    lengths = critical_lengths(**grains, **TWO)
    assert float(lengths.heat) == pytest.approx(float(row["critical_heat"]), rel=1e-7)
    assert float(lengths.shear) == pytest.approx(float(critical_lengths(**grains).shear), rel=1e-12)


@pytest.mark.parametrize("row", table("heated.csv"))
def test_the_heated_state(row):
    bath = {name: float(row[name]) for name in BATH}
    assert_meets(rates_of(dispersion(K_20, **grains_in(row), heated=True, **bath)), row)


def test_a_gas_far_from_its_steady_state_has_that_states_waves():
    row = table("heated.csv")[8]
    # With θ = 1, T is T_t.
    nu = Gas(**grains_in(row), temperature=3.0, theta=1, **TWO).collision_frequency
    bath = {"steady_temperature": 3.0, "spin_share": 0.2, "drag": 0.1 * nu, "spin_drag": 0.3 * nu}
    found = waves_on(Gas(**grains_in(row), theta=2.0, bath=bath), K_20)
    assert_meets(found.rates, row)
    assert found.theta == pytest.approx(float(row["theta"]), rel=1e-9)
    assert (found.branches[-1], found.components[1:3]) == ("spin", ("T_t", "T_r"))


def test_a_gas_without_a_bath_has_the_cooling_states_waves_whatever_its_theta():
    found = waves_on(Gas(0.8, 0, theta=0, **TWO), K_20)
    assert_meets(found.rates, table("two-cooling.csv")[0])
    one = waves_on(Gas(0.8, 0), [K_20])
    np.testing.assert_array_equal(one.rates[0], rates_of(dispersion(K_20, 0.8, 0)))


@pytest.mark.parametrize(
    ("grains", "bath", "cause"),
    [
        ((0.8, 0), {"power": 0, "drag": 0.01}, "has no power"),
        ((1, 1), {"power": 0.01}, "lose no energy"),
    ],
)
def test_a_bath_without_a_steady_state_is_named(grains, bath, cause):
    with pytest.raises(InputError, match=cause):
        waves_on(Gas(*grains, bath=bath), 0.1)


@pytest.mark.parametrize("grains", [(0.8, 0), (0.9, -0.9), (0.87, -0.3)])
def test_the_longest_waves_of_a_cooling_gas(grains):
    zeta, ell_1 = float(coefficients(*grains).zeta), float(relax(*grains, until_s=1).ell_1)
    expected = [zeta / 2, zeta / 2, 0, -zeta / 2, -ell_1]
    for k in 0, 1e-6:
        np.testing.assert_allclose(rates_of(dispersion(k, *grains, **TWO)), expected, atol=1e-9)


def test_the_longest_waves_of_a_heated_gas():
    """The steady T goes as n^(−2/3), so p goes as n^(1/3), and sound has the speed v/√3."""
    k, theory = 1e-5, dispersion(1e-5, 0.8, 0, heated=True)
    sound = theory.sel(branch="sound_plus")
    speed = float(sound.frequency) / k * Gas(0.8, 0).free_path_ratio
    assert speed == pytest.approx(3**-0.5, rel=1e-6)
    expected = np.array([1, -2 / 3, -2 / 3, -(3**-0.5), 0])
    np.testing.assert_allclose(vectors_of(sound), expected / np.linalg.norm(expected), atol=1e-4)
    # Nearly smooth spins relax on their own, at the rate ζ_r has for θ → ∞.
    slow, b = dispersion(k, 0.8, -0.999, heated=True), 0.001 / 2.8
    assert float(slow.growth_rate.sel(branch="spin")) == pytest.approx(-5 / 3 * b, rel=0.01)


def test_elastic_rough_spheres_have_the_speed_of_sound_of_six_degrees_of_freedom():
    rates = rates_of(dispersion(1e-5, 1, 1, **TWO)) * Gas(1, 1).free_path_ratio / 1e-5
    np.testing.assert_allclose(rates.imag, np.sqrt(4 / 3) * np.array([0, 0, 1, -1, 0]), rtol=1e-6)
    assert critical_lengths(1, 1, **TWO)["mode"] == "none"
    assert unstable_modes([1e4, 1e4], 1, 1, **TWO).sizes["mode"] == 0


@pytest.mark.parametrize(
    ("keywords", "jumps"),
    [
        ({"alpha": 0.8, "beta": 0}, 0),
        ({"alpha": 0.9, "beta": -0.9} | DENSE, 0),
        ({"alpha": 0.92, "beta": 0.67, "heated": True}, 0),
        ({"alpha": 0.8, "beta": 0, "heated": True, "drag": 0.1, "spin_drag": 0.3}, 0),
        # The spin's rate starts between the two of sound.
        ({"alpha": 0.87, "beta": -0.3}, 1),
    ],
)
def test_no_other_naming_moves_the_rates_less(keywords, jumps):
    k = np.geomspace(1e-4, 30, 3000)
    rates = rates_of(dispersion(k, **keywords, **TWO))[:, 1:]
    orders = itertools.permutations(range(4))
    steps = np.array([np.abs(rates[1:, order] - rates[:-1]).sum(axis=1) for order in orders])
    assert (steps[0] > 1.5 * steps.min(axis=0)).sum() == jumps
    _, plus, minus, _ = rates[np.searchsorted(k, K_20)]
    assert plus.imag > 0
    assert plus == minus.conjugate()


def test_arrays_of_unlike_grains_give_what_each_gives_alone():
    k, friction = xr.DataArray([0, 0.4], dims="k"), xr.DataArray([0, 0.05, 0.3], dims="friction")
    together = dispersion(k, 0.9, 0.4, friction=friction, **TWO).isel(k=1)
    for index, each in enumerate(friction.values):
        alone = dispersion(0.4, 0.9, 0.4, friction=each, **TWO)
        xr.testing.assert_allclose(together.isel(friction=index), alone)


@pytest.mark.parametrize("kind", [{}, DENSE])
@pytest.mark.parametrize("grains", [{"beta": -1}, {"beta": 0.4, "friction": 0.05}])
def test_a_spin_that_acts_on_nothing_leaves_the_waves_of_one_temperature(grains, kind):
    k, grains = np.array([0.01, 0.3, 2]), {"alpha": 0.9} | grains | kind
    one, two = dispersion(k, **grains), dispersion(k, **grains, **TWO)
    np.testing.assert_allclose(rates_of(two)[:, :4], rates_of(one), rtol=1e-10)
    without_T_r = vectors_of(two.drop_sel(component="T_r"))[:, :4]
    without_T_r /= np.linalg.norm(without_T_r, axis=-1, keepdims=True)
    np.testing.assert_allclose(without_T_r, vectors_of(one), atol=1e-10)
    assert np.isnan(rates_of(two)[:, 4]).all() == (grains["beta"] == -1)
    lengths = (float(critical_lengths(**grains, temperatures=count).heat) for count in (1, 2))
    assert next(lengths) == pytest.approx(next(lengths), rel=1e-10)


def test_decoupled_spin_energy_diffuses_as_a_tracer_does():
    """Its flux relaxes at the self-diffusion's (5/6) A, less ζ*/2 since the gas slows down."""
    gas = Gas(0.9, 0.4, friction=0.05, **TWO)
    expected = -((0.3 / gas.free_path_ratio) ** 2) / (5 / 6 * 0.95 - gas.reduced["zeta"] / 2)
    found = waves_on(gas, 0.3)
    assert (found.theta, found.rates[-1]) == (math.inf, pytest.approx(expected, rel=1e-10))


def test_a_gas_knows_its_critical_length():
    """For these grains the heat mode comes first, so the number of temperatures matters."""
    gas = Gas(0.4, 0, **TWO)
    assert gas.critical_length != pytest.approx(Gas(0.4, 0).critical_length, rel=0.01)
    marginal = dispersion(2 * np.pi / gas.critical_length, **keywords_of(gas))
    assert abs(marginal.growth_rate.max()) < 1e-13
    heated = Gas(0.8, 0, bath={})
    assert math.isnan(heated.critical_length)
    with pytest.raises(InputError, match=r"^gas\.bath"):
        keywords_of(heated)


def test_an_invalid_cooling_state_gives_nan_or_a_refusal():
    grains = 0.1, -0.1, 0.01, "disks"
    assert critical_lengths(*grains, **TWO)["mode"] == "invalid"
    assert dispersion(0.3, *grains, **TWO).growth_rate.isnull().all()
    gas = Gas(*grains, theta=0.1, **TWO)
    assert math.isnan(gas.critical_length)
    for call in lambda: waves_on(gas, 0.3), lambda: unstable_modes(40, *grains, **TWO):
        with pytest.raises(InputError, match="invalid"):
            call()


def test_unstable_modes():
    # The wave [1, ±1] is 16.64 long: above the heat threshold of one temperature, below 17.28.
    modes = unstable_modes([30, 20], 0.8, 0, **TWO)
    assert modes.wave[modes.branch == "heat"].values.tolist() == [[1, 0], [0, 1]]
    heated = unstable_modes([1e3, 1e3], 0.8, 0, heated=True)
    assert (heated.sizes["mode"], heated.attrs["all_waves_tried"]) == (0, 1)
    with pytest.raises(InputError, match="cannot pass on so much"):
        unstable_modes(40, 0.8, 0, friction=0.01, heated=True, spin_share=1)


@pytest.mark.slow
def test_the_commands(roughgas):
    def answer(*flags):
        found = json.loads(roughgas("stability", "--length", 20, "--json", *flags).out)
        return [found["shear"], *(complex(*pair) for pair in found["longitudinal"])]

    grains = "--alpha", 0.8, "--beta", 0
    assert_meets(answer(*grains, "--temperatures", 2), table("two-cooling.csv")[0])
    bath = "--heated", "--spin-share", 0.2, "--drag", 0.1, "--spin-drag", 0.3
    assert_meets(
        answer(*grains, *bath, "--dense", "--volume-fraction", 0.25), table("heated.csv")[2]
    )
    text = roughgas("stability", "--length", 20, *grains, *bath).out
    assert "drag = 0.1 nu, spin_drag = 0.3 nu" in text
    assert "The box is stable" in text
    lengths = json.loads(roughgas("critical-length", *grains, "--temperatures", 2, "--json").out)
    assert lengths["heat"] == pytest.approx(17.280948, rel=1e-7)
    smooth = roughgas("stability", "--length", 20, *grains[:3], -1, "--heated", "--json")
    assert json.loads(smooth.out)["longitudinal"][3] == [None, None]
    assert roughgas("stability", "--length", 20, *grains, "--drag", 1).status == 2


@pytest.mark.slow
@pytest.mark.parametrize(("beta", "count"), [(0, 5), (-1, 4)])
def test_the_figure_has_every_branch(beta, count):
    k = xr.DataArray(np.linspace(0, 1, 11), dims="k")
    figure = plot_summary(dispersion(k, 0.8, beta, **TWO))
    assert len(figure.axes[0].get_legend_handles_labels()[1]) == count
