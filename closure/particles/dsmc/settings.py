"""This module checks the settings of a DSMC measurement, before anything is compiled."""

from dataclasses import dataclass
from typing import NamedTuple

from closure.errors import InputError
from closure.gas import Gas
from closure.particles.dsmc import PARTICLES
from closure.relaxation import SPIN, why_no_mean_spin
from closure.support.cores import available_cores
from closure.support.ranges import Range, whole_number
from closure.two_temperatures.options import SHARE, Temperatures

REPLICAS = 16
# Each keeps its bias under half the default error. Disks respond less linearly.
STRAINS = {"spheres": 0.3, "disks": 0.18}
_THETA = Range(1e-6, 1e12, "1e-6 to 1e12", includes_low=True, includes_high=True)
_EFFORT = Range(0.1, 1e4, "0.1 to 10,000", includes_low=True, includes_high=True)
_STRAIN = Range(0.01, 1.0, "0.01 to 1", includes_low=True, includes_high=True)
# The bath's steps are short beside the drag's time, so the cost grows with it.
_DRAG = Range(0.0, 10.0, "0 to 10 times nu, for DSMC", includes_low=True, includes_high=True)


class Heating(NamedTuple):
    """A `Heating` describes a bath, with its drags in units of the collision frequency ν."""

    spin_share: float
    drag: float
    spin_drag: float


@dataclass(frozen=True)
class DsmcSettings:
    """These are the checked arguments of `dsmc` that do not describe the grains."""

    seed: int
    effort: float
    particles: int
    strain: float
    theta: float  # This starting T_r/T_t is 0 for smooth grains.
    spin: float
    threads: int
    heating: Heating | None = None


def checked_heating(chosen: Temperatures) -> Heating | None:
    """Return the bath that the keywords describe, or None if the gas is not heated."""
    if not chosen.heated:
        return None
    given = {n: 0.0 if (v := getattr(chosen, n)) is None else v for n in Heating._fields}
    return Heating(
        *((SHARE if n == "spin_share" else _DRAG).scalar(n, v) for n, v in given.items())
    )


def checked_settings(
    gas: Gas,
    seed: int = 0,
    effort: float = 1.0,
    particles: int = PARTICLES,
    strain: float | None = None,
    theta: float = 1.0,
    spin: float | None = None,
    threads: int | None = None,
    heating: Heating | None = None,
) -> DsmcSettings:
    """Check the arguments of `dsmc`, and return them with the defaults filled in."""
    theta = _THETA.scalar("theta", theta)
    cause = "a gas in a bath is followed without mean spin" if heating else why_no_mean_spin(gas)
    spin = SPIN.scalar("spin", (0.0 if cause else 0.5) if spin is None else spin)
    if spin and cause:
        raise InputError(f"spin = {spin}: must be 0, since {cause}")
    is_rough = gas.beta != -1 and gas.kappa != 0 and gas.friction != 0
    return DsmcSettings(
        seed=whole_number("seed", seed, 0, 2**63 - 1),
        effort=_EFFORT.scalar("effort", effort),
        particles=whole_number("particles", particles, 500, 10**6),
        strain=_STRAIN.scalar("strain", STRAINS[gas.shape] if strain is None else strain),
        theta=theta * is_rough,
        spin=spin * is_rough,
        threads=whole_number(
            "threads", available_cores() if threads is None else threads, 1, 10**6
        ),
        heating=heating,
    )
