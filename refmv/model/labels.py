"""A label for each node, from files or from a store."""

from refmv.model.index import IndexedNames

Labels = IndexedNames
