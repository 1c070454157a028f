"""The kernels against the plain NumPy equations, for every closure and every source."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

from closure import Gas
from hydro.assembly import assemble
from hydro.boundaries.ideal_wall import IdealWall
from hydro.discretization.equations import Equations
from hydro.mesh.grading import Grading
from hydro.model.balance_equations import balance_rates
from hydro.model.conservation import Influence
from hydro.model.scales import Scales
from hydro.model.source import Source, SourceTerms, UniformSource
from hydro.sources.gravity import Gravity
from hydro.sources.shaking import Shaking
from tests.closure.tables import odd_table
from tests.hydro.reference_rate import cell_averages, derivative
from tests.hydro.setups import centres, rate_of, smooth_flow

SPECTRAL_POINTS, SCALED_TIME = 48, 0.7
# No unit is 1, so that a wrong conversion shows.
UNITS = {"mass": 3e-5, "diameter": 2e-3, "temperature": 7e-7}
DENSE = {"dense": True, "volume_fraction": 0.2}
TWO = {"temperatures": 2, "theta": 0.6}
BATH = {"power": 4e-5, "spin_share": 0.3, "drag": 11.0, "spin_drag": 17.0}
GASES = {
    "dilute spheres": Gas(0.8, 0.2, **UNITS),
    "dilute disks": Gas(0.8, 0.2, shape="disks", **UNITS),
    "dense spheres": Gas(0.8, 0.2, friction=0.3, **DENSE, **UNITS),
    "dense disks": Gas(0.8, 0.2, shape="disks", **DENSE, **UNITS),
    "two temperatures": Gas(0.8, 0.2, **TWO, **UNITS),
    "two, dense disks that slide": Gas(
        0.8, 0.2, None, "disks", friction=0.3, **TWO, **DENSE, **UNITS
    ),
    "two, smooth": Gas(0.8, -1, temperatures=2, **DENSE, **UNITS),
    "two, in a bath": Gas(0.8, 0.2, bath=BATH, **TWO, **DENSE, **UNITS),
    "Lun's": Gas(0.8, -1, closure="lun", contact_value="sinclair-jackson", **DENSE, **UNITS),
    "two, Lun and Savage's": Gas(0.8, 0.2, contact_value="lun-savage", **TWO, **DENSE, **UNITS),
    "a table": Gas(0.8, 0.2, closure_table=odd_table(), **DENSE, **UNITS),
}


@dataclass(frozen=True)
class Stirring(Source):
    """A force, a heating and a source of the scalar that vary with place, time and state."""

    gas: Gas
    wave_number: float

    name = "stirring"
    frequency = shortest_time = 1.0

    def terms(self, flow):
        rate = self.gas.collision_frequency * np.cos(self.wave_number * flow.position[0])
        rate *= math.cos(self.gas.collision_frequency * flow.time)
        return SourceTerms(
            rate * flow.rho * flow.u, rate * flow.n * flow.T, rate * flow.n * flow.scalars
        )

    def influence(self, problem):
        return Influence(
            varies_along=[0], heats_up_to=math.inf, removes_energy=True, sets_scale=True
        )


def sources_of(name, gas, length):
    g, nu = gas.thermal_speed**2 / gas.mean_free_path, gas.collision_frequency
    return {
        "none": [],
        "gravity": [Gravity((-0.2 * g, 0.1 * g, 0.0))],
        "shaking": [Shaking((g / nu**2, -0.5 * g / nu**2, 0.0), 0.1 * nu)],
        "stirring": [Stirring(gas, math.tau / length)],
    }[name]


def errors(gas, source, paths, grids):
    """The largest error in each row, over that row's largest rate, on each grid."""
    lengths = [each * gas.mean_free_path for each in paths]
    problems = [
        assemble(gas, lengths, cells, (), sources_of(source, gas, lengths[0])) for cells in grids
    ]
    problem, shares = problems[0], centres([SPECTRAL_POINTS] * len(lengths))
    fields, scales = problem.fields, Scales(problem, gas.temperature)
    n, T, *u = smooth_flow(gas.d, *shares)
    scalars = [0.6 + 0.1 * np.sin(math.tau * sum(shares) + 4) for _ in problem.closure.scalars]
    state = fields.conserved(np.array([n, T, *scalars, *u]), problem.closure.heat_capacity)

    def gradient(field):
        return np.array([derivative(field, axis, lengths) for axis in range(gas.d)])

    position = tuple(share * length for share, length in zip(shares, lengths, strict=True))
    flow = scales.flow_of(fields, state, position, scales.time_at(SCALED_TIME))
    exact = balance_rates(problem, flow, gradient)
    rate = np.array([exact.n, exact.energy, *exact.scalars, *exact.momentum])
    rate = (rate.T / (scales.frequency * scales.row_units(fields))).T
    rate += scales.rescaling * (fields.exponents * state.T).T  # as the solver's units cool

    def error(problem):
        equations = Equations(problem, scales, gas.d, threads=1)
        equations.set_time(SCALED_TIME)
        expected = cell_averages(rate, problem.cells)
        miss = rate_of(equations, cell_averages(state, problem.cells)) - expected
        axes = tuple(range(1, miss.ndim))
        return np.abs(miss).max(axes) / np.abs(expected).max(axes)

    return [error(problem) for problem in problems]


