"""The two reference cases against a Fourier solver's tables, and the cost of stiff diffusion."""

import numpy as np
import pytest

import cases
from tests.hydro.theory import table

pytestmark = pytest.mark.filterwarnings(
    "ignore:the flow is under-resolved", "ignore:the Knudsen number"
)


@pytest.mark.parametrize("sparse", [False, True], ids=["as-bundled", "few-outputs"])
@pytest.mark.parametrize(
    ("case", "reference", "cells", "tolerance", "every"),
    [
        ("vortex", "vortex.csv", (64, 64), 1e-4, 2.0),
        ("shear-bands", "bands.csv", (64,), 1e-3, 20.0),
    ],
    ids=["vortex", "bands"],
)
def test_reference_table(case, reference, cells, tolerance, every, sparse):
    overrides = {"output.every": every, "output.series_every": every} if sparse else {}
    result, rows = cases.run(case, overrides=overrides), table(reference)
    assert result.n.shape[1:] == cells
    samples = result.sel(s_series=[float(row["s"]) for row in rows])
    for name in "kinetic_ratio", "log_T_mean":
        expected = [float(row[name]) for row in rows]
        np.testing.assert_allclose(samples[name], expected, rtol=tolerance, err_msg=name)


def test_stiff_diffusion_does_not_dictate_the_steps():
    """A plain explicit method needs 16 times the evaluations on 4 times the cells."""
    coarse, fine = (cases.run("shear-bands", overrides={"domain.cells": [n]}) for n in (64, 256))
    assert 0 < fine.attrs["rhs_evaluations"] <= 6 * coarse.attrs["rhs_evaluations"]
    expected = float(table("bands.csv")[-1]["kinetic_ratio"])
    assert fine.kinetic_ratio.sel(s_series=200) == pytest.approx(expected, rel=1e-3)
