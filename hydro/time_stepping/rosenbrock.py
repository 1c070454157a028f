"""Take a linearly implicit Rosenbrock step, which can be far longer than the fastest time scales.

The method is ROS34PW2 of Rang and Angermann, BIT Numer. Math. 45, 761 (2005). It has four stages
and is L-stable. It is of third order with any matrix in the Jacobian's place, so an old one will
do, and so will a product of banded factors.
"""

import math
from collections.abc import Callable

import numpy as np

from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.kernels.algebra import mix
from hydro.parallel.block import aligned_zeros
from hydro.state_layout import SCALAR_FLOOR
from hydro.time_stepping.conserved_sums import ConservedSums
from hydro.time_stepping.line_solver import LineSolver

GAMMA = 0.435866521508459
ALPHA = np.array(
    [
        [0.0, 0.0, 0.0, 0.0],
        [0.87173304301691801, 0.0, 0.0, 0.0],
        [0.84457060015369423, -0.11299064236484185, 0.0, 0.0],
        [0.0, 0.0, 1.0, 0.0],
    ]
)
COUPLING = np.array(
    [
        [GAMMA, 0.0, 0.0, 0.0],
        [-0.87173304301691801, GAMMA, 0.0, 0.0],
        [-0.90338057013044082, 0.054180672388095326, GAMMA, 0.0],
        [0.24212380706095346, -1.2232505839045147, 0.54526025533510214, GAMMA],
    ]
)
WEIGHTS = np.array([0.24212380706095346, -1.2232505839045147, 1.5452602553351020, GAMMA])
SECOND_ORDER = np.array([0.37810903145819369, -0.096042292212423178, 0.5, 0.21793326075422950])

# This form of the method needs no product with the Jacobian.
_INVERSE = np.linalg.inv(COUPLING)
_INTO_STATE, _INTO_RATE = ALPHA @ _INVERSE, -GAMMA * _INVERSE
_INTO_RESULT = WEIGHTS @ _INVERSE
# The difference is the error of the second-order result, and the third-order one is kept. With this
# share of it, runs are still as accurate as explicit ones at the same tolerance.
ERROR_SHARE = 1 / 7
_INTO_ERROR = ERROR_SHARE * (WEIGHTS - SECOND_ORDER) @ _INVERSE

ClockRates = Callable[[float], tuple[float, float]]


class Rosenbrock:
    def __init__(self, equations: Equations) -> None:
        self._equations, self._solver = equations, LineSolver(equations)
        self._totals, self._weight = ConservedSums(equations), 0.0
        self.error = equations.new_state()
        self._stages = aligned_zeros(4 * self.error.size).reshape(4, *self.error.shape)
        self.spare = self._stages[0]  # Between steps, others may use this state.

    def linearise(self, state: Floats) -> None:
        """Compute the Jacobian at `state`, with any scalar such as T_r raised slightly above 0.

        At 0, the finite differences would look like jumps and switch on the shock-capturing flux.
        """
        fields, self.spare[...] = self._equations.fields, state
        values = self._equations.block.interior(self.spare)
        least = SCALAR_FLOOR * fields.thermal_energy(values)
        values[fields.scalars] = np.maximum(values[fields.scalars], least)
        self._solver.linearise(self.spare)

    def factorise(self, weight: float) -> None:
        """Factorise I − weight · J, for the Jacobian J.

        `weight` should be near 0.436 (`GAMMA`) times the step in scaled time.
        """
        self._weight = weight
        self._solver.factorise(weight)

    def step(
        self,
        state: Floats,
        rate: Floats,
        temperature: float,
        scaled_time: float,
        step: float,
        clock_rates: ClockRates,
        new: Floats,
    ) -> float | None:
        """Take one step, and write the new state to `new` and its error estimate to `self.error`.

        The step is in collision times or in scaled time. Return how far the other of those two
        advances, or None if the temperature turns invalid.
        """
        equations, stages, advances, times = self._equations, self._stages, np.zeros(4), np.zeros(4)
        equations.set_time(scaled_time)
        # The time is one more unknown, and this is its column of the Jacobian.
        of_time = None
        if equations.problem.depends_on_time:
            of_time = equations.time_derivative(state, rate, scaled_time, step)
        for number, stage in enumerate(stages):
            if number:
                self._mix(new, state, 1.0, _INTO_STATE[number, :number])
                if of_time is not None:
                    equations.set_time(scaled_time + _INTO_STATE[number, :number] @ times[:number])
                rate, temperature = stage, equations.rate(new, stage)
                if not 0 < temperature < math.inf:
                    return None
            (dsigma, dclock), earlier = (
                clock_rates(temperature),
                _INTO_RATE[number, :number],
            )
            self._mix(stage, rate, GAMMA * step * dsigma, earlier)
            if of_time is not None:
                times[number] = GAMMA * step * dsigma + earlier @ times[:number]
                stage += self._weight * times[number] * of_time
            wanted = self._totals.wanted(stage, self._weight)
            self._solver.solve(stage)
            self._totals.impose(stage, wanted, state)
            advances[number] = GAMMA * step * dclock + earlier @ advances[:number]
        self._mix(new, state, 1.0, _INTO_RESULT)
        self._mix(self.error, stages[0], 0.0, _INTO_ERROR)
        return float(_INTO_RESULT @ advances)

    def _mix(self, result: Floats, base: Floats, scale: float, weights: Floats) -> None:
        self._equations.pool.run(mix, (result, base, scale, self._stages, weights))
