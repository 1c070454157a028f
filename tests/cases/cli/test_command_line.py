import csv
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import cases

REFERENCE = Path(__file__).parents[2] / "reference"
COMMAND = shutil.which("roughgas", path=Path(sys.executable).parent)


def test_closure_prints_the_reference_values(roughgas):
    with (REFERENCE / "closure.csv").open() as file:
        row = next(r for r in csv.DictReader(file) if r["shape"] == "disks" and r["beta"][0] == "-")
    gas = [word for key in ("alpha", "beta", "kappa", "shape") for word in (f"--{key}", row[key])]
    values = json.loads(roughgas("closure", *gas, "--json").out)
    for key in "theta", "tau_t", "zeta", "eta", "eta_b", "lambda", "mu", "xi":
        assert values[key] == pytest.approx(float(row[key]), rel=1e-10, abs=1e-14)
    assert "shear viscosity" in roughgas("closure", *gas).out


def test_a_printed_case_can_be_edited_and_run(roughgas):
    assert all(name in roughgas("cases").out for name in cases.bundled())
    Path("mine.toml").write_text(roughgas("cases", "haff-cooling").out.replace("0.8", "0.5"))
    assert roughgas("run", "mine.toml", "--set", "gas.beta=-0.5").status == 0
    with xr.open_dataset("mine.nc") as result:
        assert (result.alpha, result.beta) == (0.5, -0.5)


def test_summary_sets_the_growth_rate_beside_the_theory(roughgas):
    outcome = roughgas("run", "shear-instability", "--set", "run.until_s=80")
    measured, theory = re.search(r"growth rate +(\S+) .*theory: (\S+)\)", outcome.out).groups()
    # ζ*/2 (1 − (L_c/L)²)
    assert float(theory) == pytest.approx(0.1410708 * (1 - 1.15**-2), abs=1e-6)
    assert float(measured) == pytest.approx(float(theory), abs=1e-5)
    assert "shear-instability.nc" in outcome.out
    assert "% done" in outcome.err
    assert roughgas("plot", "shear-instability.nc").status == 0
    assert Path("shear-instability.png").read_bytes().startswith(b"\x89PNG")


def test_a_result_is_replaced_only_on_request(roughgas):
    assert roughgas("run", "haff-cooling", "--quiet") == (0, "", "")
    first = Path("haff-cooling.nc").read_bytes()
    refusal = roughgas("run", "haff-cooling", "--set", "gas.alpha=0.5")
    assert refusal.status == 2
    assert "--overwrite" in refusal.err
    assert Path("haff-cooling.nc").read_bytes() == first
    assert roughgas("run", "haff-cooling", "--set", "gas.alpha=0.5", "--overwrite").status == 0
    with xr.open_dataset("haff-cooling.nc") as result:
        assert result.alpha == 0.5
    assert [path.name for path in Path().iterdir()] == ["haff-cooling.nc"]


def test_dataset_has_the_promised_names_and_its_case_runs_again(roughgas):
    roughgas("run", "vortex", "--set", "domain.cells=[16,12]", "--set", "run.until_s=2.5")
    first = xr.load_dataset("vortex.nc")
    for name in "n", "T", "u_x", "u_y", "u_z":
        assert first[name].dims == ("s", "x", "y")
    assert first.t.dims == first.log_T_frame.dims == ("s",)
    series = "log_T_mean kinetic_ratio n_min n_max t_series mass volume_fraction_max knudsen_max"
    assert all(first[name].dims == ("s_series",) for name in series.split())
    assert all(v.attrs["long_name"] and v.attrs["units"] for v in first.variables.values())
    np.testing.assert_array_equal(first.s, [0, 2, 2.5])
    np.testing.assert_array_equal(first.s_series, [0, 1, 2, 2.5])
    assert (first.format_version, first.stop_reason) == (3, "completed")

    Path("again.toml").write_text(first.case)
    roughgas("run", "again.toml")
    xr.testing.assert_equal(xr.load_dataset("again.nc"), first)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("--help", 0),
        ("cases", 0),
        ("closure --alpha 0.8 --beta -0.5", 0),
        ("run vortex --set gas.alpha=2", 2),
        ("run vortex -o missing/run.nc", 2),
        ("run vortex --set initial.modes[2].amplitude=1.5", 2),
    ],
)
def test_quick_answers_do_not_load_numba_or_the_users_modules(arguments, status, tmp_path):
    (tmp_path / "cases").mkdir()
    for name in "cases/__init__.py", "postprocess.py":
        (tmp_path / name).write_text("raise SystemExit(9)")
    done = subprocess.run(
        [COMMAND, *arguments.split()],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == status
    assert re.search(r"\| +typer$", done.stderr, re.MULTILINE)
    assert not re.search(r"\| +(numba|matplotlib|xarray)$|Traceback", done.stderr, re.MULTILINE)


@pytest.mark.parametrize(("arguments", "spared"), [("--help", "numpy"), ("run vortex", "xarray")])
def test_a_command_loads_only_what_it_needs(arguments, spared, tmp_path):
    settings = {"env": os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}, "cwd": tmp_path, "text": True}
    done = subprocess.run(
        [COMMAND, *arguments.split()], capture_output=True, check=True, **settings
    )
    loaded = re.findall(r"\| +(\w+)$", done.stderr, re.MULTILINE)
    assert "typer" in loaded
    assert spared not in loaded
