import re

import numpy as np
import pytest
from scipy.optimize import brentq

import cases
import postprocess
from closure import Gas
from hydro import RunFailed, RunWarning

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")

GAMMA = 4 / 3
RATIO = (GAMMA - 1) / (GAMMA + 1)


def riemann(n_right, p_right):
    """From n = p = 1 on the left: n(x/t), and the speeds of the fan's tail, contact and shock."""
    sound = np.sqrt(GAMMA)

    def behind_shock(p):
        return (p - p_right) * np.sqrt(2 / ((GAMMA + 1) * n_right * (p + RATIO * p_right)))

    def behind_fan(p):
        return 2 * sound / (GAMMA - 1) * (1 - p ** ((GAMMA - 1) / (2 * GAMMA)))

    p = brentq(lambda p: behind_shock(p) - behind_fan(p), p_right, 1, xtol=1e-15)
    u, shocked = behind_fan(p), n_right * (p + RATIO * p_right) / (RATIO * p + p_right)
    speeds = (GAMMA + 1) / 2 * u - sound, u, u * shocked / (shocked - n_right)

    def density(xi):
        fan = np.clip(1 - RATIO - RATIO * xi / sound, 0, 1) ** (2 / (GAMMA - 1))
        return np.select(
            [xi < speed for speed in speeds], [fan, p ** (1 / GAMMA), shocked], n_right
        )

    return density, speeds


@pytest.mark.slow
@pytest.mark.parametrize(("n_right", "p_right", "time"), [(0.125, 0.1, 0.2), (1, 1e-5, 0.3)])
def test_the_shock_tube_converges_without_overshoots(n_right, p_right, time):
    (density, (tail, contact, shock)), gas, errors = riemann(n_right, p_right), Gas(1, 1), []
    expanded, shocked = density(np.array([tail + contact, contact + shock]) / 2)
    for cells in 200, 400, 800:
        changes = {
            "domain.cells": cells,
            "initial.regions[0].n": n_right,
            "initial.regions[0].T": p_right / n_right,
            "run.until_t": time * 1e8 * gas.mean_free_path / gas.thermal_speed,
        }
        run = cases.run("shock-tube", overrides=changes)
        n = run.n[-1].values / run.n_mean * (1 + n_right) / 2
        xi = ((np.arange(20 * cells) + 0.5) / (20 * cells) - 0.5).reshape(cells, 20) / time
        errors.append(np.abs(n - density(xi).mean(axis=1)).mean())
        middle = (contact + shock) / 2
        # Each jump with the plateaus on both sides of it.
        for start, end, levels in (
            (tail, middle, (expanded, shocked)),
            (middle, np.inf, (shocked, n_right)),
        ):
            near = n[(xi[:, 10] > start + 0.05) & (xi[:, 10] < end)]
            overshoot = max(near.max() - max(levels), min(levels) - near.min())
            assert overshoot < 0.02 * np.ptp(levels)
        assert n[xi[:, 10] < tail].max() < 1 + 0.02 * (1 - expanded)
    assert np.log2(np.divide(errors[:-1], errors[1:])).min() > 0.7


def assert_sound(run):
    assert all(np.isfinite(values).all() for values in run.values())
    assert run.n.min() > 0
    assert run["T"].min() > 0
    np.testing.assert_allclose(run.mass, float(run.mass[0]), rtol=1e-12)


