import numpy as np
import pytest

import roughgas
from hydro.discretization.equations import Equations
from hydro.kernels.layout import PRIMITIVES
from hydro.time_stepping import rosenbrock
from tests.hydro.layers import LAYERS, layer_error
from tests.restarts import assert_begins
from tests.small import ELASTIC, said, small

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")

NOISE = {"noise": 0.1, "noise_band": 1}
BED = {"walls": {"y_min": {"temperature": 1.0}, "y_max": {}}, "reduced_gravity": [0, -0.05]}
MILD = {"alpha": 0.97, "beta": 0.9}


def solved(case, method, **changes):
    return roughgas.run(case, overrides={"run.method": method, **changes})


def test_the_table_is_of_third_order_with_any_matrix():
    """Steihaug and Wolfbrandt's conditions for a W-method."""
    A, G, one = rosenbrock.ALPHA, rosenbrock.COUPLING, np.ones(4)
    terms = (
        one,
        A @ one,
        G @ one,
        (A @ one) ** 2,
        A @ A @ one,
        A @ G @ one,
        G @ A @ one,
        G @ G @ one,
    )
    wanted = 1, 1 / 2, 0, 1 / 3, 1 / 6, 0, 0, 0
    np.testing.assert_allclose(np.dot(terms, rosenbrock.WEIGHTS), wanted, atol=1e-14)
    np.testing.assert_allclose(np.dot(terms[:3], rosenbrock.SECOND_ORDER), wanted[:3], atol=1e-14)


@pytest.mark.parametrize("cells", [(16,), (12, 12)])
def test_halving_the_step_gains_a_factor_of_eight(cells):
    case = small(cells, 1.0, initial=NOISE)
    exact, errors = solved(case, "explicit", **{"run.tolerance": 1e-12}), []
    for step in 0.05, 0.025:
        forced = {"output.series_every": step, "output.every": 1.0, "run.tolerance": 1e-2}
        errors.append(
            float(abs(solved(case, "implicit", **forced)["T"][-1] - exact["T"][-1]).max())
        )
    assert np.log2(errors[0] / errors[1]) > 2.8


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        small((33,), 10, initial=NOISE),
        small((5,), 10, initial=NOISE),
        small((13, 16), 10, MILD, BED, initial=NOISE),
        small((1, 16), 10, MILD | {"dense": True, "volume_fraction": 0.2}, BED),
        small((9, 3, 10), 3, initial=NOISE),
        small((16,), initial=NOISE) | {"run": {"until_t": 1000.0}},
    ],
)
def test_both_methods_agree_and_keep_the_mass(case):
    first, second = (solved(case, method) for method in ("explicit", "implicit"))
    assert first.implicit_steps == 0 < second.implicit_steps
    for name in "n", "T", "t", "s":
        # Hundreds of steps, each within the tolerance of 1e-7.
        np.testing.assert_allclose(second[name], first[name], rtol=2e-5)
    np.testing.assert_allclose(second.mass, float(second.mass[0]), rtol=1e-14)


@pytest.mark.parametrize("row", [0, 1])
@pytest.mark.parametrize("cells", [(16,), (12, 12)])
def test_a_leak_in_the_equations_shows(row, cells, monkeypatch):
    """Nothing renormalises the state, so the tests of conservation can fail."""
    leak, visit = 1e-9, Equations._visit

    def leaking(self, state, result, task):
        visit(self, state, result, task)
        if task != PRIMITIVES:
            result[row] -= leak * state[row]

    monkeypatch.setattr(Equations, "_visit", leaking)
    case = small(cells, 10, ELASTIC, initial=NOISE, output={"every": 10, "series_every": 10})
    run = solved(case, "implicit", **{"run.tolerance": 1e-4})
    total = roughgas.energies(run).total if row else run.mass
    assert float(1 - total[-1] / total[0]) == pytest.approx(10 * leak, rel=0.02)


def test_energy_is_kept_in_the_frame_of_walls_that_move_together():
    belt = {"velocity": [0, 1.0]}
    run = solved(small((16,), 1e4, ELASTIC, {"walls": {"x_min": belt, "x_max": belt}}), "implicit")
    np.testing.assert_allclose(run["T"][-1], 1 + 0.5 / 3, rtol=1e-10)


