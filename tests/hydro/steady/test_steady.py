import tomllib

import numpy as np
import pytest
from scipy.optimize import brentq

import roughgas
from tests.hydro.layers import LAYERS, SHAKEN, between_walls, layer_error, point_values
from tests.hydro.theory import table
from tests.small import ELASTIC, GRAINS, SLIP, SMOOTH_ELASTIC, said, small

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")


def largest_move(case, state, **changes):
    run = roughgas.run(case, initial=state, overrides={"run.until_s": 100, **changes})
    scaled, start = roughgas.to_scaled(run), roughgas.to_scaled(state).isel(s=0)
    return max(float(abs(scaled[name] - start[name]).max()) for name in ("n", "T", "u_x", "u_y"))


@pytest.mark.parametrize("name", LAYERS)
def test_the_reference_layers_from_a_uniform_start(name):
    state = roughgas.steady(LAYERS[name])
    assert layer_error(name, state) < 1e-5
    assert largest_move(LAYERS[name], state) < 1e-8
    budget = roughgas.energy_budget(state)
    np.testing.assert_allclose(budget.input, budget.dissipation, rtol=1e-6)


def test_the_heated_bed():
    state, rows = roughgas.steady("heated-bed"), table("bed.csv")
    for name, unit in ("n", state.n_mean), ("T", 1.0):
        found = point_values(state[name][0].values / unit, 8, [float(row["y"]) for row in rows])
        np.testing.assert_allclose(found, [float(row[name]) for row in rows], rtol=1e-4)
    assert largest_move("heated-bed", state) < 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("s", [20, 40])
def test_half_grown_bands_become_the_saturated_ones(s):
    run = roughgas.run("shear-bands", overrides={"run.until_s": 400})
    state = roughgas.steady("shear-bands", initial=run.sel(s=s), overrides={"initial.modes": None})
    assert float(state.kinetic_ratio[0]) == pytest.approx(float(run.kinetic_ratio[-1]), rel=1e-6)
    late = {row["s"]: float(row["log_T_mean"]) for row in table("bands.csv")}
    assert state.cooling_rate == pytest.approx((late["100"] - late["200"]) / 100, rel=1e-3)
    # It is not at rest in the solver's units, which follow Haff's law, so the steps' errors count.
    exactly = {"initial.modes": None, "run.tolerance": 1e-12}
    assert largest_move("shear-bands", state, **exactly) < 1e-8


