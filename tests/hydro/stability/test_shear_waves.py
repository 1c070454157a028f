"""The waves on a uniformly sheared gas, and the layers that they form."""

import math

import numpy as np
import pytest

import roughgas
from tests.hydro.diagrams import points
from tests.hydro.sheared import DENSE, DENSE_T_T, gas_of_row, sheared
from tests.hydro.theory import table

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")
slow = pytest.mark.slow
LENGTH, THRESHOLD = "domain.length[0]", 21.20156954
SETTLED = DENSE | {"translational_temperature": DENSE_T_T}


@pytest.mark.parametrize(
    "row", table("shear-waves.csv"), ids=lambda row: row["growth_rate_per_time"]
)
@slow
def test_the_fastest_wave(row):
    along_y, along_z = (1 / float(row[f"wavelength_{axis}"]) for axis in "yz")
    wave = {"wavelength": 1 / math.hypot(along_y, along_z)}
    wave["angle"] = math.degrees(math.atan2(along_z, along_y))
    found = roughgas.modes(sheared(gas_of_row(row), [10.0], [8]), **wave)
    rate, wanted = found.growth_rate_per_time.item(), float(row["growth_rate_per_time"])
    assert rate == pytest.approx(wanted, rel=1e-4)
    assert abs(rate - wanted) < found.error.item() * found.collision_frequency + 1e-9
    assert found.frequency_per_time.item() == pytest.approx(
        float(row["frequency_per_time"]), abs=1e-8
    )


@slow
def test_an_angle_counts_from_the_direction():
    case = sheared(DENSE, [10.0, 12.0], [4, 8])
    one = roughgas.modes(case, wavelength=50, direction="z", angle=20)
    other = roughgas.modes(case, wavelength=50, angle=70)
    assert (one.direction, other.direction) == ("z", "y")
    assert one.growth_rate.item() == pytest.approx(other.growth_rate.item(), rel=1e-6)
    with pytest.raises(roughgas.InputError, match="across the flow"):
        roughgas.modes(case, direction="x")


def thresholds():
    for row in table("shear-uniform.csv"):
        for axis, direction in ("y", "x"), ("z", "z"):
            if row[f"threshold_{axis}"] not in ("inf", ""):
                yield gas_of_row(row), direction, float(row[f"threshold_{axis}"])


@slow
@pytest.mark.parametrize(("gas", "direction", "wavelength"), list(thresholds()))
def test_the_threshold_lengths(gas, direction, wavelength):
    case, around = sheared(gas, [wavelength / 2], [8]), wavelength * np.array([0.9999, 1.0001])
    shorter, longer = roughgas.modes(case, wavelength=around, direction=direction).growth_rate
    assert shorter < 0 < longer


@slow
def test_onset_finds_the_shortest_box_that_forms_layers():
    found = roughgas.onset(sheared(SETTLED, [20.0], [16]), vary=LENGTH, between=(15, 30))
    assert float(found.critical) == pytest.approx(THRESHOLD, rel=1e-4)
    assert abs(found.critical - THRESHOLD) < found.error
    assert float(found.wavelength) == pytest.approx(THRESHOLD, rel=1e-4)


@slow
@pytest.mark.parametrize("gas", [{}, {"temperatures": 2}], ids=str)
def test_a_run_grows_as_the_mode_does(gas):
    box = sheared(SETTLED | gas, [40.0, 40.0], [24, 24], shear={"field": "u_z", "axis": "x"})
    mode = roughgas.modes(box, wavelength=40 / math.sqrt(2), angle=45)
    start = roughgas.mode_fields(mode, amplitude=1e-4)
    run = roughgas.run(box | {"run": {"until_t": 40.0}}, initial=start)
    found = roughgas.growth_rate(run, "n", [1, 1])
    assert float(found.growth_rate) == pytest.approx(mode.growth_rate.item(), rel=0.01)


@slow
@pytest.mark.parametrize("cells", [[128], [8, 64]], ids=str)
def test_the_layers_branch_off_at_the_threshold(cells):
    key, row = f"domain.length[{len(cells) - 1}]", table("shear-layers.csv")[0]
    case = sheared(SETTLED, [20.0] * len(cells), cells)
    diagram = roughgas.branches(case, vary=key, between=(18, 28))
    (point,) = points(diagram, kind="branch_point")
    assert abs(point.value - THRESHOLD) < point.value_error < 1e-2
    assert point.criticality == "supercritical"
    uniform, layers = points(diagram, value=28)
    assert (uniform["verdict"], layers["verdict"]) == ("unstable", "stable")
    assert float(layers.T_t_mean) == pytest.approx(float(row["mean_T_t"]), rel=1e-3)
    assert float(layers.shear_stress) == pytest.approx(float(row["P_xy"]), rel=1e-3)


@slow
def test_layers_have_modes_of_their_own():
    wave = {"field": "n", "wave": [1], "amplitude": 0.3}
    case = sheared(SETTLED, [28.0], [64], initial={"modes": [wave]})
    with pytest.raises(roughgas.InputError, match="a state with layers"):
        roughgas.modes(case)
    found = roughgas.modes(case, wavelength=[30, math.inf], direction="z")
    assert found.n_max > 1.7
    assert found.attrs["verdict"] == "stable"


@pytest.mark.parametrize(
    ("cells", "amplitude", "warns"), [(8, 1e-4, True), (8, 0, False), (32, 1e-4, False)]
)
def test_cells_that_would_damp_layers_draw_a_warning(cells, amplitude, warns):
    start = {"modes": [{"field": "n", "wave": [1], "amplitude": amplitude}]}
    run = roughgas.run(sheared(SETTLED, [28.0], [cells], initial=start, run={"until_t": 1.0}))
    assert ("too wide for layers" in run.attrs["warnings"]) == warns


@slow
@pytest.mark.parametrize("cells", [1, 5])
def test_the_threshold_is_found_from_a_case_with_few_cells(cells):
    case, key = sheared(SETTLED, [20.0], [cells]), "domain.length[0]"
    found = roughgas.onset(case, vary=key, between=(18, 28), neutral_curve=False)
    assert found.critical.item() == pytest.approx(THRESHOLD, rel=1e-4)


def test_the_rate_may_not_be_varied_through_zero():
    with pytest.raises(roughgas.InputError, match="must not include the rate 0"):
        roughgas.onset(sheared(SETTLED, [20.0], [8]), vary="domain.shear.rate", between=(0, 1))


@slow
def test_a_search_without_a_threshold_says_which_waves_it_left_out():
    case = sheared(SETTLED | {"volume_fraction": 0.1}, [10.0, 10.0, 100.0], [1, 8, 32])
    with pytest.raises(roughgas.RunFailed, match="only waves along y are tried"):
        roughgas.onset(case, vary="gas.alpha", between=(0.75, 0.8))
