"""Print the public surface of the installed version, for a new `surface-VERSION.json`.

Run it in a checkout of the release: `python -m tests.released.record`.
"""

import importlib
import inspect
import json
import typing
import warnings

import pydantic
import typer.main

import roughgas
from cases.cli import app
from cases.files.schema import Case
from cases.studies.axes import RangeTable
from cases.studies.study import StudyTable
from tests.hydro.layers import SHAKEN

PACKAGES = "closure", "hydro", "postprocess", "cases"
TABLES = {"keys": Case, "study": StudyTable, "range": RangeTable}
TASKS = (
    "closure critical-length simulated-critical-length run convergence dsmc steady modes onset "
    "particles"
)
LAYER_CALLS = {
    "run": {},
    "steady": {},
    "modes": {"wavelength": 160},
    "onset": {"wavelength": 160, "vary": "gas.alpha", "between": [0.98, 0.999]},
    "particles": {"replicas": 2},
}


def parameters_of(value):
    """A star marks a parameter that can only be given by its keyword."""
    if isinstance(value, type) and issubclass(value, BaseException):
        return []
    return [
        "*" * (p.kind == p.KEYWORD_ONLY) + p.name + f"={p.default!r}" * (p.default is not p.empty)
        for p in inspect.signature(value).parameters.values()
    ]


def flags_of(command):
    parameters = typer.main.get_command(app).commands[command].params
    return [flag for each in parameters for flag in each.opts if flag.startswith("-")]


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


def options_of(task):
    """They are read from the refusal of an unknown option, which lists the known ones."""
    try:
        roughgas.sweep({"task": task, "case": "vortex", "options": {"unknown": 1}})
    except roughgas.InputError as refusal:
        return [name for name in str(refusal).partition("Known: ")[2].split(", ") if name]
    raise AssertionError(f"The task {task} accepted an unknown option.")


def contents_of_a_layer(call):
    changes = {"domain.cells": [32], "run.until_s": 0.1}
    result = getattr(roughgas, call)(SHAKEN, overrides=changes, **LAYER_CALLS[call])
    variables = [f"{name}({', '.join(each.dims)})" for name, each in result.variables.items()]
    return [*variables, *result.attrs]


def short_run():
    return roughgas.run("helical-shear", overrides={"run.until_s": 0.1})


def surface():
    packages, run = map(importlib.import_module, PACKAGES), short_run()
    return {
        "names": {
            f"{package.__name__}.{name}": parameters_of(getattr(package, name))
            for package in packages
            for name in package.__all__
        },
        "gas": [name for name in dir(roughgas.Gas(0.8, 0)) if not name.startswith("_")],
        "commands": {name: flags_of(name) for name in typer.main.get_command(app).commands},
        **{part: list(dict.fromkeys(keys_of(table))) for part, table in TABLES.items()},
        "options": {task: options_of(task) for task in TASKS.split()},
        "bundled": list(roughgas.bundled()),
        "variables": list(run.variables),
        "attributes": list(run.attrs),
        "layer": {call: contents_of_a_layer(call) for call in LAYER_CALLS},
    }


def as_text(value, indent=""):
    """JSON with one line for each list."""
    if not isinstance(value, dict):
        return json.dumps(value)
    inner = indent + " "
    rows = (f"{inner}{json.dumps(key)}: {as_text(part, inner)}" for key, part in value.items())
    return "{\n" + ",\n".join(rows) + f"\n{indent}}}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(as_text(surface()))
