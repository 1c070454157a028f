"""The structure factors and the flow's energy of grains, against sums by hand and equilibrium."""

import numpy as np
import pytest
import xarray as xr

import roughgas
from cases.files.library import open_document
from cases.molecular_dynamics.sizing import size_of
from cases.planning.plan import plan_of
from closure.particles.event_driven.results import Configuration
from postprocess.coarse_graining.bins import Bins
from postprocess.coarse_graining.estimates import Estimates
from postprocess.coarse_graining.moments import moments_of
from roughgas import InputError, RunWarning
from tests.cases.molecular_dynamics.test_particles import case_of

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")
slow = pytest.mark.slow
SIDES = np.array([60.0, 45.0, 30.0])


def binned(places, velocities, cells, **more):
    gas = {"alpha": 0.9, "beta": 0.0, "volume_fraction": 0.01}
    domain = {"unit": "diameter", "length": list(SIDES[: len(cells)]), "cells": list(cells)}
    arrays = {"position": places, "velocity": velocities} | more
    return roughgas.bin_particles(arrays, {"gas": gas, "domain": domain})


def ideal_gas(count, seed=0):
    random = np.random.default_rng(seed)
    return SIDES * random.random((count, 3)), random.standard_normal((count, 3))


@pytest.mark.parametrize("cells", [(9,), (6, 5), (4, 3, 2)])
def test_the_spectra_are_sums_over_the_grains_on_the_shells_of_a_run(cells):
    places, velocities = ideal_gas(300)
    run = binned(places, velocities + 5.0, cells)
    found, sides = roughgas.structure_factors(run).isel(s=0), SIDES[: len(cells)]
    numbers = np.array(list(np.ndindex(cells))) - np.array(cells) // 2
    k = 2 * np.pi * numbers[numbers.any(axis=1)] / sides
    size = np.linalg.norm(k, axis=1)
    phases = np.exp(-1j * k @ places[:, : len(cells)].T) / len(places)
    u = phases @ (velocities - velocities.mean(axis=0)) / run.thermal_speed
    along = abs((k * u[:, : len(cells)]).sum(axis=1) / size) ** 2
    powers = {"density": abs(phases.sum(axis=1)) ** 2, "longitudinal": along}
    powers["transverse"] = (abs(u) ** 2).sum(axis=1) - along
    shell = np.unique(np.rint(size * 60 / (2 * np.pi)), return_inverse=True)[1]
    np.testing.assert_array_equal(found.waves, np.bincount(shell))
    for name, power in powers.items():
        means = np.prod(sides / run.mean_free_path) * np.bincount(shell, power) / found.waves
        np.testing.assert_allclose(found[name], means, rtol=0.01)  # the mesh's aliases


@pytest.mark.parametrize("cells", [(3, 3), (40, 30)])
def test_the_length_of_a_wave_in_noise_is_its_wavelength_on_any_cells(cells):
    places, velocities = ideal_gas(8000)
    velocities[:, 1] += 0.7 * np.sin(2 * np.pi * places[:, 0] / 15)
    run = binned(places, velocities, cells)
    found = roughgas.structure_factors(run).isel(s=0)
    assert found.transverse_length * run.mean_free_path == pytest.approx(15, rel=0.03)
    assert found.density_length.isnull()
    assert found.longitudinal_length.isnull()


@slow
@pytest.mark.parametrize(
    ("shape", "length", "cells", "replicas"),
    [
        ("disks", [70.0, 70.0], [24, 24], 1),
        ("disks", [70.0, 70.0], [24, 24], 8),
        ("spheres", [14.0, 14.0, 14.0], [10, 10, 10], 8),
        ("spheres", [40.0], [16], 8),
    ],
)
def test_elastic_grains_have_equipartition_and_their_compressibility(
    shape, length, cells, replicas
):
    gas = {"shape": shape, "alpha": 1.0, "volume_fraction": 0.2}
    run = roughgas.particles(case_of(60.0, gas, length=length, cells=cells), replicas=replicas)
    found = roughgas.structure_factors(run)
    found, across = found * (run.grains / found.volume), 1 if shape == "disks" else 2
    for name, exact in ("transverse", across), ("longitudinal", 1):
        misses = (found[name] - exact) / found[f"{name}_error"]
        assert abs(misses).max() < 4
        assert misses.std() > 0.6  # or the errors would be too large to say anything
    # 1/(d(φZ)/dφ), from Henderson's Z for disks and Carnahan and Starling's for spheres.
    exact = 0.8**3 / (1.2 + 0.2**2 * 2.8 / 8) if shape == "disks" else 0.8**4 / (1.96 - 0.0304)
    late = found.isel(s=slice(3, None), k=slice(2))
    error = late.density_error.mean() / 2  # the 16 values are at least 4 independent ones
    assert abs(late.density.mean() - exact) < 3 * error


@slow
def test_the_coarsening_length_does_not_follow_the_cells():
    gas = {"shape": "disks", "volume_fraction": 0.25}
    lengths = [
        roughgas.structure_factors(
            roughgas.particles(case_of(40.0, gas, length=[150.0] * 2, cells=[n, n]), replicas=1)
        ).transverse_length[-1]
        for n in (12, 48)
    ]
    assert lengths[0] == pytest.approx(lengths[1].item(), rel=0.1)


