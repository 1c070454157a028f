"""The coefficients of other papers' closures and of a user's table."""

import dataclasses
import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import roughgas as rg
from closure import Gas, InputError
from tests.closure.tables import COLUMNS, csv_of, odd_table, table_of
from tests.hydro.theory import table
from tests.small import said

SMOOTH = {"alpha": 0.9, "beta": -1.0, "dense": True, "volume_fraction": 0.2}
ROUGH = SMOOTH | {"beta": 0.4, "friction": 0.3}


@pytest.mark.parametrize("row", table("closures.csv"), ids=lambda row: row["closure"])
def test_the_reference_coefficients(row, roughgas):
    flags = (f"--{key.replace('_', '-')}={row[key]}" for key in list(row)[:4])
    found = json.loads(roughgas("closure", *flags, "--beta=-1", "--dense", "--json").out)
    for name in "chi", "Z", "eta", "eta_b", "lambda", "mu":
        assert found[name] == pytest.approx(float(row[name]), rel=1e-6)
    assert found["xi"] == 0
    assert found["zeta"] == pytest.approx(5 / 12 * (1 - float(row["alpha"]) ** 2))


def test_nearly_elastic_disks_have_the_coefficients_of_gass():
    """Gass, J. Chem. Phys. 54, 1898 (1971), in the first Sonine approximation."""
    found = rg.coefficients(**SMOOTH, shape="disks", closure="nearly-elastic")
    x = 0.2 * float(found.chi)
    assert float(found.eta * found.chi) == pytest.approx(1 + 2 * x + (1 + 8 / np.pi) * x * x)
    conduction = float(found["lambda"] / found.tau_t * found.chi)
    assert conduction == pytest.approx(1 + 3 * x + (9 / 4 + 4 / np.pi) * x * x)
    assert float(found.Z) == pytest.approx(1 + 1.9 * x)
    assert found.mu == 0


@pytest.mark.parametrize("closure", ["lun", "gidaspow", "nearly-elastic"])
def test_arrays_of_elastic_grains_have_enskogs_own_values(closure):
    gases = SMOOTH | {"alpha": np.array([1.0, 0.5]), "volume_fraction": np.array([0.3, 0.1])}
    found, own = rg.coefficients(**gases, closure=closure), rg.coefficients(**gases)
    for name in "eta", "eta_b", "lambda":
        assert found[name].values[0] == pytest.approx(own[name].values[0])
    assert found.eta.values[1] != pytest.approx(own.eta.values[1], rel=1e-2)


@pytest.mark.parametrize("gas", [SMOOTH, ROUGH, ROUGH | {"shape": "disks"}])
@pytest.mark.parametrize("phi", [0.004, 0.2, 0.45])
def test_a_table_of_our_closure_gives_its_critical_lengths(gas, phi):
    gas = gas | {"volume_fraction": phi}
    found, own = rg.critical_lengths(**gas, closure_table=table_of(gas)), rg.critical_lengths(**gas)
    for name in "shear", "heat", "heat_diameters":
        assert float(found[name]) == pytest.approx(float(own[name]), rel=1e-5)


def test_a_tables_own_slopes_decide_its_heat_mode():
    phi, gas = 0.2, Gas(**SMOOTH, closure_table=odd_table())
    k = {name: column[0] for name, column in odd_table(np.array([phi])).items()}
    # The pressure is uniform, and conduction balances the change of the cooling.
    of_pressure, of_cooling = 1 + 18 * phi**2 / k["Z"], 1 + 2 * phi + 0.3 * phi / k["zeta"]
    conduction = 5 / 4 * k["chi"] * (of_pressure * k["lambda"] - k["mu"])
    K = np.sqrt(k["zeta"] * (of_cooling - of_pressure / 2) / conduction)
    heat = float(rg.critical_lengths(gas).heat)
    assert heat == pytest.approx(2 * np.pi / K / gas.free_path_ratio, rel=1e-7)
    rates = rg.dispersion(2 * np.pi / heat, gas).growth_rate
    assert abs(rates.sel(branch=["heat", "sound_plus", "sound_minus"])).min() < 1e-9


