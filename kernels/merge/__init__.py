"""Merging the lists of neighbouring rows, and multiplying by the result."""
