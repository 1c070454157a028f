"""Processors differ in the width of their vectors, and so in the order of their sums."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cases
from hydro.kernels.layout import WIDTH

ROOT = Path(__file__).parents[3]
# Those whose bounds are on the kernels' round-off. The dense law shares their sums, so it is
# not compiled again.
ROUND_OFF_TESTS = (
    "hydro/kernels/test_vector_widths.py::test_mass_does_not_drift_over_many_stiff_steps",
    "hydro/scheme/test_conservation.py::test_cooling_gas_keeps_its_mass_and_momentum",
    "hydro/scheme/test_conservation.py::test_elastic_gas_keeps_its_energy_too",
    "hydro/scheme/test_conservation.py::test_series_show_the_conservation",
    "hydro/scheme/test_implicit.py::test_an_elastic_gas_keeps_its_energy_and_its_stream",
    *(
        f"hydro/scheme/test_implicit.py::test_both_methods_agree_and_keep_the_mass[case{n}]"
        for n in (0, 2)
    ),
    "hydro/scheme/test_rate.py::test_seams_between_tiles_leave_no_trace",
    "hydro/scheme/test_walls.py::test_couette_flow_keeps_its_exact_steady_state",
    *(
        f"cases/files/test_bundled.py::test_each_runs_small[{name}]"
        for name in ("heated-bed", "convection")
    ),
)


@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
def test_mass_does_not_drift_over_many_stiff_steps():
    """A step of m stages rounds away about 1e-16 (m³/cells)^½, here 1e-14, and no more stays."""
    run = cases.run(
        "heated-bed", overrides={"domain.cells": 32, "run.until_s": 500, "run.method": "explicit"}
    )
    assert run.rhs_evaluations > 50_000
    np.testing.assert_allclose(run.mass, float(run.mass[0]), rtol=1e-13)


def test_the_round_off_bounds_hold_at_the_other_width():
    environment = os.environ | {"ROUGHGAS_VECTOR_WIDTH": str(12 - WIDTH)}
    tests = [f"tests/{name}" for name in ROUND_OFF_TESTS]
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:]
    asked = "from hydro.kernels.layout import WIDTH; print(WIDTH)"
    assert int(subprocess.check_output([sys.executable, "-c", asked], env=environment)) != WIDTH
