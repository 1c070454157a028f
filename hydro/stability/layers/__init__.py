"""This package finds small waves on a steady layer, and the thresholds at which they grow."""
