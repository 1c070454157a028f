"""Every name, argument, flag and key of a release, from a list that was made with that release."""

import importlib
import inspect
import json
import typing
from pathlib import Path

import numpy as np
import pydantic
import pytest
import typer.main

import roughgas
from cases.cli import app
from cases.files.schema import Case
from cases.studies.axes import RangeTable
from cases.studies.study import StudyTable
from tests.hydro.layers import SHAKEN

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
    if isinstance(value, type) and issubclass(value, BaseException):
        return
    now = [
        "*" * (p.kind == p.KEYWORD_ONLY) + p.name + f"={p.default!r}" * (p.default is not p.empty)
        for p in inspect.signature(value).parameters.values()
    ]
    positional = [word for word in before if word[0] != "*"]
    assert now[: len(positional)] == positional
    assert set(before) <= set(now)
    assert all("=" in word for word in set(now) - set(before))


@pytest.mark.parametrize(("command", "flags"), entries("commands"))
def test_flags(command, flags):
    parameters = typer.main.get_command(app).commands[command].params
    assert set(flags) <= {flag for each in parameters for flag in each.opts}


def tables_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, pydantic.BaseModel):
        yield annotation
    for part in typing.get_args(annotation):
        yield from tables_in(part)


def keys_of(table):
    for name, field in table.model_fields.items():
        yield name
        yield from (
            f"{name}.{key}" for inner in tables_in(field.annotation) for key in keys_of(inner)
        )


@pytest.mark.parametrize("release", SURFACES)
def test_keys_cases_and_the_dataset(release):
    surface = SURFACES[release]
    for part, table in ("keys", Case), ("study", StudyTable), ("range", RangeTable):
        assert set(surface[part]) <= set(keys_of(table))
    assert set(surface["bundled"]) <= set(roughgas.bundled())
    assert set(surface["gas"]) <= set(dir(roughgas.Gas(0.8, 0)))
    run = roughgas.run("helical-shear", overrides={"run.until_s": 0.1})
    assert set(surface["variables"]) <= set(run.variables)
    assert set(surface["attributes"]) <= set(run.attrs)


@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
@pytest.mark.parametrize(("call", "contents"), entries("layer"))
def test_the_datasets_of_a_layer(call, contents):
    options = {
        "modes": {"wavelength": 160},
        "onset": {"wavelength": 160, "vary": "gas.alpha", "between": [0.98, 0.999]},
    }
    changes = {"domain.cells": [32], "run.until_s": 0.1}
    result = getattr(roughgas, call)(SHAKEN, overrides=changes, **options.get(call, {}))
    variables = [f"{name}({', '.join(each.dims)})" for name, each in result.variables.items()]
    assert set(contents) <= {*variables, *result.attrs}


@pytest.mark.parametrize(("task", "options"), entries("options"))
def test_tasks_and_their_options(task, options):
    with pytest.raises(roughgas.InputError, match="unknown: unknown key") as refusal:
        roughgas.sweep({"task": task, "case": "vortex", "options": {"unknown": 1}})
    assert set(options) <= set(str(refusal.value).partition("Known: ")[2].split(", "))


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
