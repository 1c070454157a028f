"""This module names the axes, their two ends and the velocity's components, and turns vectors."""

import math

AXES = "xyz"
SIDES = ("min", "max")
VELOCITIES = ("u_x", "u_y", "u_z")
Vector = tuple[float, float, float]


def turned_about_x(vector: Vector, angle: float) -> Vector:
    """Return a vector's components after the y axis has turned by `angle` radians towards z."""
    (x, y, z), cosine, sine = vector, math.cos(angle), math.sin(angle)
    return x, cosine * y + sine * z, cosine * z - sine * y
