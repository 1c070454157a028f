"""This package holds the Enskog theory of a mixture of two species of rough grain.

The theory has two number densities n_i, one velocity and one temperature T, and makes the same
approximations as that of one species. Its collision integrals would fill pages, so they are summed
from the collision rule by a cubature that is exact. Start with `transport.transport_coefficients`.

The solver and the public functions do not use this package.
"""
