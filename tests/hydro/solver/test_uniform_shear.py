"""Lees–Edwards boundaries, against the reference tables and the laws of conservation."""

import math

import numpy as np
import pytest
from scipy.integrate import simpson

import roughgas
from tests.hydro.diagrams import rows_of
from tests.hydro.layers import point_values
from tests.hydro.sheared import DENSE, DENSE_T_T, gas_of_row, sheared, uniform_T_t
from tests.hydro.theory import table
from tests.restarts import assert_same
from tests.small import said

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")
slow = pytest.mark.slow
SETTLED = DENSE | {"translational_temperature": DENSE_T_T}
STIRRED = {"noise": 0.3, "noise_band": 2}


def T_t_of(result):
    return result.tau_t * result["T"]


@slow
@pytest.mark.parametrize("row", table("shear-uniform.csv"), ids=lambda row: row["T_t"])
def test_the_uniform_state(row):
    state = roughgas.steady(sheared(gas_of_row(row), [20.0], [8])).isel(s=0)
    np.testing.assert_allclose(T_t_of(state), float(row["T_t"]), rtol=1e-8)
    np.testing.assert_allclose(state.u_y, state.x - 10, atol=1e-8)
    assert state.pressure_mean.item() == pytest.approx(float(row["pressure"]), rel=1e-8)
    assert state.shear_stress.item() == pytest.approx(float(row["P_xy"]), rel=1e-8)
    assert state.energy_input_shear.item() == pytest.approx(state.dissipation.item(), rel=1e-8)
    assert state.kinetic_ratio.item() < 1e-16


@pytest.mark.parametrize("cells", [1, 3, 16])
@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_a_uniform_gas_relaxes_as_it_should(cells, method):
    """With heating as √T and cooling as T^1.5, √T follows a hyperbolic tangent."""
    gas = DENSE | {"translational_temperature": DENSE_T_T / 4}
    case = sheared(gas, [4.0], [cells], -1.0, run={"until_t": 3.0, "method": method})
    run = roughgas.run(case)
    rate = run.zeta * run.collision_frequency  # This is half that of the steady gas.
    wanted = 4 * np.tanh(rate * run.t_series + math.atanh(0.5)) ** 2
    np.testing.assert_allclose(np.exp(run.log_T_mean), wanted, rtol=1e-5)
    assert (run.shear_stress > 0).all()


def kelvin_error(rows, cells, amplitude=1e-6):
    """The largest miss of a turning wave's amplitudes, over that of its start."""
    lengths = [float(rows[0][f"length_{axis}"]) for axis in "xy"]
    gas = gas_of_row(rows[0]) | {"translational_temperature": uniform_T_t(rows[0])}
    wave = {"field": "n", "wave": [1, 2], "amplitude": amplitude}
    ends = {"run": {"until_t": 8.0}, "output": {"every": 0.5}}
    run = roughgas.run(sheared(gas, lengths, [cells] * 2, initial={"modes": [wave]}, **ends))
    assert np.ptp(run.mass.values) < 1e-14 * float(run.mass[0])
    misses = []
    for row in rows:
        frame, t = run.swap_dims(s="t").sel(t=float(row["t"])), float(row["t"])
        # The wave turns about the middle of the box, where the gas is at rest.
        k_x = math.tau / lengths[0]
        k_y = 2 * math.tau / lengths[1] - k_x * t
        phase = k_x * frame.x + k_y * frame.y + k_x * t * lengths[1] / 2
        sizes = [k * side / cells / math.tau for k, side in zip((k_x, k_y), lengths, strict=True)]
        weights = 2 * np.exp(-1j * phase) / np.sinc(sizes).prod() / amplitude
        found = [
            (weights * frame.n / run.n_mean).mean().real,
            (weights * T_t_of(frame) / uniform_T_t(row)).mean().real,
            -(weights * frame.u_x).mean().imag,
            -(weights * frame.u_y).mean().imag,
        ]
        wanted = [float(row[name]) for name in ("n", "T_t", "u_x", "u_y")]
        misses += list(np.subtract(found, wanted))
        measured = roughgas.fourier_amplitudes(run, "u_x", [1, 2]).values[round(2 * t)]
        assert -2 * measured.imag / amplitude == pytest.approx(float(found[2]), abs=1e-6)
    return np.abs(misses).max()


@slow
@pytest.mark.parametrize("shape", ["spheres", "disks"])
def test_a_turning_wave_at_fourth_order(shape):
    rows = [row for row in rows_of("shear-kelvin.csv", "kelvin") if row["shape"] == shape]
    coarse, fine = (kelvin_error(rows, cells) for cells in (32, 64))
    assert fine < 2e-3
    assert math.log2(coarse / fine) > 3.8


