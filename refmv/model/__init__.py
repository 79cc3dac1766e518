"""What every stage speaks of: sources of arcs, ids, labels, directions and options."""