@pytest.mark.slow
def test_an_elastic_gas_keeps_its_energy_and_its_stream():
    walls = {"walls": {"y_min": {"slip": True}, "y_max": {"slip": True}}}
    stream = {"regions": [{"lower": [0, 0], "upper": [20, 15], "u_x": 0.3}]}
    run = solved(small((12, 16), 1500, ELASTIC, walls, initial=NOISE | stream), "implicit")
    total = roughgas.energies(run).total
    np.testing.assert_allclose(total, float(total[0]), rtol=1e-13)
    np.testing.assert_allclose(run.u_x[-1], 0.3 * run.thermal_speed, rtol=1e-5)


@pytest.mark.slow
def test_a_stiff_bed_goes_implicit_by_itself_and_a_vortex_does_not():
    changes = {"domain.cells": 64, "run.until_s": 1000}
    auto, explicit = (solved("heated-bed", method, **changes) for method in ("auto", "explicit"))
    assert auto.rhs_evaluations < explicit.rhs_evaluations / 10
    np.testing.assert_allclose(auto["T"], explicit["T"], rtol=1e-4)
    assert solved("vortex", "auto", **{"domain.cells": [32, 32]}).implicit_steps == 0


@pytest.mark.slow
def test_going_implicit_unasked_costs_no_accuracy_at_a_loose_tolerance():
    def density(method, tolerance):
        changes = {"domain.cells": [2048], "output.every": 10, "output.series_every": 10}
        run = solved("shear-bands", method, **changes, **{"run.tolerance": tolerance})
        assert (run.implicit_steps > 0) == (method == "auto")
        return run.n.values

    exact = density("explicit", 1e-7)
    auto, explicit = (abs(density(m, 1e-4) / exact - 1).max() for m in ("auto", "explicit"))
    assert auto < 2 * explicit


def test_a_dense_layer_settles_on_its_reference():
    run = solved(LAYERS["beads"], "implicit", **{"run.until_s": 1e6})
    assert layer_error("beads", run) < 1e-4
    assert run.rhs_evaluations < 10_000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "method"),
    [("heated-bed", "auto"), (small((12, 16), 1, MILD, BED, initial=NOISE), "implicit")],
)
def test_resuming_changes_no_bit(case, method, tmp_path):
    changes = {"run.method": method, "output.every": 2.0, "output.series_every": 2.0}
    changes |= {"domain.cells": 512} if method == "auto" else {}
    whole = roughgas.run(case, overrides=changes | {"run.until_s": 40})
    for end in 14, 26, 40:
        now = changes | {"run.until_s": end}
        with roughgas.run(case, tmp_path / "a.nc", overrides=now, resume=True) as run:
            assert run.implicit_steps > 0
            assert_begins(run, whole)
    assert run.rhs_evaluations == whole.rhs_evaluations


def test_a_resumed_run_may_change_its_method(tmp_path):
    case = small((16,), initial=NOISE, output={"every": 1.0})
    for end, method in enumerate(["implicit", "explicit", "implicit"], 1):
        changes = {"run.until_s": end, "run.method": method}
        roughgas.run(case, tmp_path / "a.nc", overrides=changes, resume=True).close()
    with roughgas.open_result(tmp_path / "a.nc") as run:
        np.testing.assert_allclose(
            run["T"], solved(case, "explicit", **{"run.until_s": 3})["T"], 1e-5
        )


def test_where_it_cannot_serve_the_run_is_explicit_and_says_so():
    run, heard = said(
        solved, small((48, 48, 48), 1e-3, output={"every": 1, "series_every": 1}), "implicit"
    )
    assert "explicit steps instead, since its factors would need" in heard
    assert run.implicit_steps == 0
    assert "run.method" in said(solved, small(), "rosenbrock")[1]


@pytest.mark.slow
@pytest.mark.parametrize("case", ["vortex", "shaken-convection"])
def test_implicit_steps_have_the_same_bits_on_any_threads(case):
    changes = {"domain.cells": [150, 163], "run.method": "implicit", "run.until_s": 0.3}
    one, three = (roughgas.run(case, overrides=changes, threads=count) for count in (1, 3))
    assert one.implicit_steps > 3
    for name in "n", "T", "u_x", "u_y":
        np.testing.assert_array_equal(one[name], three[name])