@pytest.mark.parametrize("speed", [-8, 300])
def test_streams_that_part_into_vacuum_or_collide_keep_their_energy(speed):
    left, right = ({"lower": a, "upper": a + 5e7, "u_x": u} for a, u in ((0, speed), (5e7, -speed)))
    changes = {
        "initial.regions": [left, right],
        "run.until_t": 5e9 / abs(speed),
        "domain.cells": 100,
    }
    run = cases.run("shock-tube", overrides=changes)
    assert_sound(run)
    assert run.n_min.min() < 1e-2
    energy = np.exp(run.log_T_mean) * (1 + run.kinetic_ratio)
    np.testing.assert_allclose(energy, float(energy[0]), rtol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(("cells", "side", "contrast"), [([256] * 2, 8, 50), ([32] * 3, 4, 12)])
def test_clustering(cells, side, contrast):
    box = {
        "domain.cells": cells,
        "domain.length": [side] * len(cells),
        "run.stop_density_contrast": contrast,
    }
    with pytest.warns(RunWarning) as caught:
        run = cases.run("clustering", overrides=box)
    assert_sound(run)
    assert run.stop_reason == "density_contrast"
    assert run.n_max[-1] >= contrast
    assert run.s[-1] == run.s_series[-1]
    texts = [str(warning.message) for warning in caught]
    recorded = re.sub(r" to the end, at [\d.]+", "", run.warnings).splitlines()
    assert [text.split(":")[0] for text in texts] == [text.split(":")[0] for text in recorded]
    assert [sum(word in text for text in texts) for word in ("under-resolved", "Knudsen")] == [1, 1]


@pytest.mark.slow
@pytest.mark.parametrize("limit", [None, 0.3])
def test_collapse_stops_at_close_packing(limit):
    changes = {
        "domain.cells": [48, 48],
        "gas.volume_fraction": 0.02,
        "run.stop_volume_fraction": limit,
    }
    run = cases.run("clustering", overrides=changes | {"run.stop_density_contrast": None})
    assert_sound(run)
    assert run.stop_reason == "close_packing"
    assert run.volume_fraction_max[:-1].max() < (limit or 0.64) <= run.volume_fraction_max[-1]
    assert "too dense" in run.warnings


def test_cold_hypersonic_flow_stays_positive():
    case = {
        "gas": {"alpha": 0.1, "beta": 0},
        "domain": {"length": [2e4, 2e4], "cells": [24, 24]},
        "initial": {"noise": 3, "noise_band": 1},
        "run": {"until_s": 30, "tolerance": 1e-4},
    }
    run = cases.run(case)
    assert_sound(run)
    assert run.kinetic_ratio.max() > 100


def test_a_run_that_cannot_go_on_saves_its_last_state_and_says_where(tmp_path):
    drain = {"domain.walls.x_max": {"heat_flux": -1e-2}, "domain.cells": 16}
    with pytest.raises(RunFailed, match=r"at s = .*Near x = 7\.75 .*lost nearly all its heat.*Try"):
        cases.run("heated-bed", tmp_path / "bed.nc", overrides=drain)
    with postprocess.open_result(tmp_path / "bed.nc") as run:
        assert run.stop_reason == "failed"
        assert run.s[-1] > 0
        assert_sound(run)


def ripple_in(run, axis):
    """The largest relative departure of n from its mean along that axis, in each frame."""
    return abs(run.n / run.n.mean(axis) - 1).max(["x", "y"]).values


@pytest.mark.slow
def test_a_plane_shock_grows_no_ripples_from_cell_to_cell():
    """A plane shock in an ideal gas is stable, so noise of 1e-8 stays faint. HLLC makes it 20%."""
    gas = Gas(1, 1)
    changes = {
        "domain.cells": [400, 8],
        "domain.length": [1e8, 2e6],
        "initial.regions": [{"lower": [5e7, 0], "upper": [1e8, 2e6], "T": 1e-5}],
        "initial.noise": 1e-8,
        "initial.noise_band": 1,
        "run.tolerance": 1e-4,
        "run.until_t": 0.4e8 * gas.mean_free_path / gas.thermal_speed,
    }
    run = cases.run("shock-tube", overrides=changes)
    # The cold gas has no pressure to stop the noise's velocity, which moves n in proportion to t.
    drift = ripple_in(run, "y")[1] * np.arange(run.sizes["s"])
    assert (ripple_in(run, "y")[1:] < 2 * drift[1:]).all()


@pytest.mark.slow
def test_faint_ripples_on_a_landing_bed_are_linear_and_converge():
    def ripples(seed, cells):
        changes = {
            "domain.length": [65.0, 70.0],
            "domain.cells": [8, cells],
            "initial": {"modes": [{"field": "u_x", "wave": [1, 0], "amplitude": seed}]},
            "run.until_t": 3 / 0.07,
        }
        run = cases.run("faraday", overrides=changes)
        columns = (run.n * run.y_bounds.diff("bound").squeeze()).sum("y")
        return np.ptp(columns.values[12::12], axis=1) / seed

    faint = ripples(1e-8, 96)
    assert len(faint) == 3
    np.testing.assert_allclose(ripples(1e-6, 96), faint, rtol=0.01)
    np.testing.assert_allclose(ripples(1e-8, 128), faint, rtol=0.1)


@pytest.mark.slow
def test_a_flat_bed_stays_flat_between_slip_walls():
    """Such walls are planes of symmetry, so only round-off can make a ripple."""
    changes = {
        "domain.length": [43.0, 70.0],
        "domain.cells": [8, 64],
        "domain.walls.x_min.slip": True,
        "domain.walls.x_max.slip": True,
        "initial.noise": 0,
        "run.until_t": 2 / 0.07,
    }
    assert ripple_in(cases.run("faraday", overrides=changes), "x").max() < 1e-7
