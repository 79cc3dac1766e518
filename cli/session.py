"""What surrounds every command: MPI, notes, progress, errors and the exit status."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pkgutil import resolve_name
from typing import NoReturn

import typer

from refmv.distributed.world import ReportedElsewhere, World, joined
from refmv.runtime.controls import visible
from refmv.runtime.errors import OptionError, RefmvError, as_refmv_errors
from refmv.runtime.progress import display, logger
from refmv.runtime.spelling import as_flags


def say(message: str) -> None:
    """Looks standard error up each time, since a progress bar replaces it."""
    with suppress(OSError):
        print(f"refmv: {visible(message)}", file=sys.stderr, flush=True)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say("warning: " * (record.levelno >= logging.WARNING) + record.getMessage())


@contextmanager
def session(quiet: bool, verbose: bool, mpi: bool) -> Iterator[None]:
    try:
        with as_flags(), as_refmv_errors(), suppress(ReportedElsewhere), ExitStack() as stack:
            world: World = resolve_name("refmv.distributed.mpi:MpiWorld")() if mpi else World()
            stack.callback(joined.reset, joined.set(world))
            stack.enter_context(world.aborting())
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.ERROR)
            if world.leads and not quiet:
                logger.setLevel(logging.DEBUG if verbose else logging.INFO)
                logger.addHandler(handler := _Notes())
                stack.callback(logger.removeHandler, handler)
                shown = "bars:bars" if sys.stderr.isatty() else "minutes:minutes"
                tasks = stack.enter_context(resolve_name(f"refmv.cli.{shown}")())
                stack.callback(display.reset, display.set(tasks))
            yield
            sys.stdout.flush()
    except BrokenPipeError:
        _leave(0)
    except RefmvError as error:
        say(f"error: {error}")
        _leave(2 if isinstance(error, OptionError) else 1)
    except MemoryError:
        say("error: out of memory; lower --memory, or use a machine with more")
        _leave(1)


def _leave(status: int) -> NoReturn:
    try:
        sys.stdout.flush()
    except OSError:  # or Python would complain of it again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    raise typer.Exit(status)
