"""Building k²-trees, and multiplying by them in both directions."""
