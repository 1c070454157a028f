import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import roughgas as rg
from tests.small import said

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")

MASS, DIAMETER, HEIGHT, G, T_T = 2e-6, 1e-3, 0.5, 9.81, 3e-6
WALL = {"translational_temperature": T_T}
CASE = {
    "gas": {"alpha": 1.0, "beta": -1.0, "mass": MASS, "diameter": DIAMETER, "rms_speed": 2.0},
    "domain": {"unit": "absolute", "length": [HEIGHT], "cells": [64], "gravity": [-G]},
    "output": {"si": True},
}
CASE["domain"]["walls"] = {"x_min": WALL, "x_max": WALL}
Z, SCALE = np.linspace(0.005, 0.495, 50), T_T / (MASS * G)
# An elastic gas is barometric.
PHI = 0.001 * HEIGHT / SCALE * np.exp(-Z / SCALE) / -np.expm1(-HEIGHT / SCALE)


@pytest.fixture(scope="module")
def state():
    return rg.steady(CASE)


def difference(result, name):
    return float(result.difference.sel(quantity=name))


def test_the_exact_profile_agrees_and_a_hotter_one_differs_by_its_factor(state):
    table = {"z": Z, "volume_fraction": PHI, "T_t": 1.25 * T_T, "T_t_error": 0.1 * T_T}
    result, heard = said(rg.compare, state, pd.DataFrame(table).sample(frac=1, random_state=0))
    assert heard == ""
    np.testing.assert_allclose(result.first_profile.sel(field="volume_fraction"), PHI, rtol=1e-3)
    assert abs(difference(result, "height")) < 1e-4
    assert difference(result, "T_t") == pytest.approx(-0.2, abs=1e-5)
    error = 0.1 * T_T * np.linalg.norm(PHI) / PHI.sum()
    assert float(result.second_error.sel(quantity="T_t")) == pytest.approx(error)
    assert result.place.units == "m"


@pytest.mark.parametrize(
    "columns",
    [
        {"Height (mm)": 1e3 * Z, "φ (%)": 100 * PHI, "T_t [µJ]": 1e6 * T_T},
        {"z/d": Z / DIAMETER, "Packing fraction": PHI, "T_t (m²/s²)": T_T / MASS},
        {"x / cm": 100 * Z, "n (cm^-3)": PHI * 6e3 / np.pi, "T_t (erg)": 1e7 * T_T},
        {"h": Z, "n (1/mm3)": PHI * 6 / np.pi, "Temperature (cm2 s-2)": 1e4 * T_T / MASS},
    ],
)
@pytest.mark.parametrize("dialect", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}])
def test_a_spreadsheets_names_and_units(state, tmp_path, columns, dialect):
    text = pd.DataFrame(columns).to_csv(index=False, lineterminator="\r\n", **dialect)
    (tmp_path / "a.csv").write_bytes(f"\ufeffTemperature against height\r\n{text}".encode())
    result = rg.compare(state, tmp_path / "a.csv")
    assert result.sizes["quantity"] == 3
    np.testing.assert_allclose(result.difference, 0, atol=3e-4)


def test_a_table_as_a_western_excel_saves_it(state, roughgas):
    header = "Bed 3;;;;\nHeight above the plate [mm];Packing fraction [-];±;T_t [µJ];+/- [nJ]\n"
    Path("a.csv").write_bytes(
        f"{header}100;0,001;0,0002;3;300\n200;0,001;0,0002;3;600\n".encode("cp1252")
    )
    result, heard = said(rg.compare, state, "a.csv")
    assert heard == ""
    np.testing.assert_allclose(result.second_profile_error, [[2e-4, 2e-4], [0.1 * T_T, 0.2 * T_T]])
    assert abs(difference(result, "T_t")) < 1e-5
    state.to_netcdf("state.nc")
    assert "T_t (J)" in roughgas("compare", "state.nc", "a.csv").out


def test_rows_at_one_place_count_equally(state):
    table = {"z": np.r_[Z, Z + 1e-6, Z + 1e-6], "T_t": T_T * np.repeat([1, 1.3, 1], len(Z))}
    assert difference(rg.compare(state, table), "T_t") == pytest.approx(1 / 1.1 - 1, abs=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        "z,T_t error (%),T_t (µJ)\n0.1,10,3\n0.2,10,3\n",
        "z,T (µJ),T_t error\n0.1,3,0.3\n0.2,3,0.3\n",
        "# z T_t T_t_error\n# mm µJ nJ\n100 3 300\n200 3 300\n",
    ],
)
def test_each_column_gets_its_own_unit(state, tmp_path, text):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    result = rg.compare(state, tmp_path / "a.csv")
    np.testing.assert_allclose(result.second_profile, T_T)
    np.testing.assert_allclose(result.second_profile_error, 0.1 * T_T)


def test_a_forgotten_unit_is_said(state):
    assert "1e+06 times the result's" in said(rg.compare, state, {"z": Z, "T_t": 3.0})[1]


def test_a_comma_that_may_separate_thousands_is_said(state):
    assert "decimal mark" in said(rg.compare, state, {"z (mm)": [9], "T_t (nJ)": ["3,000"]})[1]


