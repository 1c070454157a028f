"""The cells that grains are counted in, and what is kept of each. Lengths are in diameters."""

import math
from typing import NamedTuple

from closure.support.arrays import Floats
from hydro.boundaries.open_top import OpenTop
from hydro.model.problem import Problem

# Sums over a cell's grains, each weighted by its mass. OFFSET is from the cell's centre, and HEAT
# is of the velocity less the flow. HEAT over FREEDOM is a temperature, without a bias.
COUNT, MASS, OFFSET, MOMENTUM, HEAT, FREEDOM = 0, 1, 2, 5, 8, 11
SPIN_HEAT, SPIN_FREEDOM, SQUARES, SPIN_SQUARES = 12, 13, 14, 15
# FLOW is the part of SQUARES that is not heat. It is known only where the grains of one replica
# have a temperature of their own, and FLOW_COUNT counts those. ROUND_OFF is that of the HEAT.
FLOW, FLOW_COUNT, ROUND_OFF, COLUMNS = 16, 17, 18, 19


class Bins(NamedTuple):
    problem: Problem
    edges: list[Floats]
    breadth: float  # the product of the sides that the case lacks
    aloft: float  # the share of the grains in free flight
    # Each cell is cut into so many parts along each axis that the case lacks, to find the flow.
    parts: int = 1
    fixed_momenta: int = 0  # the number of components of the total momentum that have no noise

    @classmethod
    def of(cls, problem: Problem, breadth: float) -> "Bins":
        edges = [axis.length / problem.gas.diameter * axis.edges for axis in problem.grid]
        top = problem.find(OpenTop)
        return cls(problem, edges, breadth, top.share_in_flight(problem) if top else 0.0)

    @property
    def volume(self) -> float:
        """Towards an open side, of what the gas fills at the start."""
        diameter = self.problem.gas.diameter
        return self.breadth * math.prod(length / diameter for length in self.problem.lengths)
