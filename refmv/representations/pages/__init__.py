"""Tiles of rows as small programs over running sums. Several methods write them."""
