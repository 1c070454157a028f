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

RELEASED = Path(__file__).parent / "released"
SURFACE = json.loads((RELEASED / "surface-0.1.json").read_text())


@pytest.mark.parametrize("name", SURFACE["names"])
def test_a_call_means_what_it_meant(name):
    package, _, last = name.partition(".")
    value, before = getattr(importlib.import_module(package), last), SURFACE["names"][name]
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


@pytest.mark.parametrize("command", SURFACE["commands"])
def test_flags(command):
    parameters = typer.main.get_command(app).commands[command].params
    assert set(SURFACE["commands"][command]) <= {flag for each in parameters for flag in each.opts}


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


def test_keys_cases_and_the_dataset():
    for part, table in ("keys", Case), ("study", StudyTable), ("range", RangeTable):
        assert set(SURFACE[part]) <= set(keys_of(table))
    assert set(SURFACE["bundled"]) <= set(roughgas.bundled())
    assert set(SURFACE["gas"]) <= set(dir(roughgas.Gas(0.8, 0)))
    run = roughgas.run("helical-shear", overrides={"run.until_s": 0.1})
    assert set(SURFACE["variables"]) <= set(run.variables)
    assert set(SURFACE["attributes"]) <= set(run.attrs)


@pytest.mark.parametrize(("task", "options"), SURFACE["options"].items())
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
