"""The number of threads does not change a single bit."""

import math

import numpy as np
import pytest

import cases
from hydro.kernels.thread_pool import ThreadPool
from tests.hydro.setups import case_of
from tests.hydro.theory import SPHERES

pytestmark = pytest.mark.filterwarnings("ignore:the flow is under-resolved")


@pytest.mark.parametrize(
    "gas",
    [{}, pytest.param({"dense": True, "volume_fraction": 0.05}, marks=pytest.mark.slow)],
    ids=["dilute", "dense"],
)
@pytest.mark.parametrize("cells", [[25001], [171, 150], [35, 27, 29]], ids=str)
def test_one_and_two_threads_agree(cells, gas):
    assert ThreadPool(2, math.prod(cells)).size == 2
    case = case_of(SPHERES, cells, cells, 0.2, frames=2, noise=0.1)
    case["gas"] |= gas
    one, two = (cases.run(case, threads=threads) for threads in (1, 2))
    assert one.n_max[-1] > 1
    assert one.attrs["rhs_evaluations"] == two.attrs["rhs_evaluations"]
    for name in one.variables:
        np.testing.assert_array_equal(one[name], two[name], err_msg=name)
