"""Define the interface of a source, which acts on the gas throughout the box."""

import dataclasses
import math
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from hydro.mesh.axes import Vector
from hydro.model.conservation import Influence
from hydro.model.flow import Flow
from hydro.model.forcing import Forcing
from hydro.model.part import ProblemPart

if TYPE_CHECKING:
    from hydro.model.problem import Problem
    from hydro.model.scales import Scales
    from hydro.model.snapshot import Snapshot


class SourceTerms(NamedTuple):
    """`SourceTerms` are a source's force and power per volume, in the user's units."""

    force: Floats  # This adds to ∂(ρu)/∂t, and has the shape of `Flow.u`.
    power: Floats  # This adds to ∂E/∂t, and must include the work of the force.
    scalars: Floats | float = 0.0  # This adds to the rate of n times each scalar.


class Source(ProblemPart):
    """A `Source` adds a force or a heating, such as gravity or a bath, to the balance equations.

    A subclass needs a `name` and the methods `terms` and `influence`. The solver then averages the
    terms over the cells, and records their power as the time series `energy_input_<name>`.
    """

    name: str  # No two sources of a problem may have the same name.
    frequency: float = 0.0  # A source that depends on time repeats at this frequency.
    # Such a source also says how quickly it can change: 1/ω for a sine, or the width of a pulse.
    shortest_time: float | None = None
    gravity: Vector = (0.0, 0.0, 0.0)  # This part of its acceleration is uniform and constant.

    def terms(self, flow: Flow) -> SourceTerms:
        """Return the source's terms at each point of the flow, in plain NumPy."""
        raise NotImplementedError

    def influence(self, problem: "Problem") -> Influence:
        raise NotImplementedError

    def velocity_amplitude(self) -> float:
        """Return roughly the speed that an oscillating source gives the gas within one period."""
        return math.inf

    def container_velocity(self, time: float) -> Vector:
        """Return the container's velocity, if the source stands for the container's motion."""
        return 0.0, 0.0, 0.0

    def permuted(self, order: Sequence[int]) -> Self:
        """Return this source in coordinates whose x, y and z are the old axes in `order`."""
        if list(order) != sorted(order):
            raise InputError(f"the source {self.name} needs the layer across x and waves along y")
        return self

    def turned(self, angle: float) -> Self:
        """Return this source in coordinates whose y axis has turned by `angle` towards z."""
        raise InputError(f"the source {self.name} allows no waves at an angle to the axes")

    def provenance(self) -> dict[str, str]:
        """Return the attribute by which a resumed run and the energy budget know this source."""
        text = repr(self) if dataclasses.is_dataclass(self) else f"{type(self)} {vars(self)}"
        # An address in memory would differ when the run is resumed.
        return {f"source_{self.name}": re.sub(" at 0x[0-9a-f]+", "", text)}

    def series(self, problem: "Problem") -> Iterable[str]:
        return [f"energy_input_{self.name}"]

    def sample(self, snapshot: "Snapshot") -> dict[str, float]:
        return {f"energy_input_{self.name}": snapshot.exchanges.source_powers[self.name]}


class UniformSource(Source):
    """A `UniformSource` is the same everywhere, so the kernels apply it at almost no cost.

    The solver applies its `forcing`, after checking on sample flows that this equals its `terms`.
    """

    def forcing(self, problem: "Problem", scales: "Scales", time: float) -> Forcing:
        """Return the source's acceleration, heating and drag at a given time, in solver units."""
        raise NotImplementedError

    def acceleration_rate(self, scales: "Scales", time: float) -> Vector:
        """Return the derivative of the forcing's acceleration with respect to the scaled time."""
        return 0.0, 0.0, 0.0

    def sample(self, snapshot: "Snapshot") -> dict[str, float]:
        problem, scales, fields = snapshot.problem, snapshot.scales, snapshot.fields
        forcing = self.forcing(problem, scales, snapshot.time)
        means = np.array([snapshot.mean(row) for row in snapshot.values])
        rates = forcing.scalar_heating - 2 * forcing.scalar_drag * means[fields.scalars]
        power = problem.energy_weights(fields)[fields.scalars] @ rates
        power += forcing.heating - 2 * forcing.drag * means[fields.energy]
        power += means[fields.momentum] @ forcing.acceleration[: fields.components]
        unit = problem.total_mass * scales.speed**2 * scales.frequency
        return {f"energy_input_{self.name}": unit * float(power)}
