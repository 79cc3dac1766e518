"""Kernels of the rankings other than PageRank."""