@slow
def test_steady_layers():
    rows, wave = table("shear-layers.csv"), {"field": "n", "wave": [1], "amplitude": 0.3}
    state = roughgas.steady(sheared(SETTLED, [28.0], [128], initial={"modes": [wave]})).isel(s=0)
    places = np.array([float(row["y"]) for row in rows])
    found = {"phi": math.pi / 6 * state.n, "T_t": T_t_of(state), "u_x": state.u_y - state.x}
    for name, averages in found.items():
        values = point_values(np.tile(averages, 3), 3 * 28.0, 28 + places)
        values = values - values[0] + places if name == "u_x" else values
        np.testing.assert_allclose(values, [float(row[name]) for row in rows], rtol=1e-3)
    assert state.pressure_mean.item() == pytest.approx(float(rows[0]["pressure"]), rel=1e-3)
    assert state.shear_stress.item() == pytest.approx(float(rows[0]["P_xy"]), rel=1e-3)
    assert state.tau_t * state.T_mean == pytest.approx(float(rows[0]["mean_T_t"]), rel=1e-3)


@slow
@pytest.mark.parametrize("gas", [{}, {"temperatures": 2}, {"dense": False}], ids=str)
def test_the_budget_of_a_stirred_gas_closes(gas):
    ends = {"run": {"until_t": 1.0}, "output": {"series_every": 0.02}}
    run = roughgas.run(sheared(SETTLED | gas, [12.0, 10.0], [32, 32], initial=STIRRED, **ends))
    energies, t = roughgas.energies(run), run.t_series.values
    gain = np.diff((energies.total * energies.grains).values[[0, -1]]).item()
    work, loss = simpson(run.energy_input_shear, x=t), simpson(run.dissipation, x=t)
    assert gain == pytest.approx(work - loss, abs=2e-4 * work)
    np.testing.assert_allclose(roughgas.energy_budget(run).input, -120 * run.shear_stress)


@slow
@pytest.mark.parametrize("cells", [[32], [24, 16]], ids=str)
def test_a_sharp_cloud_crosses_the_boundary_with_its_mass(cells):
    corner = [0.0, 0.0][: len(cells)]
    cloud = {"lower": corner, "upper": [30.0, 20.0][: len(cells)], "n": 30.0, "T": 0.03}
    cloud["u_x" if len(cells) == 1 else "u_y"] = -1.0
    gas = {"alpha": 0.8, "beta": 0.0, "volume_fraction": 0.02, "temperature": 30.0}
    case = sheared(gas, [100.0, 80.0][: len(cells)], cells, 0.3, initial={"regions": [cloud]})
    run = roughgas.run(case | {"run": {"until_t": 10.0}})
    assert run.stop_reason == "completed"
    assert run.limited_fraction.max() > 0
    np.testing.assert_allclose(run.n.mean(["x", "y"][: len(cells)]), run.n_mean, rtol=1e-13)


def stirred(until_t, cells=(16, 12), **tables):
    box = [12.0, 10.0, 9.0][: len(cells)], cells
    return sheared(SETTLED, *box, initial=STIRRED, run={"until_t": until_t}, **tables)


@slow
def test_a_resumed_run_is_the_same(tmp_path):
    outputs = {"every": 0.1, "series_every": 0.05}
    roughgas.run(stirred(0.3, output=outputs), tmp_path / "run.nc").close()
    roughgas.run(stirred(0.6, output=outputs), tmp_path / "run.nc", resume=True).close()
    assert_same(tmp_path / "run.nc", roughgas.run(stirred(0.6, output=outputs)))


@slow
@pytest.mark.parametrize("units", ["physical", "scaled"])
def test_a_run_goes_on_from_a_frame_with_its_images(units):
    own = {"domain.cells": [48, 40], "run.tolerance": 1e-10, "output.units": units}
    whole, first = (roughgas.run(stirred(t), overrides=own) for t in (0.8, 0.5))
    second = roughgas.run(stirred(0.3) | {"initial": {}}, initial=first, overrides=own)
    assert second.shear_offset == pytest.approx(0.5 * 10 / 12)
    for name in "n", "T", "u_x", "u_y":
        wanted = roughgas.to_physical(whole)[name][-1].values
        np.testing.assert_allclose(
            roughgas.to_physical(second)[name][-1], wanted, atol=1e-6 * abs(wanted).max()
        )


