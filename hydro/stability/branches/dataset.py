"""This module turns a bifurcation diagram into a dataset, with one dimension `point`.

Each point keeps all that its steady state has. An attribute of that state becomes a variable if it
differs between the points.
"""

import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from closure.support.provenance import AS_GIVEN, PER_CLOCK, PER_TIME, labels, stamp
from hydro.stability.branches.diagram import Diagram, Point
from hydro.steady.dataset import LARGEST_ERROR
from hydro.storage.branch_points import OF_THE_STATE
from hydro.storage.dataset import BOUND, OF_RUNS, STATE, STATE_NAME, bounds_name

CLOCK_SERIES = (
    "s_series",
    "t_series",
    "log_T_mean",
    "log_T_t_mean",
)  # These are 0 in a steady state.
AT_AN_END = (
    "a special point may lie just outside the interval, and a branch that leaves it is not found; "
    "widen the interval"
)


def branches_dataset(diagram: Diagram, stop_reason: str, notes: Iterable[str]) -> xr.Dataset:
    """Return the dataset that `roughgas branches` gives, with the points that it has so far."""
    branches = [points for points in diagram.branches if points]
    points = [point for branch in branches for point in branch]
    numbers = [number for number, branch in enumerate(diagram.branches) for _ in branch]
    attrs, varying = _attributes(points)
    variables = _of_the_diagram(points, numbers, diagram.interval.name) | _of_the_states(points)
    own = {
        "vary": diagram.interval.name,
        "between": [diagram.interval.start, diagram.interval.end],
        "stop_reason": stop_reason,
        "warnings": "\n".join(dict.fromkeys([*notes, *diagram.notes, *_warnings(points, diagram)])),
    }
    coords = {"point": ("point", np.arange(len(points)), labels("number of the point"))}
    return xr.Dataset(varying | variables, coords, attrs | stamp("branches") | own)


def _of_the_diagram(points: list[Point], branches: list[int], key: str) -> dict[str, Any]:
    """Return the variables that say where each point lies, and whether it is stable."""
    stabilities, grid_errors, value_errors = zip(*(point.checked for point in points), strict=True)
    rates, errors, verdicts, reasons = map(np.array, zip(*stabilities, strict=True))
    nu = np.array([point.header.attrs["collision_frequency"] for point in points])
    numbers: dict[Point | None, int] = {point: number for number, point in enumerate(points)}
    hopf = np.array([point.crossing_frequency for point in points])
    frequencies = np.where(np.isnan(hopf), np.abs(rates.imag), hopf)
    columns = {
        "value": ([point.value for point in points], labels(key, AS_GIVEN)),
        "value_error": (value_errors, labels("the grid's error in a special point", AS_GIVEN)),
        "branch": (branches, labels("number of the branch")),
        "kind": ([point.kind for point in points], labels("point, fold, branch_point or hopf")),
        "criticality": ([point.criticality for point in points], labels("type of a branch point")),
        "joins": (
            [numbers.get(point.joins, -1) for point in points],
            labels("neighbouring point of another branch, or -1"),
        ),
        "ending": ([point.ending for point in points], labels("why the branch ends here")),
        "verdict": (verdicts, labels("stable, unstable or undecided")),
        "reason": (reasons, labels("why it is undecided")),
        "growth_rate": (rates.real, labels("growth rate", PER_CLOCK)),
        "frequency": (frequencies, labels("angular frequency", PER_CLOCK)),
        "error": (errors, labels("the growth rate's error", PER_CLOCK)),
        "growth_rate_per_time": (nu * rates.real, labels("growth rate", PER_TIME)),
        "frequency_per_time": (nu * frequencies, labels("angular frequency", PER_TIME)),
        "grid_error": (grid_errors, labels("largest relative error of the fields")),
        "warnings": (["\n".join(point.warnings) for point in points], labels("the warnings")),
    }
    if points[0].header.attrs["cools_freely"]:
        cooling = [point.values["cooling_rate"] for point in points]
        columns["cooling_rate"] = cooling, labels("cooling rate", PER_CLOCK)
    else:
        means = [point.header.attrs["tau_t"] * point.header.attrs["T_mean"] for point in points]
        columns["T_t_mean"] = means, labels("mean translational temperature", "energy")
    return {name: ("point", np.array(values), attrs) for name, (values, attrs) in columns.items()}


