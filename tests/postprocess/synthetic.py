"""This module builds the datasets of runs whose fields are given by formulas."""

import itertools

import numpy as np
import xarray as xr
from scipy.special import expit

from closure import Gas
from hydro.assembly import assemble
from hydro.boundaries.ideal_wall import IdealWall
from hydro.mesh.cells import CellAxis
from hydro.storage.dataset import CHECKSUM_NAME, SERIES
from hydro.storage.description import describe_run


def averaged(function, lengths, cells, gradings=None):
    """Return a function's cell averages by Gauss quadrature, which is exact to round-off here."""
    nodes, weights = np.polynomial.legendre.leggauss(6)
    total = 0
    axes = [
        CellAxis(side, count, grading=(gradings or {}).get(index))
        for index, (side, count) in enumerate(zip(lengths, cells, strict=True))
    ]
    for choice in itertools.product(range(6), repeat=len(cells)):
        along = zip(choice, axes, strict=True)
        points = [(a.centres + a.widths * nodes[i] / 2) * a.length for i, a in along]
        values = function(*np.meshgrid(*points, indexing="ij"))
        total = total + np.prod(weights[list(choice)] / 2) * values
    return total + np.zeros(cells)


@np.errstate(divide="ignore", over="ignore")
def _spin_scalars(gas, log_T_t, log_theta):
    log_theta = np.log(gas.theta) + 0 * log_T_t if log_theta is None else log_theta
    d, d_r = gas.d, gas.f - gas.d
    heat = np.logaddexp(np.log(d), np.log(d_r) + log_theta) - np.log(d + d_r * gas.theta)
    return {
        **dict.fromkeys(("log_T_t_frame", "log_T_t_mean"), log_T_t),
        **dict.fromkeys(("log_T_frame", "log_T_mean"), log_T_t + heat),
        "log_theta_frame": log_theta,
        "theta_mean": np.exp(log_theta),
    }


def synthetic_run(
    lengths,
    cells,
    s=(0.0,),
    gas=None,
    walls=(),
    log_T=None,
    log_theta=None,
    container=None,
    **fields,
):
    """Return a scaled run. Each field is a function of s and the coordinates.

    With two temperatures, `log_T` is that of T_t, and θ is by default the gas's throughout.
    `container` has more arguments of `assemble`: gradings, sources or boundaries.
    """
    gas, s = gas or Gas(0.8, 0.0), np.array(s, dtype=float)
    sides = tuple(length * gas.mean_free_path for length in lengths)
    container = container or {}
    boundaries = [IdealWall(axis, end) for axis in walls for end in (0, 1)]
    problem = assemble(gas, sides, cells, **{"boundaries": boundaries} | container)
    header = describe_run(problem, gas.temperature, gas.theta, "scaled", "")
    values = dict.fromkeys(SERIES, np.ones_like(s)) | {"s": s, "s_series": s, "t": s, "t_series": s}
    values["log_T_frame"] = values["log_T_mean"] = log_T(s) if log_T else -gas.reduced["zeta"] * s
    if gas.temperatures == 2:
        values |= _spin_scalars(gas, values["log_T_frame"], log_theta(s) if log_theta else None)
    values |= {
        name: header.constant(name, len(s))
        for name in (*header.axes, *header.bounds, CHECKSUM_NAME)
    }
    for name in header.fields.names:
        field = fields.get(name, lambda *_, name=name: float(name[0] in "nT"))
        frames = (
            averaged(lambda *x, t=t, f=field: f(t, *x), lengths, cells, problem.gradings) for t in s
        )
        values[name] = np.array(list(frames))
    if gas.temperatures == 2:
        log_ratio = values["log_theta_frame"].reshape(-1, *[1] * len(cells)) + np.log(
            gas.f / gas.d - 1
        )
        values["T_r"] = values["T_r"] * np.isfinite(log_ratio)
        values["T"] = expit(-log_ratio) * values["T_t"] + expit(log_ratio) * values["T_r"]
    variables = {
        name: (dims, values[name], attrs) for name, (dims, attrs) in header.variables().items()
    }
    return xr.Dataset(variables, attrs=header.attrs)
