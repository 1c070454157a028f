"""Test the figures and the means of runs whose driving changes."""

import numpy as np
import pytest

import roughgas
from postprocess.plots.ramps import is_switched_off
from tests.hydro.solver.test_ramps import FLOOR, layer, ramp

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")
KEY = FLOOR + "vibration_speed"
SAWTOOTH = {KEY: ramp((0, 0.0), (1, 0.5), (1, 0.0))}


@pytest.fixture(scope="module")
def switched_off():
    return roughgas.run(layer(30.0, SAWTOOTH))


def test_a_gas_that_is_switched_off_is_drawn_beside_haffs_law(switched_off):
    own, haff, jump = roughgas.plot_series(switched_off, "haff").lines
    assert own.get_ydata()[-1] == pytest.approx(haff.get_ydata()[-1], rel=0.02)
    assert own.get_ydata()[-1] > 2
    assert list(jump.get_xdata()) == [1, 1]


def test_a_gas_that_is_still_fed_is_not(switched_off):
    case = layer(30.0, SAWTOOTH)
    case["domain"]["walls"]["x_max"] = {"vibration_speed": 0.5}
    assert is_switched_off(switched_off)
    assert not is_switched_off(roughgas.run(case))


def test_a_mean_over_a_ramp_warns_even_if_its_ends_are_equal():
    run = roughgas.run(layer(4.0, {KEY: ramp((3, 0.0), (3.5, 0.5), (3.5, 0.0))}))
    with pytest.warns(roughgas.RunWarning, match="changes within the mean"):
        roughgas.mean_profiles(run)


def test_a_series_is_drawn_against_its_key_up_and_down():
    run = roughgas.run(layer(20.0, {KEY: ramp((0, 0.0), (10, 1.0), (20, 0.0))}))
    rising, falling = roughgas.plot_series(run, "n_max", against=KEY).lines
    for line, part in (rising, slice(101)), (falling, slice(100, None)):
        x, y = line.get_xydata()[np.isfinite(line.get_ydata())].T
        np.testing.assert_array_equal([x, y], [run[KEY][part], run.n_max[part]])
    with pytest.raises(roughgas.InputError, match="must be a ramped key"):
        roughgas.plot_series(run, "n_max", against="gas.alpha")
