"""Progress bars on standard error."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from refmv.runtime.controls import visible
from refmv.runtime.progress import Advance, Display


@contextmanager
def bars() -> Iterator[Display]:
    """On screen only while a stage runs, so that results are never drawn over."""
    name = TextColumn("{task.description}", markup=False)
    columns = name, BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    shown = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    changing = threading.Lock()  # any thread may have to compile

    @contextmanager
    def task(description: str, total: float | None) -> Iterator[Advance]:
        with changing:
            own = shown.add_task(visible(description), total=total)
            shown.start()
        try:
            yield partial(shown.advance, own)
        finally:
            with changing:
                shown.remove_task(own)
                if not shown.tasks and shown.live.is_started:
                    shown.stop()

    try:
        yield task
    finally:
        if shown.live.is_started:
            shown.stop()
