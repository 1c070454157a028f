"""From single grains, simulated or read from files, to a dataset like that of a run."""
