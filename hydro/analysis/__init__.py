"""What is found with the solver."""
