"""Many runs for one question: sweeps over keys, and convergence with the grid."""
