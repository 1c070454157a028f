"""Make the linear solves of implicit steps conserve mass, and momentum and energy where they hold.

A step h solves (I − hJ) x = b. With the exact Jacobian J, each conserved total of x follows from b
alone. Our J is approximate, so x is corrected to have those totals. That amounts to using another
matrix, which this Rosenbrock method allows. The state itself is never renormalised, so any leak in
the right-hand side still shows in the result.
"""

import numpy as np

from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.kernels.algebra import mix


class ConservedSums:
    def __init__(self, equations: Equations) -> None:
        problem, self._equations = equations.problem, equations
        self._free_rows = equations.free_rows
        self._energy_weights = problem.energy_weights(equations.fields)
        # Under gravity the scheme conserves energy only to its order, so no sum is exact.
        self._keeps_energy = problem.conservation.keeps_energy and not any(problem.gravity)
        frame = problem.conservation.frame[: equations.fields.components]
        self._frame = np.divide(frame, equations.scales.speed)

    def wanted(self, given: Floats, weight: float) -> Floats:
        """Return the mean that each conserved field of x should have, where (I − hJ) x = b.

        `given` is b, `weight` is the step h, and J is the Jacobian.
        """
        means = self._means(given)
        if self._free_rows:
            # A stream grows as the unit of speed falls.
            means[self._free_rows] /= 1 - 0.5 * weight * self._equations.scales.rescaling
        return means

    def impose(self, solution: Floats, wanted: Floats, state: Floats) -> None:
        """Correct a linear solve's result to have the `wanted` mass, momentum and energy.

        The corrections are multiples of the fields of `state`.
        """
        fields, interior = self._equations.fields, self._equations.block.interior
        values, now = interior(solution), interior(state)
        miss = (wanted - self._means(solution))[fields.density]
        self._equations.pool.run(mix, (solution, solution, 1.0, state[None], np.array([miss])))
        if self._free_rows or self._keeps_energy:
            misses = wanted - self._means(solution)
            for row in self._free_rows:
                values[row] += misses[row] * now[fields.density]
            if self._keeps_energy:
                miss = self._energy_weights @ misses - self._frame @ misses[fields.momentum]
                values[fields.energy] += (
                    miss / self._means(state)[fields.energy] * now[fields.energy]
                )

    def _means(self, values: Floats) -> Floats:
        grid = self._equations.problem.grid
        totals = grid.weighted(self._equations.block.interior(values))
        means: Floats = np.add.reduce(totals, tuple(range(1, totals.ndim))) / grid.count
        return means
