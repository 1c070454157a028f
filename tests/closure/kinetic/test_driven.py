import json

import numpy as np
import pytest

import roughgas as package
from tests.hydro.theory import gas_in, table
from tests.small import small

NAMES = "theta", "zeta", "eta", "eta_b", "lambda", "mu", "xi"
DRIVEN = {"alpha": 0.9, "beta": 0.5, "reference_state": "driven"}


@pytest.mark.parametrize(
    "row", table("driven.csv"), ids=lambda row: "-".join(list(row.values())[:5])
)
def test_the_reference_table(row):
    found = package.coefficients(**gas_in(row), reference_state="driven")
    np.testing.assert_allclose([found[n] for n in NAMES], [float(row[n]) for n in NAMES], 1e-9)


def test_the_root_exists_for_any_friction_and_tends_to_the_sticking_one():
    beta, friction = np.linspace(-0.99, 1, 9)[:, None], np.logspace(-6, 6, 13)
    found = package.coefficients(0.9, beta, friction=friction, reference_state="driven")
    assert ((found.theta > 0) & (found.theta <= 1 + 1e-12)).all()
    np.testing.assert_allclose(found.theta[:, -1:], 0.4 * (1 + beta) / (1.8 - beta), 1e-9)


def test_it_changes_nothing_for_smooth_grains():
    states = "cooling", "driven"
    assert package.Gas(0.8, -1).reduced == package.Gas(0.8, -1, reference_state=states[1]).reduced


def test_the_command_and_a_study_take_it(roughgas):
    done = roughgas(
        "closure", "--alpha", 0.9, "--beta", 0.5, "--reference-state", "driven", "--json"
    )
    assert json.loads(done.out)["theta"] == pytest.approx(6 / 13)
    vary = {"gas.reference_state": ["cooling", "driven"]}
    result = package.sweep({"task": "closure", "base": {"gas": DRIVEN}, "vary": vary})
    assert float(result.theta[1]) == pytest.approx(6 / 13) != float(result.theta[0])


@pytest.mark.parametrize(
    "call",
    [
        lambda: package.Gas(**DRIVEN).critical_length,
        lambda: package.Gas(0.9, 0.5, reference_state="shaken"),
        lambda: package.run(small(gas=DRIVEN, domain={"unit": "critical_length"})),
        lambda: package.run(
            small(
                gas=DRIVEN, initial={"eigenmodes": {"branch": "heat", "wave": 1, "amplitude": 0.1}}
            )
        ),
        *(
            lambda task=task: package.sweep({"task": task, "base": {"gas": DRIVEN}})
            for task in ("critical-length", "simulated-critical-length", "dsmc")
        ),
    ],
)
def test_the_cooling_states_own_theory_refuses_it(call):
    with pytest.raises(package.InputError, match="reference_state"):
        call()
