"""Every name, argument, flag and key of a release, from a list that was made with that release."""

import importlib
import json
from pathlib import Path

import numpy as np
import pytest

import roughgas
from tests.released import record

RELEASED = Path(__file__).parent / "released"
SURFACES = {
    path.stem.removeprefix("surface-"): json.loads(path.read_text())
    for path in sorted(RELEASED.glob("surface-*.json"))
}


def entries(part):
    return [
        pytest.param(name, value, id=f"{release}-{name}")
        for release, surface in SURFACES.items()
        for name, value in surface.get(part, {}).items()
    ]


@pytest.mark.parametrize(("name", "before"), entries("names"))
def test_a_call_means_what_it_meant(name, before):
    package, _, last = name.partition(".")
    value = getattr(importlib.import_module(package), last)
    assert getattr(roughgas, last) is value
    # An argument that was required may have gained a default.
    now = [
        required if (required := word.partition("=")[0]) in before else word
        for word in record.parameters_of(value)
    ]
    positional = [word for word in before if word[0] != "*"]
    assert now[: len(positional)] == positional
    assert set(before) <= set(now)
    assert all("=" in word for word in set(now) - set(before))


@pytest.mark.parametrize(("command", "flags"), entries("commands"))
def test_flags(command, flags):
    assert set(flags) <= set(record.flags_of(command))


@pytest.mark.parametrize("release", SURFACES)
def test_keys_cases_and_the_dataset(release):
    surface = SURFACES[release]
    for part, table in record.TABLES.items():
        assert set(surface[part]) <= set(record.keys_of(table))
    assert set(surface["bundled"]) <= set(roughgas.bundled())
    assert set(surface["gas"]) <= set(dir(roughgas.Gas(0.8, 0)))
    run = record.short_run()
    assert set(surface["variables"]) <= set(run.variables)
    assert set(surface["attributes"]) <= set(run.attrs)


@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
@pytest.mark.parametrize(("call", "contents"), entries("layer"))
def test_the_datasets_of_a_layer(call, contents):
    assert set(contents) <= set(record.contents_of_a_layer(call))


@pytest.mark.parametrize(("task", "options"), entries("options"))
def test_tasks_and_their_options(task, options):
    assert set(options) <= set(record.options_of(task))


@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
def test_a_bed_of_format_1_gains_its_walls_and_gravity_and_has_todays_numbers():
    changes = {"domain.cells": 16, "run.until_s": 4, "output.every": 2, "output.series_every": 1}
    old, new = (
        roughgas.open_result(RELEASED / "bed-0.1.nc"),
        roughgas.run("heated-bed", overrides=changes),
    )
    assert old.format_version == 1
    for name in "gravity_x", "gravity_y", "wall_x_min", "wall_x_max", "domain_unit":
        assert old.attrs[name] == pytest.approx(new.attrs[name])
    for name in "n", "T", "log_T_mean":
        np.testing.assert_allclose(old[name], new[name], rtol=1e-5, atol=1e-9)
    potential = [roughgas.energies(run).potential[::2] for run in (old, new)]
    np.testing.assert_allclose(*potential, rtol=1e-5)
