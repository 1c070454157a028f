"""What small waves depend on in a gas with two temperatures, and when they grow as it cools."""

from typing import NamedTuple

import numpy as np

from closure.support.arrays import Flags, Floats
from closure.theory import Theory
from closure.two_temperatures.cooling_rates import BathRates, cooling_slopes
from closure.two_temperatures.local_coefficients import contacts_of, values_at

# Decoupled spins are taken here. The coefficients differ from their limits by 1/√θ.
ENDLESS_THETA = 1e60


class Response(NamedTuple):
    """Of ln T_t or of ln T_r, in units of the true ν."""

    zeta: Floats
    slope: Floats  # θ ∂ζ/∂θ
    noise: Floats  # H
    heating: Floats  # −∂ln T/∂(∇·u)
    along_n: Floats  # the diffusivities that go with the gradients of ln n, ln T_t and ln T_r
    along_T_t: Floats
    along_T_r: Floats


class UniformGas(NamedTuple):
    """A uniform gas whose θ is steady or infinite, as a small wave sees it."""

    theta: Floats
    valid: Flags
    of_t: Response
    of_r: Response
    flow_growth: Floats  # of a uniform u/√T_t
    shear: Floats  # the diffusivities of momentum across and along the wave
    viscosity: Floats
    Z: Floats
    Z_prime: Floats  # d(φZ)/dφ
    D: Floats

    @property
    def spin_is_passive(self) -> Flags:
        """Whether T_r acts on nothing else, as when grains are smooth or decoupled."""
        return np.asarray((self.theta == 0) | np.isinf(self.theta))


def cooling_gas(theory: Theory) -> UniformGas:
    """Decoupled grains have no steady θ, and are given the limit that they approach."""
    theory.require_cooling("this theory")
    state = theory.state
    decoupled, zeta = state.decoupled, state.zeta
    gas = _gas_at(theory, np.where(decoupled, ENDLESS_THETA, state.theta), BathRates())

    def limit(response: Response, *vanishing: str) -> Response:
        zeros = {name: np.where(decoupled, 0.0, getattr(response, name)) for name in vanishing}
        return response._replace(**zeros)

    # The common rate is free of the cancellation in ζ_t and ζ_r.
    return gas._replace(
        theta=np.where(decoupled, np.inf, state.theta),
        of_t=limit(gas.of_t._replace(zeta=zeta), "slope", "along_T_r"),
        of_r=limit(gas.of_r._replace(zeta=zeta), "zeta", "slope", "heating"),
        flow_growth=zeta / 2,
    )


def heated_gas(theory: Theory, theta: Floats, bath: BathRates) -> UniformGas:
    """The bath must be the one that holds that θ steady."""
    return _gas_at(theory, theta, bath)._replace(flow_growth=-bath.gamma_t + 0 * theory.phi)


def both_thresholds(theory: Theory, has_two_temperatures: bool) -> tuple[Floats, Floats]:
    """The critical lengths of the cooling gas's shear and heat modes, in mean free paths."""
    if not has_two_temperatures:
        return theory.critical_lengths()
    gas = cooling_gas(theory)
    with np.errstate(all="ignore"):
        inverse_squares = gas.shear / gas.flow_growth, _heat_threshold(gas)
        lengths = 2 * np.pi / theory.shape.free_path_ratio * np.sqrt(inverse_squares)
    shear, heat = np.where(gas.valid, np.where(gas.flow_growth > 0, lengths, np.inf), np.nan)
    return shear, heat


def _heat_threshold(gas: UniformGas) -> Floats:
    """1/K² of the wave that stands still: its pressure is uniform, and both energies balance."""
    n_per_T_t, passive = -gas.Z / gas.Z_prime, gas.spin_is_passive
    # For each energy, the losses to collisions and to conduction per δln T_t and per δln θ.
    (a, b, A, B), of_r = (
        (
            each.zeta * (0.5 + (1 + gas.D) * n_per_T_t),
            each.slope,
            each.along_T_t + each.along_T_r + each.along_n * n_per_T_t,
            each.along_T_r,
        )
        for each in (gas.of_t, gas.of_r)
    )
    c, e, C, E = (np.where(passive, one, own) for one, own in zip((0, 0, 0, 1), of_r, strict=True))
    # The determinant is a quadratic in K². It is negative for long waves, which grow.
    long, middle, short = a * e - b * c, a * E + A * e - b * C - B * c, A * E - B * C
    larger = (np.abs(middle) + np.sqrt(middle**2 - 4 * long * short)) / 2
    return np.where(short > 0, np.where(middle < 0, short / larger, -larger / long), 0.0)


def _gas_at(theory: Theory, theta: Floats, bath: BathRates) -> UniformGas:
    shape, v = theory.shape, values_at(theory, theta, bath, theory.phi)
    chi, Z, D = v["chi"], v["Z"], theory.contact(theory.phi)[1]

    def response(kind: str, slope: Floats, noise: Floats, work: Floats, weight: Floats) -> Response:
        diffusivities = (weight * v[f"k_{kind}{gradient}"] for gradient in "ntr")
        return Response(v[f"zeta_{kind}"], slope, noise, work - v[f"xi_{kind}"], *diffusivities)

    with np.errstate(all="ignore"):
        slope_t, slope_r = cooling_slopes(contacts_of(theory), theta, shape)
        per_spin_energy = np.where(theta > 0, 2 * chi / (shape.d_r * theta), 0.0)
        of_t = response("t", slope_t, bath.H_t + 0 * Z, 2 * Z / shape.d, 2 * chi / shape.d)
        of_r = response("r", slope_r, bath.H_r + 0 * Z, 0 * Z, per_spin_energy)
    return UniformGas(
        theta=theta,
        valid=np.asarray(np.isfinite([*of_t, *of_r, v["eta"]]).all(axis=0)),
        of_t=of_t,
        of_r=of_r,
        flow_growth=0 * Z,
        shear=chi * v["eta"],
        viscosity=chi * (2 * (1 - 1 / shape.d) * v["eta"] + v["eta_b"]),
        Z=Z,
        Z_prime=Z + (Z - 1) * (1 + D),
        D=D + 0 * Z,
    )
