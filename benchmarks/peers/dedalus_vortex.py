"""Solve the `vortex` case with Dedalus, and print its results and stepping time.

Usage: dedalus_vortex.py JSON, holding the reduced coefficients and the settings read below.
The unknowns are a = ln n, b = ln T and u, with T and u scaled by Haff's law; lengths are in v/ν,
and the scaled time runs at the collision frequency of the reference temperature.
"""

import json
import logging
import math
import sys
import time
from typing import Any

import dedalus.public as d3
import numpy as np
from scipy.interpolate import CubicSpline

SIDE = 30 * 16 / (5 * math.sqrt(2 * math.pi))
FINE = 1024  # points a side, on which the peak is looked for


def build(given: dict[str, Any]) -> tuple[Any, list[Any]]:
    coords = d3.CartesianCoordinates("x", "y")
    distributor = d3.Distributor(coords, dtype=np.float64)
    bases = tuple(
        d3.RealFourier(coords[name], given["modes"], (0, SIDE), dealias=given["dealias"])
        for name in "xy"
    )
    a, b, u, v = fields = [distributor.Field(name=name, bases=bases) for name in "abuv"]
    x, y = (2 * np.pi / SIDE * grid for grid in distributor.local_grids(*bases))
    a["g"], u["g"], v["g"] = (
        np.log(1 + 0.1 * np.cos(x + y + 1)),
        0.3 * np.cos(y),
        0.2 * np.cos(x + 0.5),
    )

    def dx(field: Any) -> Any:
        return d3.Differentiate(field, coords["x"])

    def dy(field: Any) -> Any:
        return d3.Differentiate(field, coords["y"])

    zeta, eta, capacity = given["zeta"], given["eta"], 3 / given["tau_t"]
    a_x, a_y, b_x, b_y, u_x, u_y, v_x, v_y = (d(field) for field in fields for d in (dx, dy))
    spread, bulk = u_x + v_y, given["eta_b"] - 2 * eta / 3
    s_xx, s_yy, s_xy = (
        2 * eta * u_x + bulk * spread,
        2 * eta * v_y + bulk * spread,
        eta * (u_y + v_x),
    )
    of_T, of_n = (15 / 4 / 3 * given[name] for name in ("lambda", "mu"))
    psi_x, psi_y = of_T * b_x + of_n * a_x, of_T * b_y + of_n * a_y
    # Written out, so that each needs a single transform.
    force_x = (2 * eta + bulk) * dx(u_x) + eta * dy(u_y) + (eta + bulk) * dx(v_y)
    force_y = (2 * eta + bulk) * dy(v_y) + eta * dx(v_x) + (eta + bulk) * dy(u_x)
    conduction = dx(psi_x) + dy(psi_y)
    T, thin = np.exp(b), np.exp(b / 2 - a)
    # More than the uniform gas's diffusion may be implicit, which keeps the voids stable.
    implicit = given["implicit"]
    rest = thin - implicit
    heating = thin / T * (s_xx * u_x + s_yy * v_y + s_xy * (u_y + v_x)) / capacity

    problem = d3.IVP(fields)
    dt = d3.TimeDerivative
    problem.add_equation((dt(a) + spread, -u * a_x - v * a_y))
    problem.add_equation(
        (
            dt(b) + (1 / capacity - given["xi"]) * spread + zeta * (a + b / 2)
            - implicit * conduction,
            -u * b_x - v * b_y + heating + rest * conduction
            + 1.5 * thin * (b_x * psi_x + b_y * psi_y)
            - zeta * (T / thin - 1 - a - b / 2),
        )
    )  # fmt: skip
    for w, w_x, w_y, push, force, along_x, along_y in (
        (u, u_x, u_y, a_x + b_x, force_x, s_xx, s_xy),
        (v, v_x, v_y, a_y + b_y, force_y, s_xy, s_yy),
    ):
        explicit = -u * w_x - v * w_y - (T - 1) * push + rest * force
        explicit = explicit + 0.5 * thin * (b_x * along_x + b_y * along_y)
        problem.add_equation((dt(w) + push - zeta / 2 * w - implicit * force, explicit))
    return problem.build_solver(getattr(d3, given["stepper"])), fields


def on_grid(field: Any, points: int) -> Any:
    copy = field.copy()
    copy.change_scales(points / field.domain.bases[0].size)
    return copy["g"]


def main(given: dict[str, Any]) -> dict[str, float]:
    logging.disable(logging.INFO)
    solver, fields = build(given)
    step, end = given["step"], given["until_s"]
    paces: list[float] = []
    rows: list[tuple[float, float, float]] = []
    seconds, times = 0.0, []
    # s is not the solver's clock, so the results are interpolated. Steps past the end are free.
    while not paces or step * sum(paces) < end + 3 * step:
        a, b, u, v = (on_grid(field, max(32, 2 * given["modes"])) for field in fields)
        n, warmth = np.exp(a), np.exp(a + b).sum() / np.exp(a).sum()
        if not 0.1 < warmth < 10:  # it has blown up
            return {
                "seconds": math.inf,
                "kinetic_ratio": math.nan,
                "log_T_mean": math.nan,
                "peak": math.nan,
            }
        flow = (n * (u * u + v * v)).sum() / (n.sum() * warmth * 6 / given["tau_t"])
        is_near = given["peak"] and step * sum(paces) > end - 4 * step
        rows.append(
            (flow, math.log(warmth), on_grid(fields[0], FINE).max() if is_near else a.max())
        )
        paces.append(math.sqrt(warmth))
        times.append(seconds)
        start = time.perf_counter()
        solver.step(step)
        # The first step also factorises and plans, which is set-up.
        seconds += (time.perf_counter() - start) * {1: 0, 2: 2}.get(len(paces), 1)
    ages = step * np.arange(len(paces))
    s = CubicSpline(ages, paces).antiderivative()(ages)
    flow, log_warmth, peak, scaled_time = CubicSpline(s, np.column_stack([rows, ages]))(end)
    return {
        "seconds": float(np.interp(end, s, times)),
        "kinetic_ratio": flow,
        "log_T_mean": log_warmth - given["zeta"] * scaled_time,
        "peak": math.exp(peak),
    }


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        print(json.dumps(main(json.loads(sys.argv[1]))))
