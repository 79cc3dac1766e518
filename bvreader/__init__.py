"""BV files to rows. Internal."""
