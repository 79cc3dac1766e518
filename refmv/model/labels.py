"""A label for each node, from files or from a store."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from refmv.kernels.arrays import I64, U32
from refmv.model.ids import Names

SEVERAL = -2
"""In place of a position: more than one node has the name."""


class Labels(Protocol):
    def chunks(self, size: int) -> Iterator[Names]:
        """All labels in node order, `size` at a time."""

    def take(self, positions: I64) -> Names: ...

    def find(self, names: Sequence[str]) -> I64:
        """The node that has each label, or -1. A label that several share is an error."""

    def host_counts(self) -> U32 | None:
        """The hosts of each domain, if the labels are Common Crawl's list of domains."""
