"""Try each source on sample flows, and refuse one that does something that it has not declared.

The solver trusts a source's `influence` and `frequency` when it leaves out velocities, axes and
times, and it applies the `forcing` of a uniform source in place of its `terms`. So a mistake in any
of these would give a plausible but wrong result.
"""

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from hydro.mesh.axes import AXES
from hydro.model.flow import Flow
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.model.source import Source, UniformSource

SAMPLE_POINTS = 500, 48, 14  # A source is tried at so many places per axis, in 1D, 2D and 3D.
SAMPLE_TIMES = 2, 64  # These are the fewest and the most samples within a source's period.
SAMPLES_PER_PULSE = 8  # Within those limits, so many samples fall in one `shortest_time`.
# Each sample has its n and T over those of the problem's gas, and its u_x in thermal speeds.
# The other components of u are 2 and 3 times u_x.
SAMPLE_STATES = (1.0, 1.0, 0.0), (0.8, 1.7, 0.3), (1.1, 0.01, 0.0), (0.1, 100.0, 0.0)
ROUND_OFF = 1e-9  # A sum counts as 0 below this share of the sizes of its terms.
NEGLIGIBLE_RATE = 1e-30  # Smaller scaled rates are not compared, since their terms may underflow.


def check_sources(problem: Problem) -> None:
    """Raise `InputError` if the sources clash, or if one contradicts what it declares."""
    series = [name for part in problem.parts for name in part.series(problem)]
    if repeated := next((name for name in series if series.count(name) > 1), None):
        raise InputError(f"two parts of the problem record {repeated}; rename one of them")
    if len({source.frequency for source in problem.sources} - {0.0}) > 1:
        raise InputError("the sources that depend on time must all have the same frequency")
    flows = _sample_flows(problem) if problem.sources else []
    for source in problem.sources:
        try:
            with np.errstate(all="ignore"):
                cause = _contradiction(source, problem, flows)
        except Exception as error:
            error.add_note(
                f"The source {source.name} failed on a sample flow. Its terms must work from a "
                "hundredth to a hundred times the gas's temperature."
            )
            raise
        if cause:
            raise InputError(f"the source {source.name} {cause}")


def check_forcings(problem: Problem, scales: Scales) -> None:
    """Raise `InputError` if a uniform source's `forcing` differs from its `terms`.

    This waits for the initial state, whose temperature sets the `scales` in which a forcing is.
    """
    uniform = [source for source in problem.sources if isinstance(source, UniformSource)]
    flows = _sample_flows(problem) if uniform else []
    for source in uniform:
        with np.errstate(all="ignore"):
            if cause := _forcing_mismatch(source, problem, scales, flows):
                raise InputError(f"the source {source.name} {cause}")


def _contradiction(source: Source, problem: Problem, flows: list[Flow]) -> str:
    """Return how a source's terms contradict its `influence` or its `frequency`, or else ""."""
    if source.frequency and not (source.shortest_time or 0) > 0:
        return "depends on time, so it needs a shortest_time above 0"
    flows = _at_sample_times(source, flows)
    terms = source.terms(flows[0])
    if np.shape(terms.force) != flows[0].u.shape:
        return "needs a force of the shape of flow.u"
    if any(np.isnan(term).any() for term in terms):
        return "has a term that is not a number; check its parameters"
    if np.any(terms.scalars) and not problem.closure.scalars:
        return "acts on a scalar such as T_r, but this gas has none"
    if not source.frequency and any(_reads_the_time(source, flow) for flow in flows):
        return "depends on time, so it needs a frequency"
    for flow in flows:
        if cause := _missing_influence(source, problem, flow):
            return f"{cause}; it does so on a sample flow with T = {flow.T.flat[0]:.3g}"
    if not source.influence(problem).sets_scale:
        return "is in absolute units, so its influence needs sets_scale"
    return ""


def _missing_influence(source: Source, problem: Problem, flow: Flow) -> str:
    """Return what the source does to a uniform flow that its `influence` omits, or else ""."""
    influence, d = source.influence(problem), problem.gas.d
    terms = np.nan_to_num(_stacked_terms(source, flow))
    for axis in range(problem.dimensions):
        if axis not in influence.varies_along and np.ptp(terms, axis=1 + axis).any():
            return f"varies along {AXES[axis]}, so its influence needs {axis} in varies_along"
    for axis in range(d):
        if axis not in influence.pushes_along and not flow.u.any() and terms[axis].any():
            return f"pushes along {AXES[axis]}, so its influence needs {axis} in pushes_along"
    # The work of a source's `gravity` is counted as potential energy.
    weight = np.multiply.outer(source.gravity[:d], flow.rho)
    power, scalars = terms[d] - (weight * flow.u).sum(axis=0), terms[d + 1 :]
    round_off = ROUND_OFF * np.abs(terms[:d] * flow.u).sum(axis=0)
    heats = (power > round_off).any() or (scalars > 0).any()
    if heats and not (influence.heats_up_to or influence.power > 0):
        return "can put energy in, so its influence needs heats_up_to"
    # A driving force does negative work on a sample that happens to move against it. That is no
    # lasting loss, whereas the work of a drag is one.
    is_driving = influence.pushes_along and not influence.frame_velocity
    driving_work = ((terms[:d] - weight) * flow.u).sum(axis=0) if is_driving else 0.0
    cools = (power - driving_work < -round_off).any() or (scalars < 0).any()
    if cools and not (influence.removes_energy or influence.power < 0):
        return "can take energy out, so its influence needs removes_energy"
    return ""


