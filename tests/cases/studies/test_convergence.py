import threading
import warnings

import numpy as np
import pytest

import cases
from closure import InputError
from hydro import RunFailed
from postprocess.summaries.refinement import compare_grids
from tests.small import GRAINS, small

# From tests/reference/vortex.csv, at s = 8.
VORTEX = {"log_T_mean": -2.4889578, "kinetic_ratio": 0.066531307}


def test_the_estimate_covers_the_true_error():
    result = cases.convergence("vortex", overrides={"domain.cells": [16, 16], "run.until_s": 8})
    assert result.level_cells.values.tolist() == [8, 16, 32]
    for name, reference in VORTEX.items():
        row = result.sel(quantity=name)
        assert abs(row.value - reference) <= row.error < 1e-3
    assert (result.order.sel(quantity=["n", "T", "u"]) > 3.5).all()


@pytest.mark.parametrize("order", [2, 3, -1])
def test_a_known_order_is_found(order):
    def ending(cells):
        value = 1 + float(cells) ** -order
        fields = dict.fromkeys(["n", "T", "u"], np.full((1, cells), value))
        return fields | dict.fromkeys(VORTEX, np.array([value]))

    result = compare_grids([ending(cells) for cells in (8, 16, 32)], ending(16))
    np.testing.assert_allclose(result.order, order, rtol=1e-9)
    assert (result.error >= 16.0**-order).all()
    assert np.isinf(result.error).all() == (order < 0)


def test_the_command_prints_saves_and_plots(roughgas):
    outcome = roughgas("convergence", "shear-bands", "--set", "run.until_s=5", "-o", "c.nc")
    assert "[32, 64, 128]" in outcome.out
    assert roughgas("plot", "c.nc").status == 0


def test_what_cannot_be_compared_is_refused():
    with pytest.raises(InputError, match="noise_band"):
        cases.convergence("shear-stable", overrides={"domain.cells": [8, 8]})
    with pytest.raises(RunFailed, match="stopped early"):
        cases.convergence("vortex", overrides={"run.stop_density_contrast": 1.2})


def test_its_finer_runs_do_not_mute_another_thread():
    heard = []

    def run_beside(_):
        thread = threading.Thread(target=cases.run, args=[small(gas=crowded)])
        count = len(caught)
        thread.start()
        thread.join()
        heard.append(any("too dense" in str(each.message) for each in caught[count:]))

    crowded = GRAINS | {"volume_fraction": 0.2}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        case = small() | {"output": {"series_every": 1e3}}
        cases.convergence(case, progress=lambda share: share == 1 and run_beside(share))
    assert len(heard) >= 4
    assert all(heard)
