import functools

import numpy as np
import pytest

import cases
from closure import InputError
from postprocess import derived_fields
from tests.hydro.layers import between_walls, point_values
from tests.hydro.theory import DISKS, ELASTIC_SPHERES, SPHERES, table
from tests.small import SMOOTH_ELASTIC

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")

BED = {key: np.array([float(row[key]) for row in table("bed.csv")]) for key in ("y", "n", "T")}


@functools.cache
def settled_bed(cells):
    return cases.run("heated-bed", overrides={"domain.cells": cells})


def bed_error(cells):
    run = settled_bed(cells)
    fields = {"n": run.n[-1].values / run.n_mean, "T": run["T"][-1].values}
    return max(abs(point_values(v, 8, BED["y"]) / BED[key] - 1).max() for key, v in fields.items())


@pytest.mark.slow
def test_the_heated_bed_settles_on_the_reference_and_dissipates_what_its_floor_gives():
    assert bed_error(128) < 1e-3
    assert np.log2(bed_error(64) / bed_error(128)) > 3

    run = settled_bed(128)
    nodes, weights = np.polynomial.legendre.leggauss(200)
    n, T = (point_values(run[name][-1].values, 8, 4 + 4 * nodes) for name in "nT")
    # The starting state has T = 1.
    frequency = run.collision_frequency * n / run.n_mean * np.sqrt(T)
    dissipated = 4 * run.mean_free_path * weights @ (3 * n * T * run.zeta * frequency)
    flux = derived_fields(run).heat_flux.sel(component="x")[-1].values
    assert point_values(flux, 8, 0) == pytest.approx(dissipated, rel=1e-3)


def walled(grains, axis, cells, length, lower, upper, until_s, dimensions=None):
    counts = [cells if a == axis else 3 for a in range(dimensions or axis + 1)]
    walls = {f"{'xyz'[axis]}_min": lower, f"{'xyz'[axis]}_max": upper}
    domain = {"length": [length] * len(counts), "cells": counts, "walls": walls}
    return {"gas": grains.gas, "domain": domain, "run": {"until_s": until_s}}


@pytest.mark.parametrize(
    ("grains", "axis", "flow"), [(SPHERES, 0, 2), (SPHERES, 1, 0), (SPHERES, 2, 1), (DISKS, 1, 0)]
)
def test_couette_flow_keeps_its_exact_steady_state(grains, axis, flow):
    # η γ² = (f/2) n T ζ.
    shear_rate = np.sqrt(grains.f * grains.zeta / (2 * grains.tau_t * grains.eta))
    difference, field = shear_rate * 4 * grains.free_path, "u_" + "xyz"[flow]
    walls = ({"reduced_velocity": sign * difference / 2 * np.eye(3)[flow]} for sign in (-1, 1))
    case = walled(grains, axis, 16, 4, *walls, until_s=50)
    case["initial"] = {"shear": {"field": field, "axis": "xyz"[axis], "difference": difference}}
    run = cases.run(case)
    line = difference * (run["xyz"[axis]] / (4 * run.mean_free_path) - 0.5)
    for deviation in run.n / run.n_mean - 1, run["T"] - 1, run[field] / run.thermal_speed - line:
        assert abs(deviation).max() < 1e-8


def test_bundled_couette_finds_its_steady_state():
    run = cases.run("couette")
    assert run.stop_reason == "steady_state"
    shear_rate = 3 / (6 * SPHERES.free_path)
    expected = shear_rate**2 * run.tau_t * run.eta / (3 * run.zeta)
    np.testing.assert_allclose(run["T"][-1], expected, rtol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(("axis", "length"), [(0, 20), (1, 20), (2, 20), (0, 1e5)])
def test_the_barometric_atmosphere_stays_at_rest_to_fourth_order(axis, length):
    speeds = []
    for cells in 48, 96:
        case = walled(ELASTIC_SPHERES, axis, cells, length, {"temperature": 1}, {}, 3 * length)
        case["domain"]["reduced_gravity"] = -2 / length * np.eye(3)[axis]
        case["run"]["tolerance"] = 1e-11
        run = cases.run(case, initial={"n": lambda *x: np.exp(-2 * x[axis] / length)})
        speeds.append(float(abs(run["u_" + "xyz"[axis]]).max() / run.thermal_speed))
    assert speeds[1] < 1e-5
    assert np.log2(speeds[0] / speeds[1]) > 3.7


def test_a_heat_flux_adds_exactly_its_energy():
    walls = {"heat_flux": 7e-5, "slip": True}, {"heat_flux": -1e-5}
    run = cases.run(walled(ELASTIC_SPHERES, 1, 24, 10, *walls, until_s=50))
    energy = 3 * run.n_mean * np.exp(run.log_T_mean) * (1 + run.kinetic_ratio)
    gain = (energy - energy[0]) * 10 * run.mean_free_path
    assert gain[-1] > 0.01 * energy[0] * 10 * run.mean_free_path
    np.testing.assert_allclose(gain, 6e-5 * run.t_series, rtol=1e-10)


def test_conduction_between_two_temperatures():
    # λ varies as √T, so T^(3/2) is linear.
    case = walled(ELASTIC_SPHERES, 0, 32, 5, {"temperature": 1}, {"temperature": 2}, 500)
    x = np.linspace(0, 1, 9)
    T = point_values(cases.run(case)["T"][-1].values, 1, x)
    np.testing.assert_allclose(T, (1 + (2**1.5 - 1) * x) ** (2 / 3), rtol=1e-5)


@pytest.mark.parametrize(("slip", "phase"), [(True, 0), (False, -np.pi / 2)])
def test_a_shear_wave_between_walls_grows_as_in_theory(slip, phase):
    case = walled(SPHERES, 0, 24, 10, {"slip": slip}, {"slip": slip}, 10)
    case["initial"] = {"modes": [{"field": "u_y", "wave": 0.5, "amplitude": 1e-6, "phase": phase}]}
    ratio = cases.run(case).kinetic_ratio
    assert np.log(ratio[-1] / ratio[0]) / 20 == pytest.approx(SPHERES.shear_rate(20), abs=1e-5)


@pytest.mark.slow
def test_a_closed_box_converges_at_high_order_corners_included():
    walls = {f"{axis}_{side}": {"slip": True} for axis in "xy" for side in ("min", "max")}
    waves = [{"field": "T", "wave": [0.5, sign], "amplitude": 0.1} for sign in (1, -1)]
    case = {
        "gas": SPHERES.gas,
        "domain": {"length": [10, 15], "cells": [32, 32], "walls": walls},
        "initial": {"modes": waves},
        "run": {"until_s": 3},
    }
    assert (cases.convergence(case).order.sel(quantity=["n", "T", "u"]) > 3.7).all()


@pytest.mark.slow
def test_the_bundled_bed_convects():
    coarse = {"domain.cells": [32, 24], "run.until_s": 1500}
    last = cases.run("convection", overrides=coarse).isel(s=-1)
    middle = last.u_y.isel(y=8) / last.thermal_speed
    assert middle.min() < -0.05 < 0.05 < middle.max()


def test_an_ideal_wall_holds_a_translational_temperature():
    wall = {"translational_temperature": 3.0}
    state = cases.steady(between_walls(SMOOTH_ELASTIC, wall, wall))
    np.testing.assert_allclose(state["T"], 1.5, rtol=1e-10)  # smooth spheres have T_t = 2T
    with pytest.raises(InputError, match="cannot be given together with temperature"):
        cases.steady(between_walls(SMOOTH_ELASTIC, wall | {"temperature": 1}, wall))
