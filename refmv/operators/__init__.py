"""Products and the fused iteration, over any representation."""