@pytest.mark.slow
def test_half_grown_rolls_become_those_of_a_long_run():
    changes = {"domain.length": [50, 50], "domain.cells": [24, 48], "initial.noise": 0}
    seed = roughgas.mode_fields(roughgas.modes("convection", overrides=changes), amplitude=0.01)
    run = roughgas.run("convection", initial=seed, overrides=changes | {"run.stop_steady": 1e-7})
    flow = run.kinetic_ratio.sel(s_series=run.s[:-1]).values
    half = int(np.argmax(flow > flow[-1] / 8))
    state = roughgas.steady("convection", initial=run.isel(s=half), overrides=changes)
    assert flow[half] < 0.9 * flow[-1]
    assert float(state.kinetic_ratio[0]) == pytest.approx(flow[-1], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("phase", [0.1, 0.5])
def test_bands_that_a_coarse_grid_pushes_along_are_moved_to_where_they_rest(phase):
    changes = {"domain.cells": 20, "domain.length": 19.5, "initial.modes[0].phase": phase}
    run = roughgas.run("shear-bands", overrides=changes | {"run.until_s": 600})
    state = roughgas.steady("shear-bands", initial=run, overrides=changes | {"initial.modes": None})
    assert state.residual < 1e-10
    # On so few cells the flow depends on its place by about this much.
    assert float(state.kinetic_ratio[0]) == pytest.approx(float(run.kinetic_ratio[-1]), rel=3e-3)


def test_unstable_states_are_found_too():
    layer, heard = said(roughgas.steady, "convection")
    assert "initial.noise: is left out" in heard
    assert layer.T_mean == pytest.approx(float(table("onset.csv")[0]["T_mean"]), rel=1e-5)
    assert np.ptp(layer.n.values, axis=1).max() == 0
    cooling = roughgas.steady("shear-bands", overrides={"initial.modes[0].amplitude": 1e-3})
    assert cooling.cooling_rate == pytest.approx(cooling.zeta, rel=1e-9)


def test_what_the_equations_conserve_is_kept_from_the_start():
    walls = {"x_min": {"vibration_speed": 1.0}, "x_max": {"restitution": 0.9}}
    stream = {"regions": [{"lower": [0], "upper": [10], "u_y": 0.4}]}
    state = roughgas.steady(
        small((32,), gas={"alpha": 0.99, "beta": 1}, domain={"walls": walls}, initial=stream)
    )
    speed = roughgas.Gas(0.99, 1).thermal_speed
    np.testing.assert_allclose(state.u_y, 0.2 * speed, rtol=1e-6)

    wave = {"modes": [{"field": "u_y", "wave": [1], "amplitude": 0.6}]}
    state = roughgas.steady(small((32,), gas=ELASTIC, initial=wave))
    np.testing.assert_allclose(state["T"], 1 + 0.6**2 / 4 / 3, rtol=1e-5)


def test_a_pattern_between_slip_walls_is_half_of_a_periodic_one():
    def bands(wave):
        return {"initial": {"modes": [{"field": "u_y", "wave": [wave], "amplitude": 0.2}]}}

    whole = roughgas.steady(small((32,), domain={"length": 18.0}) | bands(1))
    half = roughgas.steady(between_walls(GRAINS, SLIP, SLIP, 9.0) | bands(0.5))
    assert whole.kinetic_ratio > 0.1
    np.testing.assert_allclose(half.kinetic_ratio, whole.kinetic_ratio, rtol=1e-3)


def test_a_pattern_that_dies_away_is_not_kept():
    wave = {"initial": {"modes": [{"field": "u_y", "wave": [0.5], "amplitude": 0.2}]}}
    state, heard = said(roughgas.steady, between_walls(GRAINS, SLIP, SLIP, 5.0) | wave)
    assert (state.kinetic_ratio.item() < 1e-20, heard) == (True, "")


# Smooth spheres have T_t = 2T, so the heat is 3T and a thermal speed is √2.
@pytest.mark.parametrize(
    ("lower", "upper", "start", "T"),
    [
        # A linear profile of 4 v holds (4 v)²/24.
        ({"heat_flux": 1e-4}, {"heat_flux": -1e-4}, 4.0, 1 + 2 * 16 / 24 / 3),
        # In the walls' frame the gas starts at a speed of 1.
        ({"velocity": [0, 1.0]}, {"velocity": [0, 1.0]}, 0.0, 1 + 0.5 / 3),
        ({"velocity": [0, 1.0]}, SLIP, 0.0, 1 + 0.5 / 3),
    ],
)
def test_an_elastic_gas_turns_its_flow_into_heat(lower, upper, start, T):
    shear = {"initial": {"shear": {"field": "u_y", "axis": "x", "difference": start}}}
    state = roughgas.steady(between_walls(SMOOTH_ELASTIC, lower, upper) | shear)
    assert state.T_mean == pytest.approx(T, rel=1e-5)


def test_an_atmosphere_has_the_energy_of_its_start():
    weight = 0.3 * 10  # m g H over the start's T_t

    def excess(T):
        height = T / weight - 1 / np.expm1(weight / T)
        return 1.5 * (T - 1) + weight * (height - 0.5)

    state = roughgas.steady(between_walls(SMOOTH_ELASTIC, {}, {}, cells=32, reduced_gravity=-0.3))
    np.testing.assert_allclose(state["T"], brentq(excess, 1, 3), rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "difference", "phi", "speed", "length"),
    [
        *((cells, start, 0.3, 10, 60.0) for cells in (8, 16, 32) for start in (0.0, 20.0)),
        (48, 0.0, 0.15, 35, 100.0),
    ],
)
def test_fast_couette_flow_is_exact_on_any_cells(cells, difference, phi, speed, length):
    gas = {"alpha": 0.8, "beta": -1.0, "dense": True, "volume_fraction": phi}
    walls = ({"reduced_velocity": [0, velocity]} for velocity in (-speed, speed))
    case = between_walls(gas, *walls, length, cells, unit="diameter")
    case["initial"] = {"shear": {"field": "u_y", "axis": "x", "difference": difference}}
    state, grains = roughgas.steady(case), roughgas.Gas(**gas)
    # η (du/dx)² = 3 n T ζ, where both sides go as powers of T.
    given = roughgas.transport(grains, grains.number_density, 1.0)
    heating = float(given.eta) * (2 * speed * grains.thermal_speed / length) ** 2
    expected = heating / (
        3 * grains.number_density * grains.reduced["zeta"] * grains.collision_frequency
    )
    np.testing.assert_allclose(state["T"], expected, rtol=1e-8)
    assert state.limited_fraction == 0


def test_the_error_is_the_change_on_twice_the_cells():
    coarse, heard = said(roughgas.steady, "heated-bed", overrides={"domain.cells": 16})
    assert "on twice the cells the steady state differs by" in heard
    for state in coarse, roughgas.steady("heated-bed", overrides={"domain.cells": 64}):
        assert abs(state.T_mean / roughgas.steady("heated-bed").T_mean - 1) < state.error
    assert state.error < 1e-3


