"""The vectorised logarithm and exponential against numpy's."""

import numba
import numpy as np

from hydro.kernels.simd.elementary import LARGEST_EXPONENT, exp, log
from hydro.kernels.simd.vector_type import load, pointer_to, splat, store
from hydro.kernels.stencils.centred import lane_max
from hydro.state_layout import WIDTH

# A few roundings on each side; processors differ in which products they fuse.
ROUND_OFF = 8 * np.finfo(float).eps


def over_arrays(formula):
    @numba.njit
    def apply(values):
        results = np.empty_like(values)
        for at in range(0, len(values), WIDTH):
            store(pointer_to(results), at, formula(load(pointer_to(values), at)))
        return results

    return apply


logs, exponentials = over_arrays(log), over_arrays(exp)


def test_log_over_the_whole_range_and_next_to_one():
    offsets = np.geomspace(1e-15, 0.6, 100 * WIDTH)
    values = np.concatenate([np.geomspace(1e-307, 1e308, 1000 * WIDTH), 1 + offsets, 1 - offsets])
    np.testing.assert_allclose(logs(values), np.log(values), rtol=ROUND_OFF)


def test_exp_over_the_whole_range():
    values = np.linspace(-LARGEST_EXPONENT, LARGEST_EXPONENT, 10_000 * WIDTH)
    np.testing.assert_allclose(exponentials(values), np.exp(values), rtol=ROUND_OFF)


def test_exp_saturates():
    values = np.repeat([-np.inf, -1e3, 1e3, np.inf], WIDTH)
    expected = np.exp(np.sign(values) * LARGEST_EXPONENT)
    np.testing.assert_allclose(exponentials(values), expected, rtol=ROUND_OFF)


def test_log_of_what_is_not_positive_is_nan():
    assert np.isnan(logs(np.repeat([np.nan, -1.0, 0.0, -np.inf], WIDTH))).all()
    assert np.isnan(exponentials(np.full(WIDTH, np.nan))).all()


def test_max_and_min_keep_a_nan_from_either_side():
    @numba.njit
    def extremes(values):
        results, a, b = np.empty(4 * WIDTH), load(pointer_to(values), 0), splat(1.0)
        for index, found in enumerate((max(a, b), max(b, a), min(a, b), min(b, a))):
            store(pointer_to(results), index * WIDTH, found)
        return results, lane_max(a)

    values = np.array([0.0, np.nan, *[2.0] * (WIDTH - 2)])
    results, largest = extremes(values)
    expected = [np.maximum(values, 1)] * 2 + [np.minimum(values, 1)] * 2
    np.testing.assert_array_equal(results, np.ravel(expected))
    assert np.isnan(largest)
