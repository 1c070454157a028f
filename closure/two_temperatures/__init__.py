"""This package holds the formulas for a gas with two temperatures, and for a bath that heats it.

`closure.models.two_temperature` states the equations, and puts these formulas together.
"""
