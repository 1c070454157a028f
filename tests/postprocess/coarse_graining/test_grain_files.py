"""Dumps that LAMMPS wrote, with its own temperatures; and tables as people save them."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import roughgas
from postprocess.particle_files import dump_rows, reader
from roughgas import InputError, RunWarning

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")
DUMPS = Path(__file__).parents[2] / "reference" / "dumps"
TRUTH = pd.read_csv(DUMPS / "truth.csv")
TRUTH["file"] = TRUTH["file"].str.replace(r"\.\d+\.", ".*.", regex=True)
BASIC = DUMPS / "basic_radius.dump"


def cube(**domain):
    gas = {"alpha": 0.9, "beta": 0.0, "volume_fraction": 200 * np.pi / 6000}
    return {"gas": gas, "domain": {"unit": "diameter", "length": [10.0], "cells": [2]} | domain}


def read(source=BASIC, **options):
    return roughgas.read_particles(source, time_step=4e-4, **options)


def same(grains, other, names=("position", "velocity", "spin")):
    for name in names:
        np.testing.assert_allclose(grains[name], other[name], rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("name", sorted(set(TRUTH["file"]) - {"atom_style.dump"}))
def test_every_sample_has_lammps_own_temperatures(name):
    truth, case = TRUTH[TRUTH["file"] == name], cube()
    case["gas"]["shape"], (d, d_r) = ("disks", (2, 1)) if "2d" in name else ("spheres", (3, 3))
    grains = read(DUMPS / name, types=1 if "frozen" in name else None)
    np.testing.assert_array_equal(grains.velocity.count(["grain", "axis"]), 3 * truth["N"])
    run = roughgas.bin_particles(grains, case)
    np.testing.assert_allclose(run.t, truth["time"])
    np.testing.assert_allclose(2 / d * run.kinetic_energy, truth["T_t"], rtol=1e-5)
    spins = np.nan if "no_spin" in name else truth["T_r"]
    np.testing.assert_allclose(2 / d_r * run.spin_energy, spins, rtol=1e-5)


@pytest.mark.parametrize(
    "name", ["scaled.dump", "gzipped.dump.gz", "per_step/*", "liggghts_columns.dump"]
)
def test_each_spelling_gives_the_same_grains(name):
    same(read(DUMPS / name), read())


def test_unwrapped_grains_are_in_the_same_cells():
    case = cube(length=[10.0] * 3, cells=[3] * 3)
    wrapped, unwrapped = (
        roughgas.bin_particles(read(DUMPS / f"{n}.dump"), case)
        for n in ("basic_radius", "unwrapped")
    )
    xr.testing.assert_allclose(wrapped.n, unwrapped.n)
    assert wrapped.warnings.count("grains:") == 0


def test_a_tilted_cell_has_its_own_volume():
    with pytest.warns(RunWarning, match="tilted"):
        run = roughgas.bin_particles(read(DUMPS / "triclinic.dump"), cube())
    assert run.n.mean() == pytest.approx(0.2)


def test_a_large_dump_is_read_in_pieces_and_lazily(monkeypatch):
    whole = read(DUMPS / "varying_count.dump")
    for module, name, size in (
        (reader, "HELD_ROWS", 0),
        (dump_rows, "CHUNK_BYTES", 3000),
        (dump_rows, "SMALL", 2000),
    ):
        monkeypatch.setattr(module, name, size)
    lazy = read(DUMPS / "varying_count.dump")
    same(lazy.isel(t=[2, 0]), whole.isel(t=[2, 0]))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("missing", [3, 500, 18_300])
def test_a_last_frame_that_is_cut_off_is_left_out(tmp_path, pack, missing):
    data = pack(BASIC.read_bytes())
    (tmp_path / "cut").write_bytes(data[: -missing if pack is bytes else -missing // 4 - 20])
    with pytest.warns(RunWarning, match="cut off"):
        same(read(tmp_path / "cut"), read().isel(t=slice(2)))


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("basic_radius.dump", {}, "has no times; give time_step"),
        ("basic_radius.dump", {"time_step": 1.0, "types": [7]}, "no grains of the types"),
        ("no_spin_no_mass.dump", {"time_step": 1.0, "types": 1}, "no column of types"),
        ("nothing.dump", {}, "cannot be read"),
    ],
)
def test_what_is_missing_is_named(name, options, cause):
    with pytest.raises(InputError, match=cause):
        roughgas.read_particles(DUMPS / name, **options)


@pytest.mark.parametrize(
    ("name", "cause"), [("frozen_floor_type2", "type 2 stand still"), ("2d_discs", "move in 2D")]
)
def test_grains_that_would_give_a_wrong_temperature_are_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        roughgas.bin_particles(read(DUMPS / f"{name}.dump"), cube())


@pytest.mark.parametrize(
    ("name", "domain", "remark"),
    [
        ("bidisperse", {}, "are unequal, 0.7 to 1"),
        ("varying_count", {}, "their number changes"),
        ("no_spin_no_mass", {}, "have no spins"),
        ("basic_radius", {"length": [12.0]}, "box is 10 along x, and the case's 12"),
        ("walls_fixed", {}, "no periodic box gives the sides"),
    ],
)
def test_what_is_at_odds_with_the_case_is_named(name, domain, remark):
    assert remark in roughgas.bin_particles(read(DUMPS / f"{name}.dump"), cube(**domain)).warnings


def test_the_dumps_walls_are_turned_onto_the_cases():
    case = cube(length=[9.0], cells=[9], walls={"x_min": {}, "x_max": {}})
    grains = read(DUMPS / "walls_fixed.dump")
    guessed, told = (
        roughgas.bin_particles(grains, case),
        roughgas.bin_particles(grains, case, axes="z", origin=[0.5]),
    )
    assert "zxy are taken" in guessed.warnings
    assert "do not tell where the walls are" in guessed.warnings
    counts = np.histogram(grains.position[0, :, 2].clip(0.5, 9.5), np.arange(0.5, 10))[0]
    for run in guessed, told:
        np.testing.assert_allclose(run.n[0], counts / 100)


ROWS = [[0.5, 1.25, 2, 3, -0.5, 1.5e-3, 2], [0.5, 4, 5, 6, 1, 2, 3]]
TABLES = {
    "plain": "t,x,y,z,vx,vy,vz\n0.5,1.25,2,3,-0.5,1.5e-3,2\n0.5,4,5,6,1,2,3\n",
    "german": "Versuch 3\r\n\r\nTime;X;Y;Z;v_x;v_y;v_z\r\n"
    "0,5;1,25;2;3;−0,5;1,5E-3;2\r\n;;;;;;\r\n0,5;4;5;6;1;2;3\r\n",
    "units": "# t [s]  x [m] y [m] z [m] vx (m/s) vy (m/s) vz (m/s)\n"
    " .5 1.25 2 3 -.5 1.5D-3 2\n.5 4 5 6 1 2 3",
    "joined": '"t","x","y","z","u","v","w"\ns,m,m,m,m/s,m/s,m/s\n'
    "0.5,1.25,2,3,-0.5,0.0015,2\nt,x,y,z,u,v,w\n0.5,4,5,6,1,2,3\n",
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", TABLES)
def test_a_table_is_read_as_it_was_saved(tmp_path, name, encoding):
    (tmp_path / "grains.csv").write_bytes(TABLES[name].encode(encoding))
    grains = roughgas.read_particles(tmp_path / "grains.csv")
    assert (grains.t.values.tolist(), grains.warnings) == ([0.5], "")
    np.testing.assert_allclose(
        np.hstack([grains.position[0], grains.velocity[0]]), np.array(ROWS)[:, 1:]
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1.25", "1,25", "line 2 has more values"),
        ("1.25", '"1,250"', "row 2 has '1,250'"),
        ("y,z,", "y,y,", "y twice"),
    ],
)
def test_an_ambiguous_table_is_refused(tmp_path, old, new, cause):
    (tmp_path / "grains.csv").write_text(TABLES["plain"].replace(old, new, 1))
    with pytest.raises(InputError, match=cause):
        roughgas.read_particles(tmp_path / "grains.csv")


def test_arrays_and_data_frames_give_the_same_grains():
    grains = read()
    arrays = {name: grains[name].values for name in ("position", "velocity", "spin", "t")}
    same(roughgas.read_particles(arrays), grains)
    columns = {
        f"{prefix}{a}": grains[name].sel(axis=a, drop=True)
        for name, prefix in (("position", ""), ("velocity", "v"), ("spin", "omega"))
        for a in "xyz"
    }
    same(roughgas.read_particles(xr.Dataset(columns).to_dataframe()), grains)


def test_the_command(roughgas):
    case = (
        "--case",
        "haff-cooling",
        "--set",
        "gas.volume_fraction=0.1047",
        "--set",
        "domain.cells=[1]",
    )
    done = roughgas("bin", *sorted((DUMPS / "per_step").iterdir()), *case, "--time-step", 4e-4)
    assert (done.status, "t = 4" in done.out) == (0, True)
    assert roughgas("bin", BASIC, *case, "-o", "other.nc").status == 2


@pytest.mark.parametrize(
    "select",
    [
        lambda grains: grains.isel(t=-1),
        lambda grains: grains.where(grains.id > 0),
        lambda grains: xr.concat([grains.isel(t=[2]), grains.isel(t=[0])], "t"),
    ],
)
def test_a_selection_of_grains_is_binned(select):
    run = roughgas.bin_particles(select(read()), cube())
    assert 2 / 3 * run.kinetic_energy[-1] == pytest.approx(TRUTH["T_t"][2], rel=1e-5)
    assert run.n[-1].mean() == pytest.approx(0.2)


def columns_of(count=2000, names="x y z vx vy vz", t=0.0):
    random = np.random.default_rng(0)
    columns = {
        n: random.normal(size=count) if n[0] == "v" else 10 * random.random(count)
        for n in names.split()
    }
    return pd.DataFrame(columns).assign(t=t)


def test_a_dump_of_positions_alone_says_that_its_velocities_are_unchecked():
    with pytest.warns(RunWarning, match="not checked whether the frames are close enough"):
        roughgas.bin_particles(
            roughgas.read_particles(DUMPS / "atom_style.dump", time_step=1.0), cube()
        )


def test_disks_may_move_in_any_plane():
    case = cube(length=[10.0], cells=[8], walls={"x_min": {}, "x_max": {}})
    case["gas"] |= {"shape": "disks"}
    table = columns_of(names="x z vx vz")
    run = roughgas.bin_particles(table.assign(vz=2 * table.vz), case, axes="z")
    assert (run.T_xx.mean(), run.T_yy.mean()) == pytest.approx((4, 1), rel=0.1)
    with pytest.warns(RunWarning, match="taken as a projection of spheres"):
        roughgas.bin_particles(columns_of().assign(vy=0.0), cube())
    with pytest.raises(InputError, match="move in 2D, with vx and vz"):
        roughgas.bin_particles(columns_of().assign(vy=0.0), cube(length=[10.0] * 3, cells=[2] * 3))


def test_a_frame_with_too_few_grains_is_left_out():
    run = roughgas.bin_particles(pd.concat([columns_of(3), columns_of(t=1.0)]), cube(cells=[400]))
    assert (run.t.values.tolist(), "at t = 0 they are" in run.warnings) == ([1.0], True)


@pytest.mark.parametrize(
    ("change", "remark"),
    [
        (lambda table: table, "as nothing tells better"),
        (lambda table: table, "taken to turn round at 0"),
        (
            lambda table: table.assign(
                **{v: table[v].where(table.x > 1, 0) for v in ("vx", "vy", "vz")}
            ),
            "exactly one velocity",
        ),
        (lambda table: table.assign(x=table.x / 1000), "in the same units"),
        (lambda table: table.rename(columns={"vx": "vx (10^-3 m/s)"}), "has the units 10^-3 m/s"),
        (lambda table: table.assign(mass=np.nan), "mass are empty"),
    ],
)
def test_what_is_doubtful_in_a_table_is_named(change, remark):
    case = cube(cells=[20], length=[30.0], walls={"x_min": {}, "x_max": {}})
    assert remark in roughgas.bin_particles(change(columns_of()), case).warnings


@pytest.mark.parametrize("ids", [{}, {"id": np.arange(2000) % 1999}])
def test_a_grain_that_is_in_a_frame_twice_is_refused(ids):
    table = columns_of().assign(**ids)
    with pytest.raises(InputError, match="keep one"):
        roughgas.read_particles(table if ids else pd.concat([table, table[:5]]))


def test_a_tracking_table_is_grouped_by_its_frames():
    table = columns_of(6).assign(frame=[0, 0, 0, 1, 1, 1], id=list("abcabc"))
    table["t"] = pd.to_timedelta([0, 1, 2, 100, 101, 102], unit="ms")
    np.testing.assert_allclose(roughgas.read_particles(table).t, [0.001, 0.101])


def test_steps_that_go_back_are_named(tmp_path):
    (tmp_path / "reset").write_text(BASIC.read_text().replace("\n10000\n", "\n100\n"))
    assert "steps go back" in read(tmp_path / "reset").warnings
    assert not read(DUMPS / "per_step" / "*").warnings
