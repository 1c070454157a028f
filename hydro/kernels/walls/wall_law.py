"""Define the interface of a wall's law.

A law is a function of the wall's record and a `GasAtWall`. It returns the share of the no-slip
stresses that acts, and the flux of energy into the gas in the wall's own frame.
"""

from typing import NamedTuple

from hydro.kernels.laws.law import TransportCoefficients
from hydro.kernels.simd.vector_type import Vec


class GasAtWall(NamedTuple):
    """A `GasAtWall` holds the state of the gas on a wall, and the fluxes that it would have."""

    transport: TransportCoefficients
    p: Vec
    speed: Vec  # This is √T, as the wall holds it or else as the cells suggest it.
    conducted: Vec  # This heat flux would enter the gas if it had that temperature on the wall.
    stresses: tuple[Vec, Vec, Vec]  # These shear stresses would act if it did not slip.
    per_gap: Vec  # A gradient falls by this much when the value on the wall rises by 1.
