"""The threads that help one calling thread with its recorded calls."""

import os
import threading
from functools import cache

from refmv.kernels.arrays import aligned_zeros
from refmv.kernels.crew import BOARD_SIZE, SEATS, attend
from refmv.runtime.threads import in_background


class _Crew:
    def __init__(self) -> None:
        self._board, self._called = aligned_zeros(BOARD_SIZE), list[None]()

    def lead(self, queue: int, scratch: int, stride: int, helpers: int) -> bool:
        while len(self._called) < helpers:
            self._called.append(None)  # a list, since this counts atomically
            in_background(self._help, helpers)
        return not attend(self._board, queue, scratch, stride, helpers)

    def _help(self) -> None:
        try:
            attend(self._board, 0, 0, 0, 0)
            while self._board[SEATS] > 0:  # a call came while this thread was leaving
                attend(self._board, 0, 0, 0, 0)
        finally:
            self._called.pop()


class _Own(threading.local):
    def __init__(self) -> None:
        self.crew = _Crew()


_own = cache(_Own)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_own.cache_clear)


def share(queue: int, scratch: int, stride: int, threads: int) -> bool:
    """Make the call recorded at the address `queue`. Says whether it raised no error.

    Thread k's scratch memory starts k · `stride` bytes after the address `scratch`.
    """
    return _own().crew.lead(queue, scratch, stride, threads - 1)
