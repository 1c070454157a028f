import numpy as np
import pytest
from numpy import cos, exp, pi

import cases
from closure import InputError
from postprocess import NoLinearWindow, cooling_rate, growth_rate, to_physical
from tests.hydro.theory import SPHERES
from tests.postprocess.synthetic import synthetic_run

K = 2 * pi / 20


def wave_of(amplitude, s=None, field="u_x"):
    mean = float(field == "n")
    shape = {field: lambda s, x: mean + (amplitude(s) * exp(1j * K * x)).real}
    return synthetic_run([20], [8], np.arange(41) if s is None else s, **shape)


@pytest.mark.parametrize("rate", [0.1, -0.2 + 0.3j, 0.05 - 0.4j, 0])
def test_a_travelling_wave(rate):
    fit = growth_rate(to_physical(wave_of(lambda s: 1e-5 * exp(rate * s), field="n")), "n", [1])
    assert complex(fit.growth_rate + 1j * fit.frequency) == pytest.approx(rate, abs=1e-8)


def test_the_window_avoids_the_transient_and_the_saturation():
    def amplitude(s):
        linear = 1e-7 * (exp(0.1 * s) + 30 * exp(-0.2 * s))
        return linear / np.hypot(1, linear / 0.05)

    fit = growth_rate(wave_of(amplitude, np.arange(0, 200, 2), "u_y"), "u_transverse", [1])
    assert abs(fit.growth_rate - 0.1) <= fit.error < 1e-3
    assert 20 < fit.s_start < fit.s_end < 125


def test_a_standing_wave_beside_a_faster_decay():
    run = wave_of(lambda s: 1e-5 * (exp(-0.05 * s) * cos(0.3 * s) + exp(-0.2 * s)))
    fit = growth_rate(run, "u_parallel", [1])
    assert (fit.growth_rate, fit.frequency) == pytest.approx((-0.05, 0.3), abs=1e-7)


def test_sparse_frames_give_no_frequency():
    fit = growth_rate(
        wave_of(lambda s: 1e-5 * exp((0.3j - 0.01) * s), np.arange(0, 300, 15)), "u_x", [1]
    )
    assert np.isnan(fit.frequency)
    assert fit.growth_rate == pytest.approx(-0.01)


@pytest.mark.parametrize(
    ("amplitude", "words"),
    [
        (lambda s: 0.5 * exp(0.01 * s), "only 0 frames"),
        (lambda s: 0 * s, "only 0 frames"),
        (lambda s: 1e-3 * exp(2 * min(s, 3)), "frames in a row"),
        (lambda s: 1e-5 * (1 + s) ** 2, "not exponential"),
        (lambda s: 1e-5 * (1 + np.random.default_rng(int(s)).random()), "not exponential"),
    ],
)
def test_no_rate_without_a_linear_window(amplitude, words):
    for field in "u_y", "u_transverse":
        with pytest.raises(NoLinearWindow, match=words):
            growth_rate(wave_of(amplitude, field="u_y"), field, [1])


def test_a_real_run_from_a_mixed_start_gives_the_slowest_branch():
    case = {
        "gas": SPHERES.gas,
        "domain": {"length": 20, "cells": 32},
        "initial": {"modes": [{"field": "T", "wave": 1, "amplitude": 1e-6}]},
        "run": {"until_s": 20},
    }
    rate = np.linalg.eigvals(SPHERES.longitudinal_matrix(20)).real.max()
    assert growth_rate(cases.run(case), "T", [1]).growth_rate == pytest.approx(rate, abs=1e-4)


def test_cooling_rate():
    s = np.linspace(0, 10, 41)
    rates = cooling_rate(synthetic_run([20], [4], s, log_T=lambda s: np.sin(s / 3) - 0.5 * s))
    np.testing.assert_allclose(rates.cooling_rate, 0.5 - cos(s / 3) / 3, atol=1e-4)
    np.testing.assert_allclose(
        rates.log_T_excess, np.sin(s / 3) + (SPHERES.zeta - 0.5) * s, atol=1e-12
    )
    with pytest.raises(InputError, match="two samples"):
        cooling_rate(synthetic_run([20], [4]))
