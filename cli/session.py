"""What surrounds every command: notes, progress, errors and the exit status."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pkgutil import resolve_name
from typing import NoReturn

import typer

from refmv.distributed.world import ReportedElsewhere, World, joined
from refmv.runtime import progress
from refmv.runtime.controls import visible
from refmv.runtime.errors import OptionError, RefmvError, as_refmv_errors
from refmv.runtime.spelling import as_flags

# Found while parsing, before a command knows whether it is to be quiet.
early_warnings: list[str] = []


def say(message: str) -> None:
    """Looks standard error up each time, since a progress bar replaces it."""
    with suppress(OSError):
        print(f"refmv: {visible(message)}", file=sys.stderr, flush=True)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say("warning: " * (record.levelno >= logging.WARNING) + record.getMessage())


@contextmanager
def reporting(quiet: bool) -> Iterator[None]:
    handler = logging.NullHandler() if quiet else _Notes()
    with ExitStack() as stack:
        progress.logger.addHandler(handler)
        stack.callback(progress.logger.removeHandler, handler)
        if not quiet:
            kind = "refmv.cli.bars:Bars" if sys.stderr.isatty() else "refmv.cli.minutes:Minutes"
            display = stack.enter_context(resolve_name(kind)())
            stack.callback(progress.display.reset, progress.display.set(display.task))
        while early_warnings:
            progress.warn(early_warnings.pop(0))
        yield


@contextmanager
def _world(mpi: bool) -> Iterator[World]:
    world: World = resolve_name("refmv.distributed.mpi:MpiWorld")() if mpi else World()
    token = joined.set(world)
    try:
        with suppress(ReportedElsewhere), world.aborting():
            yield world
    finally:
        joined.reset(token)


@contextmanager
def session(quiet: bool, mpi: bool = False) -> Iterator[None]:
    try:
        with (
            as_flags(),
            as_refmv_errors(),
            _world(mpi) as world,
            reporting(quiet or not world.leads),
        ):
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