def test_a_row_of_units_gaps_and_errors_in_percent(state, tmp_path):
    rows = "z,T_t,T_t error,remark\nmm,nJ,%,\n100,3000,10,good\n200,,,lost\n300,3000,20,\n"
    (tmp_path / "a.csv").write_text(rows)
    result, heard = said(rg.compare, state, str(tmp_path / "a.csv"))
    np.testing.assert_allclose(result.second_profile_error[0], [0.1 * T_T, np.nan, 0.2 * T_T])
    assert abs(difference(result, "T_t")) < 1e-5
    assert "the columns remark are not used" in heard


def test_a_height_is_from_the_floor_and_components_follow_their_axis():
    upside_down = rg.steady(CASE, overrides={"domain.gravity": [G]})
    found = rg.compare(upside_down, {"height": Z, "volume_fraction": PHI})
    np.testing.assert_allclose(found.difference, 0, atol=3e-4)
    found, heard = said(rg.compare, upside_down, {"z": Z, "T_zz": T_T, "u_x": 0.1, "T_yy": T_T})
    assert list(found.field) == ["T_xx", "T_yy", "u_z"]
    assert "exchanged" in heard


def test_a_results_own_mean_profiles_agree_with_it(state, roughgas):
    profiles = rg.mean_profiles(state)
    result, heard = said(rg.compare, state, profiles)
    np.testing.assert_allclose(result.first_profile, result.second_profile, rtol=1e-12, atol=1e-12)
    assert heard == ""
    state.to_netcdf("state.nc")
    profiles.to_netcdf("profiles.nc")
    profiles.to_dataframe().to_csv("profiles.csv")
    for name in "profiles.nc", "profiles.csv":
        found = json.loads(roughgas("compare", "state.nc", name, "--json").out)
        assert abs(found["T_t"]["difference"]) < 1e-12
    assert roughgas("compare", "state.nc", "profiles.csv").status == 0
    assert Path("state-vs-profiles.png").exists()
    assert "use to_physical" in said(rg.compare, state, rg.mean_profiles(rg.to_scaled(state)))[1]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"z": 1e3 * Z, "T_t": T_T}, "lies outside the box"),
        ({"z": Z - 0.1, "T_t": T_T}, "lies outside the box"),
        ({"T_t": [T_T], "level": [0.1]}, "has no coordinate, and the columns level"),
        ({"x": Z, "y": Z, "T_t": T_T}, "has x and y"),
        ({"z": Z, "t": Z}, "no values to compare"),
        ({"z": Z, "T_t": -T_T}, "must not be negative"),
        ({"z": Z, "phi": 1e3 * PHI}, "for percent"),
        ({"z": Z, "T_t (K)": 300.0}, "no known unit"),
        ({"z (s)": Z, "T_t": T_T}, "no known unit"),
        ({"z": Z, "phi": PHI, "volume_fraction": PHI}, "both mean"),
        ({"z": Z, "phi": PHI, "T_t_error": T_T}, "but not the values"),
        ({"z": [0.1, 0.2], "T_t": [T_T, "hot"]}, "row 1 has 'hot'"),
        ({"z": Z, "T_r": T_T}, "has no T_r"),
    ],
)
def test_bad_profiles_are_refused(state, table, words):
    result, heard = said(rg.compare, state, table)
    assert result is None
    assert words in heard


def test_units_are_not_converted_in_silence_without_si():
    state = rg.steady(CASE, overrides={"output.si": False})
    assert "set output.si = true" in said(rg.compare, state, {"z": Z, "T_t (µJ)": 3.0})[1]


def test_the_figure_has_the_measurement_as_symbols_and_units_on_its_axes(state):
    figure = rg.plot_summary(rg.compare(state, {"z": Z, "T_t": T_T, "T_t_error": 1e-7}))
    (ax,) = figure.axes
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("height $x$ (mm)", "$T_{t}$ (µJ)")
    np.testing.assert_array_equal(ax.containers[0].lines[0].get_xdata(), Z)


@pytest.mark.slow
def test_two_flows_in_2d_are_drawn_side_by_side():
    runs = [
        rg.run("vortex", overrides={"domain.cells": [n, n], "output.units": "scaled"})
        for n in (16, 32)
    ]
    result = rg.compare(*runs)
    fine = result.second_map.sel(mapped="volume_fraction")
    np.testing.assert_allclose(fine, runs[1].volume_fraction * runs[1].n[-1])
    assert result.first_map.shape == (4, 16, 16)
    assert [ax.get_title() for ax in rg.plot_summary(result).axes[:2]] == [
        "First run",
        "Second run",
    ]


@pytest.mark.slow
def test_shaken_results_have_their_mean_cycles():
    run = rg.run("shaken-bed", overrides={"run.until_t": 1.0, "run.stop_steady": None})
    result = rg.compare(run, rg.particles("shaken-bed", overrides={"run.until_t": 1.0}, grains=200))
    own = rg.phase_average(run).height * run.mean_free_path
    np.testing.assert_allclose(result.first_cycle.sel(cycled="height"), own, rtol=2e-3)
    heights = [result[f"{side}_cycle"].sel(cycled="height").values for side in ("first", "second")]
    assert np.corrcoef(*heights)[0, 1] > 0.9
    assert (result.second_cycle_error > 0).all()
    assert "phase (periods)" in [ax.get_xlabel() for ax in rg.plot_summary(result).axes]
