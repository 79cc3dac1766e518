"""Plain loops that the fast kernels are timed and checked against."""