@pytest.mark.parametrize("source", ["none", "gravity", "shaking", "stirring"])
@pytest.mark.parametrize("gas", GASES)
def test_the_kernels_converge_to_the_equations_at_fourth_order(gas, source):
    coarse, fine = errors(GASES[gas], source, [17], [[100], [200]])
    assert np.log2(coarse / fine).min() >= 3.8
    assert fine.max() < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("source", ["shaking", "stirring"])
@pytest.mark.parametrize("gas", GASES)
def test_they_do_so_in_2d(gas, source):
    coarse, fine = errors(GASES[gas], source, [17, 23], [[105, 86], [210, 172]])
    assert np.log2(coarse / fine).min() >= 3.8
    assert fine.max() < 1e-5


def test_a_general_source_is_of_fourth_order_on_graded_cells():
    gas = GASES["dilute spheres"]
    length, walls = 30 * gas.mean_free_path, [IdealWall(0, end, slip=True) for end in (0, 1)]

    def error(cells):
        box = gas, [length], [cells], walls
        sources = [Stirring(gas, 5 / length)], [Stirring(gas, 0.0)]
        problems = [assemble(*box, each, {0: Grading.refined(4.0, 1.0)}) for each in sources]
        state = np.outer([1.0, problems[0].closure.heat_capacity, 0.0], np.ones(cells))
        uneven, even = (
            rate_of(Equations(each, Scales(each, gas.temperature), 1), state)[1]
            for each in problems
        )
        edges = 5 * problems[0].grid[0].edges
        heating = (np.diff(np.sin(edges)) / np.diff(edges) - 1) / gas.reduced["tau_t"]
        return np.abs(uneven - even - heating).max()

    assert math.log2(error(40) / error(80)) > 3.8


@pytest.mark.parametrize("source", ["gravity", "shaking"])
def test_the_default_power_of_a_uniform_source_is_that_of_its_terms(source):
    gas = GASES["two, in a bath"]
    problem = assemble(gas, [1.0], [64], (), sources_of(source, gas, 1.0))
    scales, (n, T, *u) = Scales(problem, gas.temperature), smooth_flow(3, *centres([64]))
    values = problem.fields.conserved(np.array([n, T, T / 2, *u]), problem.closure.heat_capacity)
    equations = Equations(problem, scales, 3)
    snapshot = equations.snapshot(equations.state_with(values), None, None)
    snapshot.scaled_time = SCALED_TIME
    flow = scales.flow_of(problem.fields, values, (), snapshot.time)
    for each in problem.sources:  # The bath is one of them.
        terms = each.terms(flow)
        (power,) = UniformSource.sample(each, snapshot).values()
        assert power == pytest.approx(np.mean(terms.power + 1.5 * terms.scalars), rel=1e-12)
