"""Ctrl-C ends a command at once, even while it compiles or waits for a thread."""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

_SECONDS_TO_CLEAN_UP = 1.0
_SHOW_CURSOR = b"\x1b[?25h"


@contextmanager
def end_promptly_on_signals() -> Iterator[None]:
    """Python acts on a signal only between calls, so a thread watches for one too."""
    received: list[int] = []

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    ends = socket.socketpair()
    ends[1].setblocking(False)
    signal.set_wakeup_fd(ends[1].fileno())
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, interrupt)
    sys.unraisablehook = _report_all_but_interrupts
    threading.Thread(target=_watch, args=ends, daemon=True).start()
    try:
        yield
    finally:
        if received:
            _exit(received[0])


def _report_all_but_interrupts(fault: Any) -> None:
    """One that comes while LLVM calls back into Python cannot be raised. The watcher acts on it."""
    if fault.exc_type is not KeyboardInterrupt:
        sys.__unraisablehook__(fault)


def _watch(reader: socket.socket, _kept_open: socket.socket) -> None:
    number = reader.recv(1)[0]
    time.sleep(_SECONDS_TO_CLEAN_UP)
    if sys.stderr.isatty():
        os.write(sys.stderr.fileno(), _SHOW_CURSOR)
    _exit(number)


def _exit(signal_number: int) -> NoReturn:
    os._exit(128 + signal_number)
