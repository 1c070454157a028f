"""This module finds the five branches of small waves in a gas with two temperatures."""

import math

import numpy as np

from closure.models.two_temperature import TwoTemperatureModel
from closure.support.arrays import Complexes, Floats
from closure.two_temperatures.linear_waves import UniformGas
from closure.two_temperatures.options import check_valid
from hydro.stability.uniform_gas.eigenvalue_tracking import SPIN, matrices_at, tracked_order
from hydro.stability.uniform_gas.one_temperature_waves import BRANCHES

# These are the rows of the longitudinal matrix. With these unknowns the matrix is real, and T_r can
# be left off.
N, T_T, FLOW, T_R = range(4)  # They hold δn/n, δT_t/T_t, i u/v and δT_r/T_r.
SCANNED = np.geomspace(1e-5, 1e4, 2000)  # These wave numbers K are 1% apart.
ROUND_OFF = 1e-14  # A rate below this fraction of the largest at its wave number counts as 0.


class TwoTemperatureWaves:
    """A `TwoTemperatureWaves` is the linear theory of a uniform gas with two temperatures."""

    branches: tuple[str, ...] = (*BRANCHES, "spin")
    components: tuple[str, ...] = ("n", "T_t", "T_r", "u_parallel", "u_transverse")

    def __init__(self, model: TwoTemperatureModel) -> None:
        self._model, self._gas = model, model.uniform_gas()
        self._free_path_ratio, self.theta = model.grains.shape.free_path_ratio, self._gas.theta

    def eigenpairs(self, k: Floats) -> tuple[Complexes, Complexes]:
        """Return the complex rates and the eigenvectors at wave numbers `k` per mean free path."""
        return _eigenpairs(k / self._free_path_ratio, self._gas)

    def check_valid(self) -> None:
        """Raise `InputError` if these grains have no uniform state with a valid closure."""
        spin_share = self._model.grains.numbers.get("spin_share")
        check_valid(float(self.theta), self._gas.valid, spin_share)

    def shortest_growing(self) -> float:
        """Return a wavelength below which no wave grows, in mean free paths."""
        bounds = [] if self._model.is_heated else list(map(float, self._model.critical_lengths()))
        if K := _highest_growing(self._gas):
            bounds.append(2 * math.pi / (K * self._free_path_ratio))
        return min(bounds, default=math.inf)


def _eigenpairs(K: Floats, gas: UniformGas) -> tuple[Complexes, Complexes]:
    """Return the complex growth rates and the eigenvectors at the reduced wave numbers `K`.

    K is k times the thermal speed over the collision frequency. The last axis of the rates runs
    over the five modes, and the vectors have one more axis, over the fields.
    """
    K, valid, passive = np.broadcast_arrays(K, gas.valid, gas.spin_is_passive)
    parts = np.broadcast_to(_matrix_parts(gas), (*K.shape, 3, 4, 4))
    rates = np.full((*K.shape, 5), complex(np.nan, np.nan))
    vectors = np.full((*K.shape, 5, 5), complex(np.nan, np.nan))
    rates[valid, 0] = np.asarray(gas.flow_growth - gas.shear * K**2)[valid]
    vectors[valid, 0] = 0, 0, 0, 0, 1
    for where, solve in (
        (valid & ~passive, _sorted_eigenpairs),
        (valid & passive, _with_passive_spin),
    ):
        if where.any():
            rates[where, 1:], found = solve(parts[where], K[where])
            found = found[..., [N, T_T, T_R, FLOW, N]] * [1, 1, 1, -1j, 0]
            found *= np.exp(-1j * np.angle(found[..., :1]))
            vectors[where, 1:] = found / np.linalg.norm(found, axis=-1, keepdims=True)
    smooth = np.broadcast_to(gas.theta == 0, K.shape)
    rates[smooth, -1] = vectors[smooth, -1] = complex(np.nan, np.nan)
    return rates, vectors


