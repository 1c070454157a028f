"""Time a sum over two MPI ranks, and their exchange of the ghost cells of a 128³ block."""

import functools
import time
from collections.abc import Callable

from mpi4py import MPI

from closure import Gas
from hydro.assembly import assemble
from hydro.discretization.ghost_cells import GhostCells
from hydro.parallel.mpi import MpiRanks


def seconds_for(action: Callable[[], object], repeats: int) -> float:
    action()
    MPI.COMM_WORLD.Barrier()
    start = time.perf_counter()
    for _ in range(repeats):
        action()
    return (time.perf_counter() - start) / repeats


def main() -> None:
    ranks, gas = MpiRanks(MPI.COMM_WORLD), Gas(0.8, 0.0)
    lines = [f"\nA reduction: {1e6 * seconds_for(lambda: ranks.sum(1.0), 10_000):.1f} us"]
    for axis, name in enumerate("xyz"):
        cells = tuple(256 if other == axis else 128 for other in range(3))
        problem = assemble(gas, (1.0, 1.0, 1.0), cells)
        ghosts = GhostCells(problem, ranks, 5, problem.closure.kernel_law())
        state = ranks.block(cells).new_state(5)
        state[...] = 1.0
        seconds = seconds_for(functools.partial(ghosts.fill, state), 30)
        lines.append(
            f"All ghosts of a 128^3 block, with messages along {name}: {1e3 * seconds:.1f} ms"
        )
    if ranks.is_root:
        print(*lines, sep="\n")


if __name__ == "__main__":
    main()
