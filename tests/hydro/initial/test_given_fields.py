"""Starts from files, datasets and arrays are read by their labels, or the doubt is named."""

import tomllib

import netCDF4
import numpy as np
import pytest
import xarray as xr

import cases
from closure import Gas, InputError
from tests.small import GRAINS, said, small, wave

pytestmark = pytest.mark.usefixtures("in_empty_folder")

GAS, CELLS, SIDES = Gas(**GRAINS), (8, 8, 8), (20.0, 15.0, 12.0)
CASE = small(CELLS, 0.01, output={"units": "scaled"})
ROUTES = "netcdf", "npz", "dataset", "arrays"


def foreign(cells=CELLS, **fields):
    """In absolute units, as another program would write it."""
    axes = "xyz"[: len(cells)]
    values = {"n": GAS.number_density, "T": 1.0} | fields
    centres = {
        axis: (np.arange(count) + 0.5) * side / count * GAS.mean_free_path
        for axis, count, side in zip(axes, cells, SIDES, strict=False)
    }
    return xr.Dataset({k: (tuple(axes), v + np.zeros(cells)) for k, v in values.items()}, centres)


def start(route, dataset, case=CASE):
    """The first frame, and what was said."""
    if route == "netcdf":
        dataset.to_netcdf("start.nc")
    elif route == "npz":
        np.savez("start.npz", **{name: values.values for name, values in dataset.variables.items()})
    given = {"dataset": dataset, "arrays": {"T": dataset["T"]}}.get(route)
    file = {"netcdf": "start.nc", "npz": "start.npz"}.get(route)
    end = case["run"]["until_s"]
    changes = {"initial.file": file, "output.every": end, "output.series_every": end}
    run, text = said(cases.run, case, initial=given, overrides=changes)
    return run and run.isel(s=0), text


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("axis", range(3))
def test_axes_are_read_by_their_coordinates(route, axis):
    T, name = 1 + wave(CELLS, axis), "xyz"[axis]
    given = foreign(T=T)
    changes = [given.sortby(name, ascending=False), given.roll({name: 3}, roll_coords=True)]
    changes.append(given.rename({name: name.upper()}))
    changes += [] if route == "npz" else [given.transpose("z", "x", "y")]
    for changed in changes:
        frame, text = start(route, changed)
        assert text == ""
        np.testing.assert_allclose(frame["T"], T, atol=1e-9)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("axis", "xyz")
def test_another_box_is_named(route, axis):
    given = foreign()
    assert (
        f"3 times the case's along {axis}" in start(route, given.assign({axis: 3 * given[axis]}))[1]
    )
    nodes = given.assign({axis: given[axis] - given[axis][0]})
    assert f"its first {axis} is 0" in start(route, nodes)[1]
    frame, text = start(route, given.assign({axis: given[axis] ** 1.5}))
    assert (frame, f"evenly spaced cells along {axis}" in text) == (None, True)


def test_meshes_in_an_npz_file_give_the_order_of_its_axes():
    given = foreign((8, 8), T=1 + wave((8, 8)))
    x, y = np.meshgrid(given.x, given.y)
    np.savez("start.npz", X=x, Y=y, n=given.n.values.T, T=given["T"].values.T)
    run = cases.run(small((8, 8), initial={"file": "start.npz"}))
    np.testing.assert_allclose(run["T"][0], given["T"], atol=1e-9)


@pytest.mark.parametrize("route", ROUTES[:3])
@pytest.mark.parametrize("name", ["ux", "V", "velocity_z"])
def test_a_velocity_under_another_name_is_named(route, name):
    assert f"{name} not used" in start(route, foreign(**{name: wave(CELLS)}))[1]


def test_doubtful_units_are_named():
    assert "read as absolute" in start("netcdf", foreign(n=1.0))[1]
    assert "its T is 1e-08" in start("npz", foreign(T=1e-8))[1]
    given = foreign(u_y=wave(CELLS))
    given.u_y.attrs["units"] = "cm/s"
    assert "u_y has the units 'cm/s'" in start("dataset", given)[1]
    absolute = {"n": np.full(CELLS, GAS.number_density)}
    assert "n seems to be in absolute" in said(cases.run, CASE, initial=absolute)[1]


def test_scaled_fields_are_known_by_their_own_labels():
    case = small(gas=GRAINS | {"mass": 9.0, "temperature": 3.0}, output={"units": "scaled"})
    first = cases.run(case, initial={"u_y": wave([8])})
    frame, _ = start("dataset", first.drop_attrs(deep=False), case)
    np.testing.assert_allclose(frame.u_y, first.u_y[-1], atol=1e-6)
    assert frame.T_mean == pytest.approx(3, rel=1e-4)


