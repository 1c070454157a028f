"""The Enskog closure against its table, its dilute limit and Lutsko's smooth gas."""

import json

import numpy as np
import pytest
import xarray as xr

import roughgas as package
from roughgas import Gas, InputError, coefficients, critical_lengths, dispersion, transport
from tests.hydro.theory import contact_value, gas_in, table

pytestmark = pytest.mark.filterwarnings("error", "ignore:the volume fraction exceeds")

ROWS = table("dense.csv")


@pytest.mark.parametrize("row", ROWS, ids=lambda row: " ".join(list(row.values())[:6]))
def test_the_table(row):
    gas = gas_in(row)
    lengths, waves = (
        critical_lengths(**gas),
        dispersion(2 * np.pi / 20, **gas).isel(branch=[1, 2, 3]),
    )
    found = (
        {"chi": 1, "Z": 1}
        | dict(coefficients(**gas))
        | {
            "critical_shear": lengths.shear,
            "critical_heat": lengths.heat,
            "longitudinal_max_real": waves.growth_rate.max(),
            "longitudinal_min_real": waves.growth_rate.min(),
            "longitudinal_max_imag": waves.frequency.max(),
        }
    )
    for name in list(row)[6:]:
        assert float(found[name]) == pytest.approx(float(row[name]), rel=1e-9, abs=1e-13), name


@pytest.mark.parametrize("shape", ["spheres", "disks"])
def test_a_vanishing_density_gives_the_dilute_closure(shape):
    alpha, beta = np.linspace(0.3, 1, 8)[:, None], np.linspace(-1, 1, 9)
    dilute = coefficients(alpha, beta, shape=shape)
    for phi in 0, 1e-13:
        dense = coefficients(alpha, beta, shape=shape, dense=True, volume_fraction=phi)
        xr.testing.assert_allclose(dense[list(dilute)], dilute, rtol=1e-10, atol=1e-11)


@pytest.mark.parametrize(("shape", "d", "tau_t"), [("spheres", 3, 2), ("disks", 2, 1.5)])
def test_smooth_grains_have_lutskos_coefficients(shape, d, tau_t):
    """Phys. Rev. E 72, 021306 (2005), with no fourth cumulant, for any dimension."""
    a, phi = np.linspace(0.3, 1, 8)[:, None], np.linspace(0.01, 0.6, 7)
    chi, D = contact_value(shape, phi)
    x = phi * chi * (1 + a) * 2.0**d / (d + 2)
    zeta = (d + 2) / (4 * d) * (1 - a**2) * chi
    nu_eta = 3 / (4 * d) * chi * (1 - a + 2 * d / 3) * (1 + a)
    nu_heat = (1 + a) / d * chi * ((d - 1) / 2 + 3 / 16 * (d + 8) * (1 - a))
    bulk = 2.0 ** (d + 1) / np.pi * phi * x
    kinetic = (d - 1) / d * (1 + 3 / 8 * x * (1 + a) * (2 * a - 1)) / (nu_heat - 2 * zeta)
    source = (1 + D) * zeta * kinetic + 3 / 4 * (d - 1) / d * x * (1 + D / 2) * a * (a - 1)
    expected = {
        "Z": 1 + (d + 2) / 4 * x,
        "eta": (1 - x * (1 - 3 * a) / 4) / (nu_eta - zeta / 2) * (1 + x / 2) + d / (d + 2) * bulk,
        "eta_b": bulk,
        "lambda": tau_t * (kinetic * (1 + 3 / 4 * x) + (d - 1) / (d + 2) * bulk),
        "mu": tau_t * source / (nu_heat - 1.5 * zeta) * (1 + 3 / 4 * x),
        "xi": 3 / 4 * (d + 2) / d * x * (1 - a),
    }
    found = coefficients(a, -1, shape=shape, dense=True, volume_fraction=phi)
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-12, atol=1e-13, err_msg=name)


def test_a_dense_gas_has_the_true_scales():
    (row,) = (
        r for r in ROWS if list(r.values())[:6] == ["spheres", "0.8", "0.0", "0.4", "inf", "0.3"]
    )
    gas, dilute, chi = Gas(**gas_in(row)), Gas(0.8, 0.0, volume_fraction=0.3), float(row["chi"])
    assert gas.mean_free_path == pytest.approx(dilute.mean_free_path / chi)
    assert gas.collision_frequency == pytest.approx(dilute.collision_frequency * chi)
    local = transport(Gas(0.8, 0.0, volume_fraction=0.1, dense=True), n=gas.number_density)
    plain = transport(dilute)
    assert local.pressure == pytest.approx(plain.pressure * float(row["Z"]))
    assert local.zeta == pytest.approx(plain.zeta * chi)
    assert local.eta == pytest.approx(plain.eta / dilute.reduced["eta"] * float(row["eta"]))
    diameters = critical_lengths(**gas_in(row)).shear_diameters
    assert diameters == pytest.approx(float(row["critical_shear"]) / (6 * 2**0.5 * 0.3 * chi))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"dense": True}, "volume_fraction: is missing"),
        ({"dense": True, "volume_fraction": [0.1, 0.64]}, "0.64: must be below the packing limit"),
        ({"dense": True, "volume_fraction": 0.6, "packing_limit": 0.55}, "packing limit, 0.55"),
        ({"packing_limit": 0.6}, "needs dense"),
        ({"dense": "no", "volume_fraction": 0.1}, "true or false"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(InputError, match=words):
        coefficients(0.8, 0, **options)


def test_the_commands_and_the_study(roughgas):
    row = ROWS[1]
    flags = "--alpha", row["alpha"], "--beta", row["beta"], "--volume-fraction", 0.3, "--json"
    values = json.loads(roughgas("closure", *flags, "--dense").out)
    lengths = json.loads(roughgas("critical-length", *flags, "--dense").out)
    rates = json.loads(roughgas("stability", *flags, "--dense", "--length", 20).out)
    found = values["Z"], values["mu"], lengths["heat"], max(rates["longitudinal"])[0]
    names = "Z", "mu", "critical_heat", "longitudinal_max_real"
    assert found == pytest.approx([float(row[name]) for name in names], rel=1e-9)
    study = package.sweep("density").sel({"gas.volume_fraction": 0.3})
    assert study.shear.sel({"gas.dense": "true"}) == pytest.approx(float(ROWS[4]["critical_shear"]))
    assert "use `dense`" in study.reason.sel({"gas.dense": "false"}).item()
