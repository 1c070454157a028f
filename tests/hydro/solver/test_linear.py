"""Growth rates and frequencies of small waves against linear theory."""

from types import SimpleNamespace

import numpy as np
import pytest

import cases
from hydro.closures.dilute import DiluteClosure
from tests.hydro.setups import averaged_wave, case_of, mode
from tests.hydro.theory import DISKS, SPHERES

TOLERANCE = 1e-4  # per unit s
CELLS = 32
BRANCHES = ["shear", "heat", "sound"]
AXIAL, OBLIQUE, OBLIQUE_3D = (1.0,), (0.6, -0.8), (2 / 7, -3 / 7, 6 / 7)


def eigenmode(grains, branch, wavelength, direction):
    """The rate, the amplitudes of (n, T, u), and the weights that pick the mode out of them."""
    along = np.pad(direction, (0, grains.d - len(direction)))
    if branch == "shear":
        across = np.array([-along[1], along[0]]) if grains.d == 2 else np.cross(along, [1, 2, 3])
        vector = np.array([0, 0, *across / np.linalg.norm(across)])
        return grains.shear_rate(wavelength), vector, vector
    rates, vectors = np.linalg.eig(grains.longitudinal_matrix(wavelength))
    index = np.argmax(rates.imag) if branch == "sound" else np.argmin(abs(rates.imag))
    right, left = vectors[:, index], np.linalg.inv(vectors)[index]
    return rates[index], np.r_[right[:2], right[2] * along], np.r_[left[:2], left[2] * along]


def miss(grains, branch, wavelength, direction, amplitude):
    """How far the measured complex rate is from the theory's. Each side holds one wave."""
    rate, vector, weights = eigenmode(grains, branch, wavelength, direction)
    names = ["n", "T", *grains.velocities]
    wave, cells = np.sign(direction).tolist(), [CELLS] * len(direction)
    modes = [mode(name, wave, amplitude * part) for name, part in zip(names, vector, strict=True)]
    result = cases.run(case_of(grains, wavelength / np.abs(direction), cells, 4.0, modes=modes))

    fields = np.array([result[name] - (name in "nT") for name in names])
    first, last = weights @ np.tensordot(fields, averaged_wave(wave, cells).conj(), len(cells))
    return abs(np.log(last / first) / result.s.values[-1] - rate)


@pytest.mark.parametrize("amplitude", [1e-4, 1e-8])
@pytest.mark.parametrize("direction", [AXIAL, OBLIQUE], ids=["axial", "oblique"])
@pytest.mark.parametrize("wavelength", [10, 20, 40])
@pytest.mark.parametrize("branch", BRANCHES)
@pytest.mark.parametrize("grains", [SPHERES, DISKS], ids=str)
def test_rate_and_frequency(grains, branch, wavelength, direction, amplitude):
    assert miss(grains, branch, wavelength, direction, amplitude) < TOLERANCE


@pytest.mark.slow
@pytest.mark.parametrize(
    ("branch", "wavelength", "amplitude"),
    [("shear", 20, 1e-8), ("heat", 40, 1e-4), ("sound", 10, 1e-8)],
)
def test_rate_and_frequency_in_3d(branch, wavelength, amplitude):
    assert miss(SPHERES, branch, wavelength, OBLIQUE_3D, amplitude) < TOLERANCE


@pytest.mark.parametrize("factor", [0.95, 1.05])
@pytest.mark.parametrize("coefficient", ["eta", "eta_b", "lambda", "mu", "xi"])
def test_a_wrong_coefficient_is_noticed(coefficient, factor, monkeypatch):
    kernel_law = DiluteClosure.kernel_law

    def wrong_law(closure):
        gas = closure.gas
        reduced = gas.reduced | {coefficient: factor * gas.reduced[coefficient]}
        constants = {name: getattr(gas, name) for name in ("d", "f", "conductivity_ratio")}
        return kernel_law(DiluteClosure(SimpleNamespace(reduced=reduced, **constants)))

    monkeypatch.setattr(DiluteClosure, "kernel_law", wrong_law)
    assert any(miss(SPHERES, branch, 10, AXIAL, 1e-4) > TOLERANCE for branch in BRANCHES)
