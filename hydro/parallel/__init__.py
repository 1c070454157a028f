"""This package divides the grid among MPI ranks, and limits the threads of linear algebra."""
