"""Print SharpClaw's cells per second per stage: inviscid WENO5 on a smooth periodic flow.

Usage: sharpclaw_rate.py CELLS STEPS RIEMANN_SOLVER. Runs in the peers' environment.
"""

import json
import sys
import time

import numpy as np
from clawpack import pyclaw, riemann

GAMMA = 4 / 3
STAGES = 10  # of SSP104


def main(cells: int, steps: int, riemann_solver: str) -> None:
    solver = pyclaw.SharpClawSolver2D(getattr(riemann, riemann_solver))
    solver.kernel_language = "Fortran"
    solver.time_integrator = "SSP104"
    # Component-wise WENO5 is its fastest fifth-order reconstruction.
    solver.lim_type, solver.weno_order, solver.char_decomp = 2, 5, 0
    solver.all_bcs = pyclaw.BC.periodic
    solver.dt_variable = False
    solver.dt_initial = solver.dt = 0.5 / cells

    domain = pyclaw.Domain([0.0, 0.0], [1.0, 1.0], [cells, cells])
    solution = pyclaw.Solution(4, domain)
    solution.problem_data.update(gamma=GAMMA, gamma1=GAMMA - 1)
    x, y = (2 * np.pi * centres for centres in domain.grid.p_centers)
    n, u, v = 1 + 0.1 * np.cos(x + y + 1), 0.3 * np.cos(y), 0.2 * np.cos(x + 0.5)
    solution.q[:] = n, n * u, n * v, n / (GAMMA - 1) + 0.5 * n * (u * u + v * v)

    solver.setup(solution)
    solver.evolve_to_time(solution)  # one step, to warm up
    start = time.perf_counter()
    for _ in range(steps):
        solver.evolve_to_time(solution)
    seconds = time.perf_counter() - start
    if not np.isfinite(solution.q).all():
        raise SystemExit("SharpClaw's solution is not finite")
    print(json.dumps({"rate": cells**2 * steps * STAGES / seconds}))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