def test_every_kind_of_table_gives_one_gas():
    columns = table_of(SMOOTH, np.linspace(0.1, 0.3, 20))
    dataset = rg.coefficients(**SMOOTH | {"volume_fraction": np.linspace(0.1, 0.3, 20)})
    dataset = dataset.rename(dim_0="volume_fraction")
    dataset["volume_fraction"] = columns["volume_fraction"]
    tables = columns, pd.DataFrame(columns), dataset, dataset.to_dataframe()
    first, *others = (Gas(**SMOOTH, closure_table=each) for each in tables)
    assert {other.critical_length for other in others} == {first.critical_length}
    assert pickle.loads(pickle.dumps(first)) == dataclasses.replace(first) == others[0]
    assert "outside" in said(rg.transport, first, n=2 * first.number_density)[1]


def changed(name, row, value):
    columns = odd_table()
    columns[name][row] = value
    return {"closure_table": columns}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"closure": "lun", "beta": 0.0}, "smooth grains"),
        ({"closure": "lun", "shape": "disks"}, "theory of spheres"),
        ({"closure": "lun", "dense": False}, "needs dense"),
        ({"closure": "lun", "temperatures": 2}, "closure: has one temperature"),
        ({"closure": "gidaspow", "bath": {"power": 1.0}}, "closure: has one temperature"),
        ({"closure": "jenkins"}, "must be one of enskog, lun"),
        ({"contact_value": "lun-savage", "shape": "disks"}, "for spheres"),
        ({"contact_value": "lun-savage", "dense": False}, "needs dense"),
        ({"contact_value": 3}, "must be one of"),
        ({"closure_table": odd_table(), "closure": "lun"}, "keep one"),
        ({"closure_table": odd_table(), "temperatures": 2}, "closure_table: has one temperature"),
        ({"closure_table": odd_table(), "dense": False}, "needs dense"),
        ({"closure_table": odd_table(), "packing_limit": 0.5}, "below the packing_limit"),
        ({"closure_table": odd_table(), "volume_fraction": 0.61}, "outside"),
        ({"closure_table": odd_table() | {"tau_t": 1.0}}, "made for tau_t = 1"),
        ({"closure_table": odd_table(np.array([0.1, 0.3]))}, "4 to"),
        ({"closure_table": {"volume_fraction": [0.1]}}, "lacks chi, Z"),
        ({"closure_table": "mine.csv"}, "Only a case"),
        (changed("volume_fraction", 7, 0.0), "row 8 .* must increase"),
        (changed("eta", 3, -1.0), "row 4 .* eta = -1; it must be positive"),
        (changed("eta_b", 3, -1.0), "must not be negative"),
        (changed("mu", 3, np.nan), "finite"),
        (changed("Z", 90, 1.0), "the pressure"),
    ],
)
def test_bad_input_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        Gas(**SMOOTH | changes)


def test_a_coarse_table_is_noticed_where_it_is_wrong():
    gas = SMOOTH | {"volume_fraction": 0.47}
    coarse, fine = (table_of(gas, np.linspace(0, 0.63, rows)) for rows in (6, 60))
    found, heard = said(rg.coefficients, **gas, closure_table=coarse)
    assert abs(found.eta / rg.coefficients(**gas).eta - 1) > 0.01
    assert "too far apart" in heard
    assert said(rg.coefficients, **gas, closure_table=fine)[1] == ""


@pytest.mark.parametrize(("rows", "digits"), [(121, 3), (601, 3), (2001, 4)])
def test_a_rounded_table_is_noticed_wherever_it_spoils_the_heat_mode(rows, digits):
    table = table_of(SMOOTH, np.linspace(0, 0.6, rows))
    table |= {name: [float(f"{x:.{digits}g}") for x in table[name]] for name in COLUMNS}
    worst = 0
    for phi in np.linspace(0.051, 0.449, 12):
        gas = SMOOTH | {"volume_fraction": phi}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = rg.critical_lengths(**gas, closure_table=table).heat.item()
        error = abs(found / rg.critical_lengths(**gas).heat.item() - 1)
        assert error < 0.04 or any("slopes" in str(each.message) for each in caught)
        worst = max(worst, error)
    assert worst > 0.04


def test_a_table_that_cannot_be_interpolated_is_refused():
    table = table_of(SMOOTH, np.r_[np.linspace(0, 0.6, 30), 0.63, 0.639, 0.639999])
    with pytest.raises(InputError, match="changes too abruptly"):
        rg.coefficients(**SMOOTH, closure_table=table)


def test_a_column_that_is_given_twice_is_refused():
    frame = pd.DataFrame(table_of(SMOOTH))
    with pytest.raises(InputError, match="more than one column eta"):
        rg.coefficients(**SMOOTH, closure_table=pd.concat([frame, 2 * frame.eta], axis=1))