def _highest_growing(gas: UniformGas) -> float:
    """Return a reduced wave number above which no longitudinal wave grows, or 0 if none grows.

    Unlike the critical length of the heat mode, this scan also finds waves that oscillate as they
    grow. `gas` must describe one kind of grain, with a valid closure.
    """
    size = T_R if gas.theta == 0 else T_R + 1
    rates = np.linalg.eigvals(matrices_at(_matrix_parts(gas)[:, :size, :size], SCANNED))
    grows = rates.real.max(axis=-1) > ROUND_OFF * np.abs(rates).max(axis=-1)
    return float(np.append(SCANNED[1:], np.inf)[grows].max(initial=0.0))


def _matrix_parts(gas: UniformGas) -> Floats:
    """Return the matrices that multiply 1, K and K² for longitudinal waves of wave number K."""
    parts = np.zeros((*gas.valid.shape, 3, 4, 4))
    uniform, first, second = np.moveaxis(parts, (-3, -2, -1), (0, 1, 2))
    first[N, FLOW], first[FLOW, N], first[FLOW, T_T] = -1, gas.Z_prime, gas.Z
    uniform[FLOW, FLOW], second[FLOW, FLOW] = gas.flow_growth, -gas.viscosity
    for row, own in (T_T, gas.of_t), (T_R, gas.of_r):
        uniform[row, N] = -own.zeta * (1 + gas.D)
        uniform[row, T_T], uniform[row, T_R] = own.slope - own.zeta / 2, -own.slope
        uniform[row, row] -= own.noise
        first[row, FLOW] = -own.heating
        second[row, N], second[row, T_T] = -own.along_n, -own.along_T_t
        second[row, T_R] = -own.along_T_r
    parts[np.asarray(gas.theta == 0), :, T_R] = 0
    return parts


def _sorted_eigenpairs(parts: Floats, K: Floats) -> tuple[Complexes, Complexes]:
    """Return the eigenvalues and eigenvectors of longitudinal waves: heat, sound, then spin."""
    roots, columns = (each.astype(complex) for each in np.linalg.eig(matrices_at(parts, K)))
    order = tracked_order(roots, parts, _rates_at_zero(parts[:, 0]), K)
    vectors = np.take_along_axis(np.swapaxes(columns, -1, -2), order[..., None], -2)
    return np.take_along_axis(roots, order, -1), vectors


def _rates_at_zero(uniform: Floats) -> Complexes:
    """Return the growth rates at zero wave number of the heat, two sound and any spin modes."""
    flow, thermal, spin = uniform[:, FLOW, FLOW], uniform[:, T_T, T_T], []
    if uniform.shape[-1] > T_R:
        both = np.linalg.eigvals(uniform[:, T_T::2, T_T::2])
        # The farther a rate is from that of T_t at a fixed θ, the more its wave changes θ.
        distances = np.abs(both - (thermal + uniform[:, T_T, T_R])[:, None])
        thermal, *spin = np.take_along_axis(both, distances.argsort(axis=-1), -1).T
    # In a cooling gas the flow's rate is the one that grows, and starts the heat branch.
    heat, sound = np.where(flow > 0, [flow, thermal], [thermal, flow])
    return np.stack([heat, 0 * flow, sound, *spin], axis=-1).astype(complex)


def _with_passive_spin(parts: Floats, K: Floats) -> tuple[Complexes, Complexes]:
    """Return the eigenvalues and eigenvectors of a gas in which T_r affects no other field.

    T_r is then driven by the other three waves, and has one wave of its own.
    """
    rates, vectors = np.zeros((len(K), 4), dtype=complex), np.zeros((len(K), 4, 4), dtype=complex)
    row = matrices_at(parts, K)[:, T_R]
    rates[:, :SPIN], vectors[:, :SPIN, :T_R] = _sorted_eigenpairs(parts[..., :T_R, :T_R], K)
    forcing = np.einsum("wbc,wc->wb", vectors, row)
    np.divide(forcing, rates - row[:, T_R, None], out=vectors[..., T_R], where=forcing != 0)
    rates[:, SPIN], vectors[:, SPIN, T_R] = row[:, T_R], 1
    return rates, vectors
