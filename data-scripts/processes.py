"""Run a command as a whole process, and measure it. Linux only."""

import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread
from typing import NamedTuple

REFMV = Path(sys.executable).with_name("refmv")
Command = Sequence[object]


class Usage(NamedTuple):
    """Anonymous memory leaves out mapped files, which the system can drop. It is sampled."""

    seconds: float
    resident_bytes: int
    anonymous_bytes: int


def measure(command: Command) -> Usage:
    peaks, ended = {"VmHWM": 0, "RssAnon": 0}, Event()

    def sample() -> None:
        while not ended.wait(0.02):
            with suppress(OSError):
                status = Path(f"/proc/{process.pid}/status").read_text()
                for key, kilobytes in re.findall(r"(VmHWM|RssAnon):\s*(\d+)", status):
                    peaks[key] = max(peaks[key], 1024 * int(kilobytes))

    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen([*map(str, command)], stdout=subprocess.DEVNULL, stderr=log)
        Thread(target=sample, daemon=True).start()
        process.wait()
        seconds = time.perf_counter() - start
        ended.set()
        if process.returncode:
            log.seek(0)
            sys.exit(f"{command[0]} failed:\n{log.read().decode(errors='replace')[-2000:]}")
    return Usage(seconds, peaks["VmHWM"], peaks["RssAnon"])


def in_turns(commands: Mapping[str, Command], rounds: int) -> dict[str, Usage]:
    """The run of each command that took its median time."""
    runs = [{name: measure(command) for name, command in commands.items()} for _ in range(rounds)]
    return {name: sorted(run[name] for run in runs)[rounds // 2] for name in commands}
