"""This module fills in what a file of an older format lacks, as it is read. No file is changed."""

import math
import tomllib
from typing import Any

from hydro.boundaries.ideal_wall import IdealWall
from hydro.mesh.axes import AXES, Vector
from hydro.model.fields import Fields

_FORMAT_1_CLOSURE = {
    "closure": "dilute",
    "dense": 0,
    "decoupled": 0,
    "replaced": "",
    "reference_state": "cooling",
}


def current_attrs(attrs: dict[Any, Any]) -> dict[Any, Any]:
    """Return a run's attributes in the current format.

    Version 1 of the file format was only for dilute gases, and kept gravity, the walls and the unit
    of length only in its copy of the case file.
    """
    if attrs.get("kind") != "run":
        return attrs
    attrs = attrs | {"temperatures": attrs.get("temperatures", 1)}
    if "domain_unit" in attrs:
        return attrs
    case = tomllib.loads(attrs.get("case", ""))
    domain, temperature = case.get("domain", {}), case.get("gas", {}).get("temperature", 1.0)
    speed = math.sqrt(attrs["tau_t"] * temperature / attrs["grain_mass"])

    def wall(table: dict[str, Any]) -> str:
        held = {name: table.get(name, 0.0) for name in ("temperature", "heat_flux")}
        return IdealWall(0, 0, _vector(table, "velocity", speed), table["slip"], **held).description

    gravity = _vector(domain, "gravity", speed**2 / attrs["mean_free_path"])
    return {
        **attrs,
        **_FORMAT_1_CLOSURE,
        "implicit_steps": attrs.get("implicit_steps", 0),
        "domain_unit": domain.get("unit", "mean_free_path"),
        **{f"gravity_{axis}": g for axis, g in zip(AXES, gravity, strict=True)},
        **{f"wall_{side}": wall(table) for side, table in domain.get("walls", {}).items()},
    }


def current_progress(values: dict[str, Any]) -> dict[str, Any]:
    """Return a checkpoint's JSON values in the current format.

    Versions 1 and 2 of the file format stored the number of fields instead of their names, and kept
    the data of explicit and implicit time steps together.
    """
    if "fields" in values:
        return values
    old, scalars = values["position"], len(Fields.with_velocities(0))
    uses = old.get("jacobian_uses", -1)  # This was negative during explicit steps.
    integrator = {
        "s": old["s"],
        "age": old["age"],
        "explicit": {name: old[name] for name in ("ssp_step", "chebyshev_step")},
        "implicit": {
            "step": old.get("implicit_step") or old["chebyshev_step"],
            "is_in_use": uses >= 0,
            "jacobian_uses": max(uses, 0),
            "factored_weight": old.get("factored_weight", 0.0),
            "count": old.get("implicit_steps", 0),
        },
        "account": {name: old.get(name, 0) for name in ("credit", "next_trial")},
    }
    names = Fields.with_velocities(values["rows"] - scalars).names
    kept = {key: value for key, value in values.items() if key != "rows"}
    return kept | {"fields": names, "position": integrator}


def _vector(table: dict[str, Any], name: str, unit: float) -> Vector:
    """Return the vector `name` from a section of a case file, or `reduced_<name>` times `unit`."""
    values = table.get(name) or [unit * value for value in table.get(f"reduced_{name}", [])]
    x, y, z = [*values, 0.0, 0.0, 0.0][:3]
    return x, y, z
