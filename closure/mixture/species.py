"""This module describes the two species of a mixture, and their three kinds of contact."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from closure.kinetic.shapes import Shape
from closure.support.arrays import Floats

PAIRS = (0, 0), (0, 1), (1, 0), (1, 1)


class Species(NamedTuple):
    """A `Species` is one kind of grain. Its moment of inertia is κ m σ²/4, with κ above 0."""

    mass: float
    diameter: float
    kappa: float


class Contact(NamedTuple):
    """A `Contact` holds the restitutions and Coulomb's coefficient of one pair of species."""

    alpha: float
    beta: float
    friction: float = math.inf

    @property
    def is_smooth(self) -> bool:
        return self.beta == -1 or self.friction == 0


@dataclass(frozen=True)
class Mixture:
    """A `Mixture` holds all that its transport coefficients depend on, except the densities."""

    shape: Shape
    species: tuple[Species, Species]
    contacts: tuple[Contact, Contact, Contact]  # The mixed contact stands between the others.
    packing_limit: float | None = None  # A dilute mixture has none.
    is_driven: bool = False  # Its spins are then steady, and do not cool with the translation.

    @property
    def is_dense(self) -> bool:
        return self.packing_limit is not None

    @property
    def is_smooth(self) -> bool:
        return all(contact.is_smooth for contact in self.contacts)

    @property
    def masses(self) -> Floats:
        return np.array([each.mass for each in self.species], float)

    @property
    def diameters(self) -> Floats:
        return np.array([each.diameter for each in self.species], float)

    @property
    def distances(self) -> Floats:
        """Return the distances σ_ij between the centres of two grains that touch."""
        return np.add.outer(self.diameters, self.diameters) / 2

    @property
    def grain_volumes(self) -> Floats:
        return np.asarray(self.shape.unit_volume * self.diameters**self.shape.d)

    @property
    def freedoms(self) -> Floats:
        """Return the numbers of degrees of freedom of translation and, unless smooth, of spin."""
        return np.array([self.shape.d, self.shape.d_r][: 1 if self.is_smooth else 2], float)

    @property
    def solid_angle(self) -> float:
        """Return the full solid angle Ω, which is 4π for spheres and 2π for disks."""
        return 2 * math.pi * (self.shape.d - 1)

    def contact(self, i: int, j: int) -> Contact:
        return self.contacts[i + j]

    def densities(self, volume_fraction: float, share: float) -> Floats:
        """Return both number densities, if the second species has this `share` of the volume."""
        return np.asarray(volume_fraction * np.array([1 - share, share]) / self.grain_volumes)
