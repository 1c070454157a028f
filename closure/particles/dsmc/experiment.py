"""This module takes independent copies of a gas through the stages of a DSMC measurement.

The gas first relaxes from its start. It is then sampled until its averages stop drifting, and
finally strained to measure its viscosity.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from closure.gas import Gas
from closure.particles.collision import Grains
from closure.particles.dsmc.heated_replica import HeatedReplica
from closure.particles.dsmc.replica import HOMOGENEOUS, Replica
from closure.particles.dsmc.settings import REPLICAS, DsmcSettings
from closure.support.arrays import Floats

# These durations are in the reduced time s.
WARM_UP = 150
STAGE = 300  # One stage of sampling lasts this long, times the effort.
STRAINED = 660  # The measurement of the viscosity lasts this long, times the effort.
MAX_STAGES = 4
# A spin relaxes in about 2(1+κ)/(1+β) collisions. This many such times erase the start.
SPIN_RELAXATION_TIMES = 8.0
DRIFT = 4.5  # A stage's halves differ by this many standard errors once in 2,000, by chance.
# If one grain holds more than this share of Σω⁴, rarer grains that the sample lacks add as much.
HEAVY_TAIL = 0.01
# If one grain holds more than this share of Σω⁴, a02 depends on the number of grains.
DIVERGENT_TAIL = 0.15
CURVE_TIMES = np.concatenate(
    [np.arange(0, 10, 0.5), np.arange(10, 50, 2), np.arange(50, WARM_UP + 1, 5)]
)


@dataclass
class DsmcSamples:
    """A `DsmcSamples` holds the raw measurements of each independent copy of the simulated gas."""

    curves: Floats  # The axes are the replica, the time, and the quantity (θ or mean spin).
    samples: dict[str, Floats] = field(default_factory=dict)  # Each replica gives one value.
    notes: list[str] = field(default_factory=list)
    biases: dict[str, float] = field(default_factory=dict)  # These add to the errors.
    collisions: int = 0
    escape_rate: float = math.nan  # This share of the spins decouples in a collision time.


class _ReplicaPool:
    """A `_ReplicaPool` runs independent copies of a gas in threads, and reports their progress."""

    def __init__(
        self, gas: Gas, settings: DsmcSettings, progress: Callable[[float], None] | None
    ) -> None:
        self.planned, self._done, self._progress = 1.0, 0.0, progress
        self._threads, self._lock, self._stop = settings.threads, threading.Lock(), False
        self.particles = settings.particles
        friction = math.inf if gas.friction is None else gas.friction
        grains = Grains(gas.alpha, gas.beta, gas.kappa or 0.0, gas.d, friction)
        start = settings.particles, settings.theta, settings.spin
        self.replicas = [
            HeatedReplica(grains, settings, settings.heating, seed, self._advanced)
            if settings.heating
            else Replica(grains, *start, seed, self._advanced)
            for seed in np.random.SeedSequence(settings.seed).spawn(REPLICAS)
        ]

    def each(self, action: Callable[..., Any], *columns: Any) -> Floats:
        """Return `action` of each copy of the gas.

        Each of `columns` has an argument for each copy.
        """
        with ThreadPoolExecutor(self._threads) as executor:
            try:
                return np.array(list(executor.map(action, self.replicas, *columns)))
            except BaseException:
                self._stop = True
                raise

    def _advanced(self, duration: float) -> None:
        """Report one simulation's progress, or cancel that simulation if another has failed."""
        if self._stop:
            raise CancelledError
        with self._lock:
            self._done += duration / REPLICAS
            if self._progress:
                self._progress(min(self._done / self.planned, 1.0))


def measure(
    gas: Gas, settings: DsmcSettings, progress: Callable[[float], None] | None
) -> DsmcSamples:
    """Relax, sample and strain a gas by DSMC, and return the raw measurements."""
    half = math.ceil(settings.effort * STAGE / 2)
    strained = settings.effort * STRAINED
    wait = _spin_relaxation_time(gas, settings, settings.theta)
    longest_wait = MAX_STAGES * 2 * half
    pool = _ReplicaPool(gas, settings, progress)
    pool.planned = WARM_UP + (wait + 2 * half + strained if wait <= longest_wait else 0)
    measured = DsmcSamples(pool.each(lambda replica: replica.relax(CURVE_TIMES)))
    if settings.heating:
        wait = _spin_relaxation_time(gas, settings, float(measured.curves[:, -1, 0].mean()))
    if wait > longest_wait:
        measured.notes.append(
            f"not stationary: spins this slippery need s = {WARM_UP + wait:.3g} to forget their "
            f"start, which takes an effort of {math.ceil(wait / (MAX_STAGES * STAGE) * 10) / 10:g}"
        )
    else:
        pool.each(lambda replica: replica.relax(np.array([wait])))
        # Spins escape only from a gas that cools.
        slides = bool(gas.friction and settings.theta and not settings.heating)
        if slides:
            is_decoupled = pool.each(Replica.escaped_share).mean() > 0.5
            pool.each(Replica.decouple if is_decoupled else Replica.replace_escaping_spins)
        _sample_settled_gas(pool, half, measured)
        if slides and measured.samples:
            _report_escapes(pool, measured)
    if measured.samples:
        measured.samples["eta"] = pool.each(
            lambda replica, zeta: replica.viscosity(strained, settings.strain, zeta),
            measured.samples["zeta"],
        )
    measured.collisions = sum(replica.collisions for replica in pool.replicas)
    return measured


