"""This module holds the constants in which spheres and disks differ."""

import math
from dataclasses import dataclass
from fractions import Fraction

from closure.errors import InputError
from closure.support.ranges import Range


@dataclass(frozen=True)
class Shape:
    """A `Shape` holds the constants of spheres or of disks, such as their degrees of freedom."""

    name: str
    d: int  # translational degrees of freedom
    d_r: int  # rotational degrees of freedom
    uniform_kappa: float
    max_kappa: float  # This κ has all the mass on the surface.
    close_packing: float  # the volume fraction of random close packing
    freezing: float  # the volume fraction at which the fluid starts to crystallise
    contact_slope: float  # a in the contact value χ = (1 − aφ)/(1 − φ)^d
    unit_volume: float  # grain volume / σ^d
    cross_section: float  # 1 / (ℓ n σ^(d-1)), with the mean free path ℓ
    free_path_ratio: float  # collision frequency × mean free path / thermal speed
    conductivity_ratio: float  # mass × conductivity / viscosity, for smooth elastic grains
    cooling_factor: float  # the prefactor of the cooling rates of translation and rotation

    @property
    def f(self) -> int:
        """Return the number of degrees of freedom, translational and rotational."""
        return self.d + self.d_r


SPHERES = Shape(
    name="spheres",
    d=3,
    d_r=3,
    uniform_kappa=2 / 5,
    max_kappa=2 / 3,
    close_packing=0.64,
    freezing=0.49,
    contact_slope=1 / 2,
    unit_volume=math.pi / 6,
    cross_section=math.sqrt(2) * math.pi,
    free_path_ratio=16 / (5 * math.sqrt(2 * math.pi)),
    conductivity_ratio=15 / 4,
    cooling_factor=5 / 3,
)
DISKS = Shape(
    name="disks",
    d=2,
    d_r=1,
    uniform_kappa=1 / 2,
    max_kappa=1.0,
    close_packing=0.82,
    freezing=0.70,
    contact_slope=7 / 16,
    unit_volume=math.pi / 4,
    cross_section=2 * math.sqrt(2),
    free_path_ratio=math.sqrt(math.pi / 2),
    conductivity_ratio=4.0,
    cooling_factor=2.0,
)


def shape_named(name: object) -> Shape:
    """Return the shape that has this name, or refuse the name."""
    for shape in (SPHERES, DISKS):
        if isinstance(name, str) and name == shape.name:
            return shape
    raise InputError(f'shape = {name!r}: must be "spheres" or "disks"')


def kappa_range(shape: Shape) -> Range:
    """Return the range of the reduced moment of inertia κ, from a point mass to a thin shell."""
    allowed = f"in [0, {Fraction(shape.max_kappa).limit_denominator(10)}] for {shape.name}"
    return Range(0.0, shape.max_kappa, allowed, includes_low=True, includes_high=True)


def volume_fraction_range(shape: Shape) -> Range:
    """Return the volume fractions between vacuum and random close packing, both excluded."""
    return Range(0.0, shape.close_packing, f"in (0, {shape.close_packing}) for {shape.name}")
