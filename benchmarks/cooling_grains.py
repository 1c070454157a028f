"""This module measures L_c, ζ* and θ of a cooling gas by molecular dynamics."""

import math
from typing import Any, NamedTuple

import numpy as np

import roughgas

AMPLITUDE, SETTLING = 0.3, 3.0  # of the wave, in thermal speeds; and the s that is left out


class Measured(NamedTuple):
    critical_shear_diameters: float
    zeta: float
    theta: float


def measured(gas: dict[str, Any], grains: int = 160_000, seed: int = 0) -> Measured:
    """Measure the critical length L_c, the cooling rate ζ* and the temperature ratio θ.

    The gas starts with a shear wave whose length L is the theory's threshold, in a box too narrow
    for other waves. If the wave's speed falls from U1 to U2 while collisions lower ln T by C, then
    L_c = L √(2 ln(U1/U2)/C).
    """
    gas = gas | {"dense": True}
    theory = roughgas.Gas(**gas)
    length = float(roughgas.critical_lengths(**gas)["shear_diameters"])
    # A helix heats spheres evenly. Disks have room only for a plane wave.
    phases = {"u_y": 0.0, "u_z": math.pi / 2} if theory.d == 3 else {"u_y": 0.0}
    waves = [
        {"field": u, "wave": [1], "amplitude": AMPLITUDE, "phase": p} for u, p in phases.items()
    ]
    each = round(theory.number_density * length * max(0.55 * length, 6) ** (theory.d - 1))
    end = SETTLING + round(min(1.6 / theory.reduced["zeta"], 20))
    case = {
        "gas": gas,
        "domain": {
            "unit": "diameter",
            "length": [length * (copies := math.ceil(10_000 / each))],
            "cells": [12 * copies],
        },
        "initial": {"modes": [wave | {"wave": [copies]} for wave in waves]},
        "run": {"until_s": end},
        "output": {"every": 1.0, "series_every": 1.0},
    }
    run = roughgas.particles(case, grains=each * copies, replicas=round(grains / 10_000), seed=seed)
    run = run.sel(s=slice(SETTLING, None), s_series=slice(SETTLING, None))
    speeds: Any = sum(
        (roughgas.fourier_amplitudes(run, u, [copies]).values * np.exp(-1j * phase)).real
        for u, phase in phases.items()
    )
    energy = run["kinetic_energy"].values + run["spin_energy"].values
    heat = theory.f / 2 * run.attrs["T_mean"] * np.exp(run["log_T_mean"].values)
    loss = float(np.sum(-np.diff(energy) * -np.diff(np.log(heat)) / -np.diff(heat)))
    return Measured(
        length * math.sqrt(2 * math.log(speeds[0] / speeds[-1]) / loss),
        loss / (end - SETTLING),
        # It starts at the theory's value, and needs half the time to forget that.
        float(run["theta_mean"].sel(s_series=slice((SETTLING + end) / 2, None)).mean()),
    )
