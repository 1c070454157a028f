"""These closures of other papers serve dense gases of smooth grains.

They have the pressure and the cooling rate of the Enskog closure, and ξ = 0. For spheres, let φ be
the volume fraction, χ the contact value, D = d ln χ/d ln φ, and

    h = (1 + α)/2,    x = φχ,    a = 1 + 8hx/5,    b = 1 + 12hx/5.

Each class gives the part of the reduced viscosity η* and conductivity λ* that a dilute gas has too.
Collisions add the same to those of Lun and of Gidaspow:

    η_b* = 256 h φx/(5π),    3η_b*/5 to η*,    512 h φx/(25π) to λ*/τ_t.

So χ times each coefficient is a quadratic in x, as in the Enskog closure, whose compiled form
therefore serves them all.
"""

import functools
from typing import ClassVar

import numpy as np

from closure.errors import InputError
from closure.kinetic.grains import GrainKinetics
from closure.models.enskog import EnskogModel, Polynomials, polynomials_of, product
from closure.options import Options
from closure.support.arrays import Floats


class SmoothGrainModel(EnskogModel):
    """A `SmoothGrainModel` replaces the Enskog closure's transport coefficients by another's."""

    allows_two_temperatures = False
    shapes: ClassVar[tuple[str, ...]] = ("spheres",)

    def __init__(self, grains: GrainKinetics, options: Options) -> None:
        super().__init__(grains, options)
        if grains.shape.name not in self.shapes:
            raise InputError(
                f'closure = "{self.name}": is a theory of spheres; for disks use "nearly-elastic" '
                "or a closure_table"
            )
        if not np.all(grains.contacts.are_smooth):
            raise InputError(
                f'closure = "{self.name}": is a theory of smooth grains, and these are rough; set '
                "beta = -1, or leave the closure out"
            )

    @functools.cached_property
    def polynomials(self) -> Polynomials:
        own = polynomials_of(self.grains.state, self.grains.dilute)
        return own._replace(xi=0 * own.xi, mu_t=0 * own.mu_t)._replace(**self._transport())

    def _transport(self) -> dict[str, Floats]:
        """Return the polynomials `eta`, `eta_b` and `lambda_t`, and `mu_t` unless it is 0."""
        raise NotImplementedError

    @property
    def _h(self) -> Floats:
        return (1 + self.grains.numbers["alpha"]) / 2

    def _linear(self, slope: Floats | float) -> Floats:
        """Return the polynomial 1 + slope · hx/5."""
        return np.array([np.ones_like(self._h), slope * self._h / 5])

    def _with_collisions(self, eta: Floats, lambda_t: Floats) -> dict[str, Floats]:
        eta_b = np.multiply.outer([0, 0, 256 / (5 * np.pi)], self._h)
        return {"eta": eta + 3 / 5 * eta_b, "eta_b": eta_b, "lambda_t": lambda_t + 2 / 5 * eta_b}


class GidaspowModel(SmoothGrainModel):
    """This is the closure of Gidaspow, Multiphase Flow and Fluidization (Academic Press, 1994).

    Its own parts are η* = a²/(hχ) and λ*/τ_t = b²/(hχ), and it has no μ.
    """

    name = "gidaspow"

    def _transport(self) -> dict[str, Floats]:
        h, a, b = self._h, self._linear(8), self._linear(12)
        return self._with_collisions(product(a, a) / h, product(b, b) / h)


class LunModel(SmoothGrainModel):
    """This is the closure of Lun, Savage, Jeffrey and Chepurniy, J. Fluid Mech. 140, 223 (1984).

    With k = 8b/(h (41 − 33h) χ), its own parts are

        η* = a (1 + 8h (3h − 2) x/5)/(h (2 − h) χ),
        λ*/τ_t = k (1 + 12h² (4h − 3) x/5),
        μ*/τ_t = (12/5) k h (h − 1) (2h − 1) (2 + D) x.
    """

    name = "lun"

    def _transport(self) -> dict[str, Floats]:
        h, a, b = self._h, self._linear(8), self._linear(12)
        k = 8 * b / (h * (41 - 33 * h))  # As in all the polynomials, the factor 1/χ is left out.
        eta = product(a, self._linear(8 * (3 * h - 2))) / (h * (2 - h))
        lambda_t = product(k, self._linear(12 * h * (4 * h - 3)))
        mu = product(k, np.array([0 * h, 12 / 5 * h * (h - 1) * (2 * h - 1)]))
        # The two rows are the factors of 1 and of D. Unlike `lambda_t`, they include τ_t.
        mu_t = self.grains.dilute["tau_t"] * np.array([2 * mu, mu])
        return self._with_collisions(eta, lambda_t) | {"mu_t": mu_t}


class NearlyElasticModel(SmoothGrainModel):
    """A `NearlyElasticModel` has the viscosities and conductivity of elastic grains, and no μ.

    Papers often cite Jenkins and Richman, Arch. Ration. Mech. Anal. 87, 355 (1985), for it.
    """

    name = "nearly-elastic"
    shapes = "spheres", "disks"

    def _transport(self) -> dict[str, Floats]:
        numbers = {**self.grains.numbers, "alpha": np.ones_like(self._h)}
        elastic = GrainKinetics(self.grains.shape, numbers, is_driven=False)
        found = polynomials_of(elastic.state, elastic.dilute)
        return {"eta": found.eta, "eta_b": found.eta_b, "lambda_t": found.lambda_t}