def _of_the_states(points: list[Point]) -> dict[str, Any]:
    """Return the series, the fields and the cells of each point's steady state."""
    header, variables = points[0].header, {}
    described = {name: text for point in points for name, text in point.header.variables().items()}
    series = [name for point in points for name in point.header.series if name not in CLOCK_SERIES]
    for name in (
        *dict.fromkeys(series),
        *header.fields.names,
        *header.frame_scalars.keys() & {"log_theta_frame"},
    ):
        values = np.array([point.values.get(name, math.nan) for point in points])
        variables[name] = ("point", *described[name].dims[1:]), values, described[name].attrs
    if any(point.values["limited_fraction"] for point in points):
        states = np.array([point.values[STATE] for point in points])
        variables[STATE] = ("point", "row", *header.axes), states, labels(STATE_NAME)
    for index, axis in enumerate(header.axes):
        edges = np.array([point.header.grid[index].bounds for point in points])
        variables[bounds_name(axis)] = (
            ("point", axis, BOUND),
            edges,
            labels(f"{axis} of the cell's edges", "length"),
        )
        if (edges == edges[0]).all():
            variables[axis] = (
                (axis,),
                header.constant(axis, 1),
                labels(f"{axis} of the cell's centre", "length"),
            )
    return variables


def _attributes(points: list[Point]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the attributes that all the states share, and a variable for each of the others."""
    shared, varying = {}, {}
    for name in dict.fromkeys(name for point in points for name in point.header.attrs):
        values = [point.header.attrs.get(name) for point in points]
        if all(_are_equal(value, values[0]) for value in values):
            shared[name] = values[0]
        else:
            blank = "" if any(isinstance(value, str) for value in values) else math.nan
            column = np.array([blank if value is None else value for value in values])
            varying[name] = "point", column, labels(f"{OF_THE_STATE} {name}", AS_GIVEN)
    return {name: value for name, value in shared.items() if name not in OF_RUNS}, varying


def _are_equal(one: Any, other: Any) -> bool:
    are_numbers = all(np.asarray(each).dtype.kind == "f" for each in (one, other))
    return np.array_equal(one, other, equal_nan=are_numbers)


def _warnings(points: list[Point], diagram: Diagram) -> Iterator[str]:
    """Yield each kind of warning about the points once, with how many of them it concerns."""
    kinds: dict[str, list[tuple[Point, str]]] = {}
    for point in points:
        texts, (stability, error, value_error) = list(point.warnings), point.checked
        if error > LARGEST_ERROR:
            texts.append(
                f"the fields have an error of {error:.1%}, and the limit is {LARGEST_ERROR:.0%}; "
                "use more cells"
            )
        width = abs(diagram.interval.end - diagram.interval.start)
        if point.kind != "point" and not value_error < LARGEST_ERROR * min(
            width, abs(point.value) or width
        ):
            texts.append(
                "a finer grid does not confirm the value of a special point to 1%; use more cells"
            )
        if stability.verdict == "undecided" and point.kind == "point":
            texts.append(f"the stability is undecided: {stability.reason}")
            if point.value in (diagram.interval.start, diagram.interval.end):
                texts.append(AT_AN_END)
        for text in texts:
            kinds.setdefault(re.sub(r"[-+.\de]*\d|inf", "", text), []).append((point, text))
    for each in kinds.values():
        point, text = each[0]
        example = f"{diagram.interval.name} = {point.value:.6g}"
        where = f"at {len(each)} of {len(points)} points, such as {example}, "
        yield (
            text
            if len(each) == len(points) and len({text for _, text in each}) == 1
            else where + text
        )
