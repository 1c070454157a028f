"""Whether a shaken run repeats itself, after one period or after two.

Whole states are not kept. The change of a few random projections gives the rms of a state's change
to about a fifth, and they fit in any checkpoint.
"""

import dataclasses
import math

import numpy as np

from hydro.initial.signature import chirp_overlaps
from hydro.model.schedule import FRAMES_PER_PERIOD, SAMPLES_PER_PERIOD, Schedule
from hydro.state_layout import SCALAR_FLOOR
from hydro.storage.checkpoint import Cycle
from hydro.time_stepping.stepper import Stepper

PROBES = 16
ROUND_OFF = 1e-14
LONGEST_CYCLE = 2  # periods: patterns are subharmonic


def periods_of_cycle(cycle: Cycle, stepper: Stepper, tolerance: float) -> int:
    """At the end of each period. 0 if it changes faster than `tolerance` per unit s over any."""
    equations, diagnostics, s = stepper.equations, stepper.diagnostics, stepper.position.s
    cells, values = equations.problem.cells, equations.block.interior(stepper.state)
    values = values * equations.continuum.counted_cells(stepper.state)
    sketch = [chirp_overlaps(row, cells, equations.ranks, PROBES) for row in values]
    sizes = diagnostics.energy**equations.fields.exponents
    sizes[equations.fields.scalars] = diagnostics.scalar_mean + SCALAR_FLOOR * diagnostics.energy
    # The mean square of a chirp is a half along each axis.
    per_overlap = math.sqrt(math.prod(cells) * 2 ** len(cells) / PROBES)
    repeats = [
        per_overlap * np.linalg.norm(np.subtract(sketch, before) / sizes[:, None])
        < tolerance * (s - then) * _strength(stepper) + ROUND_OFF
        for then, before in zip(cycle.clocks, cycle.sketches, strict=True)
    ]
    cycle.clocks = [s, *cycle.clocks][:LONGEST_CYCLE]
    cycle.sketches = [sketch, *cycle.sketches][:LONGEST_CYCLE]
    return repeats.index(True) + 1 if any(repeats) else 0


def _strength(stepper: Stepper) -> float:
    """The container's speed in thermal ones, up to 1: about what the shaking does to a state."""
    problem, scales = stepper.equations.problem, stepper.equations.scales
    speed = max(source.speed() for source in problem.sources if source.frequency)
    return min(speed / (scales.speed * math.sqrt(stepper.diagnostics.temperature)), 1.0)


def for_the_last_cycle(schedule: Schedule, cycle: Cycle) -> Schedule:
    """A run that has been found periodic goes through its cycle once more, to record each phase."""
    if not cycle.closes_at:
        return schedule
    return dataclasses.replace(
        schedule,
        end=min(schedule.end, cycle.closes_at),
        frame_every=min(schedule.frame_every, schedule.period / FRAMES_PER_PERIOD),
        series_every=min(schedule.series_every, schedule.period / SAMPLES_PER_PERIOD),
    )
