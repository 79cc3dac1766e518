"""Progress bars on standard error."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from refmv.runtime.controls import visible
from refmv.runtime.progress import Advance


class Bars:
    """On screen only while a stage runs, so that results are never drawn over."""

    def __init__(self) -> None:
        self._changing = threading.Lock()  # any thread may have to compile
        self._progress = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )

    def __enter__(self) -> "Bars":
        return self

    def __exit__(self, *_: object) -> None:
        if self._progress.live.is_started:
            self._progress.stop()

    @contextmanager
    def task(self, description: str, total: float | None) -> Iterator[Advance]:
        progress = self._progress
        with self._changing:
            task = progress.add_task(visible(description), total=total)
            progress.start()
        try:
            yield partial(progress.advance, task)
        finally:
            with self._changing:
                progress.remove_task(task)
                if not progress.tasks and progress.live.is_started:
                    progress.stop()