def _forcing_mismatch(
    source: UniformSource, problem: Problem, scales: Scales, flows: list[Flow]
) -> str:
    """Return how the `forcing` that the kernels apply differs from the `terms`, or else ""."""
    rates = [_rates(source, problem, scales, flow) for flow in _at_sample_times(source, flows)]
    # The axes of each array are the row, the sample state, and all the times and places.
    gains, losses, stated = np.stack(rates, axis=2).reshape(3, len(rates[0][0]), len(flows), -1)
    # Each state has its own allowance, or the drag on the hottest would hide errors in the others.
    sizes = np.nan_to_num(np.abs(gains) + np.abs(losses)).max(axis=(0, 2), keepdims=True)
    agrees = np.abs(gains - losses - stated) <= ROUND_OFF * sizes + NEGLIGIBLE_RATE
    if not (wrong := np.argwhere(np.isfinite(stated) & ~agrees)).size:
        return ""
    place = tuple(wrong[0])
    names = [*(f"force along {a}" for a in AXES[: problem.gas.d]), "power", "rate of the scalar"]
    return (
        f"has a forcing that differs from its terms: on a sample flow, the {names[place[0]]} is "
        f"{(gains - losses)[place]:.10g} against {stated[place]:.10g}, in the solver's units"
    )


def _rates(source: UniformSource, problem: Problem, scales: Scales, flow: Flow) -> Floats:
    """Return what the `forcing` adds, what its drag takes, and the `terms`, in solver units."""
    forcing, fields, d = source.forcing(problem, scales, flow.time), problem.fields, problem.gas.d
    units = scales.row_units(fields)
    units = np.array([*units[fields.momentum], units[fields.energy], *units[fields.scalars]])
    densities = np.array([*flow.rho * flow.u, flow.energy, *flow.n * flow.scalars])
    n, scaled = flow.n / problem.gas.number_density, (densities.T / units).T
    # These are the equations in the docstring of `Forcing`.
    gains, losses = np.zeros((2, *scaled.shape))
    gains[:d] = np.multiply.outer(forcing.acceleration[:d], n)
    losses[:d] = forcing.drag * scaled[:d]
    gains[d] = np.tensordot(forcing.acceleration[:d], scaled[:d], 1) + forcing.heating * n
    losses[d] = 2 * forcing.drag * scaled[d]
    gains[d + 1 :] = forcing.scalar_heating * n
    losses[d + 1 :] = 2 * forcing.scalar_drag * scaled[d + 1 :]
    stated = (_stacked_terms(source, flow).T / units).T / scales.frequency
    return np.array([gains, losses, stated])


def _sample_flows(problem: Problem) -> list[Flow]:
    """Return a uniform flow in each of the `SAMPLE_STATES`, at the time 0."""
    scales = Scales(problem, problem.gas.temperature)
    with np.errstate(all="ignore"):
        return [_uniform_flow(problem, scales, *state) for state in SAMPLE_STATES]


def _at_sample_times(source: Source, flows: list[Flow]) -> list[Flow]:
    """Return each flow at times close enough together to meet most of the source's pulses."""
    if not source.frequency:
        return flows
    period = 1 / source.frequency
    count = int(
        np.clip(SAMPLES_PER_PULSE * period / (source.shortest_time or period), *SAMPLE_TIMES)
    )
    times = [0.0, *_spread(count, period)]
    return [flow._replace(time=time) for flow in flows for time in times]


def _spread(count: int, length: float) -> Floats:
    """Return evenly spaced points, shifted so that they miss the zeros of simple waves."""
    return (np.arange(count) + 0.382) / count * length


def _uniform_flow(problem: Problem, scales: Scales, n: float, T: float, speed: float) -> Flow:
    """Return a uniform flow, whose n, T and u_x are given in the solver's units."""
    fields, count = problem.fields, SAMPLE_POINTS[problem.dimensions - 1]
    places = (_spread(count, side) for side in problem.lengths)
    position = tuple(np.meshgrid(*places, indexing="ij"))
    for coordinate in position:
        coordinate.flags.writeable = False
    primitive = np.full(len(fields), T)
    primitive[fields.density] = n
    primitive[fields.momentum] = speed * np.arange(1, fields.components + 1)
    uniform = np.multiply.outer(primitive, np.ones(position[0].shape))
    points = fields.conserved(uniform, problem.closure.heat_capacity)
    return scales.flow_of(fields, points, position, 0.0)


def _stacked_terms(source: Source, flow: Flow) -> Floats:
    """Return the force's components, the power and each scalar's rate along the first axis."""
    d = len(flow.u)
    rows = np.zeros((d + 1 + len(flow.scalars), *flow.n.shape))
    rows[:d], rows[d], rows[d + 1 :] = source.terms(flow)
    return rows


def _reads_the_time(source: Source, flow: Flow) -> bool:
    """Return whether the source's `terms` look at `flow.time`."""
    readings = []

    class WatchedFlow(Flow):
        def __getattribute__(self, name: str) -> object:
            readings.append(name)
            return super().__getattribute__(name)

    source.terms(WatchedFlow(*flow))
    return "time" in readings