def test_the_last_frame_is_the_latest_and_an_ensemble_is_refused():
    first = cases.run(small(), initial={"u_y": wave([8])})
    for changed in first.sortby("s", ascending=False), first.swap_dims(s="t"):
        np.testing.assert_allclose(cases.run(small(), initial=changed).u_y[0], first.u_y[-1], 1e-8)
    with pytest.raises(InputError, match="dimensions seed, x"):
        cases.run(small(), initial=xr.concat([first, first], "seed", data_vars="all"))


@pytest.mark.parametrize("name", ["n", "T", "u_x"])
def test_gaps_are_refused(name):
    masked = np.ma.masked_array(np.ones(8), np.arange(8) == 3)
    for field in masked, lambda x: np.ma.masked_greater(x, 10):
        with pytest.raises(InputError, match=f"{name} has values that are .*masked"):
            cases.run(small(), initial={name: field})
    for kind in "f4", "f8", "i4":
        foreign([8]).drop_vars(name, errors="ignore").to_netcdf("start.nc")
        with netCDF4.Dataset("start.nc", "a") as file:
            file.createVariable(name, kind, "x")[1:] = 1
        with pytest.raises(InputError, match=f"{name} .*unwritten"):
            cases.run(small(initial={"file": "start.nc"}))


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("walls", [{}, {"y_min": {}, "y_max": {}}], ids=["periodic", "walls"])
def test_regridding_keeps_the_averages_and_is_of_high_order(route, walls):
    def T(cells):
        return 1 + wave(cells, 0) + wave(cells, 1)

    errors = []
    for coarse, fine in ((12, 16), (24, 48)), ((24, 32), (48, 96)):
        case = small(fine, 1e-3, domain={"walls": walls})
        found = start(route, foreign(coarse, T=T(coarse)), case)[0]["T"]
        np.testing.assert_allclose(found.coarsen(x=2, y=3).mean(), T(coarse), atol=1e-9)
        errors.append(float(abs(found - T(fine)).max()))
    assert errors[1] < errors[0] / 16


@pytest.mark.parametrize("cells", [9, 23, 64])
def test_a_jump_is_regridded_with_its_mass_and_no_overshoot(cells):
    n = np.where(np.arange(16) < 5, 3.0, 1e-3)
    run, text = said(cases.run, small([cells], 1e-6), initial={"n": n})
    assert "regridded" in text
    found = run.n[0].values / run.n_mean * n.mean()
    assert (found.min(), found.max()) == pytest.approx((1e-3, 3))


def test_a_transposed_array_is_not_regridded():
    with pytest.raises(InputError, match=r"shape \(8, 12\)"):
        cases.run(small((12, 8)), initial={"T": np.ones((8, 12))})


@pytest.mark.parametrize("table", ["modes", "eigenmodes"])
def test_waves_too_short_for_the_grid_are_named(table):
    kind = {"field": "T"} if table == "modes" else {"branch": "heat"}
    case = small((8, 6), initial={table: [kind | {"wave": [1, 3], "amplitude": 1e-3}]})
    assert f"{table}[0].wave: has 2 cells a wave along y" in cases.run(case).warnings
    assert "0.87 of the rms" in cases.run(small(initial={"noise": 1e-3})).warnings


def test_the_case_of_a_run_in_memory_says_how_to_repeat_it():
    first = cases.run(small(), initial={"u_y": wave([8])})
    with pytest.raises(InputError, match="pass that run as initial="):
        cases.run(tomllib.loads(first.case))
    again = cases.run(tomllib.loads(first.case), initial=first)
    np.testing.assert_allclose(again.u_y, first.u_y, atol=1e-9)


@pytest.mark.parametrize(("shape", "d"), [("spheres", 3), ("disks", 2)])
def test_the_temperature_as_T_t_or_a_speed(shape, d):
    gas = GRAINS | {"shape": shape, "mass": 2.0, "temperature": 5.0}
    for key, value, T_t in ("translational_temperature", 3.0, 3.0), ("rms_speed", 3.0, 18 / d):
        run = cases.run(small(gas=gas), overrides={f"gas.{key}": value})
        assert run.T_mean * run.tau_t == pytest.approx(T_t)
        assert cases.run(tomllib.loads(run.case)).T_mean == run.T_mean
        with pytest.raises(InputError, match="keep one"):
            cases.run(small(gas=gas | {key: value}))


@pytest.mark.parametrize(("excess", "words"), [(3e-6, ""), (2e-4, "is 1.0002 times the case's")])
def test_a_density_that_differs_by_rounding_draws_no_warning(excess, words):
    start = cases.run(small())
    _, heard = said(
        cases.run, small(), initial=start.assign_attrs(n_mean=start.n_mean * (1 + excess))
    )
    assert (words in heard, bool(heard)) == (True, bool(words))
