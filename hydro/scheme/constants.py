"""A gas's closure, and its walls, as the constants that the kernels take."""

import math

import numpy as np

from closure import Gas
from closure.gas import theory_of
from closure.support.arrays import Floats
from hydro.kernels import layout
from hydro.kernels.layout import DenseLaw, DiluteLaw, Law, Quadratic
from hydro.problem import Problem
from hydro.scales import Scales


def law_of(gas: Gas) -> Law:
    return _dense_law(gas) if gas.dense else _dilute_law(gas)


def _dense_law(gas: Gas) -> DenseLaw:
    theory, reduced = theory_of(gas), gas.reduced
    parts, chi, tau_t = theory.polynomials, reduced["chi"], reduced["tau_t"]

    def quadratic(polynomial: Floats, factor: float = 1.0) -> Quadratic:
        # The solver's ν is the true one at the mean density, χ times the dilute.
        constant, linear, square = (chi * factor * polynomial).tolist()
        return constant, linear, square

    heat, mu = gas.conductivity_ratio / tau_t, parts.mu_t + parts.mu_r
    return DenseLaw(
        heat_capacity=gas.f / (2 * tau_t),
        shear=quadratic(parts.eta),
        dilatation=quadratic(parts.eta_b - 2 * parts.eta / gas.d),
        conduction=quadratic(tau_t * parts.lambda_t + reduced["tau_r"] * parts.lambda_r, heat),
        dufour=quadratic(mu[0], heat),
        dufour_slope=quadratic(mu[1], heat),
        cooling=reduced["zeta"] / chi,
        xi=(float(parts.xi[0]), float(parts.xi[1])),
        excess=float(parts.Z[1]),
        fraction=gas.volume_fraction,
        packing=gas.volume_fraction / float(theory.numbers["packing_limit"]),
        contact_slope=theory.shape.contact_slope,
        third_axis=gas.d - 2.0,
        contact=chi,
        radius=0.5 * gas.diameter / gas.mean_free_path,
    )


def _dilute_law(gas: Gas) -> DiluteLaw:
    reduced = gas.reduced
    tau_t = reduced["tau_t"]
    adiabatic_index = 1 + 2 * tau_t / gas.f
    return DiluteLaw(
        heat_capacity=gas.f / (2 * tau_t),
        shear=reduced["eta"],
        dilatation=reduced["eta_b"] - 2 * reduced["eta"] / gas.d,
        conduction=gas.conductivity_ratio * reduced["lambda"] / tau_t,
        dufour=gas.conductivity_ratio * reduced["mu"] / tau_t,
        cooling=reduced["zeta"],
        xi=reduced["xi"],
        # An upper bound, for wave speeds only: a positive ξ slows sound down.
        sound=math.sqrt(adiabatic_index - min(reduced["xi"], 0.0)),
    )


def wall_table(problem: Problem, scales: Scales) -> Floats:
    table, gas = np.zeros((3, 2, layout.WALL_VELOCITY + 3)), problem.gas
    for axis, end, wall in problem.sides:
        row = table[axis, end]
        row[layout.WALL_SLIP] = wall.slip
        row[layout.WALL_TEMPERATURE] = (wall.temperature or 0.0) / scales.temperature
        row[layout.WALL_HEAT_FLUX] = wall.heat_flux and wall.heat_flux / scales.heat_flux
        row[layout.WALL_VELOCITY :] = np.divide(wall.velocity, scales.speed)
        if surface := wall.surface:
            row[layout.WALL_IS_KINETIC], row[layout.WALL_RESTITUTION] = 1, surface.restitution
            row[layout.WALL_GRIP] = 2 * surface.accommodation / (2 - surface.accommodation)
            row[layout.WALL_VIBRATION] = (surface.vibration_speed / scales.speed) ** 2 / 2
            if emitted := surface.emitting_temperature:
                row[layout.WALL_EMITTED] = emitted / (gas.reduced["tau_t"] * scales.temperature)
                row[layout.WALL_EMISSION] = gas.d + 1
    return table
