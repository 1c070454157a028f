"""This module finds the partial temperatures of a uniform mixture, at the mean temperature T = 1.

The index i is the species, and a is translation or rotation. In the cooling state all the cooling
rates ζ_ia are equal. In the driven state those of translation are equal, and those of spin are 0.
"""

from typing import NamedTuple

import numpy as np

from closure.errors import OutsideTheory
from closure.mixture.collisions import collisions_of
from closure.mixture.contact_values import contact_values
from closure.mixture.derivatives import log_derivatives
from closure.mixture.species import PAIRS, Mixture
from closure.support.arrays import Floats

COLD_SPIN = 1e-4  # The search starts from this T_r/T_t, since hot spins may have another root.
LARGEST_RATIO = 1e9  # If T_r/T_t grows beyond this, a spin has decoupled.
LONGEST_RELAXATION = 1e9  # This is in collision times.
NEARLY_SETTLED, SETTLED = 1e-6, 1e-11  # Each ln T_ia may change this fast, per collision time.


class UniformState(NamedTuple):
    """A `UniformState` holds a mixture's reference state, and how it changes with the fields.

    The last index of a slope is the field: ln n_1, ln n_2 or ln T.
    """

    n: Floats
    temperatures: Floats  # These are the T_ia. A smooth mixture has no column for the spin.
    partial_rates: Floats  # These are the ζ_ia.
    zeta: float
    pressure: float
    log_temperature_slopes: Floats
    zeta_slopes: Floats
    pressure_slopes: Floats


def uniform_state(mixture: Mixture, n: Floats) -> UniformState:
    """Return the reference state at the positive number densities `n`, or raise `OutsideTheory`."""
    temperatures = _settled_temperatures(mixture, n)
    count = temperatures.size

    def equations_and_results(point: Floats) -> Floats:
        n, T = point[:2], point[2:].reshape(2, -1)
        rates = cooling_rates(mixture, n, T)
        results = _mean_rate(mixture, n, T, rates), partial_pressures(mixture, n, T).sum()
        return np.append(_residual(mixture, n, T, rates), results)

    jacobian = log_derivatives(equations_and_results, np.append(n, temperatures))
    # By the implicit function theorem, the temperatures follow the densities in this way.
    following = -np.linalg.solve(jacobian[:count, 2:], jacobian[:count, :2])
    of_zeta, of_pressure = jacobian[count:, :2] + jacobian[count:, 2:] @ following
    rates = cooling_rates(mixture, n, temperatures)
    zeta = _mean_rate(mixture, n, temperatures, rates)
    pressure = float(partial_pressures(mixture, n, temperatures).sum())
    return UniformState(
        n,
        temperatures,
        rates,
        zeta,
        pressure,
        np.column_stack([following, np.ones(count)]).reshape(2, -1, 3),
        np.append(of_zeta, zeta / 2),
        np.append(of_pressure, pressure),
    )


def energy_densities(mixture: Mixture, n: Floats, temperatures: Floats) -> Floats:
    """Return the energies e_ia per volume."""
    return np.asarray(np.outer(n, mixture.freedoms) * temperatures / 2)


def cooling_rates(mixture: Mixture, n: Floats, temperatures: Floats) -> Floats:
    """Return the rates ζ_ia at which collisions lower each ln T_ia."""
    chi, gains = contact_values(mixture, n), np.zeros((2, 2))
    for i, j in PAIRS:
        found = collisions_of(mixture, i, j, temperatures, degree=3)
        changes = found.first_after.energies - found.first.energies
        gains[i] += n[i] * n[j] * chi[i, j] * (found.rates @ changes)
    return -gains[:, : temperatures.shape[1]] / energy_densities(mixture, n, temperatures)


