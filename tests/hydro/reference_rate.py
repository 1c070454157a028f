"""The equations in plain NumPy, with spectral derivatives of point values on a periodic grid.

The units make m, the mean n, and v and ν at the reference temperature all 1. A state holds n, E
and n u. Fields are n, T over the reference temperature, and u.
"""

import numpy as np

from tests.hydro.setups import centres


def derivative(field, axis, sides):
    if axis >= field.ndim:
        return np.zeros_like(field)
    count = field.shape[axis]
    k = 2 * np.pi * np.fft.rfftfreq(count, sides[axis] / count)
    spectrum = np.fft.rfft(field.swapaxes(axis, -1))
    return np.fft.irfft(1j * k * spectrum, count).swapaxes(axis, -1)


def cell_averages(rows, cells):
    """On any grid, of the Fourier series through each row's values at its own cells' centres."""
    for axis, count in enumerate(cells, 1):
        points = rows.shape[axis]
        waves = np.fft.fftfreq(points, 1 / points)
        analysis = np.exp(-2j * np.pi * np.outer(waves, *centres([points]))) / points
        synthesis = np.exp(2j * np.pi * np.outer(*centres([count]), waves)) * np.sinc(waves / count)
        rows = (rows.swapaxes(axis, -1) @ (synthesis @ analysis).real.T).swapaxes(axis, -1)
    return rows


def conserved(grains, fields):
    n, T, u = fields[0], fields[1] / grains.tau_t, fields[2:]
    return np.array([n, n * (u**2).sum(0) / 2 + grains.f / 2 * n * T, *(n * u)])


def primitive(grains, state):
    n, E, u = state[0], state[1], state[2:] / state[0]
    T = (E - n * (u**2).sum(0) / 2) / (grains.f / 2 * n)
    return np.array([n, grains.tau_t * T, *u])


def reference_rate(grains, lengths, state):
    """∂(state)/∂t in a box whose lengths are in mean free paths."""
    sides = np.multiply(lengths, grains.free_path)
    fields = primitive(grains, state)
    n, T, u, E = fields[0], fields[1] / grains.tau_t, fields[2:], state[1]
    identity = np.eye(len(u)).reshape(len(u), len(u), *[1] * n.ndim)

    def gradient(field):
        return np.array([derivative(field, axis, sides) for axis in range(len(u))])

    def divergence(vector):
        return sum(derivative(vector[axis], axis, sides) for axis in range(n.ndim))

    nu = n * np.sqrt(grains.tau_t * T)
    eta_0 = n * grains.tau_t * T / nu
    lambda_0 = grains.lambda_0 * eta_0
    eta, eta_b = grains.eta * eta_0, grains.eta_b * eta_0
    lambda_, mu = grains.lambda_ * lambda_0, grains.mu * lambda_0 * T / n

    grad_u, div_u = np.array([gradient(component) for component in u]), divergence(u)
    strain = grad_u + grad_u.swapaxes(0, 1) - 2 / grains.d * div_u * identity
    P = (n * grains.tau_t * T - eta_b * div_u) * identity - eta * strain
    q = -lambda_ * gradient(T) - mu * gradient(n)
    zeta = grains.zeta * nu - grains.xi * div_u

    return np.array(
        [
            -divergence(n * u),
            -divergence(E * u + (P * u).sum(1) + q) - grains.f / 2 * n * T * zeta,
            *(-divergence(n * u[i] * u + P[i]) for i in range(len(u))),
        ]
    )
