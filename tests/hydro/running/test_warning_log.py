"""Which warnings are shown, when, and in what words."""

import re
import warnings

import pytest

from cases import run
from hydro import RunWarning
from tests.small import ELASTIC, GRAINS, said, small

STEP = {"regions": [{"lower": [0.0], "upper": [10.0], "n": 2.0}]}
SPARSE = {"every": 5.0, "series_every": 5.0}


def relaxing(gas=ELASTIC, until_s=400.0, is_held=True):
    """A step in the density, which is under-resolved only until it has spread."""
    case = small([64], until_s, gas, initial=STEP, output=SPARSE)
    if is_held:
        case["domain"]["walls"] = {side: {"temperature": 1.0} for side in ("x_min", "x_max")}
    return case


def test_a_start_up_is_recorded_and_not_shown():
    result, heard = said(run, relaxing(ELASTIC | {"alpha": 0.99}))
    assert "only during the start-up, the flow is under-resolved from s = 0" in result.warnings
    assert "under-resolved" not in heard


def test_nor_does_the_command_print_it(roughgas):
    step = "initial.regions=[{lower=[0.0], upper=[5.0], n=2.0}]"
    settings = "gas.alpha=1", "gas.beta=1", "domain.cells=64", "run.until_s=400", step
    settings += "domain.walls.x_min.temperature=1", "domain.walls.x_max.temperature=1"
    outcome = roughgas("run", "haff-cooling", *(f"--set={each}" for each in settings))
    assert (outcome.status, "under-resolved" in outcome.out + outcome.err) == (0, False)


def test_a_cooling_gas_keeps_the_error_of_its_start():
    result, heard = said(run, relaxing(GRAINS, 20.0, is_held=False))
    assert re.search(r"^the flow is under-resolved .* and not since", result.warnings, re.M)
    assert heard.count("under-resolved") == 1


def test_a_gas_that_still_rings_has_not_forgotten_its_start():
    for is_held in False, True:
        assert "under-resolved" in said(run, relaxing(until_s=20.0, is_held=is_held))[1]


def test_a_source_that_is_too_weak_to_matter_silences_nothing():
    walls = {"x_min": {"restitution": 0.4, "vibration_speed": 1e-6}, "x_max": {}}
    case = small([64], 8.0, GRAINS, initial={"regions": [{"lower": 0.0, "upper": 1.0, "n": 2.0}]})
    case["domain"] |= {"length": [2.1], "walls": walls}
    heard = said(run, case)[1]
    assert "measures only 2.1 mean free paths (the limit is 6)" in heard
    assert "under-resolved" in heard


@pytest.mark.parametrize("error", [KeyboardInterrupt, ValueError])
def test_a_run_that_is_cut_short_shows_all(error):
    def stop(frame):
        if frame.s >= 15:
            raise error

    with pytest.warns(UserWarning) as caught, pytest.raises(error):
        run(relaxing(), on_output=stop)
    assert any("under-resolved" in str(each.message) for each in caught)


def test_a_lasting_warning_comes_before_the_end_with_its_value_and_the_users_clock():
    case = small(gas=ELASTIC | {"volume_fraction": 0.125}) | {"run": {"until_t": 4.0}}
    counts = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", RunWarning)
        result = run(case, on_output=lambda frame: counts.update({float(frame.t): len(caught)}))
    assert (counts[3.0], counts[4.0]) == (1, 1)
    assert "exceeds 0.1 from t = 0 to the end, at 4: it reaches 0.125," in result.warnings


def test_a_gas_that_cools_beside_its_shear_has_not_settled():
    """Viscous heating makes up for most of the collisions' loss, but T_t still falls threefold."""
    gas = {"alpha": 0.8, "beta": -1.0, "bath": {"power": 1e-30}}
    waves = [{"field": "u_y", "wave": [wave], "amplitude": 3.0} for wave in (4, 1)]
    case = {"gas": gas, "domain": {"length": [45.0], "cells": [64]}, "run": {"until_s": 100}}
    assert "Knudsen number exceeds" in said(run, case | {"initial": {"modes": waves}})[1]


@pytest.mark.parametrize("end", [30, 100])
def test_a_bath_that_holds_the_temperature_does_not_erase_a_slab(end):
    gas = {"alpha": 0.8, "beta": -1.0, "bath": {"steady_temperature": 1.0}}
    slab = {"regions": [{"lower": [0.0], "upper": [50.0], "n": 4.0}]}
    case = {"gas": gas, "domain": {"length": [100.0], "cells": [32]}, "run": {"until_s": end}}
    assert "Knudsen number exceeds" in said(run, case | {"initial": slab})[1]


def test_faint_shaking_does_not_excuse_a_gas_that_still_sloshes():
    walls = {side: {"slip": True} for side in ("x_min", "x_max")}
    shaking = {"amplitude": [0.01], "frequency": 0.1}
    case = {
        "gas": {"alpha": 1.0, "beta": -1.0, "volume_fraction": 0.02},
        "domain": {"length": [40.0], "cells": [32], "walls": walls, "shaking": shaking},
        "initial": {"regions": [{"lower": [0.0], "upper": [20.0], "n": 4.0}]},
        "run": {"until_t": 600.0, "tolerance": 1e-5},
    }
    assert "under-resolved" in said(run, case)[1]
