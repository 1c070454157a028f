"""What theory says of a gas, from the reference table of the closure and none of the product."""

import csv
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

REFERENCE = Path(__file__).parents[1] / "reference"


def table(name):
    return list(csv.DictReader((REFERENCE / name).read_text().splitlines()))


def gas_in(row):
    """The [gas] table of a row of `dense.csv`."""
    gas = {"shape": row["shape"]} | {key: float(row[key]) for key in ("alpha", "beta", "kappa")}
    if phi := float(row["volume_fraction"]):
        gas |= {"dense": True, "volume_fraction": phi}
    return gas | ({} if row["friction"] == "inf" else {"friction": float(row["friction"])})


def contact_value(shape, phi):
    """χ, and D = d ln χ/d ln φ by a complex step."""
    z = phi * (1 + 1e-30j)
    if shape == "spheres":
        chi = (1 - z / 2) / (1 - z) ** 3 / (1 - (z / 0.64) ** 32)
    else:
        chi = (1 - 7 * z / 16) / (1 - z) ** 2 / (1 - (z / 0.82) ** 32)
    return np.real(chi), 1e30 * np.imag(chi) / np.real(chi)


@dataclass(frozen=True)
class Grains:
    """The parameters of a gas and its reduced coefficients."""

    shape: str
    alpha: float
    beta: float
    kappa: float
    tau_t: float
    zeta: float
    eta: float
    eta_b: float
    lambda_: float
    mu: float
    xi: float

    def __str__(self):
        return f"{self.shape}({self.alpha},{self.beta})"

    @property
    def gas(self):
        """The [gas] table of a case."""
        return {key: getattr(self, key) for key in ("shape", "alpha", "beta", "kappa")}

    @property
    def d(self):
        return {"spheres": 3, "disks": 2}[self.shape]

    @property
    def f(self):
        return {"spheres": 6, "disks": 3}[self.shape]

    @property
    def lambda_0(self):
        """In units of η0/m."""
        return {"spheres": 15 / 4, "disks": 4}[self.shape]

    @property
    def free_path(self):
        """ℓ in units of v/ν."""
        return {"spheres": 16 / 5 / math.sqrt(2 * math.pi), "disks": math.sqrt(math.pi / 2)}[
            self.shape
        ]

    @property
    def velocities(self):
        return ["u_x", "u_y", "u_z"][: self.d]

    def collision_frequency(self, volume_fraction=0.001, temperature=1.0, mass=1.0, diameter=1.0):
        root = math.sqrt(math.pi * self.tau_t * temperature / mass)
        if self.shape == "spheres":
            return 16 / 5 * 6 * volume_fraction / (math.pi * diameter) * root
        return 2 * 4 * volume_fraction / (math.pi * diameter) * root

    def wave_number(self, wavelength):
        """K = k v/ν, of a wavelength in mean free paths."""
        return 2 * math.pi / (wavelength * self.free_path)

    def shear_rate(self, wavelength):
        return self.zeta / 2 - self.eta * self.wave_number(wavelength) ** 2

    def longitudinal_matrix(self, wavelength):
        """The rate of change of (δn/n, δT/T, u∥/v) exp(ik·x), per unit s."""
        K, c = self.wave_number(wavelength), 2 / self.f * self.lambda_0
        viscosity = 2 * (1 - 1 / self.d) * self.eta + self.eta_b
        return np.array(
            [
                [0, 0, -1j * K],
                [
                    -self.zeta - c * self.mu * K**2,
                    -self.zeta / 2 - c * self.lambda_ * K**2,
                    -1j * K * (2 * self.tau_t / self.f - self.xi),
                ],
                [-1j * K, -1j * K, self.zeta / 2 - viscosity * K**2],
            ]
        )


def tabulated(shape, alpha, beta, kappa):
    (row,) = (
        row
        for row in table("closure.csv")
        if row["shape"] == shape
        and [float(row[key]) for key in ("alpha", "beta", "kappa")] == [alpha, beta, kappa]
    )
    names = "tau_t", "zeta", "eta", "eta_b", "lambda", "mu", "xi"
    return Grains(shape, alpha, beta, kappa, *(float(row[name]) for name in names))


SPHERES = tabulated("spheres", 0.8, 0.0, 0.4)
DISKS = tabulated("disks", 0.8, 0.0, 0.5)
SMOOTH_SPHERES = tabulated("spheres", 0.8, -1.0, 0.4)
LOSSY_SPHERES = tabulated("spheres", 0.7, -0.2, 0.4)
ELASTIC_SPHERES = tabulated("spheres", 1.0, 1.0, 0.4)
ELASTIC_DISKS = tabulated("disks", 1.0, 1.0, 0.5)
