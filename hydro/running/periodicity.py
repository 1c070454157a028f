"""This module finds whether a shaken run repeats itself, after one period or after two.

To save memory, only the dot products of the fields with a few pseudo-random patterns are kept.
Their change estimates the rms change of the fields to about 20%.
"""

import dataclasses
import math

import numpy as np

from hydro.initial.signature import chirp_overlaps
from hydro.model.schedule import FRAMES_PER_PERIOD, SAMPLES_PER_PERIOD, Schedule
from hydro.state_layout import SCALAR_FLOOR
from hydro.storage.checkpoint import PeriodHistory
from hydro.time_stepping.stepper import Stepper

PROBES = 16
ROUND_OFF = 1e-14
LONGEST_CYCLE = 2  # A subharmonic pattern repeats after this many periods.


def periods_of_cycle(cycle: PeriodHistory, stepper: Stepper, tolerance: float) -> int:
    """Return after how many periods of shaking (1 or 2) the fields repeat, or 0 if they do not.

    Call this at the end of each period, since it adds the present state to the history `cycle`. The
    fields repeat if their relative change per collision time is below `tolerance`.
    """
    equations, diagnostics, s = stepper.equations, stepper.diagnostics, stepper.integrator.s
    cells, values = equations.problem.cells, equations.block.interior(stepper.state)
    values = values * equations.continuum.counted_cells(stepper.state)
    projection = [chirp_overlaps(row, cells, equations.ranks, PROBES) for row in values]
    sizes = diagnostics.energy**equations.fields.exponents
    sizes[equations.fields.scalars] = diagnostics.scalar_mean + SCALAR_FLOOR * diagnostics.energy
    # The mean square of a chirp is a half along each axis.
    per_overlap = math.sqrt(math.prod(cells) * 2 ** len(cells) / PROBES)
    repeats = [
        per_overlap * np.linalg.norm(np.subtract(projection, before) / sizes[:, None])
        < tolerance * (s - then) * _forcing_strength(stepper) + ROUND_OFF
        for then, before in zip(cycle.clocks, cycle.projections, strict=True)
    ]
    cycle.clocks = [s, *cycle.clocks][:LONGEST_CYCLE]
    cycle.projections = [projection, *cycle.projections][:LONGEST_CYCLE]
    return repeats.index(True) + 1 if any(repeats) else 0


def _forcing_strength(stepper: Stepper) -> float:
    """Return the peak speed of the shaking over the thermal speed, capped at 1."""
    problem, scales = stepper.snapshot().problem, stepper.equations.scales
    speed = max(source.velocity_amplitude() for source in problem.sources if source.frequency)
    return min(speed / (scales.speed * math.sqrt(stepper.diagnostics.temperature)), 1.0)


def for_the_last_cycle(schedule: Schedule, cycle: PeriodHistory) -> Schedule:
    """Return the schedule of outputs, made denser for the final cycle once the flow is periodic."""
    if not cycle.closes_at:
        return schedule
    return dataclasses.replace(
        schedule,
        end=min(schedule.end, cycle.closes_at),
        frame_every=min(schedule.frame_every, schedule.period / FRAMES_PER_PERIOD),
        series_every=min(schedule.series_every, schedule.period / SAMPLES_PER_PERIOD),
    )
