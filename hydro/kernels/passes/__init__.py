"""The loops over one tile."""
