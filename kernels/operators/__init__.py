"""What every representation shares: loading a vector, and finishing a tile's sums."""
