import numpy as np
import pytest
import xarray as xr
from numpy import cos, sin

import cases
from closure import Gas, InputError, transport
from postprocess import derived_fields, to_physical, to_scaled
from tests.postprocess.synthetic import averaged, synthetic_run

SIDES = [4 * np.pi, 2 * np.pi]
FIELDS = {
    "n": lambda s, x, y: 1 + 0.2 * sin(x / 2 + y),
    "T": lambda s, x, y: 1 + 0.3 * cos(y) + 0.1 * sin(x / 2),
    "u_x": lambda s, x, y: 0.3 * sin(x / 2) + 0.2 * cos(y),
    "u_y": lambda s, x, y: 0.4 * sin(x / 2 - y),
}


def exact(gas, warmth, name, x, y):
    """Return the exact fields from the dimensional coefficients, by complex-step derivatives."""
    T_mean = gas.temperature * warmth
    v = gas.thermal_speed * np.sqrt(warmth)
    units = dict(zip(FIELDS, (gas.number_density, T_mean, v, v), strict=True))
    n, T, *u = (units[key] * field(0, x, y) for key, field in FIELDS.items())
    dn, dT, *du = (
        np.array([f(0, x + 1e-30j, y).imag, f(0, x, y + 1e-30j).imag])
        * 1e30
        * units[key]
        / gas.mean_free_path
        for key, f in FIELDS.items()
    )
    c, reduced = {key: value.values for key, value in transport(gas, n, T).items()}, gas.reduced
    divergence, speed = du[0][0] + du[1][1], np.sqrt(reduced["tau_t"] * T / gas.mass)
    T_t = reduced["tau_t"] * T - c["eta_b"] * divergence / n
    slopes = [np.hypot(*dn) / n, np.hypot(*dT) / T, np.hypot(*np.hypot(*du)) / speed]
    return {
        "pressure": c["pressure"],
        "volume_fraction": n * gas.grain_volume,
        "mach": np.hypot(*u) / speed / np.sqrt(1 + 2 * reduced["tau_t"] / gas.f - reduced["xi"]),
        "knudsen": c["mean_free_path"] * np.max(slopes, axis=0),
        "divergence": divergence,
        "vorticity z": du[1][0] - du[0][1],
        "T_t": T_t,
        "T_r": (gas.f * T - gas.d * T_t) / (gas.f - gas.d),
        "stress x x": n * T_t - c["eta"] * (2 * du[0][0] - 2 / gas.d * divergence),
        "stress x y": -c["eta"] * (du[1][0] + du[0][1]),
        "heat_flux y": -c["lambda"] * dT[1] - c["mu"] * dn[1],
    }[name]


NAMES = "pressure", "volume_fraction", "mach", "knudsen", "divergence", "T_t", "T_r"


@pytest.mark.parametrize(("shape", "walls"), [("spheres", []), ("disks", []), ("spheres", [1])])
@pytest.mark.parametrize("name", [*NAMES, "vorticity z", "stress x x", "stress x y", "heat_flux y"])
def test_each_converges_to_its_formula(name, shape, walls):
    gas = Gas(0.8, 0.3, None, shape, 0.02, temperature=3e-8, mass=2e-6, diameter=1e-3)
    warmth, (variable, *components), errors = np.exp(-2), name.split(), []
    for count in 32, 64:
        cells = [count, count]
        run = synthetic_run(SIDES, cells, [1], gas, walls, log_T=lambda s: -2 * s, **FIELDS)
        found = derived_fields(to_physical(run))[variable].isel(s=0)
        found = found.sel(dict(zip(found.dims, components, strict=False)))
        if name in ("mach", "knudsen"):
            expected = exact(gas, warmth, name, *np.meshgrid(run.x, run.y, indexing="ij"))
        else:
            expected = averaged(lambda x, y: exact(gas, warmth, name, x, y), SIDES, cells)
        errors.append(float(abs(found - expected).mean() / abs(expected).max()))
    assert errors[1] < 1e-5
    assert errors[1] < max(errors[0] / 12, 1e-14)


def test_vorticity_of_a_helix_is_along_its_flow():
    helix = {"u_x": lambda s, x, y, z: sin(z), "u_y": lambda s, x, y, z: cos(z)}
    run = synthetic_run([1, 1, 2 * np.pi], [2, 3, 48], **helix)
    expected = np.stack([run.u_x, run.u_y, run.u_z], axis=1)
    np.testing.assert_allclose(derived_fields(run).vorticity, expected, atol=2e-5)


def test_conversion_agrees_with_the_solvers_own_units(tmp_path):
    small = {"domain.cells": [12, 8], "gas.temperature": 5.0, "gas.mass": 0.2}
    physical = cases.run("vortex", tmp_path / "run.nc", overrides=small)
    scaled = cases.run("vortex", overrides=small | {"output.units": "scaled"})
    for converted, expected in (to_scaled(physical), scaled), (to_physical(scaled), physical):
        xr.testing.assert_allclose(converted, expected, rtol=1e-12, atol=1e-15)
        assert converted.field_units == expected.field_units
        assert converted.u_x.attrs == expected.u_x.attrs
    corner = {"s": 2, "x": slice(3)}
    xr.testing.assert_allclose(to_scaled(physical.isel(corner)), scaled.isel(corner))


def test_frames_too_cold_for_physical_units_are_refused():
    run = synthetic_run([10], [4], [0, 1000, 5000])
    with pytest.raises(InputError, match="from s = 5000"):
        to_physical(run)
    assert to_physical(run.isel(s=[1]))["T"].max() == pytest.approx(np.exp(-1000 * run.zeta))


def test_only_the_frames_in_use_are_worked_out():
    run = synthetic_run([10], [8], [0, 1])
    run["T"][0] = -1
    with np.errstate(all="raise"):
        fields = derived_fields(run)
        assert (fields.mach.isel(s=1) == 0).all()
        with pytest.raises(FloatingPointError):
            fields.knudsen.load()


@pytest.mark.parametrize("name", ["pressure", "stress x y", "heat_flux y", "knudsen"])
def test_a_dense_gas_has_the_local_coefficients(name):
    gas, (variable, *components) = Gas(0.8, 0.3, volume_fraction=0.2, dense=True), name.split()
    run = synthetic_run(SIDES, [64, 64], [0], gas, **FIELDS)
    found = derived_fields(to_physical(run))[variable].isel(s=0)
    found = found.sel(dict(zip(found.dims, components, strict=False)))
    expected = averaged(lambda x, y: exact(gas, 1, name, x, y), SIDES, [64, 64])
    if name == "knudsen":  # whose length is σ/2 here, and not ℓ
        x, y = np.meshgrid(run.x, run.y, indexing="ij")
        path = transport(gas, gas.number_density * FIELDS["n"](0, x, y)).mean_free_path.values
        expected = exact(gas, 1, name, x, y) * np.maximum(0.5 / path, 1)
    assert abs(found - expected).mean() < 1e-5 * abs(expected).max()
