"""Linear theory of the cooling state."""
