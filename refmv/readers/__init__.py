"""Files and objects of other tools, as sources of arcs."""
