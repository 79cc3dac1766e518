"""A store shared among MPI ranks."""
