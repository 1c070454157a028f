"""Compile the dilute gas of Kremer, Santos and Garzó, Phys. Rev. E 90, 022205 (2014), Table I."""

from typing import NamedTuple

from hydro.kernels.laws.law import Law
from hydro.kernels.laws.stress_and_heat_flux import TransportCoefficients
from hydro.kernels.simd.vector_type import Vec


class _DiluteConstants(NamedTuple):
    heat_capacity: float  # This is f/(2 τ_t).
    # The next four are the `TransportCoefficients`.
    viscosity: float
    second_viscosity: float
    conductivity: float
    dufour: float
    cooling: float  # This is ζ*.
    xi: float
    sound: float  # This is the speed of sound over √T.


class DiluteLaw(_DiluteConstants, Law):
    """A `DiluteLaw` is the compiled dilute closure.

    Only its cooling rate depends on the density.
    """

    is_ideal = True

    def compressibility(self, n: Vec) -> Vec:
        return 1.0

    def sound_ratio(self, n: Vec) -> Vec:
        return self.sound

    def transport_at(self, n: Vec) -> TransportCoefficients:
        return TransportCoefficients(
            self.viscosity, self.second_viscosity, self.conductivity, self.dufour
        )

    def cooling_terms(self, n: Vec) -> tuple[Vec, Vec]:
        return self.cooling * n, self.xi

    def free_path(self, n: Vec) -> Vec:
        return 1.0 / n

    def distance_to_bounds(self, n: Vec) -> Vec:
        return n

    def heat_potential(self, log_n: Vec, log_T: Vec) -> Vec:
        # The two terms of q nearly cancel in a cluster, so they are differenced as one.
        return self.conductivity * log_T + self.dufour * log_n

    def heat_drive(self, transport: TransportCoefficients, of_potential: Vec, of_log_n: Vec) -> Vec:
        return of_potential
