"""Flows with other papers' closures and with a user's table."""

from pathlib import Path

import numpy as np
import pytest

import roughgas
from hydro.storage.description import gas_of_run
from tests.closure.tables import csv_of, odd_table, table_of
from tests.hydro.layers import layer, mean_T_t_and_height
from tests.hydro.theory import table
from tests.small import said, small

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::hydro.RunWarning")]

SMOOTH = {"alpha": 0.9, "beta": -1.0}
ROUGH = {"alpha": 0.95, "beta": 0.4, "friction": 0.3, "reference_state": "driven"}
DENSE = {"dense": True, "volume_fraction": 0.2}


def bed(gas, cells=96):
    floor = {"vibration_speed": 1.0, "restitution": 0.95}
    return layer(gas, 0.1, 16.0, floor, {"restitution": 0.95}, 0.02, cells)


@pytest.mark.parametrize("as_table", [False, True])
@pytest.mark.parametrize("row", table("closures.csv"), ids=lambda row: row["closure"])
def test_the_reference_layers(row, as_table):
    grains = {"alpha": float(row["alpha"]), "beta": -1.0}
    gas = grains | {key: row[key] for key in ("closure", "contact_value")}
    state = roughgas.steady(bed(grains | {"closure_table": table_of(gas)} if as_table else gas))
    wanted = float(row["layer_T_t"]), float(row["layer_height"])
    np.testing.assert_allclose(mean_T_t_and_height(state), wanted, rtol=2e-4)
    assert state.closure == ("table" if as_table else row["closure"])
    assert state.attrs.get("contact_value") == (None if as_table else row["contact_value"])


@pytest.mark.parametrize("gas", [SMOOTH, ROUGH, ROUGH | {"shape": "disks"}])
@pytest.mark.parametrize("lid", [{"restitution": 0.95}, {"open": True}])
def test_a_table_of_our_closure_gives_our_layer(gas, lid):
    own, found = (
        roughgas.steady(bed(each), overrides={"domain.walls.x_max": lid})
        for each in (gas, gas | {"closure_table": table_of(gas)})
    )
    np.testing.assert_allclose(mean_T_t_and_height(found), mean_T_t_and_height(own), rtol=1e-5)
    if "open" not in lid:
        for name in "n", "T":
            np.testing.assert_allclose(found[name], own[name], rtol=1e-5)


@pytest.mark.parametrize(
    "gas",
    [
        SMOOTH | {"closure": "lun", "contact_value": "sinclair-jackson"},
        SMOOTH | {"closure_table": odd_table()},
        {"alpha": 0.8, "beta": 0.2, "contact_value": "lun-savage", "temperatures": 2},
    ],
    ids=["lun", "table", "two temperatures"],
)
def test_runs_find_the_theorys_critical_lengths(gas):
    gas = roughgas.Gas(**gas | DENSE)
    found, theory = roughgas.simulate_critical_lengths(gas), roughgas.critical_lengths(gas)
    for name in "shear", "heat":
        assert float(found[name]) == pytest.approx(float(theory[name]), rel=1e-4)


def clustering(table, until_s):
    start = {"modes": [{"field": "n", "wave": [1], "amplitude": 0.1}]}
    gas = {"alpha": 0.7, "beta": -1.0, "closure_table": table} | DENSE
    return small((32,), until_s, gas, {"length": [80.0]}, initial=start)


def test_a_run_stops_where_it_leaves_its_table():
    narrow = table_of({"alpha": 0.7, "beta": -1.0}, np.linspace(0.1, 0.25, 30))
    run, heard = said(roughgas.run, clustering(narrow, 500))
    assert run.stop_reason == "closure_invalid"
    assert "the closure_table ends at a volume fraction of 0.25" in heard
    assert 0.25 < run.volume_fraction_max[-1] < 0.26
    beyond = {"initial.modes[0].amplitude": 0.4}
    assert "closure_table ends" in said(roughgas.run, clustering(narrow, 1), overrides=beyond)[1]


def test_a_steady_state_beyond_its_table_is_no_answer():
    gas = SMOOTH | {"closure_table": table_of(SMOOTH, np.linspace(0.09, 0.11, 30))}
    with pytest.raises(roughgas.RunFailed, match="closure_table"):
        roughgas.steady(bed(gas))
    with pytest.raises(roughgas.RunFailed, match="closure_table"):
        roughgas.modes(bed(gas, 32), wavelength=30.0)


def test_a_branch_ends_with_its_table():
    gas = SMOOTH | {"closure_table": table_of(SMOOTH, np.linspace(0.0, 0.25, 60))}
    found = roughgas.branches(bed(gas, 48), vary="gas.volume_fraction", between=(0.05, 0.24))
    assert 0.2 < (found.n_max * found.value).max() <= 0.25
    assert "the closure_table ends" in found.attrs["warnings"]


def test_a_result_keeps_its_table_and_resumes_only_with_it(in_empty_folder):
    columns, every = table_of({"alpha": 0.7, "beta": -1.0}), {"output.every": 1}
    Path("mine.csv").write_text(csv_of(columns))
    whole = roughgas.run(clustering("mine.csv", 4), overrides=every)
    roughgas.run(
        clustering("mine.csv", 2), "a.nc", overrides=every | {"output.series_every": 0.02}
    ).close()
    Path("mine.csv").write_text(csv_of(columns | {"xi": [0.0] * 200}))
    refusal = said(roughgas.run, clustering("mine.csv", 4), "a.nc", resume=True)[1]
    assert refusal.startswith("gas.closure_table.xi")
    Path("mine.csv").unlink()
    with roughgas.run(clustering(columns, 4), "a.nc", resume=True) as run:
        np.testing.assert_array_equal(run.n[-1], whole.n[-1])
        assert gas_of_run(run.attrs).closure_table == columns
        pressure = roughgas.derived_fields(run.isel(s=-1)).pressure.load()
    own = roughgas.run(clustering(None, 4)).isel(s=-1)
    np.testing.assert_allclose(pressure, roughgas.derived_fields(own).pressure, rtol=1e-5)


def test_particles_take_a_case_with_another_closure():
    case = bed(SMOOTH | {"closure": "lun", "contact_value": "lun-savage"}, 16)
    grains = roughgas.particles(case | {"run": {"until_s": 10}}, replicas=2, grains=200)
    assert "not of one case" not in said(roughgas.compare, roughgas.steady(bed(SMOOTH)), grains)[1]
    assert gas_of_run(grains.attrs).mean_free_path == pytest.approx(grains.mean_free_path)