@slow
def test_given_velocities_may_have_the_mean_flow_or_not():
    case, speed = stirred(1e-3, [16]) | {"initial": {}}, math.sqrt(DENSE_T_T)

    def wave(x):
        return 0.1 * np.sin(math.tau * x / 12)

    lacking, heard = said(roughgas.run, case, initial={"u_y": wave})
    whole, quiet = said(roughgas.run, case, initial={"u_y": lambda x: wave(x) + (x - 6) / speed})
    assert "lacks the mean flow" in heard
    assert "mean flow" not in quiet
    np.testing.assert_allclose(lacking.u_y, whole.u_y, atol=1e-12)
    assert abs(whole.u_y[0] - (whole.x - 6)).max() == pytest.approx(0.1 * speed, rel=0.03)


@pytest.mark.parametrize(
    "order", ["yx", pytest.param("zxy", marks=slow), pytest.param("yzx", marks=slow)]
)
@slow
def test_the_axes_may_be_swapped(order):
    def run_with(axes):
        def placed(values):
            return [values[axes.index(axis)] for axis in sorted(axes)]

        waves = [("n", [1, 1, 0]), (f"u_{axes[1]}", [1, -1, 1]), ("T", [0, 1, 1])]
        modes = [{"field": f, "wave": placed(wave), "amplitude": 0.2} for f, wave in waves]
        box = placed([12.0, 10.0, 9.0]), placed([18, 13, 10])
        shear = {"field": f"u_{axes[0]}", "axis": axes[1]}
        case = sheared(SETTLED, *box, shear=shear, initial={"modes": modes}, run={"until_t": 0.7})
        run = roughgas.run(case)
        return [run[name].transpose("s", *axes).values for name in ("n", "T", f"u_{axes[0]}")]

    np.testing.assert_allclose(run_with(order), run_with("xyz"[: len(order)]), atol=1e-9)


@slow
def test_threads_give_the_same_bits():
    one, two = (roughgas.run(stirred(0.01, (160, 150)), threads=count) for count in (1, 2))
    np.testing.assert_array_equal(one.n, two.n)


@slow
def test_derivatives_see_the_mean_flow():
    run = roughgas.run(stirred(0.1) | {"initial": {}})
    vorticity = roughgas.derived_fields(run).vorticity.sel(component="z")
    np.testing.assert_allclose(vorticity, -1, rtol=1e-9)


@slow
def test_the_warnings_suit_shear():
    heard = said(
        roughgas.steady, sheared(DENSE | {"alpha": 0.5, "volume_fraction": 0.05}, [40], [8])
    )[1]
    assert "the shear is fast" in heard
    assert "driven" not in heard
    driven = DENSE | {"reference_state": "driven"}
    assert "the cooling theta is closer" in said(roughgas.steady, sheared(driven, [20], [8]))[1]
    smooth = DENSE | {"alpha": 0.95, "beta": -1.0, "temperatures": 2}
    assert not said(roughgas.steady, sheared(smooth, [20], [8]))[1]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"domain.walls": {"y_min": {}, "y_max": {}}}, "together with domain.walls"),
        ({"domain.gravity": [0.0, -1.0]}, "together with domain.gravity"),
        ({"domain.shaking": {"amplitude": [0, 1], "frequency": 1}}, "with domain.shaking"),
        ({"gas.temperatures": 2, "gas.bath.drag": 0.1}, "a drag in gas.bath"),
        ({"domain.shear.field": "u_y", "domain.shear.axis": "y"}, "must be a flow across"),
        ({"domain.shear.axis": "z"}, "no such axis"),
        ({"domain.shear.field": "u_z", "gas.shape": "disks"}, "disks have no z"),
        ({"domain.shear.rate": 1e20}, "the collision frequency"),
        ({"domain.shear.gamma": 1.0}, "the shear rate is rate"),
    ],
)
def test_bad_shear_is_refused(changes, cause):
    with pytest.raises(roughgas.InputError, match=cause):
        roughgas.run(stirred(1.0), overrides=changes)


def test_a_pattern_along_the_flow_has_no_steady_state():
    wave = {"field": "n", "wave": [1, 0], "amplitude": 0.1}
    with pytest.raises(roughgas.InputError, match="never steady"):
        roughgas.steady(stirred(1.0) | {"initial": {"modes": [wave]}})


@pytest.mark.parametrize(("length", "cells"), [(10.0, 1), (30.0, 2), (120.0, 8)])
def test_the_uniform_state_is_exact_on_cells_across_which_the_flow_is_supersonic(length, cells):
    row = table("shear-uniform.csv")[9]
    gas = gas_of_row(row) | {"translational_temperature": float(row["T_t"])}
    run = roughgas.run(sheared(gas, [length], [cells], run={"until_t": 5.0}))
    np.testing.assert_allclose(run.pressure_mean, float(row["pressure"]), rtol=1e-7)
    np.testing.assert_allclose(run.shear_stress, float(row["P_xy"]), rtol=1e-7)
    assert not run.limited_fraction.any()
