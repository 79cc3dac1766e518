"""The ways to hold a matrix in a store."""
