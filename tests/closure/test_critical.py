"""Critical lengths against the reference table and linear theory."""

import csv
from pathlib import Path

import numpy as np
import pytest

from closure import critical_lengths

pytestmark = pytest.mark.filterwarnings("error")

TABLE = Path(__file__).parents[1] / "reference" / "stability.csv"
ROWS = list(csv.DictReader(TABLE.read_text().splitlines()))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: ",".join(list(row.values())[:4]))
def test_reference_table(row):
    grains = [float(row[name]) for name in ("alpha", "beta", "kappa")]
    expected = {mode: float(row[f"critical_{mode}"]) for mode in ("shear", "heat")}
    result = critical_lengths(*grains, row["shape"])
    assert result["mode"].item() == min(expected, key=expected.get)
    for name, length in {**expected, "critical": min(expected.values())}.items():
        assert result[name].item() == pytest.approx(length, rel=1e-10, abs=0)


@pytest.mark.parametrize("shape", ["spheres", "disks"])
def test_without_cooling_every_box_is_stable(shape):
    result = critical_lengths(1, [-1, 1], shape=shape)
    assert (result["mode"] == "none").all()
    assert (result[["shear", "heat", "critical"]].to_dataarray() == np.inf).all()


def test_invalid_closure_is_masked():
    result = critical_lengths(0.05, -0.15, 0.001, "disks")
    assert result["mode"].item() == "invalid"
    assert result[["shear", "heat", "critical"]].to_dataarray().isnull().all()


def test_heat_length_of_smooth_spheres_vanishes_where_mu_reaches_lambda():
    # Table II gives μ*/λ* = 20(1−α)/(19−3α), which is 1 at α = 1/17.
    below, above = critical_lengths([1 / 17 - 1e-9, 1 / 17 + 1e-9], -1).heat.values
    assert below == 0
    assert 0 < above < 0.01
