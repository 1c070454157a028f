"""Define the interface that boundaries, sources, closures and scalars have in common."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from hydro.model.conservation import Influence
from hydro.model.diagnostics import Check

if TYPE_CHECKING:
    from hydro.model.problem import Problem
    from hydro.model.snapshot import Snapshot


class ProblemPart:
    """A `ProblemPart` is one piece of a problem's physics: a boundary, source, closure or scalar.

    Shared code loops over `Problem.parts` and calls these methods, without asking what a part is.
    By default a part has nothing to report, so a subclass overrides only what concerns it.
    """

    def influence(self, problem: "Problem") -> Influence:
        """Return what this part does to the momentum and the energy of the gas."""
        return Influence()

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
