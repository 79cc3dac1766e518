"""Lines of text as numbers and names."""
