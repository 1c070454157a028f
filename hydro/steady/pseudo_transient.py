"""This module finds a zero of the right-hand side F by pseudo-transient continuation.

Steps δ that solve (I/Δ − J) δ = F follow the gas in time, where J is the Jacobian. The time step Δ
grows while the linearisation stays accurate, until Newton's method can finish. See Kelley and
Keyes, SIAM J. Numer. Anal. 35, 508 (1998).
"""

import math

import numpy as np

from hydro.steady.newton import (
    LARGEST_CONTRACTION,
    LARGEST_STEP,
    ROUND_OFF_STEP,
    STEP_TOLERANCE,
    Guess,
    Linearisation,
    SolverResult,
    SteadyEquations,
    StopReason,
    newton,
)

NEWTON_THRESHOLD = 0.02  # Newton's method is tried once a step and its contraction are below this.
FINISHING_JACOBIANS = 4
TARGET_CONTRACTION = 0.25  # The time step is chosen to give this contraction.
LARGEST_GROWTH = 10.0  # The time step grows by at most this factor after an accepted step,
REJECTION_FACTOR = 0.25  # and is multiplied by this after a rejected step.
SHORTEST_TIME_STEP = 1e-7  # This is in collision times.


@np.errstate(all="ignore")
def pseudo_transient(system: SteadyEquations, guess: Guess, most_steps: int) -> SolverResult:
    """Take ever longer implicit time steps towards a steady state, from one collision time up."""
    collision_time = 1 / system.rate(guess)[1]
    time_step, linear = collision_time, Linearisation(system, guess)
    for _ in range(most_steps):
        trial, size, contraction = _implicit_step(linear, guess, time_step)
        if not (contraction < LARGEST_CONTRACTION or size < STEP_TOLERANCE):
            time_step *= REJECTION_FACTOR
            if time_step < SHORTEST_TIME_STEP * collision_time:
                return system.result(StopReason.DIVERGED, guess)
            continue
        # The contraction grows about as the square of the time step.
        time_step *= min(math.sqrt(TARGET_CONTRACTION / max(contraction, 1e-9)), LARGEST_GROWTH)
        if system.has_vacuum(guess := trial):
            return system.result(StopReason.VACUUM, guess)
        is_near = size < ROUND_OFF_STEP or max(size, contraction) < NEWTON_THRESHOLD
        if is_near and (result := newton(system, guess, FINISHING_JACOBIANS)).is_stationary:
            return result
        linear = Linearisation(system, guess)
    return system.result(StopReason.ITERATION_LIMIT, guess)


def _implicit_step(
    linear: Linearisation, guess: Guess, time_step: float
) -> tuple[Guess, float, float]:
    """Take one linearised backward Euler step.

    Return the new guess, the step's size, and the size of the next Newton correction relative to
    it.
    """
    if not linear.factorise(time_step):
        return guess, math.inf, math.inf
    step = linear.step(guess)
    if not 0 < step.size < LARGEST_STEP:
        return guess, step.size, math.inf if step.size else 0.0
    trial = linear.system.apply_log_step(guess, step)
    return trial, step.size, linear.step(trial, step.change / time_step).size / step.size