def test_a_saved_state_from_arrays_runs_again(tmp_path):
    changes, path = {"domain.cells": 32}, tmp_path / "bed.nc"
    first = roughgas.steady("heated-bed", path, overrides=changes, initial={"T": 0.5})
    with roughgas.open_result(path) as saved:
        again = roughgas.steady(tomllib.loads(saved.case))
    assert again.T_mean == pytest.approx(first.T_mean, rel=1e-9)


@pytest.mark.slow
def test_a_failure_says_what_was_tried_and_claims_no_more():
    with pytest.raises(roughgas.RunFailed) as failure:
        roughgas.steady(SHAKEN, overrides={"gas.alpha": 0.9, "domain.cells": 16})
    for words in "from the start", "weaker gravity", "from a run", "more cells", "`initial.file`":
        assert words in str(failure.value)
    assert "no steady state" not in str(failure.value)


@pytest.mark.parametrize(
    ("case", "text"),
    [
        (
            small(domain={"walls": {"x_min": {}, "x_max": {}}, "reduced_gravity": -0.1}),
            "cools to rest",
        ),
        (
            small(gas=ELASTIC, domain={"walls": {"x_min": {"vibration_speed": 1}, "x_max": {}}}),
            "heats for ever",
        ),
        (
            small(
                gas=ELASTIC,
                domain={"walls": {"x_min": {"heat_flux": 2e-4}, "x_max": {"heat_flux": -1e-4}}},
            ),
            "heats for ever",
        ),
        (between_walls(ELASTIC, {"heat_flux": 1e-4}, {"heat_flux": -2e-4}), "cools to rest"),
        (between_walls(GRAINS, {"velocity": [0, 1]}, {"velocity": [0, 1]}), "cools to rest"),
        (between_walls(ELASTIC, {"velocity": [0, 1]}, {}), "heats for ever"),
    ],
)
def test_no_answer_is_named_and_leaves_no_file(case, text, tmp_path):
    with pytest.raises(roughgas.RunFailed, match=text):
        roughgas.steady(case, tmp_path / "state.nc")
    assert not list(tmp_path.iterdir())


def test_a_large_box_is_refused_with_the_estimate():
    with pytest.raises(roughgas.InputError, match=r"too large to factorise.*\d GB"):
        roughgas.steady(small((48, 48, 48)))


def test_a_growing_wave_of_one_percent_becomes_the_bands():
    faint, bands = (
        roughgas.steady("shear-bands", overrides={"initial.modes[0].amplitude": size})
        for size in (0.01, 0.5)
    )
    assert faint.kinetic_ratio.item() == pytest.approx(bands.kinetic_ratio.item(), rel=1e-5)
    assert bands.kinetic_ratio > 0.1


def test_an_energy_that_is_held_but_not_conserved_is_named():
    case = small(gas={"alpha": 0.8, "beta": 0.0, "coefficients": {"zeta": 0.0}})
    with pytest.warns(roughgas.RunWarning, match="steady at any temperature"):
        roughgas.steady(case)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
def test_uniform_shear_of_dense_disks_is_found_although_a_run_jams():
    gas = {"shape": "disks", "alpha": 0.8, "beta": -1.0, "dense": True, "volume_fraction": 0.6}
    walls = {"x_min": {"velocity": [0, -30.0]}, "x_max": {"velocity": [0, 30.0]}}
    domain = {"unit": "diameter", "length": [60.0], "cells": [32], "walls": walls}
    state = roughgas.steady({"gas": gas, "domain": domain})
    np.testing.assert_allclose(state.n[0], state.n_mean, rtol=1e-9)
    np.testing.assert_allclose(state.u_y[0], state.x - 30, atol=1e-8)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
def test_shear_bands_are_found_at_twice_the_critical_length():
    """The flow's energy is that of a Fourier solver."""
    changes = {"domain.unit": "critical_length", "domain.length": 2.0}
    state = roughgas.steady("shear-bands", overrides=changes)
    assert state.kinetic_ratio.item() == pytest.approx(3.4655, rel=0.02)


@pytest.mark.parametrize(("length", "is_unstable"), [(0.9, False), (1.5, True)])
def test_a_faint_wave_that_is_lost_draws_a_warning_if_it_would_grow(length, is_unstable):
    wave = {"field": "u_y", "wave": [1], "amplitude": 1e-3}
    box = {"unit": "critical_length", "length": [length]}
    state, heard = said(roughgas.steady, small((16,), domain=box) | {"initial": {"modes": [wave]}})
    assert state.kinetic_ratio.item() < 1e-20
    assert ("a run may end elsewhere" in heard) == is_unstable
