"""Branches of steady states, against the reference tables, exact thresholds and runs."""

import functools
import math

import numpy as np
import pytest

import roughgas
from benchmarks.verdicts import branches_trial, grows_in_a_run
from tests.hydro.diagrams import nearest, points, reference_case, rows_of
from tests.hydro.layers import point_values
from tests.hydro.theory import SPHERES
from tests.small import GRAINS, SLIP, said, small

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")
slow = pytest.mark.slow

LENGTH = "domain.length[0]"
# Each reference case has its table, its cells, its key and the interval.
REFERENCES = {
    "bands-dilute": ("branch-bands.csv", [128], LENGTH, (12, 25)),
    "bands-dense": ("branch-bands.csv", [128], LENGTH, (7, 24)),
    "couette": ("branch-folds.csv", [128], LENGTH, (20, 33)),
    "tilted": ("branch-folds.csv", [128], "domain.gravity[0]", (-0.001, 0.001)),
    "rolls": ("branch-planes.csv", [48, 48], "gas.alpha", (0.992, 0.98)),
    "stripe": ("branch-planes.csv", [48, 48], "domain.length[1]", (550, 460)),
}


def each_of(*names):
    """Tests of one diagram share a worker, which computes it once."""
    cases = [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in names]
    return pytest.mark.parametrize("name", cases)


@functools.cache
def reference_diagram(name):
    file, cells, key, between = REFERENCES[name]
    rows = [row for row in rows_of(file, name) if row["kind"] not in ("fold", "branch_point")]
    at = [float(row.get("value") or row["length"]) for row in rows]
    return roughgas.branches(reference_case(name, *cells), vary=key, between=between, at=at)


def point_of(diagram, row, measure, column):
    """The point of a table's row: one of its kind, or one at its value that is like it."""
    value = float(row.get("value") or row["length"])
    if row["kind"] in ("fold", "branch_point"):
        return nearest(points(diagram, kind=row["kind"]), "value", value), value
    return nearest(points(diagram, value=value), measure, float(row[column])), value


