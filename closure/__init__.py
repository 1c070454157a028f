"""This package holds the kinetic theory of a gas of inelastic, rough grains.

It turns the properties of the grains into transport coefficients, following Kremer, Santos and
Garzó, Phys. Rev. E 90, 022205 (2014). See docs/theory/closure.md.
"""

from typing import TYPE_CHECKING

from closure.support.exports import lazy_exports
from closure.support.sources import watch

watch(__file__)

if TYPE_CHECKING:
    from closure.critical import critical_lengths as critical_lengths
    from closure.dimensional import transport as transport
    from closure.errors import InputError as InputError
    from closure.gas import Gas as Gas
    from closure.particles.dsmc.comparison import dsmc as dsmc
    from closure.reduced import coefficients as coefficients, quasismooth as quasismooth
    from closure.relaxation import relax as relax
else:
    __all__, __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "closure.critical": "critical_lengths",
            "closure.dimensional": "transport",
            "closure.errors": "InputError",
            "closure.gas": "Gas",
            "closure.particles.dsmc.comparison": "dsmc",
            "closure.reduced": "coefficients quasismooth",
            "closure.relaxation": "relax",
        },
    )
