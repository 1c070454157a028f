"""The dimensional scales that turn reduced coefficients into physical ones."""

from typing import NamedTuple

import numpy as np

from closure.kinetic.shapes import Shape
from closure.support.arrays import Floats


class ReferenceScales(NamedTuple):
    """Reference values at one density and temperature."""

    mass_density: Floats
    pressure: Floats
    mean_free_path: Floats
    thermal_speed: Floats
    collision_frequency: Floats
    viscosity: Floats  # η0
    conductivity: Floats  # λ0
    dufour_scale: Floats  # λ0 T/n


def scales(
    shape: Shape, tau_t: float, mass: float, diameter: float, n: Floats, T: Floats
) -> ReferenceScales:
    """Evaluate the scales. They may overflow, silently: see `first_unrepresentable`."""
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
    """Name, in words, the first positive quantity that has overflowed or underflowed."""
    for name, value in quantities.items():
        if not np.all(np.isfinite(value) & (value >= np.finfo(np.float64).tiny)):
            return name.replace("_", " ")
    return None
