"""Warnings, early stops and the user's own functions."""

import re

import numpy as np
import pytest
import xarray as xr

import cases
import closure
from postprocess import open_result
from tests.small import ELASTIC, GRAINS, SHEAR, said, small

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::hydro.RunWarning"),
]


def between_walls(axis, lower, upper, length, cells, **domain):
    name, counts = "xyz"[axis], [1] * axis + [cells]
    walls = {f"{name}_min": lower, f"{name}_max": upper}
    return counts, {"length": [length] * len(counts), "walls": walls} | domain


def test_a_warning_says_when_it_held_and_whether_it_lasted():
    step = {"regions": [{"lower": [0.0], "upper": [10.0], "n": 2.0}]}
    case = small([64], 0.001, ELASTIC, initial=step, output={"every": 20, "series_every": 0.01})
    assert "under-resolved from s = 0 to the end, at 0.001:" in cases.run(case, "run.nc").warnings
    run = cases.run(case, "run.nc", overrides={"run.until_s": 20}, resume=True)
    last = float(
        re.search(r"under-resolved from s = 0 .*?to (\S+), and not since", run.warnings)[1]
    )
    assert last == pytest.approx(float(run.s_series[run.limited_fraction > 0][-1]), abs=0.011)


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("side", ["min", "max"])
@pytest.mark.parametrize("kind", ["shear", "heat"])
def test_a_wall_layer_is_warned_of_only_if_unresolved(axis, side, kind):
    wall = (
        {"reduced_velocity": 0.1 * np.eye(3)[axis - 1]} if kind == "shear" else {"temperature": 1.1}
    )
    for length, is_resolved in (3000, False), (10, True):
        cells, domain = between_walls(axis, *[wall, {}][:: 1 if side == "min" else -1], length, 16)
        run = cases.run(small(cells, 5, ELASTIC, domain, output={"series_every": 1.0}))
        assert (f"wall {'xyz'[axis]}_{side} is not resolved" not in run.warnings) == is_resolved


@pytest.mark.parametrize("axis", [0, 1])
def test_a_kink_in_the_density_beside_a_wall_is_named(axis):
    cells, domain = between_walls(axis, {}, {}, 20, 16)
    n = np.ones(cells)
    np.moveaxis(n, axis, 0)[-2] = 1.2
    said = cases.run(small(cells, 1e-3, ELASTIC, domain), initial={"n": n}).warnings
    assert f"kink beside the wall {'xy'[axis]}_max" in said
    assert f"kink beside the wall {'xy'[axis]}_min" not in said


@pytest.mark.parametrize(("axis", "along"), [(0, "u_z"), (1, "u_x"), (2, "u_y")])
def test_a_stream_along_slip_walls_survives_the_cooling(axis, along):
    cells, domain = between_walls(axis, {"slip": True}, {"slip": True}, 5, 8)
    run = cases.run(
        small(cells, 20, GRAINS, domain), initial={along: 0.05}, overrides={"run.tolerance": 1e-9}
    )
    np.testing.assert_allclose(run[along], 0.05 * run.thermal_speed, rtol=1e-5)


def test_a_stream_that_a_periodic_box_loses_is_named():
    assert "mean of u_y, 0.5 v, is removed" in cases.run(small(), initial={"u_y": 0.5}).warnings


@pytest.mark.parametrize("cells", [8, 9, 12, 20])
@pytest.mark.parametrize("width", [30, 60, 1e5])
def test_no_sound_wave_grows_between_walls(cells, width):

    from hydro.assembly import assemble
    from hydro.boundaries.ideal_wall import IdealWall
    from hydro.discretization.equations import Equations
    from hydro.model.scales import Scales
    from tests.hydro.setups import rate_of

    gas, along = closure.Gas(1, -1, shape="disks"), 12
    sides = tuple(count * width * gas.mean_free_path for count in (cells, along))
    problem = assemble(gas, sides, (cells, along), [IdealWall(0, 0, slip=True), IdealWall(0, 1)])
    equations = Equations(problem, Scales(problem, 1.0), 2, threads=1)
    rest = np.zeros((4, cells, along))
    rest[0], rest[1] = 1, equations.heat_capacity
    columns = []
    for place in np.ndindex(4, cells):
        nudge = np.zeros_like(rest)
        nudge[(*place, 0)] = 1e-6
        columns.append((rate_of(equations, rest + nudge) - rate_of(equations, rest - nudge)) / 2e-6)
    matrices = np.fft.rfft(np.reshape(columns, (4 * cells, 4 * cells, along))).T
    # Per crossing of a cell; the differences are good to 1e-9.
    assert np.linalg.eigvals(matrices).real.max() * width < 1e-8


@pytest.mark.parametrize(("axis", "sign"), [(0, -1), (1, 1), (2, -1)])
def test_a_gas_that_settles_into_one_cell_stops(axis, sign):
    cells, domain = between_walls(
        axis, {}, {}, 10, 16, reduced_gravity=0.3 * sign * np.eye(3)[axis]
    )
    run = cases.run(small(cells, 60, GRAINS, domain))
    assert run.stop_reason == "settled"
    assert run.height[-1] < 2 * 10 / 16


def test_a_cold_gas_that_is_still_falling_has_not_settled():
    cells, domain = between_walls(0, {}, {}, 10, 16, reduced_gravity=[-10])
    assert cases.run(small(cells, 0.3, ELASTIC, domain)).stop_reason == "completed"


@pytest.mark.parametrize("grains", [{"beta": -1 + 4e-16}, {"kappa": 1e-17}])
def test_a_smooth_gas_missed_by_round_off_is_named_by_every_route(roughgas, grains):
    gas = GRAINS | grains
    for function in closure.coefficients, closure.critical_lengths:
        assert "by round-off" in said(function, **gas)[1]
    assert "by round-off" in cases.run(small(gas=gas)).warnings
    assert "by round-off" in cases.sweep({"task": "closure", "base": {"gas": gas}}).reason.item()


def test_a_dense_gas_is_named_by_every_route():
    gas = GRAINS | {"volume_fraction": 0.3}
    assert "too dense" in said(closure.critical_lengths, **gas)[1]
    assert "too dense" in cases.run(small(gas=gas)).warnings
    study = {"task": "critical-length", "base": {"gas": gas}}
    assert "too dense" in cases.sweep(study).reason.item()


def test_on_output_sees_every_frame_and_can_stop_the_run():
    case, frames, shares = small(until_s=2, initial=SHEAR, output={"every": 0.5}), [], []
    whole = cases.run(case, on_output=frames.append, progress=shares.append)
    assert (shares[0], shares[-1], sorted(shares)) == (0, 1, shares)
    assert len(frames) == 5
    for frame in frames:
        xr.testing.assert_equal(frame, whole.sel(s=frame.s.item(), s_series=frame.s.item()))
    part = cases.run(case, "run.nc", on_output=lambda frame: frame.s >= 1)
    assert (part.stop_reason, part.s.values.tolist()) == ("on_output", [0, 0.5, 1])
    xr.testing.assert_equal(cases.run(case, "run.nc", resume=True), whole)


def test_an_error_in_on_output_is_the_users_own_and_loses_nothing():
    def broken(frame):
        if frame.s >= 0.25:
            raise FileNotFoundError("mine")

    with pytest.raises(FileNotFoundError, match="mine"):
        cases.run(small(initial=SHEAR), "run.nc", on_output=broken)
    assert open_result("run.nc").s[-1] == 0.25
    resumed = cases.run(small(initial=SHEAR), "run.nc", resume=True)
    xr.testing.assert_equal(resumed, cases.run(small(initial=SHEAR)))
