"""Where a command's results go."""

import codecs
import io
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO, Any

from refmv.runtime import progress
from refmv.runtime.controls import REORDERING, spelled_out
from refmv.runtime.errors import OptionError, RefmvError
from refmv.runtime.files import check_output, extension_of, results_file


class Destination:
    """A file that appears whole or not at all, or standard output."""

    def __init__(self, path: Path | None) -> None:
        self.path = None if path == Path("-") else path
        self.extension = extension_of(self.path) if self.path else ""
        self.is_terminal = self.path is None and sys.stdout.isatty()
        self._inputs: list[Path] = []

    def check(self, inputs: Iterable[Path], binary: bool) -> None:
        self._inputs = list(inputs)
        if self.path is not None:
            check_output(self.path, self._inputs, replace=True)
        elif binary and self.is_terminal:
            raise OptionError("this format is binary; give -o FILE, or redirect the output")

    def open(self) -> AbstractContextManager[IO[bytes]]:
        if self.path is None:
            return _standard_output(self.is_terminal)
        return results_file(self.path, self._inputs)


class _Screen(io.BytesIO):
    """Passes text on to the terminal, where no name may rearrange its line."""

    def write(self, data: Any) -> int:
        text = codecs.decode(data, errors="replace")
        return sys.stdout.buffer.write(spelled_out(REORDERING, text).encode())

    def writelines(self, lines: Iterable[Any]) -> None:
        for line in lines:
            self.write(line)

    def flush(self) -> None:
        sys.stdout.buffer.flush()


@contextmanager
def _standard_output(is_terminal: bool) -> Iterator[IO[bytes]]:
    token = progress.display.set(progress.silent if is_terminal else progress.display.get())
    try:
        yield _Screen() if is_terminal else sys.stdout.buffer
        sys.stdout.buffer.flush()
    except OSError as error:
        if isinstance(error, BrokenPipeError) or error.filename:
            raise
        raise RefmvError(f"cannot write to standard output: {error.strerror}") from error
    finally:
        progress.display.reset(token)
