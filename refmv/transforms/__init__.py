"""From one stream of rows to another, within a memory budget."""
