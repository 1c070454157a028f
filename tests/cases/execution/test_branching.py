"""The command `branches`: its files, its figure, its refusals and its studies."""

import json
import os
import signal

import numpy as np
import pytest
import tomli_w

import roughgas
from cases.studies.neighbours import neighbours_of
from cases.studies.study import study_of
from tests.hydro.layers import SHAKEN
from tests.small import GRAINS, said, small

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")

LENGTH = "domain.length[0]"
BOX, ACROSS = small((16,)), {"vary": LENGTH, "between": (13, 15)}


def test_the_command_names_the_bifurcation_and_its_file_starts_a_run(roughgas, tmp_path):
    (tmp_path / "box.toml").write_text(tomli_w.dumps(BOX))
    command = "branches", "box.toml", "--vary", LENGTH, "--between", 13, 15, "--at", 14.5
    outcome = roughgas(*command)
    assert "branch point at 14.09" in outcome.out
    assert "supercritical" in outcome.out
    assert "exists" in roughgas(*command).err
    columns = json.loads(roughgas(*command, "--overwrite", "--json").out)
    index = len(columns["value"]) - 1 - columns["value"][::-1].index(14.5)
    start = "--set", "initial.file=box-branches.nc", "--set", f"{LENGTH}=14.5"
    assert "choose one by initial.frame" in roughgas("steady", "box.toml", *start).err
    state = roughgas("steady", "box.toml", *start, "--set", f"initial.frame={index}")
    assert f"flow/thermal  {columns['kinetic_ratio'][index]:.6g}" in state.out
    assert roughgas("plot", "box-branches.nc", "--field", "n_min").status == 0
    assert "must be one of" in roughgas("plot", "box-branches.nc", "--field", "u_y").err


def test_the_figure_is_solid_where_stable_and_dashed_where_not():
    figure = roughgas.plot_summary(roughgas.branches(BOX, **ACROSS))
    figure.draw_without_rendering()
    critical = roughgas.Gas(**GRAINS).critical_length
    lines = [line for line in figure.axes[0].lines if len(line.get_xdata()) > 1]
    ends = [(line.get_linestyle(), *line.get_xdata()[[0, -1]]) for line in lines]
    near = pytest.approx(critical, rel=1e-3)
    assert ends == [("-", 13, near), ("--", near, 15), ("-", near, 15)]


def interrupting():
    calls = iter(range(10**6))
    return lambda share: next(calls) == 3 and os.kill(os.getpid(), signal.SIGTERM)


def test_an_interrupt_keeps_the_points_so_far(tmp_path):
    with pytest.raises(KeyboardInterrupt, match="4 points so far are in"):
        roughgas.branches(BOX, tmp_path / "a.nc", **ACROSS, progress=interrupting())
    kept = roughgas.open_result(tmp_path / "a.nc")
    assert (kept.sizes["point"], kept.stop_reason) == (4, "interrupted")
    returned, heard = said(roughgas.branches, BOX, **ACROSS, progress=interrupting())
    assert returned.sizes["point"] == 4
    assert "interrupted" in heard


@pytest.mark.parametrize(
    ("case", "options", "text"),
    [
        (BOX, {"vary": "gas.shape"}, "gas.shape"),
        (BOX, {"vary": "gas.temperatures", "between": (1, 2)}, "gas.temperatures"),
        (BOX, {"vary": "gas.dense", "between": (0, 1)}, "gas.dense"),
        (BOX, {"vary": "domain.cells[0]"}, "but not the cells"),
        (BOX, {"between": (14, 14)}, "two different numbers"),
        (BOX, {"between": (14, -1)}, "domain.length"),
        (BOX, {"at": [14, 16]}, "at = 16: must lie between"),
        (BOX, {"overrides": {LENGTH: 3}}, "both set and varied"),
        (small((1,)), {}, "holds no pattern"),
        (small((8, 8, 8)), {}, "1D and 2D only"),
        ("faraday", {}, "periodic states"),
        ("sheared-cell", {"overrides": {"domain.cells": 10**9}}, "of memory"),
    ],
)
def test_bad_input(case, options, text):
    with pytest.raises(roughgas.InputError, match=text):
        roughgas.branches(case, **ACROSS | options)


def test_a_grid_too_large_to_factorise_is_refused():
    changes = {"domain.cells": [1500, 1500], "domain.walls.x_min": {}, "domain.walls.x_max": {}}
    with pytest.raises(roughgas.InputError, match="too large to factorise"):
        roughgas.branches("convection", vary="gas.alpha", between=(0.999, 0.99), overrides=changes)


def test_a_start_without_a_steady_state_is_named():
    with pytest.raises(roughgas.RunFailed, match=r"at the start, gas.alpha = 1, .* heats for ever"):
        roughgas.branches(SHAKEN, vary="gas.alpha", between=(1, 0.99))


def test_each_point_of_a_sweep_waits_for_a_neighbour_nearer_the_middle():
    values = [0.9, 0.8, 0.7, 0.6, 0.5, 0.95, 0.97]
    varied = {"gas.alpha": values, "domain.cells": [16, 32]}
    study = {"task": "onset", "base": SHAKEN, "vary": varied}
    found = neighbours_of(study_of(study))
    pairs = {place[0]: other[0] for place, other in found.items() if place[1] == other[1] == 16}
    assert pairs == {0.5: 0.6, 0.6: 0.7, 0.9: 0.8, 0.8: 0.7, 0.97: 0.95}
    assert not neighbours_of(study_of(study | {"task": "steady"}))


@pytest.mark.slow
def test_a_phase_diagram_is_the_same_on_any_workers_and_as_each_point_alone():
    options = {"vary": "gas.alpha", "between": [0.98, 0.999], "wavelength": 160}
    key, values = "gas.volume_fraction", [0.13, 0.14, 0.15, 0.16]
    study = {"task": "onset", "base": SHAKEN, "options": options, "vary": {key: values}}
    one, two = (roughgas.sweep(study, workers=count) for count in (1, 2))
    np.testing.assert_array_equal(one.critical, two.critical)
    alone = roughgas.onset(SHAKEN, **options, overrides={key: values[-1]}, neutral_curve=False)
    assert abs(one.critical[-1] - alone.critical) < alone.error
    legend = roughgas.plot_summary(one).axes[0].get_legend()
    assert "unstable" in [text.get_text() for text in legend.get_texts()]


@pytest.mark.slow
def test_a_study_of_branches_gives_the_critical_lengths(tmp_path):
    options = {"vary": LENGTH, "between": [12, 16], "switch": False, "keep_runs": True}
    alphas = [0.7, 0.8, 0.95]
    study = {"task": "branches", "base": BOX, "options": options, "vary": {"gas.alpha": alphas}}
    found = roughgas.sweep(study, tmp_path / "a.nc")
    theory = roughgas.critical_lengths(alpha=alphas, beta=0.0).critical.values
    assert (abs(found.critical.values - theory)[:2] < found.critical_error.values[:2]).all()
    assert found.unstable_side.values.tolist()[:2] == ["above", "above"]
    assert roughgas.open_result(tmp_path / found.file.values[0]).attrs["kind"] == "branches"
    roughgas.plot_summary(found).draw_without_rendering()
