"""This package holds the closures: the laws for the pressure, the fluxes and the cooling rate.

`base` gives their interface, and `factory` chooses one of them from the user's keywords.
"""
