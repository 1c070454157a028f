"""Where the theory gives a number that is not to be trusted."""

import numpy as np

from closure.errors import warn
from closure.kinetic.shapes import Shape
from closure.support.arrays import Flags
from closure.theory import Theory

DILUTE_LIMIT = 0.1  # volume fraction
# A step of np.arange misses its end by less than this.
ROUND_OFF = 1e-12

NEAR_THE_FOLD = (
    "friction is near the fold below which the spin decouples: theta relaxes slowly, and the "
    "coefficients jump at the fold"
)
FOLD = f"{NEAR_THE_FOLD}; gas.temperatures = 2 follows theta instead"

Cautions = dict[str, Flags]  # each text, and where it holds


def cautions_about(theory: Theory, with_density: bool = True) -> Cautions:
    beta, kappa = theory.numbers["beta"], theory.numbers["kappa"]
    rough = (beta > -1) & (kappa > 0) & ~theory.state.spinless
    ending = "so these are rough grains whose spin holds the energy, not smooth ones; round it"
    found = {
        f"beta misses -1 by round-off, {ending}": rough & (beta < -1 + ROUND_OFF),
        f"kappa misses 0 by round-off, {ending}": rough & (kappa < ROUND_OFF),
    }
    if "friction" in theory.numbers and not theory.is_driven:
        state = theory.state
        found[FOLD] = ~state.spinless & (state.theta_relaxation < state.zeta / 5)
    if with_density:
        limit, why = density_limit(theory.shape, theory.is_dense)
        found[f"the volume fraction exceeds {limit}: the gas is {why}"] = theory.phi > limit
    return {text: np.asarray(where) for text, where in found.items() if where.any()}


def density_limit(shape: Shape, is_dense: bool) -> tuple[float, str]:
    """The volume fraction up to which a closure holds, and what the gas is beyond it."""
    if is_dense:
        return (
            shape.freezing,
            f"so dense that real {shape.name} crystallise, which the theory does not",
        )
    return DILUTE_LIMIT, "too dense for the dilute theory; use `dense`"


def warn_of(cautions: Cautions) -> None:
    for text in cautions:
        warn(text, stacklevel=4)