def partial_pressures(mixture: Mixture, n: Floats, temperatures: Floats) -> Floats:
    """Return each species' part p_i of the pressure."""
    ideal, d, masses = n * temperatures[:, 0], mixture.shape.d, mixture.masses
    if not mixture.is_dense:
        return np.asarray(ideal)
    alpha = np.reshape([mixture.contact(i, j).alpha for i, j in PAIRS], (2, 2))
    excluded = contact_values(mixture, n) * mixture.distances**d * mixture.solid_angle / (2 * d)
    transfer = (1 + alpha) * masses / np.add.outer(masses, masses)
    return np.asarray(ideal * (1 + (excluded * transfer) @ n))


def _mean_rate(mixture: Mixture, n: Floats, temperatures: Floats, rates: Floats) -> float:
    return float(np.average(rates, weights=energy_densities(mixture, n, temperatures)))


def _drift(mixture: Mixture, n: Floats, temperatures: Floats, rates: Floats) -> Floats:
    """Return how fast each ln T_ia changes per collision time, while the total energy is kept."""
    energies = energy_densities(mixture, n, temperatures)
    # Walls restore the lost energy to the translation alone, and a change of units to all alike.
    is_heated = np.array([1.0, not mixture.is_driven])[: temperatures.shape[1]]
    heating = is_heated * (rates * energies).sum() / (is_heated * energies).sum()
    speeds = np.sqrt(temperatures[:, 0] / mixture.masses)
    cross_sections = contact_values(mixture, n) * mixture.distances ** (mixture.shape.d - 1)
    frequency = (cross_sections @ n * speeds).max()
    return np.asarray((heating - rates).ravel() / frequency)


def _residual(mixture: Mixture, n: Floats, temperatures: Floats, rates: Floats) -> Floats:
    """Return the equations of the reference state, of which one says that the mean T is 1."""
    energies = energy_densities(mixture, n, temperatures)
    residual = _drift(mixture, n, temperatures, rates)
    # The drifts keep the energy, so the first follows from the others.
    residual[0] = np.log(energies.sum() / (mixture.shape.f / 2 * n.sum()))
    return residual


def _settled_temperatures(mixture: Mixture, n: Floats) -> Floats:
    """Let the temperatures relax from cold spins, and finish with Newton's method."""
    from scipy.integrate import solve_ivp
    from scipy.optimize import root

    def temperatures(logs: Floats) -> Floats:
        return np.exp(logs).reshape(2, -1)

    def drift(_: float, logs: Floats) -> Floats:
        T = temperatures(logs)
        return _drift(mixture, n, T, cooling_rates(mixture, n, T))

    def residual(logs: Floats) -> Floats:
        T = temperatures(logs)
        return _residual(mixture, n, T, cooling_rates(mixture, n, T))

    def is_over(time: float, logs: Floats) -> float:
        unsettled = abs(drift(time, logs)).max() - NEARLY_SETTLED
        return float(min(unsettled, np.log(LARGEST_RATIO) - np.ptp(logs)))

    is_over.terminal = True  # type: ignore[attr-defined]
    start = np.tile([1.0, COLD_SPIN][: len(mixture.freedoms)], (2, 1))
    start *= mixture.shape.f / 2 * n.sum() / energy_densities(mixture, n, start).sum()
    logs = np.log(start).ravel()
    if is_over(0.0, logs) > 0:
        span = 0.0, LONGEST_RELAXATION
        logs = solve_ivp(drift, span, logs, "LSODA", events=is_over, rtol=1e-4).y[:, -1]
    if abs(drift(0.0, logs)).max() < 2 * NEARLY_SETTLED:
        found = root(residual, logs, tol=1e-13)
        if abs(found.fun).max() < SETTLED:
            return temperatures(found.x)
    share = n[1] * mixture.grain_volumes[1] / (n @ mixture.grain_volumes)
    advice = "" if mixture.is_driven else '; try reference_state = "driven"'
    raise OutsideTheory(
        f"share = {share:.3g}: this mixture has no reference state there, because the spin of one "
        f"species decouples from the translation{advice}"
    )
