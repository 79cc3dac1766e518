"""Graphs, labels and vectors as text."""
