"""Define the closure that a user gives as a table against the volume fraction.

`OneTemperatureClosure.terms` states the equations, and `hydro.kernels.laws.tabulated` has their
compiled form.
"""

import functools
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from closure.gas import theory_of
from closure.models.coefficient_table import KEY, CoefficientTable
from closure.models.tabulated import (
    LARGEST_SLOPE_UNCERTAINTY,
    LARGEST_UNCERTAINTY,
    ROUGHNESS_ADVICE,
    TOO_COARSE,
    TOO_ROUGH,
    TabulatedModel,
)
from closure.support.arrays import Floats
from hydro.closures.one_temperature import OneTemperatureClosure
from hydro.errors import NoAnswer
from hydro.model.diagnostics import Check
from hydro.model.problem import Problem
from hydro.model.snapshot import Snapshot

if TYPE_CHECKING:
    from hydro.kernels.laws.tabulated import TabulatedLaw

INTERVALS = 2048  # The compiled table has this many.
LEAST_FRACTION = 1e-9  # If the user's table begins at vacuum, the compiled one begins here.


@dataclass(frozen=True)
class TabulatedClosure(OneTemperatureClosure):
    """A `TabulatedClosure` is valid between the first and the last row of its table."""

    @property
    def _table(self) -> CoefficientTable:
        model = theory_of(self.gas).model
        assert isinstance(model, TabulatedModel)
        return model.table

    def kernel_law(self) -> "TabulatedLaw":
        return self._law

    @functools.cached_property
    def _law(self) -> "TabulatedLaw":
        """Resample the table on even intervals of ln[n/(1 − cn)], which need no search.

        Here c is the mean volume fraction over the packing limit.
        """
        from scipy.interpolate import CubicSpline

        from hydro.kernels.laws.tabulated import COLUMNS, TabulatedLaw

        gas, c, (first, last) = self.gas, self.phi_over_limit, self._table.phi[[0, -1]]
        ends = np.array([first or LEAST_FRACTION * last, last]) / gas.volume_fraction
        low, high = np.log(ends / (1 - c * ends)).tolist()
        logs = np.linspace(low, high, INTERVALS + 1)
        columns = self._in_solver_units(1 / (np.exp(-logs) + c))
        spline = CubicSpline(np.arange(INTERVALS + 1), [columns[name] for name in COLUMNS], axis=1)
        return TabulatedLaw(
            heat_capacity=self.heat_capacity,
            cubics=np.ascontiguousarray(spline.c[::-1].transpose(1, 2, 0)),
            least_n=float(ends[0]),
            greatest_n=float(ends[1]),
            first_log=low,
            per_step=INTERVALS / (high - low),
            phi_over_limit=c,
            radius=0.5 * gas.diameter / gas.mean_free_path,
        )

    def _in_solver_units(self, n: Floats) -> dict[str, Floats]:
        gas, theory, mean_chi = self.gas, theory_of(self.gas), self.gas.reduced["chi"]
        local, waves = theory.at(n * gas.volume_fraction), theory.waves(n * gas.volume_fraction)
        # The solver's ν is the true one at the mean density, which is χ times the dilute ν0.
        heat = mean_chi * gas.conductivity_ratio / local["tau_t"]
        # The squared speed of sound is T_t/m times Z′ + Z · heating.
        # A positive ξ slows sound, so the bound on its speed leaves that out.
        heating = waves.Z / self.heat_capacity - np.minimum(local["xi"], 0.0)
        return {
            "Z": waves.Z,
            "sound": np.sqrt(np.maximum(waves.Z_prime, 0.0) + waves.Z * heating),
            "viscosity": mean_chi * local["eta"],
            "second_viscosity": mean_chi * (local["eta_b"] - 2 * local["eta"] / gas.d),
            "conductivity": heat * local["lambda"],
            "dufour": heat * local["mu"],
            "cooling": local["zeta"] * local["chi"] / mean_chi,
            "xi": local["xi"],
            "free_path": mean_chi / local["chi"],
        }

    def require_defined(self, snapshot: Callable[[], Snapshot]) -> None:
        now, phi = snapshot().diagnostics, self.gas.volume_fraction
        if cause := self.why_state_is_invalid(now):
            raise NoAnswer(
                f"{cause}, but the steady state would need about {phi * now.n_min:.3g} to "
                f"{phi * now.n_max:.3g}; add rows to the table"
            )

    def attributes(self, problem: Problem) -> dict[str, Any]:
        attrs = super().attributes(problem) | {KEY: json.dumps(self.gas.closure_table)}
        del attrs["contact_value"]
        return attrs

    def checks(self, snapshot: Snapshot) -> Iterable[Check]:
        yield from super().checks(snapshot)
        now, phi = snapshot.diagnostics, self.gas.volume_fraction
        yield Check(
            "table",
            float(self._table.uncertainty(phi * now.n_min, phi * now.n_max)),
            LARGEST_UNCERTAINTY,
            TOO_COARSE,
            "at the volume fractions that the gas has, their interpolation may be {:.2%} off, and "
            f"the limit is {LARGEST_UNCERTAINTY:.1%}; add rows where the values change fastest",
        )
        yield Check(
            "table slopes",
            float(self._table.slope_uncertainty(phi * now.n_min, phi * now.n_max)),
            LARGEST_SLOPE_UNCERTAINTY,
            TOO_ROUGH,
            "those of ln chi, ln Z or ln zeta against ln volume_fraction may be {:.2g} off, and "
            + ROUGHNESS_ADVICE,
        )
