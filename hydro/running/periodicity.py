"""This module finds whether a shaken run repeats itself, after one period or after two.

Whole states are not kept. The change of a few random projections gives the rms of a state's change
to about a fifth, and they fit in any checkpoint.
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
    """Record the end of a period, and return after how many periods the state repeats, or 0.

    A state repeats if it has changed by less than `tolerance` per unit s.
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
    """Return the forcing's speed over the thermal speed, or 1 if that is smaller."""
    problem, scales = stepper.equations.problem, stepper.equations.scales
    speed = max(source.velocity_amplitude() for source in problem.sources if source.frequency)
    return min(speed / (scales.speed * math.sqrt(stepper.diagnostics.temperature)), 1.0)


def for_the_last_cycle(schedule: Schedule, cycle: PeriodHistory) -> Schedule:
    """Return the schedule, with outputs at each phase if the run is recording its last cycle."""
    if not cycle.closes_at:
        return schedule
    return dataclasses.replace(
        schedule,
        end=min(schedule.end, cycle.closes_at),
        frame_every=min(schedule.frame_every, schedule.period / FRAMES_PER_PERIOD),
        series_every=min(schedule.series_every, schedule.period / SAMPLES_PER_PERIOD),
    )
