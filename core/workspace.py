"""What a conversion may use: memory, threads and a folder to spill to."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO


@dataclass(frozen=True)
class Workspace:
    memory: int
    threads: int
    temp_dir: Path | None = None

    def temporary_file(self) -> IO[bytes]:
        """A file without a name, so that not even a kill leaves it behind."""
        return tempfile.TemporaryFile(dir=self.temp_dir)
