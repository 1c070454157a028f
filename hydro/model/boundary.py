"""Define the interface of a boundary, and of the boundaries that no grain crosses."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

from closure import Gas
from hydro.mesh.axes import AXES, SIDES, Vector, turned_about_x
from hydro.model.conservation import Influence
from hydro.model.continuum_region import ContinuumRegion
from hydro.model.diagnostics import Check
from hydro.model.part import ProblemPart
from hydro.model.uniform_shear import UniformShear

if TYPE_CHECKING:
    from hydro.model.fields import Fields
    from hydro.model.problem import Problem
    from hydro.model.scales import Scales
    from hydro.model.snapshot import Snapshot
    from hydro.parallel.ranks import Ranks

# The next four limits were measured with `benchmarks containers`.
FEWEST_DIAMETERS = 8.0  # Walls that are closer than this draw a warning,
FEWEST_FREE_PATHS = 2.0  # and so do walls that are closer than this many mean free paths.
FREE_PATHS_PER_LOSS = 10.0  # A gas that cools needs this many times 1 − e, for the restitution e.
LARGEST_PULL = 0.01  # A wall may pull on the grains with this share of their weight.


class KnudsenLimit(NamedTuple):
    """Beyond a `KnudsenLimit`, a driven layer's mean T_t may have more than this `error`."""

    mean_knudsen: float
    error: float = 0.2


LAYER_LIMIT = KnudsenLimit(0.18)  # This is from `benchmarks random_layers`.


@dataclass(frozen=True)
class Boundary(ProblemPart):
    """A `Boundary` is the condition at one `end` of an `axis`: 0 is the lower and 1 the upper."""

    axis: int
    end: int

    # If the gas thins out to a vacuum here, the solver needs implicit steps with exact factors.
    reaches_vacuum: ClassVar[bool] = False

    @property
    def name(self) -> str:
        """Return the name that cases and datasets use, such as "x_min"."""
        return f"{AXES[self.axis]}_{SIDES[self.end]}"

    @property
    def shear(self) -> UniformShear:
        """Return the mean flow that this boundary keeps up, which by default is none."""
        return UniformShear()

    @property
    def keeps_gas_uniform(self) -> bool:
        """Return whether a uniform gas stays uniform beside this boundary, as if it were absent."""
        raise NotImplementedError

    def fewest_diameters(self, problem: "Problem") -> float:
        """Return the least box length, in grain diameters, for which the equations are trusted."""
        raise NotImplementedError

    def fewest_free_paths(self, gas: Gas, is_cooling: bool) -> float:
        """Return the least box length, in mean free paths, for which the equations are trusted."""
        raise NotImplementedError

    def continuum_region(
        self, problem: "Problem", ranks: "Ranks", fields: "Fields"
    ) -> ContinuumRegion | None:
        """Return the part of the box where the equations hold, if this boundary limits that."""
        return None

    def permuted(self, order: Sequence[int]) -> Self:
        """Return this boundary in coordinates whose x, y and z are the old axes in `order`."""
        return dataclasses.replace(self, axis=order.index(self.axis))

    def turned(self, angle: float) -> Self:
        """Return this end of the x axis in coordinates whose y has turned by `angle` towards z."""
        return self


class Surface(NamedTuple):
    """A `Surface` says how a wall sends single grains back. The default is a perfect mirror."""

    restitution: float = 1.0
    accommodation: float = 0.0
    vibration_speed: float = 0.0  # This is the peak speed.
    vibration_frequency: float | None = None  # Only the warnings need this.
    emitting_temperature: float | None = None  # This is a T_t.


def wall_series(wall: str, d: int = 3) -> list[str]:
    """Return the names of the time series of a wall's energy input and of the forces on it."""
    forces = (
        f"normal_force_{wall}" if axis == wall[0] else f"shear_force_{wall}_{axis}"
        for axis in AXES[:d]
    )
    return [f"energy_input_{wall}", *forces]


