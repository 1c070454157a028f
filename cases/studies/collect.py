"""This module gathers the points of a sweep into one dataset, and splits that dataset again."""

import collections
import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from cases.studies.study import Study
from cases.studies.tasks import PointReport
from closure.support.provenance import labels, stamp

PointCoordinates = tuple[Any, ...]  # the value of each varied key at one point
Index = tuple[int, ...]  # the position of a point in the dataset
Result = dict[str, Any]  # a point's dataset, as Dataset.to_dict gives it
Variable = dict[str, Any]  # an entry of a result's "coords" or "data_vars"

PENDING = PointReport("pending")


def combine_points(study: Study, reports: Mapping[PointCoordinates, PointReport]) -> xr.Dataset:
    """Return one dataset with the results of all points, aligned by their coordinates.

    A value that a point lacks is NaN, or empty text.
    """
    sizes = {axis.key: len(axis.values) for axis in study.axes}
    grid = itertools.product(*(axis.labels for axis in study.axes))
    points = [reports.get(place, PENDING) for place in grid]
    indices = np.ndindex(*sizes.values())
    results = {at: point.result for at, point in zip(indices, points, strict=True) if point.result}
    coords = _inner_coordinates(results.values())
    given: dict[str, dict[Index, Variable]] = collections.defaultdict(dict)
    for at, result in results.items():
        for name, variable in (result["coords"] | result["data_vars"]).items():
            if name not in coords:
                given[name][at] = variable
    variables: dict[str, Any] = {}
    for name, each in given.items():
        first = next(iter(each.values()))
        inner = {dim: coords[dim][1] for dim in first["dims"]}
        blank = (
            np.array("", dtype=object) if np.asarray(first["data"]).dtype.kind in "UO" else np.nan
        )
        values = np.full((*sizes.values(), *map(len, inner.values())), blank)
        for at, variable in each.items():
            own = (
                [inner[dim].index(label) for label in _labels(results[at], dim)] for dim in inner
            )
            index: tuple[Any, ...] = (*at, *np.ix_(*own))
            values[index] = variable["data"]
        attrs, varying = _attributes(name, each, sizes)
        variables |= {name: ((*sizes, *inner), values, attrs)} | varying
    for name in "status", "reason":
        column = np.array([getattr(point, name) for point in points], dtype=object)
        variables[name] = tuple(sizes), column.reshape(tuple(sizes.values()))
    return labelled(study, xr.Dataset(variables, coords))


def _labels(result: Result, dim: str) -> list[Any]:
    coords = result["coords"]
    return list(coords[dim]["data"] if dim in coords else range(result["dims"][dim]))


def _inner_coordinates(results: Iterable[Result]) -> dict[str, tuple[str, list[Any], Any]]:
    """Merge the coordinates inside the results of a sweep's points, such as lists of waves.

    Numbers are sorted, and names keep the order in which they first appear.
    """
    found: dict[str, dict[Any, None]] = collections.defaultdict(dict)
    attrs = {}
    for result in results:
        for dim in result["dims"]:
            found[dim] |= dict.fromkeys(_labels(result, dim))
            attrs[dim] = result["coords"].get(dim, {}).get("attrs", {})
    return {
        dim: (dim, list(own) if any(isinstance(x, str) for x in own) else sorted(own), attrs[dim])
        for dim, own in found.items()
    }


def _attributes(
    name: str, each: Mapping[Index, Variable], sizes: Mapping[str, int]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split the attributes of the variable `name` by whether they differ between a sweep's points.

    Return the shared attributes, and a new variable for each attribute that differs.
    """
    attrs, varying = {}, {}
    for key in dict.fromkeys(key for variable in each.values() for key in variable["attrs"]):
        own = {at: v["attrs"][key] for at, v in each.items() if key in v["attrs"]}
        if len(set(map(str, own.values()))) == 1:
            attrs[key] = next(iter(own.values()))
            continue
        texts = np.full(tuple(sizes.values()), "", dtype=object)
        for at, value in own.items():
            texts[at] = str(value)
        attrs[key] = f"see {name}_{key}"
        varying[f"{name}_{key}"] = tuple(sizes), texts, labels(f"{key} of {name} at each point")
    return attrs, varying


def labelled(study: Study, dataset: xr.Dataset) -> xr.Dataset:
    """Return the dataset with the study's coordinates, long names and global attributes."""
    dataset["status"].attrs = labels("done, invalid (outside the theory), failed or pending")
    dataset["reason"].attrs = labels("what went wrong at the point, or why a value is missing")
    coords = {a.key: (a.key, a.labels, labels(a.key, "as in the study")) for a in study.axes}
    attrs = stamp("sweep") | {"task": study.task, "study": study.text}
    return dataset.assign_coords(coords).assign_attrs(attrs)


def reports_in(dataset: xr.Dataset, keys: list[str]) -> dict[PointCoordinates, PointReport]:
    """Split a sweep's dataset into the status and the result of each of its points."""
    reports = {}
    for index in np.ndindex(*(dataset.sizes[key] for key in keys)):
        point = dataset.isel(dict(zip(keys, index, strict=True)))
        result = point.drop_vars([*keys, "status", "reason"]).drop_attrs(deep=False).to_dict()
        _restore_attributes(result["data_vars"])
        place = tuple(point[key].item() for key in keys)
        reports[place] = PointReport(point["status"].item(), point["reason"].item(), result)
    return reports


def _restore_attributes(variables: dict[str, Variable]) -> None:
    """Turn variables that hold a per-point attribute, such as units, back into attributes."""
    for name, variable in list(variables.items()):
        for key, value in list(variable["attrs"].items()):
            if value == f"see {name}_{key}":
                del variable["attrs"][key]
                if own := variables.pop(f"{name}_{key}")["data"]:
                    variable["attrs"][key] = own
