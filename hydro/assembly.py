"""Put a `Problem` together from a gas, a box, walls and sources."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence

from closure import Gas, InputError
from closure.gas import bath_of
from hydro.boundaries.periodic import Periodic
from hydro.closures.dilute import DiluteClosure
from hydro.closures.enskog import EnskogClosure
from hydro.closures.tabulated import TabulatedClosure
from hydro.closures.two_temperature import TwoTemperatureClosure
from hydro.mesh.axes import AXES
from hydro.mesh.grading import Grading
from hydro.model.boundary import Boundary
from hydro.model.closure import Closure
from hydro.model.problem import Problem
from hydro.model.source import Source
from hydro.model.source_checks import check_sources
from hydro.sources.bath import BathSource


def closure_for(gas: Gas) -> Closure:
    """Return the closure that the gas's settings select."""
    if gas.temperatures == 2:
        return TwoTemperatureClosure(gas)
    if gas.closure_table:
        return TabulatedClosure(gas)
    return EnskogClosure(gas) if gas.dense else DiluteClosure(gas)


def all_boundaries(given: Iterable[Boundary]) -> tuple[Boundary, ...]:
    """Return the six boundaries of a box in order. Those that are not given are periodic."""
    placed = {(boundary.axis, boundary.end): boundary for boundary in given}
    places = ((axis, end) for axis in range(3) for end in range(2))
    return tuple(placed.get(place) or Periodic(*place) for place in places)


def assemble(
    gas: Gas,
    lengths: Sequence[float],
    cells: Sequence[int],
    boundaries: Iterable[Boundary] = (),
    sources: Iterable[Source] = (),
    gradings: Mapping[int, Grading] | None = None,
    unit: str = "mean_free_path",
) -> Problem:
    """Return the `Problem` of a gas in a box. A heat bath, if the gas has one, becomes a source."""
    bath = bath_of(gas)
    own = [BathSource(*bath, spin_freedoms=gas.f - gas.d)] if bath.acts else []
    box = tuple(lengths), tuple(cells), all_boundaries(boundaries)
    problem = Problem(closure_for(gas), *box, (*own, *sources), gradings or {}, unit)
    check_sources(problem)
    return problem


def line_across(problem: Problem, order: Sequence[int], angle: float = 0.0) -> Problem:
    """Return the problem reduced to 1D, along the axis `order[0]`.

    The old axes listed in `order` become x, y and z, and y then turns by `angle` towards z. The
    walls of the other axes are left out.
    """
    axis = order[0]
    for source in problem.sources:
        if set(source.influence(problem).varies_along) - {axis}:
            raise InputError(f"the source {source.name} must vary along {AXES[axis]} alone")
    ends = [boundary.permuted(order) for boundary in problem.ends_of(axis)]
    sources = [source.permuted(order) for source in problem.sources]
    if angle:
        ends, sources = [end.turned(angle) for end in ends], [s.turned(angle) for s in sources]
    return dataclasses.replace(
        problem,
        lengths=(problem.lengths[axis],),
        cells=(problem.cells[axis],),
        boundaries=all_boundaries(ends),
        sources=tuple(sources),
        gradings={0: problem.gradings[axis]} if axis in problem.gradings else {},
    )
