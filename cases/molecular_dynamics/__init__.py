"""A case with particles in place of the equations: ours, or those of another code."""
