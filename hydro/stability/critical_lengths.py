"""This module runs the solver to measure the box size above which a cooling gas is unstable."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from closure import Gas, critical_lengths
from closure.gas import gas_from_keywords, theory_of
from closure.gas_argument import accepts_gas
from closure.options import DEFAULT_CONTACT_VALUE, Columns, Options
from closure.support.arrays import Floats
from closure.support.provenance import labels
from closure.support.ranges import POSITIVE, whole_number
from closure.two_temperatures.options import THETA, Temperatures
from hydro.assembly import assemble
from hydro.errors import RunFailed
from hydro.initial.conditions import InitialCondition, Mode, rows_of
from hydro.initial.first_state import first_stepper, starting_fields
from hydro.model.schedule import Schedule
from hydro.parallel.ranks import Ranks

MIN_CELLS, MAX_CELLS = 8, 512
# At this amplitude the nonlinear effects and the relative round-off are both near 1e-10.
AMPLITUDE = 1e-5
TOLERANCE = 1e-9
PRECISION = 1e-7  # The time steps and the search leave this relative error in a threshold.
SHORTEST, LONGEST = 0.3, 1e7  # This range is searched, in mean free paths.
# The fields that each kind of mode moves, with the phase that keeps the amplitudes real.
FAMILIES = {"shear": {"u_y": 0.0}, "heat": {"n": 0.0, "T": 0.0, "u_x": math.pi / 2}}


@accepts_gas
def simulate_critical_lengths(
    alpha: float | Gas,
    beta: float | None = None,
    kappa: float | None = None,
    shape: str = "spheres",
    *,
    cells: int = 32,
    guess: float | None = None,
    dense: bool = False,
    volume_fraction: float | None = None,
    packing_limit: float | None = None,
    friction: float | None = None,
    coefficients: Mapping[str, float] | None = None,
    closure: str | None = None,
    contact_value: str = DEFAULT_CONTACT_VALUE,
    closure_table: Columns | None = None,
    temperatures: int | None = None,
) -> xr.Dataset:
    """Return the box lengths at which weak waves neither grow nor decay in a run.

    The lengths `shear` and `heat` are in mean free paths, and come from runs on `cells` cells.
    `shear_error` and `heat_error` come from a second search on twice as many cells. `critical` is
    the smaller length, and `mode` names its mode. A wave that still grows at 0.3 mean free paths is
    given the length 0 ± 0.3.

    The search starts from `guess`, or by default from the theory's value. The grains' arguments are
    the same as for `critical_lengths`, and a `Gas` may take their place.
    """
    options = Options(
        dense,
        volume_fraction,
        packing_limit,
        friction,
        coefficients,
        closure=closure,
        contact_value=contact_value,
        closure_table=closure_table,
    )
    gas = gas_from_keywords(alpha, beta, kappa, shape, options, Temperatures(temperatures))
    check_cells(cells)
    theory = critical_lengths(gas)
    first = None if guess is None else POSITIVE.scalar("guess", guess)
    variables, lengths = {}, {}
    for family in FAMILIES:
        length, error = math.inf, 0.0
        if gas.reduced["zeta"] > 0:
            length, error = _threshold_and_error(gas, family, cells, first or float(theory[family]))
        lengths[family], unit = length, "mean free paths"
        variables[family] = (
            (),
            length,
            labels(f"simulated critical length of the {family} mode", unit),
        )
        variables[f"{family}_error"] = (), error, labels(f"error of the {family} length", unit)
    mode = min(lengths, key=lambda family: lengths[family])
    return xr.Dataset(variables).assign(
        critical=((), lengths[mode], labels("simulated critical length", unit)),
        mode=((), mode if lengths[mode] < math.inf else "none", theory["mode"].attrs),
    )


def check_cells(cells: int) -> None:
    whole_number("cells", cells, MIN_CELLS, MAX_CELLS)


def measured_growth_rate(gas: Gas, family: str, length: float, cells: int) -> float:
    """Return the growth rate of the fastest shear or heat mode, with one wavelength in the box.

    One short run for each field gives the matrix that carries the amplitudes forward in time. Its
    largest eigenvalue gives the growth rate, so there is no need to wait for sound to die away.
    """
    problem = assemble(gas, (length * gas.mean_free_path,), (cells,))
    # Cooling sets the pace of every mode near its threshold.
    duration, phases = 1 / gas.reduced["zeta"], FAMILIES[family]
    fields = {own: phase for name, phase in phases.items() for own in rows_of(name, problem)}
    theory = theory_of(gas)
    is_decoupled = theory.model.follows_spin and theory.state.decoupled
    if is_decoupled:
        fields.pop("T_r", None)  # T_r then affects no other field, and grows with θ.
    uniform = InitialCondition(scalar_values={"T_r": THETA.high} if is_decoupled else {})
    schedule = Schedule("s", duration, duration, duration, TOLERANCE)
    rows = [problem.fields.names.index(name) for name in fields]
    x = 2 * np.pi * (np.arange(cells) + 0.5) / cells
    waves = np.cos(x + np.array([*fields.values()])[:, None])

    def amplitudes(primitives: Floats) -> Floats:
        values = primitives[rows]
        return np.asarray(((values - values.mean(axis=1, keepdims=True)) * waves).sum(axis=1))

    histories = []
    for name, phase in fields.items():
        initial = dataclasses.replace(uniform, modes=(Mode(name, (1,), AMPLITUDE, phase),))
        start = starting_fields(problem, initial, Ranks())
        stepper = first_stepper(problem, start, schedule, Ranks(), threads=1)
        histories.append([amplitudes(stepper.advance_to(s).primitives()) for s in (0, duration)])
    before, after = np.swapaxes(histories, 0, 1)
    return math.log(np.abs(np.linalg.eigvals(np.linalg.solve(before, after))).max()) / duration


def _threshold_and_error(gas: Gas, family: str, cells: int, guess: float) -> tuple[float, float]:
    """Return the critical length of the shear or the heat mode, and its estimated grid error."""
    coarse = _find_root(lambda length: measured_growth_rate(gas, family, length, cells), guess, 1.1)
    if coarse == 0:
        return 0.0, SHORTEST
    fine = _find_root(
        lambda length: measured_growth_rate(gas, family, length, 2 * cells), coarse, 1.001
    )
    # At fourth order the error is 16/15 of the change; the rest is a margin.
    return coarse, 1.25 * abs(fine - coarse) + PRECISION * coarse


def _find_root(rate: Callable[[float], float], guess: float, factor: float) -> float:
    """Return the length at which the growth `rate` changes sign, or 0 if the shortest wave grows.

    The search widens from `guess`, at first by `factor`, until it brackets the root.
    """
    from scipy.optimize import brentq

    rate, near = functools.cache(rate), min(max(guess, SHORTEST), LONGEST)
    grows = rate(near) > 0
    while True:
        far = min(max(near / factor if grows else near * factor, SHORTEST), LONGEST)
        if (rate(far) > 0) != grows:
            return float(brentq(rate, near, far, rtol=0.1 * PRECISION))
        if far == near and grows:
            return 0.0
        if far == near:
            raise RunFailed(
                f"no wave up to {LONGEST:g} mean free paths grows: the gas cools more weakly than "
                "the grid damps; use more cells"
            )
        near, factor = far, min(factor**2, 2.0)
