"""From the points of a sweep to one dataset, and back."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from cases.studies.study import Study
from cases.studies.tasks import Report
from closure.support.stamp import labels, stamp

Place = tuple[Any, ...]  # a point's coordinates

PENDING = Report("pending")


def collected(study: Study, reports: Mapping[Place, Report]) -> xr.Dataset:
    """A point without a result has NaN, or empty text."""
    sizes = {axis.key: len(axis.values) for axis in study.axes}
    grid = itertools.product(*(axis.labels for axis in study.axes))
    points = [reports.get(place, PENDING) for place in grid]
    results = {index: point.result for index, point in enumerate(points) if point.result}
    variables: dict[str, Any] = {}
    coords: dict[str, Any] = {}
    for result in results.values():
        for name, coord in result["coords"].items():
            if name not in coords or len(coord["data"]) > len(coords[name][1]):
                coords[name] = coord["dims"], coord["data"], coord["attrs"]
    for index, result in results.items():
        for name, variable in result["data_vars"].items():
            values, inner = np.asarray(variable["data"]), variable["dims"]
            if name not in variables:
                blank = np.array("", dtype=object) if values.dtype.kind in "UO" else np.nan
                shape = *sizes.values(), *(len(coords[dim][1]) for dim in inner)
                variables[name] = (*sizes, *inner), np.full(shape, blank), {}
            variables[name][2].update(variable["attrs"])
            place = np.unravel_index(index, tuple(sizes.values()))
            variables[name][1][(*place, *map(slice, values.shape))] = variable["data"]
    for name in "status", "reason":
        column = np.array([getattr(point, name) for point in points], dtype=object)
        variables[name] = tuple(sizes), column.reshape(tuple(sizes.values()))
    return labelled(study, xr.Dataset(variables, coords))


def labelled(study: Study, dataset: xr.Dataset) -> xr.Dataset:
    dataset["status"].attrs = labels("done, invalid (outside the theory), failed or pending")
    dataset["reason"].attrs = labels("what went wrong at the point, or why a value is missing")
    coords = {a.key: (a.key, a.labels, labels(a.key, "as in the study")) for a in study.axes}
    attrs = stamp("sweep") | {"task": study.task, "study": study.text}
    return dataset.assign_coords(coords).assign_attrs(attrs)


def reports_in(dataset: xr.Dataset, keys: list[str]) -> dict[Place, Report]:
    reports = {}
    for index in np.ndindex(*(dataset.sizes[key] for key in keys)):
        point = dataset.isel(dict(zip(keys, index, strict=True)))
        result = point.drop_vars([*keys, "status", "reason"]).drop_attrs(deep=False).to_dict()
        place = tuple(point[key].item() for key in keys)
        reports[place] = Report(point["status"].item(), point["reason"].item(), result)
    return reports
