"""How much memory and disk there is, and sizes as people write them."""

import math
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from refmv.runtime.errors import OptionError, RefmvError
from refmv.runtime.progress import note
from refmv.runtime.spelling import option

_UNITS = "KMGT"
_M_ARENA_MAX = -8
UNCHECKED_BYTES = 1 << 26  # far less than Python has taken, and asking takes a millisecond
_MEMBERSHIP, _ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# For cgroups 2, whose controllers have no name, and 1: the limit and the anonymous memory.
_MEMORY_LIMITS = (("", "memory.max", "anon"), ("memory", "memory.limit_in_bytes", "total_rss"))
# Likewise, the files that hold a quota of CPU time and its period.
_CPU_LIMITS = (("", ["cpu.max"]), ("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]))


def parse_size(text: str) -> int:
    match = re.fullmatch(r"(\d{1,18}(?:\.\d+)?) ?(?:([KMGT])I?)?B?", text.strip().upper())
    size = int(float(match[1]) * 1024 ** (_UNITS.find(match[2] or "B") + 1)) if match else 0
    if size < 1:
        raise OptionError(f"{option('memory')} must be a size such as 512M or 2G, not {text!r}")
    return size


def format_size(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} TB"


def available_memory() -> int:
    """What this process may still take, by the machine, its cgroups and its own limits."""
    import psutil

    rooms = [psutil.virtual_memory().available, *cgroup_rooms()]
    if psutil.LINUX:
        process = psutil.Process()
        used = process.memory_info()
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            limit = process.rlimit(kind)[0]
            if limit != psutil.RLIM_INFINITY:
                rooms.append(limit - taken)
    return max(min(rooms), 0)


def cgroup_rooms(membership: Path = _MEMBERSHIP, root: Path = _ROOT) -> Iterator[int]:
    """The room under each limit above this process. Cached files count as room."""
    for controller, limit_file, anonymous in _MEMORY_LIMITS:
        for folder in _cgroups(controller, membership, root):
            with suppress(OSError, ValueError):  # no such limit, or the word "max"
                limit = int((folder / limit_file).read_text())
                usage = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                yield limit - int(usage.get(anonymous, 0))


def cpu_quota(membership: Path = _MEMBERSHIP, root: Path = _ROOT) -> int | None:
    """The fewest threads that a cgroup or the environment allows, if any of them sets a limit."""
    limits = []
    for variable in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        with suppress(ValueError):  # OpenMP takes a list, with the outermost level first
            limits.append(int(os.environ.get(variable, "").partition(",")[0]))
    for controller, files in _CPU_LIMITS:
        for folder in _cgroups(controller, membership, root):
            with suppress(OSError, ValueError, ZeroDivisionError):  # no limit, or the word "max"
                text = " ".join((folder / file).read_text() for file in files)
                quota, period = map(int, text.split())
                limits.append(math.ceil(quota / period))
    return min((limit for limit in limits if limit > 0), default=None)


def _cgroups(controller: str, membership: Path, root: Path) -> Iterator[Path]:
    """The folders of this process's cgroup and of those above it."""
    lines = os.fsdecode(membership.read_bytes()).splitlines() if membership.exists() else []
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if controller in controllers.split(","):
            own = Path(group.lstrip("/"))
            yield from (root / controller / level for level in (own, *own.parents))


def require_memory(needed: int, purpose: str, remedy: str) -> None:
    if needed < UNCHECKED_BYTES:
        return
    available = available_memory()
    if needed > available:
        raise RefmvError(
            f"{purpose} needs {format_size(needed)} of memory, and {format_size(available)} "
            f"is available; {remedy}"
        )


def return_freed_memory() -> None:
    """glibc keeps what small arrays have freed, which the large ones that follow cannot use."""
    _tell_glibc("malloc_trim", 0)


def share_one_heap() -> None:
    """A thread's own heap is never wholly returned, and gains nothing under the GIL."""
    _tell_glibc("mallopt", _M_ARENA_MAX, 1)


def _tell_glibc(function: str, *arguments: int) -> None:
    import ctypes

    with suppress(AttributeError, TypeError):  # another C library
        getattr(ctypes.CDLL(None), function)(*arguments)


def require_disk(folder: Path, least: int, likely: int, purpose: str, setting: str) -> None:
    """A size is known only afterwards, so refuse what cannot fit and warn of what may not."""
    free = shutil.disk_usage(folder).free
    state = (
        f"{purpose} needs about {format_size(likely)}, and {folder} has {format_size(free)} free"
    )
    if least > free:
        raise RefmvError(f"{state}; make room or choose another place with {setting}")
    if likely > free:
        note(f"{state}: it may not fit")
