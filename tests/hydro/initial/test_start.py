"""Starting fields from modes, noise, functions, arrays and datasets."""

import numpy as np
import pytest

import cases
from tests.hydro.setups import averaged_wave, case_of, mode
from tests.hydro.theory import SPHERES

pytestmark = pytest.mark.filterwarnings("ignore:the flow is under-resolved")

LENGTHS, CELLS = [24, 18], [32, 20]
NAMES = ["n", "T", "u_x", "u_y", "u_z"]
# The waves are orthogonal, so the mean temperature is 1 and there is no net momentum to remove.
WAVES = {
    "n": ([1, 1], 0.2j),
    "T": ([1, -1], 0.1 + 0.1j),
    "u_x": ([0, 1], 0.3),
    "u_y": ([2, 0], -0.2j),
    "u_z": ([1, 0], 0.1 - 0.2j),
}
MODES = [mode(name, *WAVES[name]) for name in NAMES]
AVERAGES = {
    name: (name in "nT") + (amplitude * averaged_wave(wave, CELLS)).real
    for name, (wave, amplitude) in WAVES.items()
}


def function(name):
    (i, j), amplitude = WAVES[name]

    def values(x, y):
        phase = 2 * np.pi * (i * x / LENGTHS[0] + j * y / LENGTHS[1])
        return (name in "nT") + (amplitude * np.exp(1j * phase)).real

    return values


def assert_fields(frame, expected, tolerance):
    for name in NAMES:
        np.testing.assert_allclose(
            frame[name], expected[name], rtol=0, atol=tolerance, err_msg=name
        )


@pytest.mark.parametrize(
    ("modes", "initial"),
    [(MODES, None), (None, {name: function(name) for name in NAMES}), (None, AVERAGES)],
    ids=["modes", "functions", "arrays"],
)
def test_first_frame_holds_the_cell_averages(modes, initial):
    case = case_of(SPHERES, LENGTHS, CELLS, 0.1, **({"modes": modes} if modes else {}))
    result = cases.run(case, initial=initial)
    # ⟨T⟩ and the net momentum are integrals of products, so they are only right to fourth order.
    assert_fields(result.isel(s=0), AVERAGES, 1e-6)


@pytest.mark.parametrize("units", ["physical", "scaled"])
@pytest.mark.parametrize("source", ["dataset", "file"])
def test_run_from_a_dataset_continues_it(source, units, tmp_path):
    overrides, path = {"output.units": units}, tmp_path / "first.nc"

    def run(end, output=None, initial=None, **table):
        case = case_of(SPHERES, LENGTHS, CELLS, end, **table)
        return cases.run(case, output, overrides=overrides, initial=initial)

    whole = run(4.0, modes=MODES)
    with run(2.0, path, modes=MODES) as first:
        second = run(2.0, initial=first) if source == "dataset" else run(2.0, file=str(path))
        for name in NAMES:
            scale = abs(first[name][-1]).max().item()
            assert abs(second[name][0] - first[name][-1]).max() < 1e-10 * scale
            assert abs(second[name][-1] - whole[name][-1]).max() < 1e-5 * scale
        assert first.t.values[-1] + second.t.values[-1] == pytest.approx(whole.t.values[-1])


def noisy_start(cells, seed):
    case = case_of(SPHERES, LENGTHS, cells, 0.01, noise=1e-3, seed=seed)
    first = cases.run(case).isel(s=0)
    return np.array([first[name] for name in SPHERES.velocities])


def test_noise_is_the_same_field_on_two_grids():
    coarse, fine = noisy_start([12, 10], seed=3), noisy_start([36, 20], seed=3)
    assert coarse.std() > 5e-4
    np.testing.assert_allclose(fine.reshape(3, 12, 3, 10, 2).mean((2, 4)), coarse, atol=1e-9)


def test_noise_has_its_rms_and_is_independent_between_seeds_and_components():
    rows = np.concatenate([noisy_start([64, 64], seed) for seed in (0, 1)]).reshape(6, -1)
    np.testing.assert_allclose(rows.std(1), 1e-3, rtol=0.02)
    assert np.abs(np.corrcoef(rows) - np.eye(6)).max() < 0.5
