"""The first state."""
