"""This module gives the transport coefficients of a mixture, at the mean temperature T = 1.

Each species' distribution is its Maxwellian times 1 + Φ_i, where Φ_i combines a few polynomials ψ.
The polynomials that are vectors, tensors and scalars obey three separate linear systems. In each,
`_Response` collects what the collisions do: to every ψ, and to the flux that they carry across.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from closure.mixture.collisions import NORMAL, Collisions, Grains, collisions_of
from closure.mixture.contact_values import contact_slopes, contact_values, nonlocal_terms
from closure.mixture.species import PAIRS, Mixture
from closure.mixture.uniform_state import UniformState, energy_densities, uniform_state
from closure.support.arrays import Floats

FIELDS = "1", "2", "T"  # These name the gradients of ln n_1, ln n_2 and ln T.


class _Pair(NamedTuple):
    """A `_Pair` holds the collisions of species i with species j, with their true rates."""

    i: int
    j: int
    collisions: Collisions
    distance: float  # This is σ_ij, or 0 in a dilute gas, whose collisions carry nothing across.


class _Moments(NamedTuple):
    """`_Moments` are quantities of one kind, in each collision of a `_Pair`.

    The first index is the collision, the second counts the polynomials or the gradients, and the
    last runs over the components of a vector or a tensor.
    """

    first: Floats  # These are the polynomials ψ of both grains before the collision,
    second: Floats
    change: Floats  # and this is the change of the first grain's.
    production_drive: Floats  # A unit gradient adds this to Φ_i + Φ_j in the production of ψ,
    transfer_drive: Floats  # and this in the transfer of what is `carried` across.
    carried: Floats


class _Response:
    """A `_Response` holds the productions of each ψ, and the collisions' flux, as linear functions.

    Their arguments are the amplitudes of the polynomials in Φ_1 and Φ_2, and the gradients.
    """

    def __init__(self, parts: list[tuple[_Pair, _Moments]], components: float) -> None:
        size, gradients = parts[0][1].first.shape[1], parts[0][1].production_drive.shape[1]
        production, drive = np.zeros((2, size, 2, size)), np.zeros((2, size, gradients))
        transfer, self.direct_flux = np.zeros((2, size)), np.zeros(gradients)
        for (i, j, collisions, _), moments in parts:
            # The mean of a product of two isotropic quantities follows from their contraction.
            rates = collisions.rates[:, None, None] / components
            change, carried = rates * moments.change, rates * moments.carried
            for species, psi in (i, moments.first), (j, moments.second):
                production[i, :, species] += _contracted(change, psi)
                transfer[species] += _contracted(carried, psi)[0]
            drive[i] += _contracted(change, moments.production_drive)
            self.direct_flux += _contracted(carried, moments.transfer_drive)[0]
        self.production = production.reshape(2 * size, 2 * size)
        self.drive, self.transfer = drive.reshape(2 * size, gradients), transfer.ravel()


def _contracted(first: Floats, second: Floats) -> Floats:
    return np.tensordot(first, second, axes=([0, 2], [0, 2]))


def transport_coefficients(mixture: Mixture, n: Floats) -> dict[str, float]:
    """Return a mixture's temperatures and coefficients, at the positive number densities `n`.

    The second species' flux of mass is −(D_1 ∇ln n_1 + D_2 ∇ln n_2 + D_T ∇ln T), and the heat flux
    is the same with K in place of D. All values are absolute, at T = 1.
    """
    state = uniform_state(mixture, n)
    pairs = list(_pairs(mixture, state))
    temperatures = np.zeros((2, 2))
    temperatures[:, : len(mixture.freedoms)] = state.temperatures
    found = {f"T_{a}_{i + 1}": temperatures[i, at] for i in (0, 1) for at, a in enumerate("tr")}
    found |= {"pressure": state.pressure, "zeta": state.zeta}
    for coefficients in _shear_viscosity, _compression, _diffusion_and_conduction:
        found |= coefficients(mixture, state, pairs)
    return {name: float(value) for name, value in found.items()}


def _pairs(mixture: Mixture, state: UniformState) -> Iterator[_Pair]:
    densities = np.outer(state.n, state.n) * contact_values(mixture, state.n)
    for i, j in PAIRS:
        found = collisions_of(mixture, i, j, state.temperatures, degree=5)
        distance = mixture.distances[i, j] if mixture.is_dense else 0.0
        yield _Pair(i, j, found._replace(rates=densities[i, j] * found.rates), distance)


def _flow_responses(state: UniformState, pair: _Pair) -> tuple[Floats, Floats]:
    """Return m V/T_t of both grains, which is the derivative of ln M by the flow velocity."""
    first, second = pair.collisions.first, pair.collisions.second
    return (
        first.species.mass * first.velocity / state.temperatures[pair.i, 0],
        second.species.mass * second.velocity / state.temperatures[pair.j, 0],
    )


def _thermal_responses(mixture: Mixture, temperatures: Floats, grains: Grains) -> Floats:
    """Return E_a/T_a − d_a/2, which is the derivative of ln M by each ln T_a of the species."""
    return np.asarray(grains.energies[:, : len(temperatures)] / temperatures - mixture.freedoms / 2)


def _shear_viscosity(mixture: Mixture, state: UniformState, pairs: list[_Pair]) -> dict[str, float]:
    """Solve the system of ψ = m (VV − V² I/d), which the traceless rate of strain drives."""
    d = mixture.shape.d

    def traceless(a: Floats, b: Floats) -> Floats:
        product = a[..., :d, None] * b[..., None, :d]
        product = (product + product.swapaxes(1, 2)) / 2
        product -= np.multiply.outer(np.trace(product, axis1=1, axis2=2), np.eye(d) / d)
        return product.reshape(-1, 1, d * d)

    def psi(grains: Grains) -> Floats:
        return grains.species.mass * traceless(grains.velocity, grains.velocity)

    def moments(pair: _Pair) -> _Moments:
        found, sigma, (of_first, of_second) = (
            pair.collisions,
            pair.distance,
            _flow_responses(state, pair),
        )
        return _Moments(
            psi(found.first),
            psi(found.second),
            psi(found.first_after) - psi(found.first),
            sigma * traceless(NORMAL, of_second),
            sigma / 2 * traceless(NORMAL, of_second - of_first),
            sigma / 2 * traceless(NORMAL, found.impulse),
        )

    response = _Response([(pair, moments(pair)) for pair in pairs], (d + 2) * (d - 1) / 2)
    T_t = state.temperatures[:, 0]
    stresses = 2 * state.n * T_t**2  # A unit amplitude gives each species this stress.
    matrix = response.production + np.diag(state.zeta / 2 * stresses)
    amplitudes = np.linalg.solve(matrix, 2 * state.n * T_t - response.drive[:, 0])
    return {"eta": -((stresses + response.transfer) @ amplitudes + response.direct_flux[0]) / 2}


def _compression(mixture: Mixture, state: UniformState, pairs: list[_Pair]) -> dict[str, float]:
    """Solve the system of ψ = E_a/T_a − d_a/2, which ∇·u drives, for η_b and ξ."""
    d, T = mixture.shape.d, state.temperatures

    def moments(pair: _Pair) -> _Moments:
        found, sigma, (of_first, of_second) = (
            pair.collisions,
            pair.distance,
            _flow_responses(state, pair),
        )
        gains = (found.first_after.energies - found.first.energies)[:, : T.shape[1]]
        scalars = (
            _thermal_responses(mixture, T[pair.i], found.first),
            _thermal_responses(mixture, T[pair.j], found.second),
            gains,
            sigma / d * of_second[:, :1],
            sigma / (2 * d) * (of_second - of_first)[:, :1],
            sigma / (2 * d) * found.impulse[:, :1],
        )
        return _Moments(*(each[..., None] for each in scalars))

    response = _Response([(pair, moments(pair)) for pair in pairs], 1)
    energies, kinetic_pressures = energy_densities(mixture, state.n, T).ravel(), np.zeros(T.shape)
    kinetic_pressures[:, 0] = state.n * T[:, 0]
    relaxation = np.diag(energies * (state.zeta / 2 - state.partial_rates.ravel()))
    # The last unknown is w = (D ln T/Dt)/∇·u, and the last equation keeps the total energy.
    matrix = np.block([[relaxation - response.production, energies[:, None]], [energies, 0.0]])
    by_density = energies * state.log_temperature_slopes[..., :2].sum(axis=-1).ravel()
    drive = response.drive[:, 0] + by_density - kinetic_pressures.ravel()
    solution = np.linalg.solve(matrix, np.append(drive, 0.0))
    stress = (kinetic_pressures.ravel() + response.transfer) @ solution[:-1] + response.direct_flux[
        0
    ]
    adiabatic = 2 * state.pressure / (mixture.shape.f * state.n.sum())
    return {"eta_b": -stress, "xi": solution[-1] + adiabatic}


def _diffusion_and_conduction(
    mixture: Mixture, state: UniformState, pairs: list[_Pair]
) -> dict[str, float]:
    """Solve the system of ψ = mV, E_t V and E_r V, which the gradients of the `FIELDS` drive."""
    response = _Response(_vector_moments(mixture, state, pairs), mixture.shape.d)
    fluxes, streaming = _free_streaming(mixture, state)
    size = len(fluxes) // 2
    # Each flux goes as this power of T, and so falls as the gas cools.
    powers = np.tile([0.5, 1.5, 1.5][:size], 2)

    def amplitudes(powers: Floats, drive: Floats) -> Floats:
        matrix = response.production + state.zeta * powers[:, None] * fluxes
        # The two balances of momentum say the same, so one gives way to a total mass flux of 0.
        matrix[0], drive[0] = fluxes[0] + fluxes[size], 0.0
        return np.asarray(np.linalg.solve(matrix, drive), float)

    drives = streaming - response.drive
    of_T = amplitudes(powers + 0.5, drives[:, 2])
    # A gradient of density makes the cooling uneven, and so changes the gradient of T.
    uneven = np.outer(fluxes @ of_T, state.zeta_slopes[:2])
    found = np.column_stack([amplitudes(powers, drives[:, :2] - uneven), of_T])
    is_energy = np.arange(2 * size) % size > 0
    mass = fluxes[size] @ found
    heat = (is_energy @ fluxes + response.transfer) @ found + response.direct_flux
    return {
        f"{symbol}_{field}": -value
        for symbol, values in (("D", mass), ("K", heat))
        for field, value in zip(FIELDS, values, strict=True)
    }


def _free_streaming(mixture: Mixture, state: UniformState) -> tuple[Floats, Floats]:
    """Return the fluxes N[ψ] of unit amplitudes, and the rates at which gradients lower each N."""
    from scipy.linalg import block_diag

    blocks, rates, density = [], [], state.n @ mixture.masses
    # The flux weights a grain by V², which gives its translation two more degrees of freedom.
    freedoms = mixture.freedoms + [2, 0][: len(mixture.freedoms)]
    for i, (n, mass, T) in enumerate(zip(state.n, mixture.masses, state.temperatures, strict=True)):
        means, variances = np.append(mass, freedoms * T / 2), np.append(0.0, freedoms * T**2 / 2)
        blocks.append(n * T[0] / mass * (np.outer(means, means) + np.diag(variances)))
        of_T = state.log_temperature_slopes[i]
        log_slopes = np.eye(3)[i] + of_T[0] + np.vstack([np.zeros(3), of_T])
        accelerations = T[0] / mass * log_slopes - state.pressure_slopes / density
        rates.append(n * means[:, None] * accelerations)
    return block_diag(*blocks), np.concatenate(rates)


def _vector_moments(
    mixture: Mixture, state: UniformState, pairs: list[_Pair]
) -> list[tuple[_Pair, _Moments]]:
    size, no_T = len(mixture.freedoms) + 1, ((0, 0), (0, 0), (0, 1))
    of_chi = np.pad(contact_slopes(mixture, state.n), no_T)
    nonlocal_slopes = np.pad(nonlocal_terms(mixture, state.n), no_T)

    def psi(grains: Grains) -> Floats:
        factors = np.insert(grains.energies, 0, grains.species.mass, axis=1)[:, :size]
        return factors[..., None] * grains.velocity[:, None]

    def of_maxwellian(i: int, grains: Grains) -> Floats:
        """Return the derivatives of ln M_i by each of the `FIELDS`."""
        thermal = _thermal_responses(mixture, state.temperatures[i], grains)
        return np.asarray(np.eye(3)[i] + thermal @ state.log_temperature_slopes[i])

    def moments(i: int, j: int, found: Collisions, sigma: float) -> _Moments:
        first, second = of_maxwellian(i, found.first), of_maxwellian(j, found.second)
        passed = (found.second_after.energies - found.second.energies) - (
            found.first_after.energies - found.first.energies
        )
        along_the_normal = (
            sigma * (second + (of_chi[i, j] + nonlocal_slopes[i, j]) / 2),
            sigma / 2 * (second - first + nonlocal_slopes[i, j]),
            sigma / 4 * passed.sum(axis=1, keepdims=True),
        )
        return _Moments(
            psi(found.first),
            psi(found.second),
            psi(found.first_after) - psi(found.first),
            *(np.multiply.outer(each, NORMAL) for each in along_the_normal),
        )

    return [(pair, moments(*pair)) for pair in pairs]
