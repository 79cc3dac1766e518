"""Progress for a log, which has no use for bars: a line each minute."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, takewhile

from refmv.runtime.progress import Advance, Display, note

SECONDS = 60.0


@contextmanager
def minutes() -> Iterator[Display]:
    stages, ended = dict[Advance, str](), threading.Event()

    @contextmanager
    def task(description: str, total: float | None) -> Iterator[Advance]:
        done = 0.0

        def advance(amount: float) -> None:
            nonlocal done
            done += amount
            stages[advance] = f"{description} {min(done / total, 1):.0%}" if total else description

        stages[advance] = description
        try:
            yield advance
        finally:
            del stages[advance]

    def report() -> None:
        for minute in takewhile(lambda _: not ended.wait(SECONDS), count(1)):
            note(f"after {minute} min: {', '.join(stages.copy().values()) or 'Working'}")

    threading.Thread(target=report, daemon=True).start()
    try:
        yield task
    finally:
        ended.set()
