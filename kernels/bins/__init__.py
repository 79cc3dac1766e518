"""Packing bins, and the two phases of their product."""
