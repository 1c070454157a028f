"""This module puts the points of a bifurcation diagram in order along its branches."""

import itertools
from collections.abc import Iterator

import numpy as np
import xarray as xr

from closure.support.arrays import Integers

SPECIAL_POINTS = {"fold": "fold", "branch_point": "branch point", "hopf": "Hopf point"}


def path_of(diagram: xr.Dataset, branch: int) -> Integers:
    """Return the indices of a branch's points in order, with the branch points that it joins."""
    index_of = {number: index for index, number in enumerate(diagram["point"].values.tolist())}
    path: list[int] = []
    for index in np.flatnonzero(diagram["branch"].values == branch).tolist():
        joined = index_of.get(int(diagram["joins"].values[index]))
        if joined is None or joined in path[-1:]:
            path.append(index)
        else:
            path += [index, joined] if path else [joined, index]
    return np.array(path)


def stretches_of(diagram: xr.Dataset, path: Integers) -> Iterator[tuple[str, Integers]]:
    """Yield the verdict and the indices of each part of a path that has one verdict.

    A part also ends at each special point, and shares its ends with its neighbours.
    """
    is_special = diagram["kind"].values != "point"
    verdicts, passed = diagram["verdict"].values, np.cumsum(is_special[path])

    def part_of(place: int) -> tuple[str, int]:
        own = {verdicts[index] for index in path[place : place + 2] if not is_special[index]}
        return (str(own.pop()) if len(own) == 1 else "undecided"), passed[place]

    for (verdict, _), group in itertools.groupby(range(len(path) - 1), part_of):
        places = list(group)
        yield verdict, path[places[0] : places[-1] + 2]
