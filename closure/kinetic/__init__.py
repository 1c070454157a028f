"""The formulas of kinetic theory, on plain arrays."""
