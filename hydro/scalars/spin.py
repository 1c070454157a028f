"""Define the rotational temperature T_r of rough grains, as a scalar that the flow carries."""

from dataclasses import dataclass

from closure.gas import Gas, theory_of
from hydro.model.scalar import Scalar


@dataclass(frozen=True)
class Spin(Scalar):
    """`Spin` is the rotational temperature T_r of grains with `freedoms` ways to rotate.

    A grain's rotational energy is freedoms · T_r/2.
    """

    freedoms: int

    field = "T_r"
    key = "gas.theta"
    # A decoupled θ grows without bound. Beyond this its size changes nothing, to round-off.
    overflow_ratio = 1e80

    @property
    def energy_weight(self) -> float:
        return self.freedoms / 2

    def starting_value(self, gas: Gas) -> float:
        return gas.theta or 0.0

    def driven_ratio(self, gas: Gas) -> float:
        return float(theory_of(gas).state_when(driven=True).theta)
