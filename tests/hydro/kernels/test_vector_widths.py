"""Processors differ in the width of their vectors, and so in the order of their sums."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cases
from hydro.state_layout import WIDTH

ROOT = Path(__file__).parents[3]
# All the tests whose bounds are on the kernels' round-off.
ROUND_OFF_TESTS = (
    "keeps_its or series_show or each_runs_small or seams_between or mass_does_not or both_methods"
)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
def test_mass_does_not_drift_over_many_stiff_steps():
    """A step of m stages rounds away about 1e-16 (m³/cells)^½, here 1e-14, and no more stays."""
    run = cases.run(
        "heated-bed", overrides={"domain.cells": 32, "run.until_s": 500, "run.method": "explicit"}
    )
    assert run.rhs_evaluations > 50_000
    np.testing.assert_allclose(run.mass, float(run.mass[0]), rtol=1e-13)


@pytest.mark.slow
def test_the_round_off_bounds_hold_at_the_other_width():
    environment = os.environ | {"ROUGHGAS_VECTOR_WIDTH": str(12 - WIDTH)}
    tests = "-k", ROUND_OFF_TESTS
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:]
    asked = "from hydro.state_layout import WIDTH; print(WIDTH)"
    assert int(subprocess.check_output([sys.executable, "-c", asked], env=environment)) != WIDTH
