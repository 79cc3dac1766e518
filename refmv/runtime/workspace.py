"""What a conversion may use: memory, threads and a folder to spill to."""

import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from refmv.runtime.errors import RefmvError
from refmv.runtime.files import explained_file
from refmv.runtime.resources import available_memory, parse_size
from refmv.runtime.spelling import option
from refmv.runtime.threads import thread_count

_ON_DISK = "/var/tmp"


@dataclass(frozen=True)
class Workspace:
    memory: int
    threads: int
    temp_dir: Path | None = None

    @classmethod
    def create(
        cls,
        memory: int | str | None = None,
        threads: int | None = None,
        temp_dir: str | os.PathLike[str] | None = None,
    ) -> "Workspace":
        budget = available_memory() // 2 if memory is None else parse_size(str(memory))
        if temp_dir is not None and not os.path.isdir(temp_dir):
            raise RefmvError(f"{option('temp_dir', os.fspath(temp_dir))} is not a folder")
        return cls(budget, thread_count(threads), None if temp_dir is None else Path(temp_dir))

    @property
    def folder(self) -> Path:
        """Many systems keep /tmp in memory, which is what spilling is to spare."""
        on_disk = not os.environ.get("TMPDIR") and os.access(_ON_DISK, os.W_OK | os.X_OK)
        return self.temp_dir or Path(_ON_DISK if on_disk else tempfile.gettempdir())

    def temporary_file(self) -> IO[bytes]:
        """A file without a name, so that not even a kill leaves it behind."""
        complaint = f"cannot write a temporary file in {self.folder}: {{}}; "
        complaint += f"choose another folder with {option('temp_dir')}"
        try:
            with tempfile.TemporaryFile(dir=self.folder) as file:
                return explained_file(os.dup(file.fileno()), complaint)
        except OSError as error:
            raise RefmvError(complaint.replace("{}", str(error.strerror))) from error
