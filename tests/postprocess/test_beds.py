"""These tests measure graded, open and shaken runs whose fields are given by formulas."""

import numpy as np
import pytest
from PIL import Image

import roughgas
from closure import Gas, InputError
from hydro import RunWarning
from hydro.boundaries.ideal_wall import IdealWall
from hydro.boundaries.open_top import OpenTop
from hydro.mesh.grading import Grading
from hydro.sources.gravity import Gravity
from hydro.sources.shaking import Shaking
from postprocess.access.free_flight import free_flight_of
from postprocess.access.phases import last_period_weights
from postprocess.summaries.refinement import compare_grids, final_state_of, graded_cells_of
from postprocess.summaries.run_summary import summarize_run
from tests.postprocess.synthetic import averaged, synthetic_run

GRADED = {0: Grading.refined(6.0, 1.0)}
SHAKEN = {"sources": [Shaking((1.0, 0.0, 0.0), 1.0), Gravity((-1.0, 0.0, 0.0))]}
DEPTH = 20.0  # of the open bed, in mean free paths


def graded(cells, **fields):
    return synthetic_run([10.0], [cells], walls=[0], container={"gradings": GRADED}, **fields)


def open_bed(cells=64, up=1, high=8.0):
    """Return a bed with n = exp(−height/DEPTH), whose free flight begins at DEPTH ln DEPTH.

    Far above that height, T has meaningless values.
    """
    grading = Grading((0.0, 0.8), 0.0, high)
    container = {
        "gradings": {1: grading if up > 0 else grading.mirrored()},
        "boundaries": [IdealWall(1, int(up < 0)), OpenTop(1, int(up > 0))],
        "sources": [Gravity((0.0, -1.0 * up, 0.0))],
    }

    def height(y):
        return (y if up > 0 else DEPTH - y) / DEPTH

    return synthetic_run(
        [30.0, DEPTH],
        [4, cells],
        container=container,
        n=lambda s, x, y: np.exp(-height(y)),
        T=lambda s, x, y: 1 + 1e3 * np.maximum(height(y) - 5, 0) ** 6,
        u_x=lambda s, x, y: np.sin(height(y)),
    )


def shaken(times, wave=1.0):
    def n(t, x):
        return 1 + 0.5 * np.sin(2 * np.pi * wave * t) * np.cos(np.pi * x / 10)

    def log_T(t):
        return np.log(1 + 0.02 * np.cos(2 * np.pi * t))

    return synthetic_run([10.0], [8], times, walls=[0], container=SHAKEN, n=n, log_T=log_T)


def test_derived_fields_are_of_fourth_order_on_graded_cells():
    def errors(cells):
        run = graded(cells, u_x=lambda s, x: 2 + np.sin(x / 2))
        fields = roughgas.derived_fields(run).isel(s=0)
        exact = averaged(lambda x: np.cos(x / 2) / 2, [10.0], [cells], GRADED)
        sound = (2 + np.sin(run.x.values / 2)) / fields.mach.values
        return np.array([abs(fields.divergence.values - exact).max(), np.ptp(sound)])

    assert (np.log2(errors(64) / errors(128)) > 3.7).all()


def test_bounds_change_unit_with_the_centres():
    run = graded(16)
    physical = roughgas.to_physical(run)
    assert physical.x_bounds.values == pytest.approx(run.x_bounds.values * run.mean_free_path)
    assert physical.x_bounds.units == physical.x.units
    assert roughgas.mean_profiles(physical).x_bounds.equals(physical.x_bounds)


def test_a_wave_on_graded_cells_has_its_rms_over_the_layer():
    from postprocess.measures.growth import mode_history

    def u(s, x, y):
        return 1e-3 * x / 10 * np.cos(2 * np.pi * y / 5)

    run = synthetic_run([10.0, 5.0], [64, 8], walls=[0], container={"gradings": GRADED}, u_x=u)
    size = abs(mode_history(run, "u_x", [1]).amplitude[0])
    assert size == pytest.approx(0.5e-3 / np.sqrt(3), rel=1e-3)


@pytest.mark.parametrize("up", [1, -1])
def test_free_flight_begins_a_mean_free_path_from_the_top(up):
    run = open_bed(up=up, high=12.0)
    height = DEPTH * np.log(DEPTH)
    assert free_flight_of(run.isel(s=0)).height == pytest.approx(height, rel=1e-3)
    along = roughgas.mean_profiles(run, "x")
    assert along["T"].values == pytest.approx(1.0)
    assert along.n.values == pytest.approx((DEPTH - 1) / height, rel=2e-3)