@dataclass(frozen=True)
class Wall(Boundary):
    """A `Wall` is a boundary that no mass crosses. It may slide in its own plane."""

    velocity: Vector = (0.0, 0.0, 0.0)

    # A wall that is not solid only ends the grid, so its forces and its layer are not checked.
    is_solid: ClassVar[bool] = True
    # If the gas takes the wall's velocity and temperature, a check can compare the two.
    imposes_values: ClassVar[bool] = False

    @property
    def exerts_shear(self) -> bool:
        """Return whether the wall exerts a shear stress."""
        raise NotImplementedError

    @property
    def description(self) -> str:
        """Return a few words about the wall, for datasets and figures."""
        raise NotImplementedError

    @property
    def restitution(self) -> float:
        """Return the share of its normal velocity with which a grain rebounds."""
        return 1.0

    def surface_for_grains(self, gas: Gas) -> Surface | None:
        """Return the collision rule that particles meet at this wall, or None at an open top."""
        raise NotImplementedError

    def kernel_constants(self, problem: "Problem", scales: "Scales") -> dict[str, Any]:
        """Return the wall's constants for the kernels, by their names in `kernels.records.WALL`."""
        velocity = [u / scales.speed for u in self.velocity]
        return {"slip": not self.exerts_shear, "velocity": velocity}

    def held_temperature(self, problem: "Problem", scales: "Scales") -> tuple[float, float]:
        """Return (T_w, w) for the condition T + w ψ = T_w, or (0, 0) if the wall fixes no T.

        ψ is the scalar that the flow carries, such as the spin temperature.
        """
        return 0.0, 0.0

    def sets_temperature(self) -> bool:
        """Return whether the temperature at the wall decides how much heat crosses it."""
        return False

    def suggested_temperature(self, scales: "Scales") -> float:
        """Return a guess at the temperature that the wall gives the gas, in the solver's unit."""
        return 0.0

    def knudsen_limit(self, problem: "Problem") -> KnudsenLimit:
        """Return the mean Knudsen number above which the user is warned about a driven gas."""
        return LAYER_LIMIT

    def advice_on_accuracy(self) -> str:
        """Return a sentence that names a more accurate law for this wall, or "" if none is."""
        return ""

    def surface_checks(self, snapshot: "Snapshot", log_n: float, log_T: float) -> Iterable[Check]:
        """Return checks of the boundary condition's validity, given mean ln n and ln T there."""
        return ()

    def fewest_diameters(self, problem: "Problem") -> float:
        return FEWEST_DIAMETERS

    def fewest_free_paths(self, gas: Gas, is_cooling: bool) -> float:
        # A lossy wall slows the fastest grains first, and only collisions restore their velocities.
        return max(FEWEST_FREE_PATHS, FREE_PATHS_PER_LOSS * (1 - self.restitution) * is_cooling)

    def permuted(self, order: Sequence[int]) -> Self:
        x, y, z = (self.velocity[axis] for axis in order)
        return dataclasses.replace(super().permuted(order), velocity=(x, y, z))

    def turned(self, angle: float) -> Self:
        return dataclasses.replace(self, velocity=turned_about_x(self.velocity, angle))

    def influence(self, problem: "Problem") -> Influence:
        return Influence(
            frame_velocity=dict(enumerate(self.velocity))
            if self.exerts_shear
            else {self.axis: 0.0},
            pushes_along=[axis for axis, u in enumerate(self.velocity) if u],
            sets_scale=any(self.velocity),
        )

    def attributes(self, problem: "Problem") -> dict[str, Any]:
        is_ramped = any(ramp.target.part == self.name and ramp.changes for ramp in problem.ramps)
        return {f"wall_{self.name}": self.description + ", at the ramp's peak" * is_ramped}

    def series(self, problem: "Problem") -> Iterable[str]:
        return wall_series(self.name, problem.gas.d)

    def sample(self, snapshot: "Snapshot") -> dict[str, float]:
        problem, speed = snapshot.problem, snapshot.speed
        fluxes = snapshot.exchanges.wall_fluxes[self.axis, self.end]
        unit = problem.total_mass * speed**2 / problem.lengths[self.axis]
        forces = 0.0 - unit * fluxes[1:]
        forces[self.axis] *= 2 * self.end - 1
        return dict(zip(self.series(problem), [unit * speed * fluxes[0], *forces], strict=False))

    def pull_check(self, snapshot: "Snapshot") -> Check:
        """Check that the wall does not pull on the grains, which no real wall can.

        The viscous stress of a gas that expands away from a wall can exceed its pressure there.
        """
        problem, axis = snapshot.problem, self.axis
        # In the solver's units the mean density is 1, so n̄⟨T_t⟩ is the temperature.
        pressure = snapshot.diagnostics.temperature
        weight = abs(problem.gravity[axis]) * problem.lengths[axis] / snapshot.scales.speed**2
        pull = snapshot.exchanges.wall_fluxes[axis, self.end, 1 + axis] * (2 * self.end - 1)
        compared = "their weight" if weight > pressure else "the push of their mean pressure"
        return Check(
            f"pull {self.name}",
            pull / max(weight, pressure),
            LARGEST_PULL,
            f"the wall {self.name} pulls on the grains",
            f"the pull reaches {{:.3g}} times {compared}, and the limit is {LARGEST_PULL}. Real "
            "grains would leave the wall freely; check the result with `roughgas particles`",
        )

    def _motion(self) -> list[str]:
        return [f"u_{axis} = {u:.3g}" for axis, u in zip(AXES, self.velocity, strict=True) if u]
