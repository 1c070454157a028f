import numpy as np
import pytest

import roughgas
from benchmarks.random_layers import LARGEST_MOVE, trial
from tests.hydro.layers import LAYERS, layer_error, point_values
from tests.hydro.theory import table
from tests.small import ELASTIC, said, small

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


def test_half_grown_rolls_become_those_of_a_long_run():
    changes = {"domain.length": [50, 50], "domain.cells": [24, 48], "initial.noise": 0}
    seed = roughgas.mode_fields(roughgas.modes("convection", overrides=changes), amplitude=0.01)
    run = roughgas.run("convection", initial=seed, overrides=changes | {"run.stop_steady": 1e-7})
    flow = run.kinetic_ratio.sel(s_series=run.s[:-1]).values
    half = int(np.argmax(flow > flow[-1] / 8))
    state = roughgas.steady("convection", initial=run.isel(s=half), overrides=changes)
    assert flow[half] < 0.9 * flow[-1]
    assert float(state.kinetic_ratio[0]) == pytest.approx(flow[-1], rel=1e-3)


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


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 5, 23, 110])
def test_random_layers_are_zeros(seed):
    """The last two have the limiter at work."""
    assert trial(seed).move < LARGEST_MOVE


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
            r"stalls, at a residual of \d",
        ),
    ],
)
def test_no_answer_is_named_and_leaves_no_file(case, text, tmp_path):
    with pytest.raises(roughgas.RunFailed, match=text):
        roughgas.steady(case, tmp_path / "state.nc")
    assert not list(tmp_path.iterdir())


def test_a_large_box_is_refused_with_the_estimate():
    with pytest.raises(roughgas.InputError, match=r"too large to factorise.*\d GB"):
        roughgas.steady(small((48, 48, 48)))
