"""Runs whose fields are given by formulas."""

import itertools

import numpy as np
import xarray as xr

from closure import Gas
from hydro.problem import Problem, Wall
from hydro.storage.dataset import MARK, SERIES, describe_run


def averaged(function, lengths, cells):
    """By Gauss quadrature, exact to round-off for these fields."""
    nodes, weights = np.polynomial.legendre.leggauss(6)
    total = 0
    for choice in itertools.product(range(6), repeat=len(cells)):
        along = zip(choice, lengths, cells, strict=True)
        points = [(np.arange(n) + 0.5 + nodes[i] / 2) * side / n for i, side, n in along]
        values = function(*np.meshgrid(*points, indexing="ij"))
        total = total + np.prod(weights[list(choice)] / 2) * values
    return total + np.zeros(cells)


def synthetic_run(lengths, cells, s=(0.0,), gas=None, walls=(), log_T=None, **fields):
    """A scaled run. Each field is a function of s and the coordinates."""
    gas, s = gas or Gas(0.8, 0.0), np.array(s, dtype=float)
    sides = tuple(length * gas.mean_free_path for length in lengths)
    problem = Problem(gas, sides, tuple(cells), dict.fromkeys(walls, (Wall(), Wall())))
    header = describe_run(problem, gas.temperature, "scaled", "")
    values = dict.fromkeys(SERIES, np.ones_like(s)) | {"s": s, "s_series": s, "t": s}
    values["log_T_frame"] = values["log_T_mean"] = log_T(s) if log_T else -gas.reduced["zeta"] * s
    values |= {axis: header.centres(index) for index, axis in enumerate(header.axes)}
    values[MARK] = header.constant(MARK, len(s))
    for name in header.fields.names:
        field = fields.get(name, lambda *_, name=name: float(name in "nT"))
        frames = (averaged(lambda *x, t=t, f=field: f(t, *x), lengths, cells) for t in s)
        values[name] = np.array(list(frames))
    variables = {
        name: (dims, values[name], attrs) for name, (dims, attrs) in header.variables().items()
    }
    return xr.Dataset(variables, attrs=header.attrs)
