"""From a table, or a text format of its own, to a graph."""
