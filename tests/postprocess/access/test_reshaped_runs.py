"""Runs that have been through xarray are measured by their labels, or refused with the cause."""

import numpy as np
import pytest
import xarray as xr

import roughgas
from closure import InputError
from tests.small import ELASTIC, GRAINS, small

MODES = [
    {"field": "u_y", "wave": [1, 0], "amplitude": 1e-3, "phase": 0.3},
    {"field": "n", "wave": [0, 1], "amplitude": 1e-3, "phase": 1.0},
]
CASE = small((12, 8), 8, initial={"modes": MODES}, output={"every": 0.5, "series_every": 0.5})
MEASURES = {
    "fourier": lambda run: roughgas.fourier_amplitudes(run, "u_y", [1, 0]),
    "of a field": lambda run: roughgas.fourier_amplitudes(run, run.n, [0, 1]) / run.n_mean,
    "growth": lambda run: roughgas.growth_rate(run, "u_y", [1, 0]).growth_rate,
    "structure": lambda run: roughgas.structure_factors(run).transverse.max("k"),
    "vorticity": lambda run: roughgas.derived_fields(run).vorticity.sel(component="z"),
    "scaled": lambda run: roughgas.to_scaled(run).u_y.sortby(["x", "y"]),
    "cooling": lambda run: roughgas.cooling_rate(run).cooling_rate,
    "energy": lambda run: roughgas.energies(run).flow,
    "picture": lambda run: xr.DataArray(
        roughgas.plot_field(run.sortby("s"), "u_y").images[0].get_array()
    ),
}


def single(run):
    return run.astype("f4").assign_coords({name: run[name].astype("f4") for name in run.coords})


CHANGES = {
    "reversed": lambda run: run.sortby(["x", "y", "s", "s_series"], ascending=False),
    "rolled": lambda run: run.roll(x=5, y=3, roll_coords=True),
    "transposed": lambda run: run.transpose("y", "x", ...),
    "on t": lambda run: run.swap_dims(s="t", s_series="t_series"),
    "single": single,
    "picked": lambda run: xr.concat([run, run], "seed", data_vars="all").isel(seed=1),
}


@pytest.fixture(scope="module")
def run():
    return roughgas.run(CASE)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("change", CHANGES)
def test_the_answer_is_the_same(run, change, measure):
    wanted, found = MEASURES[measure](run), MEASURES[measure](CHANGES[change](run))
    if "t" in found.dims:
        found = found.swap_dims(t="s")
    found = found.sortby([dim for dim in found.dims if dim == "s"]).transpose(*wanted.dims)
    np.testing.assert_allclose(found, wanted, atol=2e-4 * float(abs(wanted).max()))


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("units", ["physical", "scaled"])
def test_joined_runs_are_refused(run, measure, units):
    convert = getattr(roughgas, f"to_{units}")
    first, other = convert(run), convert(roughgas.run(CASE, overrides={"gas.alpha": 0.81}))
    later = convert(roughgas.run(CASE | {"initial": {}}, initial=run))
    later = later.assign_coords(s=later.s + 8).isel(s=slice(1, None))
    joins = {
        "dimension seed": xr.concat([first, first], "seed", data_vars="all"),
        "not of the grains": xr.concat([first, other], "alpha", data_vars="all").isel(alpha=1),
        "after joining": xr.concat([first, later], "s", "minimal", "minimal", compat="override"),
    }
    for words, joined in joins.items():
        with pytest.raises(InputError, match=words):
            MEASURES[measure](joined)


def test_fields_alone_serve_if_they_are_scaled(run):
    names = ["n", "T", "u_x", "u_y", "u_z"]
    for measure in "growth", "structure":
        with pytest.raises(InputError, match="lacks log_T_frame"):
            MEASURES[measure](run[names])
        found = MEASURES[measure](roughgas.to_scaled(run)[names])
        np.testing.assert_allclose(found, MEASURES[measure](run))


@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
@pytest.mark.parametrize(("shape", "d", "d_r"), [("spheres", 3, 3), ("disks", 2, 1)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_energies_of_a_falling_elastic_gas_add_up(shape, d, d_r, sign):
    gas = ELASTIC | {"shape": shape, "mass": 2.0, "temperature": 3.0}
    domain = {"walls": {"x_min": {}, "x_max": {}}, "reduced_gravity": [0.05 * sign]}
    energy = roughgas.energies(roughgas.run(small([64], 30, gas, domain)))
    start = energy.swap_dims(s_series="t").sel(t=0)
    found = [float(start[name]) for name in ("translational", "rotational", "flow", "potential")]
    assert found == pytest.approx([1.5 * d, 1.5 * d_r, 0, 0.05 * 3 * 10])
    assert np.ptp(energy.potential.values) > 0.2
    np.testing.assert_allclose(energy.total, float(start.total), rtol=2e-6)


def test_cooling_shares_the_heat_as_the_closure_does():
    energy = roughgas.energies(roughgas.run(small()))
    theta = roughgas.coefficients(**GRAINS).theta.item()
    np.testing.assert_allclose(energy.rotational / energy.translational, theta)