@pytest.mark.parametrize("up", [1, -1])
def test_pictures_show_the_gas_below_free_flight(up):
    run = open_bed(up=up)
    ax = roughgas.plot_field(run, "T", flow_lines=True)
    mesh = ax.collections[0]
    assert mesh.get_clim()[1] < 1.01
    assert mesh.get_coordinates()[1:, 0, 1].data == pytest.approx(run.y_bounds.values[:, 1])
    assert np.ptp(ax.get_ylim()) == pytest.approx(1.15 * DEPTH * np.log(DEPTH), rel=1e-2)
    assert roughgas.plot_profiles(run).figure.axes[1].get_ylim()[1] < 2
    beyond = 2 * DEPTH if up > 0 else -DEPTH
    cut = roughgas.plot_field(run, "n", at={"y": beyond})
    assert cut.lines[0].get_ydata() == pytest.approx(np.exp(-2), rel=0.06)


def test_open_grids_are_compared_by_position_below_free_flight():
    runs = [open_bed(cells, high=high) for cells, high in ((32, 8), (64, 9), (128, 10), (64, 9))]
    endings = list(map(final_state_of, runs))
    result = compare_grids(endings[:-1], endings[-1], list(map(graded_cells_of, runs)))
    assert result.level_change.sel(quantity=["n", "u"]).max() < 1e-6


@pytest.mark.parametrize("step", [1 / 12, 2 + 1 / 12])
def test_outputs_in_step_fold_exactly(step):
    run = shaken(np.append(np.arange(60), 59.3) * step)
    cycle = roughgas.phase_average(run)
    assert cycle.phase.values == pytest.approx(np.arange(12) / 12)
    assert cycle.n.values == pytest.approx(run.n.values[:12])
    assert cycle.log_T_mean.values == pytest.approx(run.log_T_mean.values[:12])
    assert cycle.spread < 1e-6
    assert not cycle.binned


def test_other_outputs_are_binned():
    cycle = roughgas.phase_average(shaken(np.arange(300) * 0.0731), since_s=0)
    assert cycle.binned
    assert cycle.n.values == pytest.approx(shaken(cycle.phase.values).n.values, abs=0.02)


def test_a_subharmonic_needs_two_periods():
    run = shaken(np.arange(97) / 12, wave=0.5)
    with pytest.warns(RunWarning, match="periods=2"):
        roughgas.phase_average(run)
    assert roughgas.phase_average(run, periods=2).n.values == pytest.approx(run.n.values[:24])


def test_what_cannot_be_folded_is_refused():
    with pytest.raises(InputError, match="not shaken"):
        roughgas.phase_average(graded(8))
    with pytest.raises(InputError, match="alias"):
        roughgas.phase_average(shaken(np.arange(40) / 2))
    with pytest.raises(InputError, match="run longer"):
        roughgas.phase_average(shaken(np.arange(20) / 48))
    with pytest.warns(RunWarning, match="alias"):
        roughgas.mean_profiles(shaken(np.arange(9.0)))


@pytest.mark.parametrize("step", [1 / 48, 0.0131, 2 + 1 / 48])
def test_the_last_period_has_the_mean_of_a_cycle(step):
    times = np.arange(200) * step
    assert last_period_weights(times) @ np.sin(2 * np.pi * times + 1) == pytest.approx(0, abs=1e-5)


def test_an_outcome_is_a_mean_over_the_last_period():
    outcome = summarize_run(shaken(np.arange(101) / 12))
    assert outcome.T_end == pytest.approx(Gas(0.8, 0.0).temperature)
    assert outcome.cooling_rate == pytest.approx(0, abs=1e-12)


def test_a_film_shows_the_last_cycles(tmp_path):
    roughgas.animate(shaken(np.arange(41) / 4), tmp_path / "film.gif")
    with Image.open(tmp_path / "film.gif") as film:
        assert film.n_frames == 8


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
def test_the_budget_of_a_shaken_bed_closes():
    walls = {"x_min": {"restitution": 0.9, "refine": 4}, "x_max": {"restitution": 0.9}}
    box = {"unit": "diameter", "length": [40.0], "cells": [48], "gravity": [-0.1], "walls": walls}
    run = roughgas.run(
        {
            "gas": {"alpha": 0.9, "beta": -1, "dense": True, "volume_fraction": 0.05},
            "domain": box | {"shaking": {"amplitude": [2.0], "frequency": 0.06}},
            "run": {"until_t": 100.0, "tolerance": 1e-5},
        }
    )
    budget = roughgas.energy_budget(run).isel(s_series=slice(48, None))
    assert abs(budget.input - budget.dissipation - budget.storage).max() < 3e-3 * budget.input.max()
    figure = roughgas.plot_summary(run)
    assert "the lid carries" in figure.get_suptitle()
    assert "Work and dissipation" in [ax.get_title() for ax in figure.axes]
