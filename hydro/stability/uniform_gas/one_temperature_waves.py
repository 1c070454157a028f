"""This module finds the four branches of small waves in a cooling gas with one temperature."""

import numpy as np

from closure import InputError
from closure.models.one_temperature import WaveCoefficients
from closure.support.arrays import Complexes, Floats
from closure.theory import Theory
from hydro.stability.uniform_gas.cubic_roots import continuous_order

BRANCHES = ("shear", "heat", "sound_plus", "sound_minus")


class OneTemperatureWaves:
    """A `OneTemperatureWaves` is the linear theory of a cooling gas with one temperature."""

    branches: tuple[str, ...] = BRANCHES
    components: tuple[str, ...] = ("n", "T", "u_parallel", "u_transverse")

    def __init__(self, theory: Theory) -> None:
        self._theory, self.theta = theory, theory.values["theta"]

    def eigenpairs(self, k: Floats) -> tuple[Complexes, Complexes]:
        """Return the complex rates and the eigenvectors at wave numbers `k` per mean free path."""
        return eigenpairs(k, self._theory)

    def check_valid(self) -> None:
        """Raise `InputError` if the closure is invalid for these grains."""
        if not self._theory.one_temperature.valid:
            kappa = float(self._theory.numbers["kappa"])
            raise InputError(f"kappa = {kappa}: the closure is invalid for these grains")

    def shortest_growing(self) -> float:
        """Return a wavelength below which no wave grows, in mean free paths."""
        return min(map(float, self._theory.model.critical_lengths()))


def eigenpairs(k: Floats, theory: Theory) -> tuple[Complexes, Complexes]:
    """Return the complex growth rates and the eigenvectors at wave numbers `k` per mean free path.

    The last axis of the rates runs over the shear, heat and two sound modes. The vectors have one
    more axis, which runs over the fields.
    """
    K, valid = np.broadcast_arrays(k / theory.shape.free_path_ratio, theory.one_temperature.valid)
    w = WaveCoefficients(*(np.where(valid, value, 1.0) for value in theory.waves(theory.phi)))
    half, zero, crowding = w.zeta / 2, np.zeros_like(K), w.zeta * (1 + w.D)
    # For (δn/n, δT/T, i u/v) the matrix is real, so a pair of roots is exactly conjugate.
    rows = (
        (zero, zero, -K),
        (-crowding - w.dufour * K**2, -half - w.conduction * K**2, -w.heating * K),
        (w.Z_prime * K, w.Z * K, half - w.viscosity * K**2),
    )
    roots, columns = np.linalg.eig(np.stack([np.stack(row, axis=-1) for row in rows], axis=-2))
    # The characteristic polynomial's coefficients, in powers of K².
    sound = w.Z_prime + w.Z * w.heating
    order = continuous_order(
        roots.astype(complex),
        np.array([zero, w.conduction + w.viscosity]),
        np.array(
            [-(half**2), sound + half * (w.viscosity - w.conduction), w.conduction * w.viscosity]
        ),
        np.array(
            [zero, half * w.Z_prime - crowding * w.Z, w.conduction * w.Z_prime - w.dufour * w.Z]
        ),
        np.asarray(K**2),
    )
    rates = np.zeros((*K.shape, 4), dtype=complex)
    rates[..., 0] = half - w.shear * K**2
    rates[..., 1:] = np.take_along_axis(roots, order, -1)
    vectors = np.zeros((*K.shape, 4, 4), dtype=complex)
    vectors[..., 0, 3] = 1
    columns = np.take_along_axis(columns, order[..., None, :], -1)
    vectors[..., 1:, :3] = np.swapaxes(columns, -1, -2) * [1, 1, -1j]
    vectors *= np.exp(-1j * np.angle(vectors[..., :1]))
    rates[~valid] = vectors[~valid] = complex(np.nan, np.nan)
    return rates, vectors
