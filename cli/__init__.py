"""The `refmv` command. Internal."""
