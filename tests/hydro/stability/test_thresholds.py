import math

import pytest

from closure import InputError, critical_lengths
from hydro import simulate_critical_lengths
from hydro.closures.dilute import DiluteClosure


@pytest.mark.parametrize(
    ("alpha", "beta", "shape", "first", "guess"),
    [
        (0.8, 0, "spheres", "shear", 1.3),
        (0.3, 0, "spheres", "heat", 0.7),
        (0.8, 0.5, "disks", "shear", 0.7),
        (0.5, 0, "disks", "heat", 1.3),
        (0.9, -1, "spheres", "shear", 1.3),
    ],
)
def test_runs_find_both_thresholds_from_a_poor_guess(alpha, beta, shape, first, guess):
    theory = critical_lengths(alpha, beta, shape=shape)
    found = simulate_critical_lengths(
        alpha, beta, shape=shape, guess=guess * float(theory.critical)
    )
    assert found.mode == theory.mode == first
    for family in "shear", "heat":
        miss = abs(found[family] - theory[family])
        assert miss <= found[f"{family}_error"] < 1e-4 * theory[family]


def test_the_answer_comes_from_the_solver_not_the_theory(monkeypatch):
    kernel_law = DiluteClosure.kernel_law

    def thicker(closure):
        law = kernel_law(closure)
        return law._replace(viscosity=1.21 * law.viscosity)

    monkeypatch.setattr(DiluteClosure, "kernel_law", thicker)
    found = simulate_critical_lengths(0.8, 0)
    assert float(found.shear / critical_lengths(0.8, 0).shear) == pytest.approx(1.1, rel=1e-4)


def test_zero_and_infinity_are_answers():
    assert simulate_critical_lengths(0.2, 0, shape="disks").critical == 0
    elastic = simulate_critical_lengths(1, 1)
    assert (elastic.critical, elastic.mode) == (math.inf, "none")
    with pytest.raises(InputError, match="cells = 4"):
        simulate_critical_lengths(0.8, 0, cells=4)
