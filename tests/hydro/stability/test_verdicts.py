"""Grids on which the fastest mode is easily missed, and what is said where it cannot be told."""

import math

import numpy as np
import pytest

import roughgas
from hydro.stability.layers.steady_layer import SteadyLayer
from tests.hydro.layers import SHAKEN, between_walls
from tests.hydro.theory import SPHERES, table
from tests.small import GRAINS, SLIP, said, small

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")

COARSE = {"domain.cells": [16, 16]}
ALPHA = {"vary": "gas.alpha", "neutral_curve": False}
CHANNEL = small((16, 16), domain={"length": [8.0, 20.0], "walls": {"y_min": SLIP, "y_max": SLIP}})


def box_rate(length):
    return max(
        SPHERES.shear_rate(length), *np.linalg.eigvals(SPHERES.longitudinal_matrix(length)).real
    )


@pytest.mark.parametrize("cells", [8, 12, 24])
def test_the_error_covers_the_reference_on_any_cells(cells):
    rows = [row for row in table("onset.csv") if row["case"] == "shaken"]
    lengths, rates = ([float(row[key]) for row in rows] for key in ("wavelength", "growth_rate"))
    found = roughgas.modes(SHAKEN, wavelength=lengths, overrides={"domain.cells": cells})
    assert (abs(found.growth_rate - rates) < found.error).all()
    assert (found.error < 0.02 * abs(found.growth_rate)).all()
    assert list(found["verdict"]) == ["unstable" if rate > 0 else "stable" for rate in rates]


@pytest.mark.parametrize("length", [24.0, 28.0, 32.0, 38.0])
def test_a_double_eigenvalue_is_kept(length):
    found = roughgas.modes(small((16,), domain={"length": length}), wavelength=np.inf)
    assert abs(found.growth_rate - box_rate(length)) < found.error < 1e-3 * box_rate(length)


@pytest.mark.slow
def test_a_wave_that_coarse_cells_hide_is_found_on_finer_ones():
    coarse, fine = (
        roughgas.modes("heated-bed", wavelength=5.5, overrides={"domain.cells": cells})
        for cells in (24, 96)
    )
    assert coarse.attrs["verdict"] == "unstable"
    assert abs(coarse.growth_rate - fine.growth_rate) < coarse.error


@pytest.mark.slow
def test_a_steep_layer_is_not_called_stable():
    gas = {"shape": "disks", "alpha": 0.9994, "beta": -1.0, "volume_fraction": 0.000443}
    floor = SLIP | {"temperature": 2 / 3}
    case = between_walls(gas, floor, SLIP, 1e5, 32, unit="diameter", gravity=[-5e-5])
    assert roughgas.modes(case, wavelength=5e4).attrs["verdict"] == "unstable"


def test_the_edge_of_the_short_waves_leads_in_a_sheared_layer():
    coarse, fine = (
        roughgas.modes("couette", wavelength=3, overrides={"domain.cells": n}) for n in (16, 96)
    )
    assert abs(coarse.growth_rate - fine.growth_rate) < coarse.error + fine.error < 0.2


@pytest.mark.slow
def test_a_rate_that_does_not_stand_is_nan_with_its_reason(monkeypatch, tmp_path):
    monkeypatch.setattr(SteadyLayer, "most_cells", 32)
    options = {"wavelength": 5.5, "overrides": {"domain.cells": 16}}
    _, heard = said(roughgas.modes, "heated-bed", tmp_path / "a.nc", **options)
    found = roughgas.open_result(tmp_path / "a.nc")
    assert np.isnan([found.growth_rate, found.error, found.growth_rate_per_time]).all()
    assert found["verdict"].item() == found.attrs["verdict"] == "undecided"
    assert found.reason.item() in heard
    assert "32 cells do not resolve the layer" in heard
    roughgas.plot_summary(found).draw_without_rendering()
    with pytest.raises(roughgas.InputError, match="undecided"):
        roughgas.mode_fields(found)
    with pytest.raises(roughgas.RunFailed, match=r"^undecided"):
        roughgas.onset("heated-bed", between=(0.9, 0.91), **options, **ALPHA)


def test_rates_per_time_are_those_of_the_steady_clock():
    found = roughgas.modes(SHAKEN, wavelength=160, overrides={"domain.cells": 16})
    nu = roughgas.Gas(**SHAKEN["gas"], temperature=found.T_mean).collision_frequency
    np.testing.assert_allclose(found.growth_rate_per_time, nu * found.growth_rate, rtol=1e-12)


def test_the_layers_own_mode_is_always_tried():
    """Between slip walls it is half a wave of a box twice as long."""
    found, heard = said(roughgas.modes, CHANNEL, wavelength=8)
    assert (found["verdict"].item(), found.attrs["verdict"]) == ("stable", "unstable")
    assert abs(found.layer_growth_rate - box_rate(40)) < found.layer_error
    assert "unstable whatever its width" in heard
    search = {"vary": "domain.length[0]", "between": (4, 30), "neutral_curve": False}
    with pytest.raises(roughgas.RunFailed, match=r"unstable at both .* own mode"):
        roughgas.onset(CHANNEL, **search)


