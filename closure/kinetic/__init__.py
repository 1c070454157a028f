"""This package holds the formulas of kinetic theory, which work on plain NumPy arrays."""
