"""This module gives the dimensional scales that turn reduced coefficients into physical ones."""

import math
from typing import NamedTuple

import numpy as np

from closure.errors import InputError
from closure.kinetic.shapes import Shape
from closure.support.arrays import Floats


class ReferenceScales(NamedTuple):
    """These scales, such as the mean free path, give units to the dimensionless coefficients."""

    mass_density: Floats
    pressure: Floats
    mean_free_path: Floats
    thermal_speed: Floats
    collision_frequency: Floats
    viscosity: Floats  # η0
    conductivity: Floats  # λ0
    dufour_scale: Floats  # λ0 T/n


class UniformState(NamedTuple):
    """A `UniformState` holds the inputs that fix the physical scales of a uniform gas."""

    shape: Shape
    volume_fraction: float
    temperature: float
    mass: float
    diameter: float

    @property
    def grain_volume(self) -> float:
        # A product overflows to inf, where a power would raise.
        return self.shape.unit_volume * math.prod([self.diameter] * self.shape.d)

    @property
    def number_density(self) -> float:
        return self.volume_fraction / self.grain_volume

    def scales(self, tau_t: float) -> ReferenceScales:
        """Return this gas's mean free path, viscosity and other scales, with T_t = `tau_t` T."""
        n, T = np.array([self.number_density, self.temperature])
        return scales(self.shape, tau_t, self.mass, self.diameter, n, T)

    def check_representable(self, tau_t: float) -> None:
        """Refuse the inputs if any scale overflows or underflows in double precision."""
        # The volume is checked first, because the scales divide by it.
        failed = first_unrepresentable({"grain_volume": np.asarray(self.grain_volume)})
        key = "diameter"
        if failed is None:
            density = {"number_density": np.asarray(self.number_density)}
            failed = first_unrepresentable(density | self.scales(tau_t)._asdict())
            # No single input is at fault, so blame the one that weighs most.
            powers = {"volume_fraction": 1, "temperature": 1, "mass": 1, "diameter": self.shape.d}
            key = max(powers, key=lambda name: powers[name] * abs(math.log(getattr(self, name))))
        if failed is not None:
            raise InputError(
                f"{key} = {getattr(self, key)}: puts the {failed} out of a double's range; "
                "use a value nearer 1"
            )


def scales(
    shape: Shape, tau_t: float, mass: float, diameter: float, n: Floats, T: Floats
) -> ReferenceScales:
    """Return a dilute gas's mean free path, viscosity and other scales, with T_t = `tau_t` `T`.

    The scales may overflow without a warning, which `first_unrepresentable` detects.
    """
    with np.errstate(all="ignore"):
        free_path = 1 / (shape.cross_section * n * np.float64(diameter) ** (shape.d - 1))
        speed = np.sqrt(tau_t * T / mass)
        frequency = shape.free_path_ratio * speed / free_path
        pressure = n * tau_t * T
        viscosity = pressure / frequency
        conductivity = shape.conductivity_ratio * viscosity / mass
        return ReferenceScales(
            mass_density=mass * n,
            pressure=pressure,
            mean_free_path=free_path,
            thermal_speed=speed,
            collision_frequency=frequency,
            viscosity=viscosity,
            conductivity=conductivity,
            dufour_scale=conductivity * T / n,
        )


def first_unrepresentable(quantities: dict[str, Floats]) -> str | None:
    """Return the name of the first quantity that overflowed or underflowed, or None if none did."""
    for name, value in quantities.items():
        if not np.all(np.isfinite(value) & (value >= np.finfo(np.float64).tiny)):
            return name.replace("_", " ")
    return None
