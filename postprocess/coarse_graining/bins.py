"""This module defines the cells in which grains are counted, and the sums that each cell keeps."""

import math
from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats
from hydro.model.problem import Problem

# These are the columns of a cell's sums. All but the counts are weighted by the grains' masses.
COUNT, MASS = 0, 1
OFFSET = 2  # These three sum the positions relative to the cell's centre.
MOMENTUM = 5  # These three sum the velocities.
HEAT = 8  # These three sum the squared velocities relative to the local flow.
FREEDOM = 11  # HEAT divided by these degrees of freedom is an unbiased temperature.
SPIN_HEAT, SPIN_FREEDOM = 12, 13  # Their ratio is the variance of the spin.
SQUARES, SPIN_SQUARES = 14, 15  # These sum the squares of the whole velocities and spins.
FLOW = 16  # This is the part of SQUARES that is not heat, in a cell that has a temperature.
FLOW_COUNT = 17  # This counts the grains of such a cell.
ROUND_OFF = 18  # This estimates the round-off error of the HEAT.
COLUMNS = 19


class Bins(NamedTuple):
    """`Bins` are the grid cells in which grains are counted, with lengths in grain diameters."""

    problem: Problem
    edges: list[Floats]
    cross_section: float  # This is the product of the sides that the case lacks, or 1.
    # Each cell is cut into so many subcells along each axis that the case lacks, to find the flow.
    subcells: int = 1
    fixed_momenta: int = 0  # So many components of the total momentum do not fluctuate.
    # If spheres are seen only in the plane of x and y, these axes stand in for the motion along z.
    like_the_unseen: tuple[int, ...] = ()

    @classmethod
    def of(cls, problem: Problem, cross_section: float) -> "Bins":
        edges = [axis.length / problem.gas.diameter * axis.edges for axis in problem.grid]
        return cls(problem, edges, cross_section)

    @property
    def heat_weights(self) -> Floats:
        """Return the weights with which the temperatures along x, y and z make up T_t."""
        weights = (np.arange(3) < self.problem.gas.d - bool(self.like_the_unseen)).astype(float)
        for axis in self.like_the_unseen:
            weights[axis] += 1 / len(self.like_the_unseen)
        return np.asarray(weights / self.problem.gas.d)

    @property
    def volume(self) -> float:
        """Return the box's volume, or under an open top the volume that the gas starts in."""
        diameter = self.problem.gas.diameter
        return self.cross_section * math.prod(length / diameter for length in self.problem.lengths)

    @property
    def per_cross_section(self) -> float:
        """Return 1 over the box's physical extent along the axes that the grid does not have.

        Totals such as the mass are multiplied by this, to match those of a 1D or 2D continuum run.
        """
        gas = self.problem.gas
        return 1 / (self.cross_section * gas.diameter ** (gas.d - self.problem.dimensions))
