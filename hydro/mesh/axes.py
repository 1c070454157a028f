"""The names of the directions."""

AXES = "xyz"
SIDES = ("min", "max")
VELOCITIES = ("u_x", "u_y", "u_z")
Vector = tuple[float, float, float]
