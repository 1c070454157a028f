"""Define what the integrators remember from step to step.

A checkpoint stores these records under their field names, so that a resumed run takes the same
steps. Renaming a field therefore needs an entry in `hydro.storage.checkpoint`.
"""

from dataclasses import dataclass, field


@dataclass
class ExplicitState:
    """An `ExplicitState` holds the longest step that is accurate with each explicit method."""

    ssp_step: float
    chebyshev_step: float


@dataclass
class ImplicitState:
    """An `ImplicitState` holds the implicit method's step lengths, and the age of its Jacobian."""

    step: float  # The tolerance allows this step.
    faint_step: float = 0.0  # This step has too small an error to hide a faint wave.
    is_in_use: bool = False  # The last step that was tried was implicit.
    jacobian_uses: int = 0  # This many steps have been taken with the present Jacobian.
    factored_weight: float = 0.0  # The matrix 1 − hJ was factorised with this h.
    count: int = 0  # This many implicit steps have been accepted.
    jacobian_time: float = 0.0  # The present Jacobian was computed at this scaled time.


@dataclass
class CostBalance:
    """A `CostBalance` counts the evaluations of the right-hand side that implicit steps saved."""

    credit: float = 0.0  # The latest implicit steps have saved this much.
    next_trial: int = 0  # No implicit step is tried before this count of evaluations.


@dataclass
class IntegratorState:
    """An `IntegratorState` holds everything besides the fields that the next step depends on."""

    explicit: ExplicitState
    implicit: ImplicitState
    cost_balance: CostBalance = field(default_factory=CostBalance)
    s: float = 0.0
    scaled_time: float = 0.0
    scalar_halvings: int = 0  # The row of n T_r has been halved this often, to keep it in range.
    jump_energy: float = 0.0  # Jumps of the container's velocity have added this to the mean E.
