"""A gas's closure, its cells and its walls, as the constants that the kernels take."""

import math

import numpy as np

from closure import Gas
from closure.gas import bath_of, follows_spin, theory_of
from closure.kinetic.cooling_state import normal_loss_of
from closure.support.arrays import Floats
from closure.two_temperatures.local_coefficients import contacts_of
from closure.two_temperatures.sliding_fits import sliding_fits
from hydro.kernels import layout
from hydro.kernels.layout import DenseLaw, DiluteLaw, Law, Quadratic, SpinLaw
from hydro.mesh.cells import Cells
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.model.walls import Wall
from hydro.parallel.block import Block
from hydro.state_layout import GHOSTS


def law_of(gas: Gas) -> Law:
    if gas.temperatures == 2:
        return _spin_law(gas)
    return _dense_law(gas) if gas.dense else _dilute_law(gas)


def in_its_bath(law: Law, gas: Gas, scales: Scales) -> Law:
    if not isinstance(law, SpinLaw):
        return law
    power, share, drag, spin_drag = bath_of(gas)
    power = power / scales.translational_temperature / scales.frequency
    return law._replace(
        warming=power * (1 - share) / law.heat_capacity,
        spin_warming=power * share / law.spin_capacity,
        drag=drag / scales.frequency,
        spin_drag=spin_drag / scales.frequency,
    )


def _spin_law(gas: Gas) -> SpinLaw:
    theory, turns = theory_of(gas), follows_spin(gas)
    shape, contacts, A = theory.shape, contacts_of(theory).made_rough(), (1 + gas.alpha) / 2
    fits = sliding_fits(contacts if turns else contacts._replace(friction=np.array(np.inf)), shape)
    return SpinLaw(
        heat_capacity=shape.d / 2,
        spin_capacity=shape.d_r / 2,
        turns=float(turns),
        cooling=1.0,
        cooling_factor=shape.cooling_factor,
        A=A,
        normal_loss=float(normal_loss_of(contacts.alpha)),
        kappa=float(contacts.kappa),
        grip=turns * float(contacts.grip),
        per_reach=fits.per_reach,
        stretch=fits.stretch,
        fits=fits.coefficients,
        excess=2 ** (shape.d - 1) * A,
        fraction=gas.dense * gas.volume_fraction,
        packing=gas.volume_fraction / (gas.packing_limit or math.inf),
        contact_slope=shape.contact_slope,
        third_axis=gas.d - 2.0,
        contact=gas.reduced["chi"],
        radius=gas.dense * 0.5 * gas.diameter / gas.mean_free_path,
    )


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


def held_by(wall: Wall, gas: Gas, scales: Scales) -> tuple[float, float]:
    """The solver's T plus the second times T_r is held at the first. That is 0 if none is held."""
    if gas.temperatures != 2:
        return (wall.temperature or 0.0) / scales.temperature, 0.0
    if wall.temperature:
        return (
            gas.f / gas.d * wall.temperature / scales.translational_temperature,
            gas.f / gas.d - 1,
        )
    return (wall.translational_temperature or 0.0) / scales.translational_temperature, 0.0


def metric_table(grid: Cells, block: Block) -> Floats:
    """By axis, row and the block's cell, ghosts included."""
    table = np.ones((3, layout.METRIC_ROWS, max(block.padded) if grid.is_graded else 0))
    for rows, axis, own in zip(table, grid, block.in_grid, strict=False):
        if axis.grading:
            face, centre, width, tilt = axis.grading.metric(axis.count, GHOSTS)
            values = np.array([1 / face, 1 / centre, 1 / width, width, tilt])
            values = values[:, own.start : own.stop + 2 * GHOSTS]
            rows[: layout.COUNTED, : values.shape[1]] = values
    return table


def wall_table(problem: Problem, scales: Scales) -> Floats:
    table, gas = np.zeros((3, 2, layout.WALL_VELOCITY + 3)), problem.gas
    for axis, end, wall in problem.sides:
        row = table[axis, end]
        row[layout.WALL_SLIP] = wall.slip
        row[[layout.WALL_TEMPERATURE, layout.WALL_SPIN_WEIGHT]] = held_by(wall, gas, scales)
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
