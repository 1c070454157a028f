"""The cases of the reference tables of branches and of Floquet multipliers."""

import tomllib

import numpy as np

from tests.hydro.theory import table


def reference_case(name, *cells):
    (keys,) = (row["keys"] for row in table("branch-cases.csv") if row["case"] == name)
    case = tomllib.loads("\n".join(keys.split()))
    case["domain"]["cells"] = list(cells)
    return case


def rows_of(file, name):
    return [row for row in table(file) if row["case"] == name]


def points(diagram, **wanted):
    """The points whose variables have these values."""
    is_wanted = np.all([diagram[name].values == value for name, value in wanted.items()], axis=0)
    return [diagram.isel(point=index) for index in np.flatnonzero(is_wanted)]


def nearest(candidates, name, value):
    return min(candidates, key=lambda point: abs(float(point[name]) - value))