@pytest.mark.slow
def test_a_wide_box_is_tried_at_short_waves_too():
    found = roughgas.modes("shaken-convection", overrides=COARSE | {"domain.length[0]": 8000})
    assert found.attrs["verdict"] == "unstable"
    waves = 8000 / found.wavelength.values
    np.testing.assert_allclose(waves, waves.round())


def test_the_threshold_of_the_layers_own_mode_is_the_critical_length():
    found = roughgas.onset(
        small((16,)), vary="domain.length[0]", between=(5, 20), wavelength=np.inf
    )
    assert abs(found.critical - roughgas.Gas(**GRAINS).critical_length) < found.error < 0.015
    roughgas.plot_summary(found).draw_without_rendering()


@pytest.mark.slow
def test_an_infinite_wavelength_hides_no_other():
    options = ALPHA | {"between": (0.98, 0.999), "overrides": COARSE}
    both, alone = (
        roughgas.onset("shaken-convection", wavelength=each, **options)
        for each in ([160, np.inf], 160)
    )
    assert float(both.critical) == pytest.approx(float(alone.critical), rel=1e-8)


@pytest.mark.slow
def test_bounds_without_a_steady_state_do_not_end_the_search():
    wide, narrow = (
        roughgas.onset("shaken-convection", between=pair, wavelength=160, overrides=COARSE, **ALPHA)
        for pair in ((0.9, 1.0), (0.98, 0.999))
    )
    assert abs(wide.critical - narrow.critical) < wide.error + narrow.error


@pytest.mark.slow
def test_a_convecting_bed_is_not_called_stable():
    with pytest.raises(roughgas.RunFailed, match="is unstable at both"):
        roughgas.onset(
            "heated-bed",
            between=(0.85, 0.95),
            wavelength=12,
            overrides={"domain.cells": 24},
            **ALPHA,
        )


@pytest.mark.slow
def test_the_error_covers_an_exact_threshold():
    """Disks at a hot wall separate along it; the value solves the marginal equation."""
    gas = {"shape": "disks", "alpha": 0.999, "beta": -1.0}
    case = between_walls(gas, SLIP, SLIP | {"temperature": 1.0}, 1e4, 64, unit="diameter")
    found = roughgas.onset(
        case, vary="gas.volume_fraction", between=(4.5e-3, 5.5e-3), wavelength=5e3
    )
    assert abs(found.critical - 5.0721e-3) < found.error + 5e-8 < 5e-6


@pytest.mark.slow
def test_each_neutral_point_has_the_wavelength_of_its_own_box():
    found = roughgas.onset(
        "shaken-convection", vary="domain.length[0]", between=(60, 200), overrides=COARSE
    )
    points = found.dropna("neutral_wavelength", subset=["neutral"])
    # One wavelength is neutral, and the box holds it once or twice.
    np.testing.assert_allclose(points.neutral / points.neutral_wavelength, [1, 2])
    np.testing.assert_allclose(points.neutral_wavelength, float(found.wavelength), rtol=1e-2)


@pytest.mark.slow
def test_modes_takes_the_layer_that_steady_finds():
    gas = {"shape": "disks", "alpha": 0.95, "beta": -1.0, "dense": True, "volume_fraction": 0.03}
    hot = {"translational_temperature": 1.0}
    case = between_walls(gas | hot, hot, hot, 2000.0, 512, unit="diameter")
    found = roughgas.modes(case, wavelength=np.inf)
    state = roughgas.steady(case)
    assert found.T_mean == pytest.approx(state.T_mean, rel=2 * state.error)


@pytest.mark.parametrize("cells", [[10**9, 48], [48, 10**7]])
def test_an_absurd_grid_is_refused_at_once(cells):
    with pytest.raises(roughgas.InputError, match=r"^domain.cells.* of memory"):
        roughgas.modes("shaken-convection", overrides={"domain.cells": cells})


def couette(cells, gap, speed, **gas):
    walls = ({"velocity": [0, u]} for u in (-speed, speed))
    disks = {"beta": -1.0, "shape": "disks", "dense": True} | gas
    return between_walls(disks, *walls, gap, cells, unit="diameter")


@pytest.mark.slow
@pytest.mark.parametrize("cells", [8, 64])
def test_couette_flow_at_mach_40_is_not_called_unstable(cells):
    """The rate is that of the 4 × 4 equations of one wave across uniform shear."""
    case = couette(cells, 300.0, 45.0, alpha=0.9, volume_fraction=0.3)
    case["initial"] = {"shear": {"field": "u_y", "axis": "x", "difference": 45 * math.sqrt(3)}}
    found = roughgas.modes(case, wavelength=math.inf)
    assert found.attrs["verdict"] == "stable"
    assert found.growth_rate.item() == pytest.approx(-2.2e-6, rel=0.02)


@pytest.mark.slow
def test_an_unresolved_mode_is_not_taken_for_the_waves_of_density():
    cases = (couette(n, 387.0, 15.92, alpha=0.996, volume_fraction=0.07) for n in (8, 90))
    coarse, fine = (roughgas.modes(case, wavelength=43.9) for case in cases)
    assert abs(coarse.growth_rate - fine.growth_rate) < coarse.error


def test_bands_of_spheres_may_turn_at_no_cost():
    found = roughgas.modes("shear-bands", wavelength=math.inf)
    assert (found.attrs["verdict"], "direction" in found.discarded) == ("stable", True)
