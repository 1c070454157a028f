import numpy as np
import pytest

import roughgas
from tests.hydro.layers import emits, layer, mean_T_t_and_height, slides
from tests.hydro.theory import table
from tests.small import said, small

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")
slow = pytest.mark.slow

CORRECTED = {"domain.wall_law": "corrected"}
ROWS = table("corrected-walls.csv")


def reference_bed(row, cells=96):
    number = {key: float(value) for key, value in row.items() if key != "shape"}
    gas = {"shape": row["shape"], "alpha": number["alpha"], "beta": number["beta"]}
    if number["friction"] < np.inf:
        gas |= {"friction": number["friction"], "reference_state": "driven"}
    lid = {"restitution": number["restitution"]}
    box = number["length"], lid | {"vibration_speed": 1.0}, lid, number["gravity"], cells
    return layer(gas, number["volume_fraction"], *box)


@pytest.mark.parametrize("row", [ROWS[0], *(pytest.param(row, marks=slow) for row in ROWS[1:])])
def test_the_reference_layers_and_their_budgets(row):
    state = roughgas.steady(reference_bed(row), overrides=CORRECTED)
    wanted = float(row["T_t"]), float(row["height"])
    np.testing.assert_allclose(mean_T_t_and_height(state), wanted, rtol=2e-4)
    supplied = state.energy_input_x_min + state.energy_input_x_max
    assert supplied.item() == pytest.approx(state.dissipation.item(), rel=1e-5)
    assert state.wall_law == "corrected"
    released = roughgas.steady(reference_bed(row))
    assert mean_T_t_and_height(released)[0] == pytest.approx(float(row["T_t_uncorrected"]), 2e-4)
    assert released.wall_law == "maxwellian"


@slow
@pytest.mark.parametrize("row", [ROWS[0], ROWS[3], ROWS[8]])
def test_the_order_is_four(row):
    states = (roughgas.steady(reference_bed(row, n), overrides=CORRECTED) for n in (32, 64, 128))
    coarse, fine = np.diff([mean_T_t_and_height(state)[0] for state in states])
    assert np.log2(abs(coarse / fine)) > 3.8


@slow
@pytest.mark.parametrize("model", [{}, {"temperatures": 2}])
@pytest.mark.parametrize("shape", ["spheres", "disks"])
@pytest.mark.parametrize("cells", [(16,), (12, 16)])
def test_mirrors_give_no_power_and_spare_a_layers_dissipation(model, shape, cells):
    gas = {"alpha": 0.8, "beta": 0.3, "shape": shape, "dense": True, "volume_fraction": 0.2}
    mirror, axis, height = {"restitution": 1.0}, "xy"[len(cells) - 1], 0.04
    walls = {f"{axis}_min": mirror | {"refine": 1.2}, f"{axis}_max": mirror}
    box = {"unit": "absolute", "length": [0.07, height][-len(cells) :], "walls": walls}
    case = small(cells, 0.1, gas | model | {"diameter": 0.003, "mass": 2e-5}, box)
    plain, corrected = (roughgas.run(case, overrides=each) for each in ({}, CORRECTED))
    spared = 2 * 0.003 / (4 if shape == "spheres" else np.pi) / height
    assert float(1 - corrected.dissipation[0] / plain.dissipation[0]) == pytest.approx(spared)
    assert not corrected[f"energy_input_{axis}_min"].any()
    lost = -np.diff(roughgas.energies(corrected).total[[0, -1]]) * corrected.mass[0].item() / 2e-5
    assert lost.item() == pytest.approx(
        np.trapezoid(corrected.dissipation, corrected.t_series), 1e-4
    )


@pytest.mark.parametrize("speed", [0.3, 3.0, 1e4])
def test_the_power_on_a_uniform_dilute_gas_is_the_law_at_the_incoming_temperature(speed):
    e, wall = 0.9, {"restitution": 0.9, "vibration_speed": speed}
    gas = {"alpha": 0.9, "beta": -1.0, "translational_temperature": 1.0}
    # In so thin a layer, conduction keeps the gas at the wall at the cells' temperature.
    box = {"length": [1e-6], "walls": {"x_min": wall, "x_max": wall}, "wall_law": "corrected"}
    run = roughgas.run(small((16,), 1e-22, gas, box))
    p, W2 = run.n_mean, speed**2 / 2

    def flux(T):
        kick = (1 + 3 * e) / 2 * W2 / np.sqrt(1 + 1.5 * W2 / T)
        return np.sqrt(2 / np.pi / T) * p * (kick - (1 - e) * T)

    incoming = max(np.exp(-flux(1.0) / (2 * p)), 1e-100)
    assert float(run.energy_input_x_min[0]) == pytest.approx(flux(incoming), rel=1e-5)


def test_other_walls_stay_as_they_are_and_that_is_said():
    case = layer({"alpha": 0.9, "beta": 0.5}, 0.1, 16, emits(1.0), {"temperature": 1.0}, cells=32)
    state, heard = said(roughgas.steady, case, overrides=CORRECTED)
    assert "domain.wall_law: has no effect" in heard
    np.testing.assert_array_equal(state["T"], roughgas.steady(case)["T"])


@slow
@slow
@pytest.mark.parametrize(
    ("gas", "length", "words"),
    [
        ({"beta": -1.0}, 0.4, "too thin a layer"),
        ({"beta": 0.0, "temperatures": 2, "theta": 5.0}, 16, "spin is too far"),
    ],
)
def test_a_spared_loss_that_is_no_small_correction_is_said(gas, length, words):
    mirror = {"restitution": 1.0}
    case = layer({"alpha": 0.9} | gas, 0.2, length, mirror, mirror, 0.0, 16)
    case["run"] = {"until_s": 0.01}
    assert words in roughgas.run(case, overrides=CORRECTED).warnings
    milder = {"gas.theta": 0.5} if "theta" in gas else {"domain.length": [8]}
    assert words not in roughgas.run(case, overrides=CORRECTED | milder).warnings


def test_the_drag_of_a_sliding_wall_is_unchanged():
    case = layer({"alpha": 0.9, "beta": -1.0}, 0.2, 14, slides(-3), slides(3), cells=128)
    state = roughgas.steady(case, overrides=CORRECTED).isel(s=0, s_series=0)
    u, T = (np.array([25, -23, 13, -3]) / 12 @ state[name].values[:4] for name in ("u_y", "T"))
    strikes = np.sqrt(2 / np.pi / (2 * T)) * state.normal_force_x_min.item() / 1.85
    assert float(state.shear_force_x_min_y) == pytest.approx(2 / 3 * strikes * (u + 3), rel=1e-4)


def test_the_warning_of_a_beds_accuracy_names_the_other_law():
    assert 'domain.wall_law = "corrected"' in roughgas.steady("vibrated-bed").warnings
    assert "wall_law" not in roughgas.steady("vibrated-bed", overrides=CORRECTED).warnings


@slow
def test_the_vibrated_bed_is_near_its_particles():
    state = roughgas.steady("vibrated-bed", overrides=CORRECTED)
    found, heard = said(roughgas.compare, state, roughgas.particles("vibrated-bed"))
    assert abs(found.difference.sel(quantity="T_t")) < 0.09
    assert "not of one case" not in heard
