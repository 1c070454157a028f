"""The stages of a measurement, on replicas in threads, and the test of whether it has settled."""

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
from closure.particles.dsmc.settings import REPLICAS, Settings
from closure.support.arrays import Floats

# In s; the last two are multiplied by the effort.
WARM_UP, STAGE, STRAINED = 150, 300, 660
MOST_STAGES = 4
# A collision changes a spin by the share (1+β)/(2(1+κ)). So many such shares erase the start.
SPIN_MEMORY = 8.0
DRIFT = 4.5  # standard errors between the halves of a stage; chance gives that once in 2,000
# If one grain holds more of Σω⁴ than the first, the rarer ones that the gas lacks add about as
# much again. Past the second, a02 is set by the number of grains.
HEAVY_TAIL, ENDLESS_TAIL = 0.01, 0.15
CURVE_TIMES = np.concatenate(
    [np.arange(0, 10, 0.5), np.arange(10, 50, 2), np.arange(50, WARM_UP + 1, 5)]
)


@dataclass
class Findings:
    curves: Floats  # (replica, time, θ and X)
    samples: dict[str, Floats] = field(default_factory=dict)  # one for each replica
    notes: list[str] = field(default_factory=list)
    biases: dict[str, float] = field(default_factory=dict)  # to add to the errors
    collisions: int = 0
    escape_rate: float = math.nan  # of spins, per grain and unit s, while most are coupled


class _Team:
    def __init__(
        self, gas: Gas, settings: Settings, progress: Callable[[float], None] | None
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
        with ThreadPoolExecutor(self._threads) as pool:
            try:
                return np.array(list(pool.map(action, self.replicas, *columns)))
            except BaseException:
                self._stop = True
                raise

    def _advanced(self, duration: float) -> None:
        if self._stop:
            raise CancelledError
        with self._lock:
            self._done += duration / REPLICAS
            if self._progress:
                self._progress(min(self._done / self.planned, 1.0))


def measure(gas: Gas, settings: Settings, progress: Callable[[float], None] | None) -> Findings:
    half = math.ceil(settings.effort * STAGE / 2)
    strained = settings.effort * STRAINED
    wait = _time_to_forget(gas, settings, settings.theta)
    patience = MOST_STAGES * 2 * half
    team = _Team(gas, settings, progress)
    team.planned = WARM_UP + (wait + 2 * half + strained if wait <= patience else 0)
    findings = Findings(team.each(lambda replica: replica.relax(CURVE_TIMES)))
    if settings.heating:
        wait = _time_to_forget(gas, settings, float(findings.curves[:, -1, 0].mean()))
    if wait > patience:
        findings.notes.append(
            f"not stationary: spins this slippery need s = {WARM_UP + wait:.3g} to forget their "
            f"start, which takes an effort of {math.ceil(wait / (MOST_STAGES * STAGE) * 10) / 10:g}"
        )
    else:
        team.each(lambda replica: replica.relax(np.array([wait])))
        # Spins escape only from a gas that cools.
        slides = bool(gas.friction and settings.theta and not settings.heating)
        if slides:
            is_decoupled = team.each(Replica.escaped_share).mean() > 0.5
            team.each(Replica.decouple if is_decoupled else Replica.hold_spins)
        _sample_settled_gas(team, half, findings)
        if slides and findings.samples:
            _report_escapes(team, findings)
    if findings.samples:
        findings.samples["eta"] = team.each(
            lambda replica, zeta: replica.viscosity(strained, settings.strain, zeta),
            findings.samples["zeta"],
        )
    findings.collisions = sum(replica.collisions for replica in team.replicas)
    return findings


def standard_error(samples: Floats) -> Floats:
    """Of the mean over the replicas, which lie along the first axis."""
    return np.asarray(samples.std(axis=0, ddof=1) / math.sqrt(len(samples)))


def _time_to_forget(gas: Gas, settings: Settings, theta: float) -> float:
    """In s, beyond the warming up. `theta` is the latest that is known."""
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
    return max(0.0, SPIN_MEMORY / grip - WARM_UP)


def _report_escapes(team: _Team, findings: Findings) -> None:
    samples = findings.samples
    if team.replicas[0].is_decoupled:
        findings.notes.append("the spin decouples: theta grows without bound, and zeta is T_t's")
        samples["theta"] = samples["theta"] + math.inf
        return
    rates = team.each(lambda replica: replica.escapes / replica.elapsed / team.particles)
    findings.escape_rate = float(rates.mean())
    if findings.escape_rate:
        # The energy of spins on their way to the bound, which depends on where that is put.
        on_the_way = rates * team.each(Replica.escape_theta) / samples["zeta"]
        findings.biases["theta"] = float(on_the_way.mean())
        findings.notes.append(
            f"a share of {findings.escape_rate:.1e} of the spins decouples per unit s; the values "
            "are those of the other grains"
        )


def _sample_settled_gas(team: _Team, half: int, findings: Findings) -> None:
    """A stage that drifts becomes more warming up."""
    for stage in range(MOST_STAGES):
        team.planned += 2 * half if stage else 0
        first, second = (team.each(lambda replica: replica.homogeneous(half)) for _ in range(2))
        change = second - first
        moves = np.abs(change.mean(axis=0)) > DRIFT * standard_error(change) + 1e-12
        drifting = {name for name, moved in zip(HOMOGENEOUS, moves, strict=True) if moved}
        samples = dict(zip(HOMOGENEOUS, (first + second).T / 2, strict=True))
        # A Maxwellian's fastest grain has a share too, which is large if there are few.
        tail, usual = float(samples.pop("tail_share").mean()), 100 / team.particles
        is_heavy = tail > max(HEAVY_TAIL, usual)
        drifting -= {"tail_share", "a02"} if is_heavy else {"tail_share"}
        if team.replicas[0].is_decoupled:
            # Collisions no longer change the spins, whose cumulants are those they were left with.
            del samples["a11"], samples["a02"]
            drifting, is_heavy = drifting - {"a11", "a02"}, False
        if not drifting:
            if is_heavy and tail > ENDLESS_TAIL:
                del samples["a02"]
                findings.notes.append("no a02: a few fast-spinning grains dominate it")
            elif is_heavy:
                findings.biases["a02"] = tail * (1 + float(samples["a02"].mean()))
                findings.notes.append("the error of a02 allows for rare fast-spinning grains")
            findings.samples = samples
            return
    names = ", ".join(sorted(drifting))
    findings.notes.append(
        f"not stationary: {names} still drifted in the last stage; raise the effort"
    )
