"""This module converts the solver's state to the fields and time series that a result stores."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from hydro.model.fields import FIELDS
from hydro.model.snapshot import Snapshot
from hydro.storage.checkpoint import slabs_of
from hydro.storage.dataset import Header, scale_of

# Each number that goes with a frame is the value of one of the samples.
_SAMPLED_AS = {
    "s": "s_series",
    "t": "t_series",
    "log_T_frame": "log_T_mean",
    "log_T_t_frame": "log_T_t_mean",
    "log_theta_frame": "log_theta",
}


def sample_of(snapshot: Snapshot, first_temperature: float, first_theta: float) -> dict[str, float]:
    """Return the present value of every time series, by name.

    `first_temperature` and `first_theta` are the mean temperature and the ratio T_r/T_t at the
    start of the run.
    """
    problem, scales, now = snapshot.problem, snapshot.scales, snapshot.diagnostics
    warming = (
        math.log(now.temperature / first_temperature) - scales.rescaling * snapshot.scaled_time
    )
    sample = {
        "s_series": snapshot.s,
        "t_series": snapshot.time,
        "n_min": now.n_min,
        "n_max": now.n_max,
        "mass": now.mass * problem.total_mass,
        "volume_fraction_max": now.n_max * problem.gas.volume_fraction,
        "knudsen_max": now.knudsen_max,
        "knudsen_mean": now.knudsen_mean,
        "limited_fraction": now.limited_fraction,
        **problem.closure.temperature_series(snapshot, warming, first_theta),
    }
    if not problem.is_isolated:
        unit = problem.total_mass * snapshot.speed**3 / scales.length
        sample["dissipation"] = snapshot.exchanges.dissipation * unit
    for part in *problem.parts, *snapshot.peak_problem.ramps:
        sample |= part.sample(snapshot)
    return sample


def frame_record(
    header: Header, sample: dict[str, float], snapshot: Snapshot, primitives: Any
) -> Iterator[Any]:
    """Yield the values to store for one frame: its times and mean temperatures, then its fields.

    `primitives` holds n, T and u on the whole grid. Each field comes in slices, to save memory.
    """
    numbers = {name: sample[_SAMPLED_AS[name]] for name in header.frame_scalars}
    yield list(numbers.values())
    now, solved = snapshot.diagnostics, snapshot.fields.names

    def slabs(name: str, share: float, result: str) -> Iterator[Any]:
        """Yield `share` times the solver's field `name` in slices, in the unit of `result`."""
        if name not in solved:
            return iter(slabs_of(np.broadcast_to(0.0, (1, *primitives.shape[1:])), 0))
        is_scalar = name in solved[snapshot.fields.scalars]
        mean = now.scalar_mean if is_scalar else FIELDS[name].scale(now.temperature)
        factor = share / mean if mean else 0.0
        if not header.is_scaled:
            factor *= scale_of(result, header.attrs, numbers)
        return (factor * slab for slab in slabs_of(primitives, solved.index(name)))

    for result in header.fields.names:
        shares = snapshot.problem.closure.field_weights(result, sample).items()
        for pieces in zip(*(slabs(name, share, result) for name, share in shares), strict=True):
            yield functools.reduce(np.add, pieces)