def standard_error(samples: Floats) -> Floats:
    """Return the standard error of the mean of independent samples along the first axis."""
    return np.asarray(samples.std(axis=0, ddof=1) / math.sqrt(len(samples)))


def _spin_relaxation_time(gas: Gas, settings: DsmcSettings, theta: float) -> float:
    """Return how many collision times past the warm-up the spins need to forget their start."""
    if not settings.theta:
        return 0.0
    kappa = gas.kappa or 0.0
    grip = (1 + gas.beta) / (2 * (1 + kappa))
    if heating := settings.heating:
        if gas.friction:  # a sliding contact passes on less, the faster it slides
            grip = min(
                grip, gas.friction * (1 + gas.alpha) / 2 / math.sqrt(kappa * (kappa + theta))
            )
        # What the drag takes from the spins comes back to them by their share of the noise.
        grip += (1 - heating.spin_share) * heating.spin_drag
    return max(0.0, SPIN_RELAXATION_TIMES / grip - WARM_UP)


def _report_escapes(pool: _ReplicaPool, measured: DsmcSamples) -> None:
    """Record how often a spin gets too fast for friction to stop, and how that biases T_r/T_t."""
    samples = measured.samples
    if pool.replicas[0].is_decoupled:
        measured.notes.append("the spin decouples: theta grows without bound, and zeta is T_t's")
        samples["theta"] = samples["theta"] + math.inf
        return
    rates = pool.each(lambda replica: replica.escapes / replica.elapsed / pool.particles)
    measured.escape_rate = float(rates.mean())
    if measured.escape_rate:
        # The energy of spins on their way to the bound, which depends on where that is put.
        on_the_way = rates * pool.each(Replica.escape_theta) / samples["zeta"]
        measured.biases["theta"] = float(on_the_way.mean())
        measured.notes.append(
            f"a share of {measured.escape_rate:.1e} of the spins decouples per unit s; the values "
            "are those of the other grains"
        )


def _sample_settled_gas(pool: _ReplicaPool, half: int, measured: DsmcSamples) -> None:
    """Average the gas over pairs of time intervals, and record the first pair whose means agree."""
    for stage in range(MAX_STAGES):
        pool.planned += 2 * half if stage else 0
        first, second = (pool.each(lambda replica: replica.homogeneous(half)) for _ in range(2))
        change = second - first
        moves = np.abs(change.mean(axis=0)) > DRIFT * standard_error(change) + 1e-12
        drifting = {name for name, moved in zip(HOMOGENEOUS, moves, strict=True) if moved}
        samples = dict(zip(HOMOGENEOUS, (first + second).T / 2, strict=True))
        # A Maxwellian's fastest grain has a share too, which is large if there are few.
        tail, usual = float(samples.pop("tail_share").mean()), 100 / pool.particles
        is_heavy = tail > max(HEAVY_TAIL, usual)
        drifting -= {"tail_share", "a02"} if is_heavy else {"tail_share"}
        if pool.replicas[0].is_decoupled:
            # Collisions no longer change the spins, whose cumulants are those they were left with.
            del samples["a11"], samples["a02"]
            drifting, is_heavy = drifting - {"a11", "a02"}, False
        if not drifting:
            if is_heavy and tail > DIVERGENT_TAIL:
                del samples["a02"]
                measured.notes.append("no a02: a few fast-spinning grains dominate it")
            elif is_heavy:
                measured.biases["a02"] = tail * (1 + float(samples["a02"].mean()))
                measured.notes.append("the error of a02 allows for rare fast-spinning grains")
            measured.samples = samples
            return
    names = ", ".join(sorted(drifting))
    measured.notes.append(
        f"not stationary: {names} still drifted in the last stage; raise the effort"
    )
