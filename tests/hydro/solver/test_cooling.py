"""The homogeneous cooling state."""

import numpy as np
import pytest

import cases
from tests.hydro.setups import case_of
from tests.hydro.theory import DISKS, SMOOTH_SPHERES, SPHERES, table

pytestmark = pytest.mark.filterwarnings("ignore:the flow is under-resolved")

UNITS = {"volume_fraction": 0.004, "temperature": 2.5, "mass": 3.0, "diameter": 0.7}


@pytest.mark.parametrize("clock", ["s", "t"])
@pytest.mark.parametrize(
    ("grains", "cells"), [(SPHERES, [8]), (DISKS, [6, 9]), (SMOOTH_SPHERES, [5, 6, 7])], ids=str
)
def test_haffs_law(grains, cells, clock):
    zeta_0 = grains.zeta * grains.collision_frequency(**UNITS)
    end = {"s": 60.0, "t": 2000 / zeta_0}[clock]
    case = {
        "gas": grains.gas | UNITS,
        "domain": {"length": [10.0] * len(cells), "cells": cells},
        "run": {f"until_{clock}": end},
    }
    result = cases.run(case)

    def haff(t):
        return 1 / (1 + zeta_0 * t / 2) ** 2

    assert result[clock].values[-1] == pytest.approx(end, rel=1e-12)
    assert abs(result["T"] / (UNITS["temperature"] * haff(result.t)) - 1).values.max() < 1e-8
    np.testing.assert_allclose(np.exp(result.log_T_mean), haff(result.t_series), rtol=1e-8)
    np.testing.assert_allclose(result.log_T_mean, -grains.zeta * result.s_series, rtol=0, atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("cells", [[32], [16, 16]], ids=str)
def test_box_below_the_critical_length_stays_uniform(cells):
    """By s = 5000, T and t are out of a double's range, and any undamped round-off has grown."""
    row = table("stability.csv")[0]
    assert [row["shape"], float(row["alpha"]), float(row["beta"])] == ["spheres", 0.8, 0.0]
    side = 0.9 * min(float(row["critical_shear"]), float(row["critical_heat"]))
    noise = 1e-3
    case = case_of(SPHERES, [side] * len(cells), cells, 5000.0, frames=10, noise=noise, seed=1)
    result = cases.run(case, overrides={"output.units": None})

    assert result.s.values[-1] == 5000
    assert result.u_y[0].std() > noise / 2
    for name, uniform in {"n": 1, "T": 1, "u_x": 0, "u_y": 0, "u_z": 0}.items():
        assert np.isfinite(result[name]).all()
        assert abs(result[name][-1] - uniform).max() < 1e-10
    assert result.t.values[-1] == np.inf
    # The noise turns into heat of the order of its square, and from then on Haff's law is exact.
    excess = result.log_T_mean.values + SPHERES.zeta * result.s_series.values
    assert np.abs(excess).max() < 10 * noise**2
    assert np.ptp(excess[1:]) < 1e-8