def test_a_cooling_rate_that_is_only_the_splines_ripple_is_noticed():
    table = table_of(SMOOTH)
    table["zeta"] = np.where(np.array(table["volume_fraction"]) < 0.3, 0, table["zeta"])
    with pytest.warns(match="too far apart"):
        rg.coefficients(**SMOOTH, closure_table=table)


def test_the_grains_of_a_table_cannot_be_varied():
    with pytest.warns(match="alpha varies, but a closure_table"):
        rg.critical_lengths(**SMOOTH | {"alpha": [0.7, 0.9]}, closure_table=table_of(SMOOTH))
    case = {"gas": SMOOTH | {"closure_table": table_of(SMOOTH)}}
    case["domain"] = {"length": [20], "cells": [16], "walls": {"x_min": {}, "x_max": {}}}
    with pytest.raises(InputError, match="changes none of the coefficients"):
        rg.branches(case, vary="gas.alpha", between=[0.9, 0.5])


CASE = """[gas]
alpha = 0.9
beta = -1
dense = true
volume_fraction = 0.2
{}
[domain]
length = [40.0]
cells = [8]
"""
FLAGS = "--alpha=0.9", "--beta=-1", "--dense", "--volume-fraction=0.2"


@pytest.mark.parametrize(
    ("keys", "flags"),
    [
        ("closure = 'Nearly_Elastic'", ["--closure=nearly-elastic"]),
        ("contact_value = 'lun-savage'", ["--contact-value=lun-savage"]),
        ("temperatures = 2", ["--temperatures=2"]),
    ],
)
@pytest.mark.parametrize("command", ["closure", "stability", "critical-length"])
def test_a_case_gives_what_its_flags_give(roughgas, command, keys, flags):
    Path("c.toml").write_text(CASE.format(keys))
    typed = roughgas(command, *FLAGS, *flags, *["--length=40"] * (command == "stability"))
    assert typed.status == 0
    assert roughgas(command, "--case", "c.toml") == typed


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["closure", "--case=vortex", "--shape=spheres"], "--shape: cannot go with --case"),
        (["closure", "--case=vortex", "--friction=0"], "--friction: cannot go with --case"),
        (["closure", "--alpha=0.9"], "--beta: is missing"),
        (["closure", *FLAGS, "--set=gas.alpha=0.5"], "needs --case"),
        (["stability", "--case=heated-bed"], "give --length"),
        (["critical-length", "--case=heated-gas"], "gas.bath"),
    ],
)
def test_flags_that_would_be_ignored_are_refused(roughgas, arguments, words):
    outcome = roughgas(*arguments)
    assert outcome.status == 2
    assert words in outcome.err


@pytest.mark.parametrize("as_saved", ["plain", "spreadsheet"])
def test_a_case_reads_its_table_beside_itself(roughgas, as_saved):
    Path("folder").mkdir()
    Path("folder/c.toml").write_text(CASE.format("closure_table = 'mine.csv'"))
    text = csv_of(table_of(SMOOTH | {"closure": "lun"}), "," if as_saved == "plain" else ";")
    if as_saved == "spreadsheet":
        text = "\ufeffLun et al.;;\r\n" + text.replace(".", ",").replace("\n", "\r\n") + ";;\r\n"
    Path("folder/mine.csv").write_bytes(text.encode())
    found = json.loads(roughgas("critical-length", "--case=folder/c.toml", "--json").out)
    assert found["heat"] == pytest.approx(float(rg.critical_lengths(**SMOOTH, closure="lun").heat))


def test_a_study_varies_the_closure(in_empty_folder):
    names = ["enskog", "lun", "gidaspow"]
    for name in names:
        Path(f"{name}.csv").write_text(csv_of(table_of(SMOOTH | {"closure": name})))
    study = {"task": "critical-length", "base": {"gas": SMOOTH}}
    named = rg.sweep(study | {"vary": {"gas.closure": names}})
    tables = rg.sweep(study | {"vary": {"gas.closure_table": [f"{n}.csv" for n in names]}})
    wanted = [float(rg.critical_lengths(**SMOOTH, closure=name).heat) for name in names]
    np.testing.assert_allclose([named.heat, tables.heat], [wanted] * 2, rtol=1e-6)
    assert len(set(wanted)) == 3
