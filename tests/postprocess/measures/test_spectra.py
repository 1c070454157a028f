import numpy as np
import pytest
from numpy import cos, pi, sin

from closure import InputError
from postprocess import fourier_amplitudes, structure_factors, to_physical
from tests.postprocess.synthetic import synthetic_run


def test_amplitudes_are_those_of_the_field_not_of_its_averages():
    run = synthetic_run(
        [8, 5],
        [8, 9],
        [0, 1],
        n=lambda s, x, y: 1 + 0.2 * (1 + s) * cos(2 * pi * (2 * x / 8 - y / 5) + 0.7),
    )
    expected = 0.1 * np.array([1, 2]) * np.exp(0.7j)
    np.testing.assert_allclose(fourier_amplitudes(run, "n", [2, -1]), expected, rtol=1e-9)
    everything = fourier_amplitudes(run, run.n.transpose("y", "s", "x"))
    np.testing.assert_allclose(everything.sel(wave_x=-2, wave_y=1), expected.conj(), rtol=1e-9)
    np.testing.assert_allclose(abs(everything).sum(["wave_x", "wave_y"]), [1.2, 1.4], rtol=1e-9)


def test_an_axis_between_walls_is_kept():
    run = synthetic_run([8, 4], [16, 8], walls=[1], u_y=lambda s, x, y: y * sin(2 * pi * x / 8))
    np.testing.assert_allclose(fourier_amplitudes(run, "u_y", [1])[0], -0.5j * run.y, atol=1e-12)


def test_a_slice_or_an_unresolved_wave_is_refused():
    run = synthetic_run([8, 4], [16, 8])
    for part in run.isel(x=slice(8)), run.isel(y=0), run.isel(x=slice(None, None, 2)):
        with pytest.raises(InputError, match="only part of the grid"):
            structure_factors(part)
    with pytest.raises(InputError, match="at most 7"):
        fourier_amplitudes(run, "n", [8, 0])


def test_each_part_lands_in_its_own_shell():
    k = 2 * pi / 20
    run = synthetic_run(
        [20, 20],
        [32, 24],
        n=lambda s, x, y: 1 + 0.1 * cos(k * x),
        # Along (3, 4) with the amplitude 0.5, and across (0, 2) with 0.2 and 0.1.
        u_x=lambda s, x, y: 0.3 * cos(k * (3 * x + 4 * y)) + 0.2 * sin(2 * k * y),
        u_y=lambda s, x, y: 0.4 * cos(k * (3 * x + 4 * y)),
        u_z=lambda s, x, y: 0.1 * cos(2 * k * y),
    )
    factors = structure_factors(to_physical(run)).isel(s=0)
    parts = ("density", 1, 0.1**2), ("transverse", 2, 0.2**2 + 0.1**2), ("longitudinal", 5, 0.5**2)
    for name, shell, square in parts:
        expected = square / 2 * (np.arange(1, factors.sizes["k"] + 1) == shell)
        np.testing.assert_allclose(factors[name] * factors.waves / 400, expected, atol=1e-11)
        assert factors[f"{name}_length"] == pytest.approx(20 / shell)
    assert np.isnan(structure_factors(synthetic_run([20], [8])).density_length)


@pytest.mark.parametrize("cells", [[16], [12, 9], [8, 10, 7]])
def test_parseval(cells):
    """The expected value is the variance of the fields' own point values."""
    random, lengths = np.random.default_rng(1), [13, 7, 9][: len(cells)]

    def random_field(mean):
        waves = 2 * pi * random.integers(-3, 4, (12, len(cells))) / lengths
        sizes, phases = 0.05 * random.random(12), 2 * pi * random.random(12)
        return lambda s, *x: mean + cos(np.stack(x, -1) @ waves.T + phases) @ sizes

    fields = {name: random_field(name == "n") for name in ("n", "u_x", "u_y", "u_z")}
    factors = structure_factors(synthetic_run(lengths, cells, **fields).isel(s=0))
    points = np.meshgrid(*(np.arange(16) * side / 16 for side in lengths))
    n, *u = (field(0, *points).var() for field in fields.values())
    total = (factors * factors.waves).sum("k") / np.prod(lengths)
    assert float(total.density) == pytest.approx(n, rel=1e-8)
    assert float(total.transverse + total.longitudinal) == pytest.approx(sum(u), rel=1e-8)
