import itertools

import numpy as np
import pytest

import cases
from closure import InputError
from hydro import RunFailed
from tests.hydro.random_cases import (
    gentler,
    made_dense,
    made_kinetic,
    random_case,
    random_fields,
    transformed,
)

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning", "error::RuntimeWarning")


def seeds(*ranges):
    """With 10 samples the stepper chooses its steps; with 200, many states are checked."""
    return [
        pytest.param(
            seed,
            samples,
            marks=() if samples == 10 and seed < 200 and not seed % 4 else pytest.mark.slow,
        )
        for seed in itertools.chain(*ranges)
        for samples in (10, 200)
    ]


def sampled(case, fields, samples):
    end = case["run"]["until_s"]
    sampling = {"output.every": end / min(samples, 20), "output.series_every": end / samples}
    return cases.run(case, initial=fields, overrides=sampling)


def outcome(case, fields, samples):
    """A dataset, or the message of a refusal or a failure."""
    try:
        return sampled(case, fields, samples)
    except (InputError, RunFailed) as error:
        return str(error)


@pytest.mark.parametrize(("seed", "samples"), seeds(range(60), range(300, 330)))
def test_any_case_ends_in_a_valid_dataset_or_a_clear_message(seed, samples):
    random = np.random.default_rng(seed)
    case = random_case(random) if seed < 300 else made_kinetic(random, random_case(random))
    case["run"]["until_s"] /= 3
    run = outcome(case, random_fields(random, case), samples)
    if isinstance(run, str):
        drains = any(wall.get("heat_flux", 0) < 0 for wall in case["domain"]["walls"].values())
        assert "closure is invalid" in run or (drains and "Near x = " in run and "Try" in run)
        return
    assert all(np.isfinite(values).all() for values in run.values())
    assert run.n.min() > 0
    assert run["T"].min() > 0
    np.testing.assert_allclose(run.mass, float(run.mass[0]), rtol=1e-12)


@pytest.mark.parametrize(("seed", "samples"), seeds(range(200, 250), range(400, 420)))
def test_any_dense_case_ends_in_a_valid_dataset_or_a_clear_message(seed, samples):
    random = np.random.default_rng(seed)
    case = made_dense(random, random_case(random))
    case = case if seed < 400 else made_kinetic(random, case)
    case["run"]["until_s"] /= 3
    run = outcome(case, gentler(random_fields(random, case), case), samples)
    if isinstance(run, str):
        drains = any(wall.get("heat_flux", 0) < 0 for wall in case["domain"]["walls"].values())
        assert "closure" in run or (drains and "Near x = " in run and "Try" in run)
        return
    assert all(np.isfinite(values).all() for values in run.values())
    assert min(run.n.min(), run["T"].min()) > 0
    assert run.volume_fraction_max.max() < run.packing_limit
    np.testing.assert_allclose(run.mass, float(run.mass[0]), rtol=1e-12)


@pytest.mark.parametrize(("seed", "samples"), seeds(range(85, 160)))
def test_swapped_and_mirrored_axes_give_the_swapped_and_mirrored_result(seed, samples):
    random = np.random.default_rng(seed)
    case = random_case(random) if seed < 140 else made_dense(random, random_case(random))
    if 125 <= seed < 140 or seed >= 150:
        case = made_kinetic(random, case)
        case["gas"]["reference_state"] = "cooling"
    # Short, since an unstable flow amplifies round-off without limit.
    case["run"]["until_s"] = min(case["run"]["until_s"] / 5, 5)
    case["gas"]["kappa"] = max(case["gas"]["kappa"], 0.1)
    for wall in case["domain"]["walls"].values():
        wall.update({"heat_flux": abs(wall["heat_flux"])} if "heat_flux" in wall else {})
    fields = random_fields(random, case)
    case["gas"]["alpha"] = case["gas"]["alpha"] if seed < 140 else 0.8  # a valid closure
    fields = fields if seed < 140 else gentler(fields, case)
    grid, d = len(case["domain"]["cells"]), len(fields) - 2
    order = [*np.roll(range(grid), random.integers(1, 3)).tolist(), *range(d - 1, grid - 1, -1)]
    signs = [-1, *random.choice([-1, 1], d - 1).tolist()]

    other_case, other_fields = transformed(case, fields, order, signs)
    first, second = sampled(case, fields, samples), sampled(other_case, other_fields, samples)
    _, expected = transformed(case, {name: first[name][-1].values for name in fields}, order, signs)
    for name, values in expected.items():
        np.testing.assert_allclose(second[name][-1], values, rtol=1e-9, atol=1e-9)
