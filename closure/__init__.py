"""Kinetic theory of a dilute gas of inelastic, rough grains: grains in, coefficients out.

Follows Kremer, Santos and Garzó, Phys. Rev. E 90, 022205 (2014). See docs/closure.md.
"""

from closure.critical import critical_lengths
from closure.dimensional import transport
from closure.errors import InputError
from closure.gas import Gas
from closure.monte_carlo.comparison import dsmc
from closure.reduced import coefficients, quasismooth
from closure.relaxation import relax

__all__ = [
    "Gas",
    "InputError",
    "coefficients",
    "critical_lengths",
    "dsmc",
    "quasismooth",
    "relax",
    "transport",
]
