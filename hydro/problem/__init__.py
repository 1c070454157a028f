"""What is to be solved: a gas, its fields, its cells and its walls, and what those conserve."""

from hydro.problem.axes import AXES, SIDES, VELOCITIES, Vector
from hydro.problem.definition import Problem
from hydro.problem.walls import Side, Surface, Wall, Walls

__all__ = ["AXES", "SIDES", "VELOCITIES", "Problem", "Side", "Surface", "Vector", "Wall", "Walls"]
