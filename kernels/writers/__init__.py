"""Numbers and names as lines of text."""
