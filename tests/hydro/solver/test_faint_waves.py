"""Waves on a layer, far fainter than the tolerance, under steps that may be implicit."""

import numpy as np
import pytest

import roughgas

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")


def seeded(method, amplitude, changes):
    """The mode's rate, and its size in each frame of a run."""
    changes |= {"initial.noise": 0, "run.tolerance": None, "run.method": method}
    modes = roughgas.modes("shaken-convection", wavelength=160, overrides=changes)
    start = roughgas.mode_fields(modes, amplitude=amplitude)
    run = roughgas.run("shaken-convection", initial=start, overrides=changes)
    assert run.implicit_steps > 0
    assert "not resolved" not in run.warnings
    return modes.growth_rate.item(), abs(roughgas.fourier_amplitudes(run, "n", [1])).max("y")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "implicit"])
def test_a_wave_on_a_stable_layer_dies_away(method):
    changes = {"domain.cells": [8, 16], "gas.alpha": 0.992, "run.until_s": 6000}
    rate, size = seeded(method, 1e-6, changes | {"output.every": 300})
    assert np.exp(6000 * rate) < 2e-4
    assert size[-1] < 1e-3 * size[0]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "implicit"])
def test_a_faint_mode_grows_evenly(method):
    changes = {"domain.cells": [12, 24], "run.until_s": 2000, "output.series_every": 100}
    rate, size = seeded(method, 1e-8, changes | {"output.every": 100})
    np.testing.assert_allclose(np.diff(np.log(size))[1:] / 100, rate, rtol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "implicit"])
@pytest.mark.parametrize("amplitude", [1e-8, 1e-3])
def test_a_floating_cluster_bounces(method, amplitude):
    changes = {"domain.cells": 64, "run.until_s": 300, "run.tolerance": None}
    start = roughgas.steady("leidenfrost", overrides=changes)
    push = {"field": "u_x", "wave": [0.5], "amplitude": amplitude, "phase": -np.pi / 2}

    def bounce(method, every):
        own = {"initial.modes": [push], "run.method": method, "output.series_every": every}
        run = roughgas.run(
            "leidenfrost", initial=start, overrides=changes | own | {"output.every": 75}
        )
        return run.height.sel(s_series=run.s).values - start.height.item()

    exact = bounce("explicit", 0.5)
    np.testing.assert_allclose(bounce(method, 75), exact, atol=0.01 * abs(exact).max())
