"""Progress for a log, which has no use for bars: a line each minute."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

from refmv.runtime.progress import Advance, note

SECONDS = 60.0


class Minutes:
    def __init__(self) -> None:
        self._stages: dict[object, tuple[str, float | None, float]] = {}
        self._ended = threading.Event()

    def __enter__(self) -> "Minutes":
        threading.Thread(target=self._report, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()

    @contextmanager
    def task(self, description: str, total: float | None) -> Iterator[Advance]:
        def advance(amount: float) -> None:
            self._stages[advance] = description, total, self._stages[advance][2] + amount

        self._stages[advance] = description, total, 0
        try:
            yield advance
        finally:
            del self._stages[advance]

    def _report(self) -> None:
        for minute in count(1):
            if self._ended.wait(SECONDS):
                return
            stages = [
                f"{name} {min(done / total, 1):.0%}" if total else name
                for name, total, done in self._stages.copy().values()
            ]
            note(f"after {minute} min: {', '.join(stages) or 'Working'}")
