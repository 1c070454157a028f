"""This module names the axes, their two ends and the components of the velocity."""

AXES = "xyz"
SIDES = ("min", "max")
VELOCITIES = ("u_x", "u_y", "u_z")
Vector = tuple[float, float, float]
