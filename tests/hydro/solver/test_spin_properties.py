"""Random cases with two temperatures: dilute and dense, between any walls, in a bath or not."""

import numpy as np
import pytest

import roughgas
from tests.hydro.random_cases import (
    gentler,
    made_dense,
    made_kinetic,
    random_case,
    random_fields,
    transformed,
)
from tests.hydro.spinning import in_other_units, with_two_temperatures
from tests.restarts import assert_begins

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::hydro.RunWarning", "error::RuntimeWarning"),
]
CLEAN_ENDS = "completed", "closure_invalid", "close_packing", "settled", "frozen"
# Beside an unresolved hot wall, the limiter's switch can be 300 times stiffer than the flow. The
# last bit of the start then moves the result by the tolerance, and so does any turn of the box.
AMPLIFY_ROUND_OFF = {58}


def drawn(seed):
    random = np.random.default_rng(7000 + seed)
    case = random_case(random)
    case = made_dense(random, case) if seed % 2 else case
    case = made_kinetic(random, case) if seed % 3 == 0 else case
    fields = random_fields(random, case)
    case, fields = with_two_temperatures(
        random, case, gentler(fields, case) if seed % 2 else fields
    )
    # Short, since an unstable flow amplifies round-off without limit.
    end = case["run"]["until_s"] = round(min(case["run"]["until_s"] / 3, 5), 2)
    case["output"] |= {"every": end / 2, "series_every": end / 10}
    return random, case, fields


@pytest.mark.parametrize("seed", range(100))
def test_a_case_ends_cleanly_is_the_same_turned_or_in_other_units_and_resumes(seed, tmp_path):
    random, case, fields = drawn(seed)
    try:
        run = roughgas.run(case, initial=fields)
    except (roughgas.InputError, roughgas.RunFailed) as error:
        drains = any(wall.get("heat_flux", 0) < 0 for wall in case["domain"]["walls"].values())
        assert "is invalid" in str(error) or (drains and "Near x = " in str(error))
        return
    assert run.stop_reason in CLEAN_ENDS
    assert all(np.isfinite(values).all() for name, values in run.items() if "log_theta" not in name)
    assert min(run.n.min(), run.T_t.min()) > 0 <= run.T_r.min()
    np.testing.assert_allclose(run.mass, float(run.mass[0]), rtol=1e-12)

    grid, d = len(case["domain"]["cells"]), 3 if case["gas"]["shape"] == "spheres" else 2
    order = [*np.roll(range(grid), random.integers(1, 3)).tolist(), *range(d - 1, grid - 1, -1)]
    signs = [-1, *random.choice([-1, 1], d - 1).tolist()]
    turned_case, turned_fields = transformed(case, fields, order, signs)
    turned = roughgas.run(turned_case, initial=turned_fields)
    rescaled = roughgas.run(in_other_units(case), initial=fields)
    last = {
        name: run[name][-1].values for name in ("n", "T_t", "T_r", "u_x", "u_y", "u_z")[: 3 + d]
    }
    bound = 1e-8
    if seed in AMPLIFY_ROUND_OFF:
        nudged = roughgas.run(case, initial=fields | {"n": np.nextafter(fields["n"], np.inf)})
        bound = 10 * max(abs(nudged[name][-1].values - last[name]).max() for name in last)
        assert 1e-7 < bound < 100 * case["run"]["tolerance"]
    for other, expected in (rescaled, last), (turned, transformed(case, last, order, signs)[1]):
        assert other.stop_reason == run.stop_reason
        for name, values in expected.items():
            np.testing.assert_allclose(other[name][-1], values, rtol=1e-8, atol=bound, err_msg=name)

    path, half = tmp_path / "run.nc", {"run.until_s": case["run"]["until_s"] / 2}
    roughgas.run(case, path, initial=fields, overrides=half).close()
    with roughgas.run(case, path, initial=fields, resume=True) as resumed:
        assert resumed.sizes == run.sizes
        assert_begins(resumed, run)
