"""Conservation to round-off, and independence of the units."""

import numpy as np
import pytest

import cases
from hydro.time_stepping.stepper import Stepper
from tests.hydro.reference_rate import conserved
from tests.hydro.setups import case_of, centres, equations_of, smooth_flow, smooth_start, state_of
from tests.hydro.theory import DISKS, ELASTIC_DISKS, ELASTIC_SPHERES, SPHERES

pytestmark = pytest.mark.filterwarnings("ignore:the flow is under-resolved")

ROUND_OFF = 1e-13
LENGTHS = [21, 17, 19]


def totals_before_and_after(grains, cells, jump, drift, **dense):
    """The means of n, E and n u. A dataset's averages of n and u do not give that of n u."""
    fields = smooth_flow(grains.d, *centres(cells))
    fields[0, : cells[0] // 3] *= jump
    fields[0] /= fields[0].mean()
    for u in fields[2:]:
        u += drift - np.average(u, weights=fields[0])
    equations = equations_of(grains, LENGTHS[: len(cells)], cells, **dense)
    equations.remove_drift = lambda state: None  # it would hide a leak of momentum
    start = conserved(grains, fields)
    stepper = Stepper(equations, state_of(equations, start), tolerance=1e-5)
    assert jump == 1 or stepper.diagnostics.limited_fraction > 0
    stepper.advance_to(3.0)
    end = equations.block.interior(stepper.state)
    assert np.abs(end - start).max() > 0.1
    return (np.array([row.mean() for row in state]) for state in (start, end))


@pytest.mark.parametrize("jump", [1, 5], ids=["smooth", "jump"])
@pytest.mark.parametrize(
    ("grains", "cells"), [(SPHERES, [50]), (DISKS, [37, 22]), (SPHERES, [18, 13, 11])], ids=str
)
def test_cooling_gas_keeps_its_mass_and_momentum(grains, cells, jump):
    before, after = totals_before_and_after(grains, cells, jump, drift=0.0)
    assert np.abs(np.delete(after - before, 1)).max() < ROUND_OFF


@pytest.mark.parametrize("jump", [1, 5], ids=["smooth", "jump"])
@pytest.mark.parametrize(
    ("grains", "cells"),
    [(ELASTIC_SPHERES, [50]), (ELASTIC_DISKS, [37, 22]), (ELASTIC_SPHERES, [18, 13, 11])],
    ids=str,
)
def test_elastic_gas_keeps_its_energy_too(grains, cells, jump):
    before, after = totals_before_and_after(grains, cells, jump, drift=0.4)
    assert np.abs(after - before).max() < ROUND_OFF


@pytest.mark.slow
@pytest.mark.parametrize("jump", [1, 3], ids=["smooth", "jump"])
@pytest.mark.parametrize(
    ("grains", "cells"),
    [(SPHERES, [50]), (ELASTIC_DISKS, [37, 22]), (ELASTIC_SPHERES, [18, 13, 11])],
    ids=str,
)
def test_dense_gas_keeps_its_totals(grains, cells, jump):
    before, after = totals_before_and_after(
        grains, cells, jump, 0.0, dense=True, volume_fraction=0.15
    )
    assert np.abs(np.delete(after - before, [1] * (grains.zeta > 0))).max() < ROUND_OFF


@pytest.mark.parametrize("grains", [ELASTIC_SPHERES, ELASTIC_DISKS], ids=str)
def test_series_show_the_conservation(grains):
    case = case_of(grains, LENGTHS[:2], [30, 26], 20.0, frames=10)
    result = cases.run(case, initial=smooth_start(grains, LENGTHS[:2]))
    assert result.kinetic_ratio[-1] < result.kinetic_ratio[0] / 10
    energy = np.exp(result.log_T_mean) * (1 + result.kinetic_ratio)
    for total in result.mass, energy:
        np.testing.assert_allclose(total, total[0].item(), rtol=ROUND_OFF)


@pytest.mark.parametrize("grains", [SPHERES, DISKS], ids=str)
def test_si_units_give_the_same_scaled_result(grains):
    beads = {"diameter": 5e-4, "mass": 1.6e-7, "temperature": 3e-9}
    case = case_of(grains, LENGTHS[:2], [30, 26], 5.0, frames=5)
    start = smooth_start(grains, LENGTHS[:2])
    plain = cases.run(case, initial=start)
    si = cases.run(case | {"gas": grains.gas | beads}, initial=start)

    for name in *start, "kinetic_ratio", "log_T_mean", "knudsen_max":
        np.testing.assert_allclose(si[name], plain[name], rtol=0, atol=1e-11, err_msg=name)
    np.testing.assert_allclose(
        si.t * grains.collision_frequency(**beads),
        plain.t * grains.collision_frequency(),
        rtol=1e-11,
    )


def test_si_box_and_fields():
    """The box in metres, and the fields in SI units, against the case in mean free paths."""
    diameter, mass, temperature = 5e-4, 1.6e-7, 3e-9
    n = 0.001 / (np.pi * diameter**3 / 6)
    free_path = 1 / (np.sqrt(2) * np.pi * n * diameter**2)
    case = case_of(SPHERES, [21], [32], 5.0, frames=5, noise=0.1, noise_band=2)
    plain = cases.run(case)
    si = cases.run(
        case,
        overrides={
            "gas.diameter": diameter,
            "gas.mass": mass,
            "gas.temperature": temperature,
            "domain.unit": "absolute",
            "domain.length": [21 * free_path],
            "output.units": "physical",
        },
    )
    T = temperature * np.exp(plain.log_T_frame.values)[:, None]
    v = np.sqrt(SPHERES.tau_t * T / mass)
    for name, unit in {"x": free_path, "n": n, "T": T, "u_x": v, "u_y": v, "u_z": v}.items():
        np.testing.assert_allclose(si[name] / unit, plain[name], rtol=0, atol=1e-11, err_msg=name)
    np.testing.assert_allclose(si.mass, mass * n * 21 * free_path, rtol=ROUND_OFF)
