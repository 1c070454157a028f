"""This package has the finite-volume equations on a grid: their right-hand side and its Jacobian."""
