"""A gas's closure as the constants that the kernels take."""

import math

from closure import Gas
from hydro.kernels.layout import Law


def law_of(gas: Gas) -> Law:
    reduced = gas.reduced
    tau_t = reduced["tau_t"]
    adiabatic_index = 1 + 2 * tau_t / gas.f
    return Law(
        heat_capacity=gas.f / (2 * tau_t),
        shear=reduced["eta"],
        dilatation=reduced["eta_b"] - 2 * reduced["eta"] / gas.d,
        conduction=gas.conductivity_ratio * reduced["lambda"] / tau_t,
        dufour=gas.conductivity_ratio * reduced["mu"] / tau_t,
        cooling=reduced["zeta"],
        xi=reduced["xi"],
        # An upper bound, for wave speeds only: a positive ξ slows sound down.
        sound=math.sqrt(adiabatic_index - min(reduced["xi"], 0.0)),
    )
