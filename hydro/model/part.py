"""Define the interface that boundaries, sources, closures and scalars have in common."""

import dataclasses
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from hydro.model.conservation import Influence
from hydro.model.diagnostics import Check

if TYPE_CHECKING:
    from hydro.model.problem import Problem
    from hydro.model.snapshot import Snapshot


class Setting(NamedTuple):
    """A `Setting` is the value that a ramp gives to one parameter of a part, at one time."""

    parameter: str
    component: int | None  # Only a vector has one.
    time: float
    value: float
    slope: float  # The value changes at this rate.
    integral: float  # This is the value's integral from the time 0.

    def placed(self, old: Any, value: float) -> Any:
        """Return `value`, or for a vector the `old` vector with `value` as its `component`."""
        if self.component is None:
            return value
        return *old[: self.component], value, *old[self.component + 1 :]


class ProblemPart:
    """A `ProblemPart` is one piece of a problem's physics, such as a boundary, source or closure.

    Shared code loops over `Problem.parts` and calls these methods, without asking what a part is.
    By default a part has nothing to report, so a subclass overrides only what concerns it.
    """

    def influence(self, problem: "Problem") -> Influence:
        """Return what this part does to the momentum and the energy of the gas."""
        return Influence()

    def with_setting(self, setting: Setting) -> Self:
        """Return this part with a ramp's value. By default that replaces a dataclass's field."""
        part: Any = self
        value = setting.placed(getattr(self, setting.parameter), setting.value)
        changed: Self = dataclasses.replace(part, **{setting.parameter: value})
        return changed

    def attributes(self, problem: "Problem") -> dict[str, Any]:
        """Return the attributes that describe this part in a dataset."""
        return {}

    def series(self, problem: "Problem") -> Iterable[str]:
        """Return the names of the time series that this part adds to a dataset."""
        return ()

    def sample(self, snapshot: "Snapshot") -> dict[str, float]:
        """Return the current value of each time series that this wall, source or closure adds."""
        return {}

    def warnings(self, problem: "Problem") -> Iterable[tuple[str, str]]:
        """Return the kind and the text of each warning that holds whatever the state is."""
        return ()

    def checks(self, snapshot: "Snapshot") -> Iterable[Check]:
        """Return the checks of a state. A run calls this after each step, so it must be cheap."""
        return ()

    def steady_state_warnings(self, snapshot: "Snapshot") -> Iterable[str]:
        """Return the warnings about a steady state, which by default are the failed `checks`."""
        return [
            check.text("in the steady state")
            for check in self.checks(snapshot)
            if check.is_exceeded
        ]

    def stop_reason(self, snapshot: "Snapshot") -> str:
        """Return why a run should stop at this state, or an empty string if it may go on."""
        return ""

    def why_never_steady(self, problem: "Problem") -> str:
        """Return why this part rules out a steady state, or an empty string if it does not."""
        return ""

    def steady_advice(self, snapshot: "Snapshot") -> str:
        """Return advice for the user, if any, after a search for a steady state fails here."""
        return ""
