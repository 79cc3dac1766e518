"""PageRank and matrix-vector products on compressed web graphs."""
