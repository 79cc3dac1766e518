"""The `.refmv` file: making it, and opening it."""
