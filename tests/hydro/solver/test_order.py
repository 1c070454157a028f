"""The order in space of whole runs, against exact and spectral solutions."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import cases
from hydro.time_stepping import chebyshev, runge_kutta
from tests.hydro.reference_rate import cell_averages, conserved, primitive, reference_rate
from tests.hydro.setups import averaged_wave, case_of, centres, mode, smooth_flow, smooth_start
from tests.hydro.theory import DISKS, SPHERES

TIGHT = {"run.tolerance": 1e-10}


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def helical_errors(lengths, cells):
    """Of the velocity, `kinetic_ratio` and `log_T_mean`."""
    grains, speed, end, wave = SPHERES, 0.5, 3.0, [1] * len(cells)
    k = np.pad(np.divide(wave, lengths), (0, 3 - len(cells)))
    first = np.cross(k, [1, 2, 3])
    second = np.cross(k, first)
    helix = first / np.linalg.norm(first) - 1j * second / np.linalg.norm(second)
    modes = [mode(name, wave, speed * u) for name, u in zip(grains.velocities, helix, strict=True)]
    result = cases.run(case_of(grains, lengths, cells, end, modes=modes), overrides=TIGHT)

    # dR/ds = R [ζ* − damping (1 + R)] is the logistic equation.
    damping = 2 * grains.eta * grains.wave_number(1 / np.linalg.norm(k)) ** 2
    growth, R_0 = grains.zeta - damping, speed**2 * grains.tau_t / grains.f
    R = R_0 * np.exp(growth * end) / (1 + R_0 * damping * np.expm1(growth * end) / growth)
    log_T = -damping * end - np.log(R / R_0)
    u = speed * np.sqrt(R / R_0) * np.multiply.outer(helix, averaged_wave(wave, cells)).real
    return np.array(
        [
            rms([result[name][-1] for name in grains.velocities] - u),
            abs(result.kinetic_ratio.values[-1] - R),
            abs(result.log_T_mean.values[-1] - log_T),
        ]
    )


@pytest.mark.parametrize(
    ("lengths", "cells", "doublings"),
    [([26, 35], [10, 12], 3), ([30, 41, 36], [16, 20, 18], 1)],
    ids=["2D", "3D"],
)
def test_oblique_helical_shear(lengths, cells, doublings):
    grids = ([count * 2**level for count in cells] for level in range(doublings + 1))
    errors = np.array([helical_errors(lengths, grid) for grid in grids])
    orders = np.log2(errors[:-1] / errors[1:])
    assert orders[:, :2].min() >= 3.8
    # The error of log_T_mean changes sign near 20 cells, so it has an order only over all grids.
    assert orders[:, 2].mean() >= 3.8


def spectral_solution(grains, lengths, time):
    """Point values of n, T and u that grow out of `smooth_flow`, with time in units of 1/ν."""
    fields = smooth_flow(grains.d, *centres([45] * len(lengths)))
    for u in fields[2:]:
        u -= np.average(u, weights=fields[0])  # a periodic run starts with no net momentum
    start = conserved(grains, fields)

    def rate(_, state):
        return reference_rate(grains, lengths, state.reshape(start.shape)).ravel()

    solution = solve_ivp(rate, (0, time), start.ravel(), "DOP853", rtol=1e-10, atol=1e-10)
    return primitive(grains, solution.y[:, -1].reshape(start.shape))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("grains", "lengths", "cells"),
    [(SPHERES, [25], [96]), (SPHERES, [25, 32], [40, 48]), (DISKS, [31, 24], [48, 40])],
    ids=str,
)
def test_flow_in_which_n_and_T_vary(grains, lengths, cells):
    time = 2.0
    exact = spectral_solution(grains, lengths, time)
    overrides = TIGHT | {
        "run.until_s": None,
        "run.until_t": time / grains.collision_frequency(),
        "output.every": time / grains.collision_frequency(),
        "output.series_every": time / grains.collision_frequency(),
        "output.units": "physical",
    }
    start = smooth_start(grains, lengths)

    def errors(cells):
        case = case_of(grains, lengths, cells, time)
        last = cases.run(case, overrides=overrides, initial=start).isel(s=-1)
        u = [last[name] / np.sqrt(grains.tau_t) for name in grains.velocities]
        fields = np.array([last.n / last.n.mean(), last["T"], *u])
        return np.array([rms(row) for row in fields - cell_averages(exact, cells)])

    assert np.log2(errors(cells) / errors([2 * count for count in cells])).min() >= 3.8


def amplification(stages, z):
    """Of y' = z y in a step of 1."""
    buffers, last = [np.ones_like(z)] * 3, runge_kutta.START
    for into, first, second, a, b, c, d in stages:
        change = a * (buffers[first] - 1) + b * (buffers[second] - 1)
        buffers[into], last = 1 + change + z * (c * buffers[last] + d), into
    return buffers[last]


@pytest.mark.parametrize("count", [2, 3, 10, 101, chebyshev.MAX_STAGES])
def test_a_chebyshev_step_is_stable_as_far_as_its_reach(count):
    z = -chebyshev.real_limit(count) * np.linspace(0, 1, 2001)[1:]
    assert abs(amplification(chebyshev.stages(count), z)).max() <= 1
    assert abs(amplification(chebyshev.stages(count), (1 + 4 / count**2) * z[-1:])) > 1
