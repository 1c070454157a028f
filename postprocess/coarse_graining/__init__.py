"""This package turns single grains, simulated or read from files, into a dataset like a run's."""
