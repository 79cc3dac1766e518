"""The processes that share a job. Without MPI there is one, which leads."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from refmv.kernels.arrays import F64
    from refmv.store.links import Links

Read = Callable[[int, int], "F64"]
"""Gives the scores from a first node up to a stop."""


class ReportedElsewhere(Exception):
    """The leading process gives the message and the exit status."""


class World:
    leads, is_shared = True, False

    @contextmanager
    def in_agreement(self) -> Iterator[None]:
        """For work without communication: if it fails on any process, it fails on all."""
        yield

    @contextmanager
    def aborting(self) -> Iterator[None]:
        """For a whole job, so that no failure leaves other processes waiting for ever."""
        yield

    def threads(self, asked: int | None) -> int | None:
        return asked

    def share(self, links: "Links", node_bytes: int, sliced: bool) -> "Links":
        """Check an unchecked store, and divide the work of its operators."""
        return links

    @contextmanager
    def reader(self, links: "Links", scores: "F64") -> Iterator[Read | None]:
        """The leading process gets a way to read all scores, and the others None."""
        yield (lambda start, stop: scores[start:stop]) if self.leads else None


_ALONE = World()
joined = ContextVar("joined", default=_ALONE)
"""A command sets it under MPI. Every process then makes the same calls of the library."""
