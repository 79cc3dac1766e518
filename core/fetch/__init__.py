"""Downloads of published graphs."""
