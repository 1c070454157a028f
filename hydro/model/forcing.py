"""Define the sum of the uniform sources, in the form in which the kernels apply it."""

import operator
from typing import NamedTuple


class Forcing(NamedTuple):
    """A `Forcing` holds the coefficients of sources that are the same everywhere, such as gravity.

    The kernels add these terms, where σ is the scaled time and S is n times a scalar such as T_r:

        ∂(n u)/∂σ = n acceleration − drag n u
        ∂E/∂σ     = n u·acceleration + heating n − 2 drag E
        ∂S/∂σ     = scalar_heating n − 2 scalar_drag S

    All are in the solver's units, with v = `Scales.speed` and ν = `Scales.frequency`. The unit of
    energy and of T_r is m v², which is `Scales.translational_temperature`. So a power P for each
    grain gives heating = P/(m v² ν), and a rate γ gives drag = γ/ν.
    """

    acceleration: tuple[float, float, float] = (0.0, 0.0, 0.0)
    heating: float = 0.0
    drag: float = 0.0
    scalar_heating: float = 0.0
    scalar_drag: float = 0.0

    def plus(self, other: "Forcing") -> "Forcing":
        x, y, z = map(operator.add, self.acceleration, other.acceleration)
        return Forcing((x, y, z), *map(operator.add, self[1:], other[1:]))
