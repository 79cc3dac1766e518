"""Results as text and as arrays, written a bounded piece at a time."""
