"""Domain decomposition over MPI ranks, and the limit on the threads of linear algebra."""
