"""This module turns an eigenmode of the linear theory into perturbations of the starting fields."""

import math

import numpy as np

from closure import Gas, InputError
from closure.gas import energy_balance_of, theory_of
from closure.two_temperatures.options import THETA
from hydro.initial.conditions import Mode
from hydro.model.problem import Problem
from hydro.stability.uniform_gas.dispersion_relation import waves_on

KEY = "initial.eigenmodes"
SAME_STATE = 1e-6  # Values of θ or T_t that differ by less than this fraction count as equal.


def modes_of_branch(
    problem: Problem, branch: str, wave: tuple[float, ...], amplitude: float, phase: float
) -> list[Mode]:
    """Return one Fourier mode for each field, which together form an eigenmode of this branch."""
    gas, k = problem.gas, np.zeros(3)
    theory_of(gas).require_cooling(KEY)
    if branch == "spin" and "T_r" not in problem.fields.names:
        raise InputError(f'{KEY}: the branch "spin" needs rough grains and gas.temperatures = 2')
    k[: len(wave)] = 2 * np.pi * gas.mean_free_path * np.divide(wave, problem.lengths)
    size = np.linalg.norm(k)
    waves = waves_on(gas, np.asarray(size))
    if gas.theta is not None:
        _check_start(gas, float(waves.theta))
    *scalars, parallel, transverse = waves.vectors[waves.branches.index(branch)]
    # A shear wave moves in the x-y plane, which disks can do too.
    across = np.array([-k[1], k[0], 0.0] if k[:2].any() else [1.0, 0.0, 0.0])
    velocity = parallel * k / size + transverse * across / np.linalg.norm(across)
    parts = *scalars[problem.fields.thermodynamic], *velocity
    return [
        Mode(name, wave, amplitude * abs(value), phase + float(np.angle(value)))
        for name, value in zip(problem.fields.names, parts, strict=False)
        if value != 0
    ]


def _check_start(gas: Gas, theta: float) -> None:
    """Refuse a gas that does not start in the uniform state for which the eigenmodes hold."""
    if math.isinf(theta) and (gas.theta or 0.0) < THETA.high:
        raise InputError(
            f"{KEY}: are those of a gas whose spin has decoupled; set gas.theta = {THETA.high:g}"
        )
    if theta < math.inf and not math.isclose(gas.theta or 0.0, theta, rel_tol=SAME_STATE):
        raise InputError(f"{KEY}: are those of the gas at theta = {theta:.8g}; unset gas.theta")
    steady, T_t = energy_balance_of(gas).steady(), gas.reduced["tau_t"] * gas.temperature
    if steady and not math.isclose(steady.T_t, T_t, rel_tol=SAME_STATE):
        raise InputError(
            f"{KEY}: are those of the gas that its bath holds; set gas.translational_temperature "
            f"= {steady.T_t:.8g}"
        )
