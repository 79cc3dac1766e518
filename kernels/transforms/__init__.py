"""Sorting, transposing and ordering rows."""