@pytest.fixture(scope="module")
def cooling():
    places, velocities = np.moveaxis([ideal_gas(600, seed) for seed in range(4)], 1, 0)
    t = np.arange(4.0)
    return binned(places, velocities[0] / (1 + t / 5)[:, None, None], (6, 5), t=t)


def test_the_spectra_follow_their_frames_through_selections_units_and_files(cooling, tmp_path):
    whole = roughgas.structure_factors(cooling)
    cooling.to_netcdf(tmp_path / "again.nc")
    with roughgas.open_result(tmp_path / "again.nc") as saved:
        for run in (
            saved,
            roughgas.to_scaled(cooling),
            cooling.transpose(),
            cooling.swap_dims(s="t"),
        ):
            xr.testing.assert_equal(roughgas.structure_factors(run), whole)
    for frames in 2, [3, 1]:
        part = roughgas.structure_factors(cooling.isel(s=frames))
        xr.testing.assert_equal(part, whole.isel(s=frames))
    with pytest.raises(InputError, match="lacks structure_density"):
        roughgas.structure_factors(cooling.drop_vars("structure_density"))


def test_a_result_without_stored_spectra_gets_them_from_its_cells_and_says_so():
    run = binned(*ideal_gas(4000), (24, 18))
    with pytest.warns(RunWarning, match="estimated from its cells"):
        found = roughgas.structure_factors(run.drop_vars([n for n in run if "structure" in n]))
    for name, exact in ("density", 1), ("transverse", 2), ("longitudinal", 1):
        assert (abs(found[name] - exact * found.volume / 4000) < 4 * found[f"{name}_error"]).all()
        assert found[f"{name}_length"].isnull().all()


def test_grains_without_spins_have_the_cooling_rate_of_T_t(cooling):
    found = roughgas.cooling_rate(cooling)
    assert found.cooling_rate.isnull().all()
    # Their speeds fall as 1/(1 + t/5), which is Haff's law. Each frame's T_t has 1% of noise.
    mean = np.trapezoid(found.cooling_rate_t, found.s_series) / found.s_series[-1]
    assert mean == pytest.approx(0.4 / cooling.collision_frequency, rel=0.05)
    with pytest.raises(InputError, match="without spins"):
        roughgas.growth_rate(cooling, "T_r", [1, 0])


@pytest.mark.parametrize("has_spins", [False, True])
def test_piles_that_are_carried_along_keep_their_faint_agitation(has_spins):
    places, velocities = ideal_gas(2000)
    spins = {"spin": velocities[::-1] * 1e-12 + 3.0} if has_spins else {}
    still, carried = (binned(places, 1e-12 * velocities + u, (8,), **spins) for u in (0.0, 0.02))
    # A double holds the agitation to 2e-6 at that speed.
    np.testing.assert_allclose(carried.T_t, still.T_t, rtol=1e-5)
    assert "round-off" not in carried.warnings
    assert (
        "round-off may change T_t" in binned(places, 1e-15 * velocities + 1, (8,), **spins).warnings
    )


@slow
def test_a_gas_at_rest_has_no_flow_energy_although_its_momentum_is_fixed():
    run = roughgas.particles(case_of(200.0, {"alpha": 1.0}, cells=[4]) | {"output": {}}, grains=200)
    left_out = run.kinetic_ratio_jackknife.mean("s_series")
    error = np.sqrt(7 * left_out.var())
    assert error < 0.1 / 200  # the fixed momentum's share would be 1/200
    assert abs(run.kinetic_ratio.mean()) < 4 * error


def test_a_flow_along_an_axis_that_the_case_lacks_is_not_heat():
    plan = plan_of(open_document(case_of(gas={"shape": "disks"}, length=[100.0])))
    size, random = size_of(plan, 4000, 1, 1), np.random.default_rng(0)
    positions, velocities, _ = grains = Configuration.zeros(4000)
    positions[:, :2] = random.random((4000, 2)) * [100, size.width]
    velocities[:, :2] = random.standard_normal((4000, 2))
    velocities[:, 0] += 2 * np.sin(2 * np.pi * positions[:, 1] / size.width)
    bins = Bins.of(plan.problem, size.cross_section)._replace(subcells=size.subcells)
    found = Estimates(moments_of(grains, bins)[None], bins)
    assert found.mean(found.T_t) == pytest.approx(1.0, rel=0.06)
    assert found.flow_energy() == pytest.approx(1.0, rel=0.1)


@pytest.mark.slow
def test_the_error_of_a_young_pattern_s_length_is_its_spread_over_seeds():
    """The spread of 16 values is known to 18%, so a factor of 2 is beyond chance."""
    case = {
        "gas": {"shape": "disks", "alpha": 0.8, "beta": -1.0, "volume_fraction": 0.2},
        "domain": {"unit": "diameter", "length": [80.0, 80.0], "cells": [8, 8]},
        "run": {"until_s": 20},
        "output": {"every": 10, "series_every": 10},
    }
    runs = (roughgas.particles(case, replicas=8, seed=seed) for seed in range(16))
    ends = [roughgas.structure_factors(run).isel(s=-1) for run in runs]
    for part in "density", "transverse", "longitudinal":
        lengths, errors = ([end[f"{part}_length{x}"] for end in ends] for x in ("", "_error"))
        assert 0.5 < np.nanmedian(errors) / np.nanstd(lengths, ddof=1) < 2
