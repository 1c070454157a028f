"""A branch of the linear theory as modes of the starting fields."""

import numpy as np

from closure.gas import theory_of
from hydro.initial.recipe import Mode
from hydro.linear.stability import BRANCHES, eigenpairs
from hydro.problem import Problem


def modes_of_branch(
    problem: Problem, branch: str, wave: tuple[float, ...], amplitude: float, phase: float
) -> list[Mode]:
    gas, k = problem.gas, np.zeros(3)
    theory_of(gas).require_cooling("initial.eigenmodes")
    k[: len(wave)] = 2 * np.pi * gas.mean_free_path * np.divide(wave, problem.lengths)
    size = np.linalg.norm(k)
    n, T, parallel, transverse = eigenpairs(np.asarray(size), theory_of(gas))[1][
        BRANCHES.index(branch)
    ]
    # A shear wave moves in the x-y plane, which disks can do too.
    across = np.array([-k[1], k[0], 0.0] if k[:2].any() else [1.0, 0.0, 0.0])
    velocity = parallel * k / size + transverse * across / np.linalg.norm(across)
    return [
        Mode(name, wave, amplitude * abs(value), phase + float(np.angle(value)))
        for name, value in zip(problem.fields.names, (n, T, *velocity), strict=False)
        if value != 0
    ]
