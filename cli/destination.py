"""Where a command's results go."""

import gzip
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from refmv.runtime import progress
from refmv.runtime.errors import OptionError, RefmvError
from refmv.runtime.files import atomic_output, check_output


class Destination:
    """A file that appears whole or not at all, gzipped if its name says so, or standard output."""

    def __init__(self, path: Path | None) -> None:
        self.path = None if path == Path("-") else path
        name = self.path.name.lower() if self.path else ""
        self.extension = Path(name.removesuffix(".gz")).suffix.lstrip(".")
        self.is_terminal = self.path is None and sys.stdout.isatty()

    def check(self, inputs: Iterable[Path], binary: bool) -> None:
        if self.path is not None:
            check_output(self.path, inputs, replace=True)
        elif binary and self.is_terminal:
            raise OptionError("this format is binary; give -o FILE, or redirect the output")

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        if self.path is None:
            with _standard_output(self.is_terminal) as file:
                yield file
        elif self.path.suffix.lower() == ".gz":
            with atomic_output(self.path) as file, gzip.GzipFile("", "wb", 1, file, 0) as packed:
                yield cast(IO[bytes], packed)
        else:
            with atomic_output(self.path) as file:
                yield file


@contextmanager
def _standard_output(is_terminal: bool) -> Iterator[IO[bytes]]:
    token = progress.display.set(progress.silent if is_terminal else progress.display.get())
    try:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    except OSError as error:
        if isinstance(error, BrokenPipeError) or error.filename:
            raise
        raise RefmvError(f"cannot write to standard output: {error.strerror}") from error
    finally:
        progress.display.reset(token)