def extremes(averages, is_periodic=False):
    """The largest and the least point value. A periodic field is repeated, to have no ends."""
    copies = 3 if is_periodic else 1
    values = point_values(np.tile(averages, copies), copies, copies // 2 + np.linspace(0, 1, 2001))
    return [values.max(), values.min()]


def extremes_at_the_lid(state):
    lid = [point_values(column, 1.0, 1.0) for column in state.n.values.T]
    return extremes(math.pi / 4 * np.array(lid), True)


@slow
@each_of("bands-dilute", "bands-dense")
def test_shear_bands(name):
    diagram = reference_diagram(name)
    for row in rows_of("branch-bands.csv", name):
        point, length = point_of(diagram, row, "kinetic_ratio", "kinetic_ratio")
        assert float(point.value) == pytest.approx(length, rel=1e-6)
        for key in "kinetic_ratio", "cooling_rate":
            assert float(point[key]) == pytest.approx(float(row[key]), rel=1e-3, abs=1e-12)
        wanted = [float(row["n_max"]), float(row["n_min"])]
        # 128 cells leave the sharpest peak, of the longest dilute box, 1.3e-3 too low.
        bound = 1.4e-3 if wanted[0] > 2.5 else 1e-3
        assert extremes(point.n.values / point.n_mean, True) == pytest.approx(wanted, rel=bound)
        if row["kind"] == "point":
            fastest = max(float(row["growth_rate"]), float(row["growth_rate_u_z"]))
            assert point["verdict"] == "stable"
            assert float(point.growth_rate) == pytest.approx(fastest, rel=1e-3)
        else:
            assert point.criticality == "supercritical"


@slow
@each_of("couette", "tilted")
def test_folds(name):
    diagram = reference_diagram(name)
    for row in rows_of("branch-folds.csv", name):
        point, value = point_of(diagram, row, "T_t_mean", "T_t")
        assert float(point.T_t_mean) == pytest.approx(float(row["T_t"]), rel=1e-3)
        wanted = [float(row["phi_max"]), float(row["phi_min"])]
        assert extremes(math.pi / 6 * point.n.values) == pytest.approx(wanted, rel=1e-3)
        if row["kind"] in ("stable", "unstable"):
            assert point["verdict"] == row["kind"]
            rate = float(row["growth_rate_per_time"])
            assert float(point.growth_rate_per_time) == pytest.approx(rate, rel=1e-3)
        else:
            # The table is good to 2e-6.
            assert abs(point.value - value) < point.value_error + 2e-6 * value < 1e-3 * value
    types = [point.criticality.item() for point in points(diagram, kind="branch_point")]
    assert types == {"couette": ["subcritical"], "tilted": []}[name]


@slow
@each_of("rolls", "stripe")
def test_branches_in_a_plane(name):
    diagram = reference_diagram(name)
    for row in rows_of("branch-planes.csv", name):
        measure = ("T_t_mean", "T_t") if name == "stripe" else ("kinetic_ratio", "kinetic_ratio")
        point, value = point_of(diagram, row, *measure)
        assert float(point.value) == pytest.approx(value, rel=0.01)
        assert float(point.T_t_mean) == pytest.approx(float(row["T_t"]), rel=0.01)
        flow = float(row["kinetic_ratio"])
        assert float(point.kinetic_ratio) == pytest.approx(flow, rel=0.01, abs=0 if flow else 1e-8)
        if row["kind"] in ("stable", "unstable"):
            assert point["verdict"] == row["kind"]
        wanted = [float(row["phi_lid_max"]), float(row["phi_lid_min"])]
        most, least = extremes_at_the_lid(point)
        assert most == pytest.approx(wanted[0], rel=0.01)
        # 48 cells leave the thinnest gas, under the lid of the strongest rolls, 1.6% too dense.
        assert least == pytest.approx(wanted[1], rel=0.017 if wanted[1] < 0.01 else 0.01)
    first = points(diagram, kind="branch_point")[0]
    assert first.criticality == ("subcritical" if name == "stripe" else "supercritical")


@slow
@each_of("bands-dilute")
def test_the_sharpest_peak_converges_at_fourth_order(name):
    row, misses = rows_of("branch-bands.csv", name)[-1], []
    point, length = point_of(reference_diagram(name), row, "kinetic_ratio", "kinetic_ratio")
    for cells in 128, 192:
        case = reference_case(name, cells)
        state = roughgas.steady(case, initial=point, overrides={LENGTH: length}).isel(s=0)
        misses.append(extremes(state.n.values / state.n_mean, True)[0] / float(row["n_max"]) - 1)
    assert abs(misses[1]) < 1e-3
    assert math.log(misses[0] / misses[1], 192 / 128) > 3.8


@slow
@each_of("rolls")
def test_more_cells_across_the_rolls_meet_the_thinnest_gas(name):
    row = rows_of("branch-planes.csv", name)[-1]
    point, _ = point_of(reference_diagram(name), row, "kinetic_ratio", "kinetic_ratio")
    state = roughgas.steady(reference_case(name, 96, 48), initial=point).isel(s=0)
    assert extremes_at_the_lid(state)[1] == pytest.approx(float(row["phi_lid_min"]), rel=0.01)


@slow
@each_of(*REFERENCES)
def test_runs_do_what_the_verdicts_say(name):
    diagram, (_, cells, key, _) = reference_diagram(name), REFERENCES[name]
    for verdict in "stable", "unstable":
        alike = points(diagram, verdict=verdict, kind="point")
        latest = [point for point in alike if point.branch == min(alike[-1].branch, 1)] or alike
        point = max(latest, key=lambda point: abs(float(point.growth_rate)))
        assert grows_in_a_run(reference_case(name, *cells), point, key) == (verdict == "unstable")


@slow
@pytest.mark.parametrize("seed", [0, 3, 5, 7])
def test_runs_agree_on_random_layers(seed):
    trial = branches_trial(seed)
    assert trial.tried
    assert not trial.wrong


@functools.cache
def cooling_box():
    return roughgas.branches(small((32,)), vary=LENGTH, between=(13, 16.5), at=15)


def test_a_uniform_gas_branches_at_its_critical_lengths():
    diagram, theory = cooling_box(), roughgas.critical_lengths(**GRAINS)
    shear, heat = points(diagram, kind="branch_point")
    for point, length in (shear, theory.shear), (heat, theory.heat):
        assert abs(point.value - length) < point.value_error < 1e-3
    (uniform,) = points(diagram, value=15, branch=0)
    assert abs(uniform.growth_rate - SPHERES.shear_rate(15)) < uniform.error < 1e-5
    assert [p["verdict"] for p in points(diagram, value=15)] == ["unstable", "stable"]
    assert set(diagram.ending.values) == {"", "it leaves the interval"}


def test_bands_lie_in_a_plane_and_a_run_stays_on_them():
    (bands,) = points(cooling_box(), value=15, branch=1)
    assert abs(bands.u_z).max() < 1e-12 * abs(bands.u_y).max()
    run = roughgas.run(
        small((32,), 20.0), initial=bands, overrides={LENGTH: 15, "run.tolerance": 1e-10}
    )
    np.testing.assert_allclose(run.kinetic_ratio, float(bands.kinetic_ratio), rtol=1e-7)
    assert float(run.log_T_mean[-1]) == pytest.approx(-20 * float(bands.cooling_rate), rel=1e-7)


def test_a_pattern_is_followed_back_onto_the_uniform_gas():
    (bands,) = points(cooling_box(), value=15, branch=1)
    diagram = roughgas.branches(small((32,)), vary=LENGTH, between=(15, 13), at=14.1, initial=bands)
    (end,) = points(diagram, kind="branch_point")
    assert (end.branch, end.criticality) == (0, "supercritical")
    assert abs(end.value - roughgas.Gas(**GRAINS).critical_length) < end.value_error
    uniform = diagram.isel(point=diagram.branch.values == 1)
    assert {float(uniform.value.min()), float(uniform.value.max())} == {13, 15}
    assert float(uniform.kinetic_ratio.max()) < 1e-20
    assert [p["verdict"] for p in points(diagram, value=14.1)] == ["stable", "unstable"]


def test_without_switching_the_branch_point_is_still_classified():
    diagram = roughgas.branches(small((16,)), vary=LENGTH, between=(13, 15), switch=False)
    assert set(diagram.branch.values) == {0}
    assert [p.criticality for p in points(diagram, kind="branch_point")] == ["supercritical"]


@slow
def test_half_a_wave_fits_between_slip_walls():
    case = small((24,), domain={"walls": {"x_min": SLIP, "x_max": SLIP}})
    diagram = roughgas.branches(case, vary=LENGTH, between=(6, 7.5))
    (point,) = points(diagram, kind="branch_point")
    assert abs(point.value - roughgas.Gas(**GRAINS).critical_length / 2) < point.value_error < 1e-3
    assert set(diagram.branch.values) == {0, 1}


@slow
def test_a_second_temperature_moves_the_heat_mode():
    gas = GRAINS | {"temperatures": 2}
    diagram = roughgas.branches(small((32,), gas=gas), vary=LENGTH, between=(16, 17.5), at=17.4)
    (point,) = points(diagram, kind="branch_point")
    assert abs(point.value - roughgas.critical_lengths(**gas).heat) < point.value_error < 1e-3
    (clusters,) = points(diagram, value=17.4, branch=1)
    again = roughgas.steady(small((32,), gas=gas), initial=clusters, overrides={LENGTH: 17.4})
    assert again.theta_mean.item() == pytest.approx(float(clusters.theta_mean), rel=1e-8)
    np.testing.assert_allclose((again.T_r / again.T_t)[0], clusters.T_r / clusters.T_t, rtol=1e-7)


@slow
def test_an_open_bed_gets_new_cells_as_it_swells():
    key, coarse = "domain.walls.x_min.temperature", {"domain.cells": 64}
    diagram = roughgas.branches("open-bed", vary=key, between=(1, 3), at=2, overrides=coarse)
    assert set(diagram["verdict"].values) == {"stable"}
    assert diagram.x_bounds[-1].max() > 2 * diagram.x_bounds[0].max()
    for value in 2, 3:
        (point,) = points(diagram, value=value)
        alone = roughgas.steady("open-bed", overrides=coarse | {key: value})
        assert float(point.height) == pytest.approx(alone.height.item(), rel=2e-3)


@slow
def test_a_square_box_has_one_branch_point_for_the_waves_along_both_axes():
    case = small((16, 16), domain={"length": [15.0, 15.0]})
    diagram = roughgas.branches(case, vary="gas.alpha", between=(0.9, 0.8), switch=False)
    (point,) = points(diagram, kind="branch_point")
    length = roughgas.Gas(alpha=float(point.value), beta=0.0).critical_length
    assert length == pytest.approx(15, rel=1e-3)
    assert point.criticality == "supercritical"


def test_a_branch_that_the_grid_loses_ends_with_its_reason():
    diagram, heard = said(roughgas.branches, small((16,)), vary=LENGTH, between=(15.5, 21))
    last = diagram.isel(point=-1)
    assert last.value < 21
    assert "use more cells" in last.ending.item()
    assert f"branch 1 cannot be followed beyond {LENGTH} = {float(last.value):.7g}" in heard


@slow
def test_the_error_of_a_faint_patterns_threshold_covers_the_reference():
    """Rayleigh-Benard rolls are so slow that the scheme's damping matters on these few cells."""
    key, (row, *_) = "domain.reduced_gravity[0]", rows_of("branch-planes.csv", "benard")
    case = reference_case("benard", 24, 16)
    diagram, heard = said(roughgas.branches, case, vary=key, between=(-1e-6, -1.8e-6), switch=False)
    (point,) = points(diagram, kind="branch_point")
    assert abs(point.value - float(row["value"])) < point.value_error
    assert "does not confirm" in heard


@slow
def test_a_point_is_taken_without_the_cases_own_shear():
    shear = {"initial.shear": {"field": "u_y", "axis": "x", "difference": 50.0}}
    changes = shear | {"domain.cells": 32}
    diagram = roughgas.branches(
        "hysteresis", vary=LENGTH, between=(27, 32), at=28, overrides=changes
    )
    (point,) = points(diagram, value=28, verdict="unstable")
    found = roughgas.modes("hysteresis", initial=point, wavelength=math.inf, overrides=changes)
    assert found.growth_rate_per_time.item() == pytest.approx(1.069283e-05, rel=1e-3)
    brief = changes | {"run.until_s": 1e-3}
    assert (
        "added to the point" in said(roughgas.run, "hysteresis", initial=point, overrides=brief)[1]
    )


@slow
def test_a_branch_that_stalls_ends_at_once():
    changes = {"domain.cells": 32}
    diagram = roughgas.branches("hysteresis", vary=LENGTH, between=(20, 34), overrides=changes)
    assert diagram.sizes["point"] < 100
    assert [kind for kind in diagram["kind"].values if kind != "point"] == ["branch_point", "fold"]
    assert "more cells" in diagram.ending.values[-1]


@slow
@pytest.mark.parametrize("alpha", [0.9, 0.95])
def test_modes_on_the_scale_of_the_cells_make_no_special_points(alpha):
    changes = {"domain.cells": 48, "gas.alpha": alpha}
    diagram = roughgas.branches("hysteresis", vary=LENGTH, between=(20, 70), overrides=changes)
    on_the_pattern = diagram["kind"].values[diagram.branch.values == 1]
    assert [kind for kind in on_the_pattern if kind != "point"] == ["fold"]


@slow
def test_the_limiter_makes_no_hopf_points():
    case = small((16, 16), domain={"length": [15.0, 12.0]})
    diagram = roughgas.branches(case, vary=LENGTH, between=(14, 16))
    assert not points(diagram, kind="hopf")
    assert "more cells" in diagram.ending.values[-1]


def test_a_start_on_a_branch_point_is_named():
    case = small((16,), domain={"unit": "critical_length", "length": [1.0]})
    assert "widen the interval" in said(roughgas.branches, case, vary=LENGTH, between=(1, 1.05))[1]
