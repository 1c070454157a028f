"""The physics at a point."""
