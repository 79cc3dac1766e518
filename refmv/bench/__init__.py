"""Time refmv's methods against other ways of multiplying by the same graph."""
