import re

import numpy as np
import pytest

import roughgas as rg
from tests.small import said

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")

SHORT = {"run.until_t": 0.3}


@pytest.fixture(scope="module")
def bed():
    return rg.run("vibrated-bed", overrides=SHORT)


def units_of(*results):
    datasets = (each if hasattr(each, "data_vars") else each.to_dataset() for each in results)
    return {n: v.attrs.get("units", "") for each in datasets for n, v in each.variables.items()}


def unnamed(*results):
    dimension = re.compile(r"length|time|energy|mass|absolute")
    return [{n: u for n, u in units_of(each).items() if dimension.search(u)} for each in results]


def test_a_run_and_its_measures_name_their_units(bed):
    measures = rg.derived_fields, rg.energies, rg.energy_budget, rg.mean_profiles, rg.centre_of_mass
    results = bed, rg.to_physical(rg.to_scaled(bed)), *(measure(bed) for measure in measures)
    assert not any(unnamed(*results))
    wanted = {"x": "m", "t": "s", "n": "m-3", "T": "J", "u_x": "m s-1", "pressure": "Pa"}
    # Totals are per unit area of the floor.
    wanted |= {"mass": "kg m-2", "dissipation": "W m-2", "normal_force_x_min": "N m-2"}
    assert units_of(*results[:3]).items() >= wanted.items()
    plain = rg.run("vibrated-bed", overrides=SHORT | {"output.si": False})
    np.testing.assert_array_equal(plain["T"], bed["T"])
    assert plain["T"].units == "energy"


@pytest.mark.slow
def test_every_other_result_names_its_units(bed):
    grains = rg.particles("vibrated-bed", overrides=SHORT, grains=100, replicas=2)
    study = {
        "case": "vibrated-bed",
        "vary": {"gas.alpha": [0.96, 0.97]},
        "base": {"run": {"until_t": 0.1}},
    }
    diagram = rg.branches("vibrated-bed", vary="domain.gravity[0]", between=(-9.0, -10.0))
    results = [grains, rg.compare(bed, grains), rg.modes("vibrated-bed", wavelength=0.1), diagram]
    results += [
        rg.sweep(study | {"task": task}, workers=1) for task in ("run", "steady", "particles")
    ]
    assert not any(unnamed(*results, rg.steady("vibrated-bed")))
    assert "gravity along $x$ (m/s²)" in [ax.get_xlabel() for ax in rg.plot_summary(diagram).axes]


def test_only_the_ticks_are_scaled(bed):
    ax = rg.plot_field(bed, "T")
    ax.figure.draw_without_rendering()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("height $x$ (mm)", "$T$ (µJ)")
    np.testing.assert_allclose(ax.lines[0].get_xydata().T, [bed.x, bed["T"][-1]])
    for axis, size in (ax.xaxis, 1e-3), (ax.yaxis, 1e-6):
        shown = [float(tick.get_text().replace("−", "-")) for tick in axis.get_ticklabels()]
        np.testing.assert_allclose(size * np.array(shown), axis.get_ticklocs(), atol=1e-9 * size)
    assert "floor: e = 0.95, a = 0, vibrates at 0.616 m/s" in ax.texts[0].get_text()


def test_the_summary_shows_the_translational_temperature(bed):
    axes = {ax.get_ylabel(): ax for ax in rg.plot_summary(bed).axes}
    np.testing.assert_allclose(axes["$T_t$ (µJ)"].lines[0].get_ydata(), bed.tau_t * bed["T"][-1])
    first = axes[r"$\langle T_t\rangle$ (µJ)"].lines[0].get_ydata()[0]
    assert first == pytest.approx(3.5e-5 * 0.4**2 / 3)


def test_grains_of_the_default_size_are_not_taken_for_si_in_silence():
    assert "weighs 1 kg" in said(rg.run, "haff-cooling", overrides={"output.si": True})[1]


def test_a_run_may_gain_its_units_when_it_is_resumed(in_empty_folder):
    rg.run("vibrated-bed", "a.nc", overrides={"run.until_t": 0.1, "output.si": False}).close()
    with rg.run("vibrated-bed", "a.nc", overrides=SHORT, resume=True) as run:
        assert not any(unnamed(run))


@pytest.mark.slow
def test_a_shaken_bed_has_six_panels():
    figure = rg.plot_summary(rg.run("shaken-bed"))
    assert len([ax for ax in figure.axes if ax.get_title()]) == 6
    assert "$A$ = 1.1 mm, $f$ = 30 Hz" in figure.get_suptitle()
