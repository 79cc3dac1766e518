"""The threads that help one calling thread with its recorded calls."""

import os
import threading
from functools import cache, partial

from refmv.kernels.arrays import I64, aligned_zeros
from refmv.kernels.crew import BOARD_SIZE, attend
from refmv.runtime.threads import in_background


class _Crew:
    def __init__(self) -> None:
        self._board, self._called = aligned_zeros(BOARD_SIZE), set[int]()
        self._wanted = 0

    def lead(self, record: I64, scratch: int, stride: int, helpers: int) -> bool:
        self._wanted = helpers
        try:
            for number in range(1, helpers + 1):
                if number not in self._called:
                    self._called.add(number)
                    in_background(partial(self._help, number), helpers)
            return not attend(self._board, record, scratch, stride, helpers)
        finally:
            self._wanted = 0

    def _help(self, number: int) -> None:
        try:
            attend(self._board, self._board[:0], 0, 0, number)
            while number <= self._wanted:  # the call may not be on the board yet
                attend(self._board, self._board[:0], 0, 0, number)
        finally:
            self._called.remove(number)


class _Own(threading.local):
    def __init__(self) -> None:
        self.crew = _Crew()


_own = cache(_Own)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_own.cache_clear)


def share(record: I64, scratch: int, stride: int, threads: int) -> bool:
    """Make a recorded call, and add to its queue's totals. Says whether it raised no error.

    Thread k's scratch memory starts k · `stride` bytes after the address `scratch`.
    """
    return _own().crew.lead(record, scratch, stride, threads - 1)
