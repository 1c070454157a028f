"""A state's rate of change, and a step."""
