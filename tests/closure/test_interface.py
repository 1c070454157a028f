"""Broadcasting, labels, imports and the manual's examples."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from closure import Gas, InputError, coefficients, critical_lengths, quasismooth, transport
from tests.closure.exact import exact

ROOT = Path(__file__).parents[2]


def axis(name, values):
    return xr.DataArray(values, coords={name: (name, values, {"note": "kept"})}, dims=name)


def test_plain_arrays_broadcast_by_position():
    result = coefficients(np.array([[0.7], [0.9]]), [-0.5, 0, 0.5])
    assert result.eta.shape == (2, 3)
    assert_allclose(result.eta[1, 0], exact(0.9, -0.5, 0.4, "spheres")[0]["eta"])


def test_data_arrays_broadcast_by_name():
    alpha = axis("alpha", [0.7, 0.9]).assign_coords(material=("alpha", ["wood", "steel"]))
    beta = axis("beta", [-0.5, 0.5])
    kappa = xr.DataArray([[0.1, 0.2], [0.3, 0.4]], dims=("beta", "alpha"))
    result = coefficients(alpha, beta, kappa)
    assert result.eta.dims == ("alpha", "beta")
    assert result.alpha.attrs == {"note": "kept"}
    assert list(result.material) == ["wood", "steel"]
    assert_allclose(
        result.eta.sel(alpha=0.9, beta=-0.5), exact(0.9, -0.5, 0.2, "spheres")[0]["eta"]
    )


def test_plain_array_beside_a_data_array():
    result = coefficients(axis("alpha", [0.7, 0.9]), [0.1, 0.2])
    assert_allclose(result.eta.sel(alpha=0.9), exact(0.9, 0.2, 0.4, "spheres")[0]["eta"])


def test_empty_input_gives_empty_output():
    assert critical_lengths([], 0).critical.size == 0


@pytest.mark.parametrize(
    ("alpha", "beta", "message"),
    [
        ([0.5, 1.5], 0, "alpha = 1.5: must be in"),
        (0.5, axis("beta", [0, np.nan]), "beta = nan: must be in"),
        (None, 0, "alpha = None: must be a number"),
        ([0.5, 0.6], [0, 0.1, 0.2], "beta has shape"),
        (axis("x", [0.5, 0.6]), np.zeros((3, 2)), "beta has shape"),
        (axis("x", [0.5, 0.6]), axis("x", [0.5, 0.7]), "beta has sizes"),
        (axis("xi", [0.5, 0.6]), 0, "xi: is the name of a result"),
    ],
)
def test_bad_arrays_are_refused(alpha, beta, message):
    with pytest.raises(InputError, match=f"^{message}"):
        coefficients(alpha, beta)


def test_scalars_give_labelled_scalars():
    results = coefficients(0.8, 0), quasismooth(0.8), critical_lengths(0.8, 0)
    for result in (*results, transport(Gas(0.8, 0))):
        for variable in result.values():
            assert variable.ndim == 0
            assert variable.attrs["long_name"]
            assert variable.attrs["units"]
    assert list(results[0]) == list(results[1])
    assert results[0].valid.dtype == bool


def test_import_loads_nothing_heavy():
    code = "import sys, closure; print(*{'numba', 'scipy', 'matplotlib'} & set(sys.modules))"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    assert loaded.split() == []
