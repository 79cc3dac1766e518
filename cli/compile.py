"""Compiling kernels on all cores: those of any command as it runs, or all of them ahead."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from refmv.cli.options import Quiet
from refmv.cli.session import session
from refmv.kernels.compiler import folders, schedule
from refmv.runtime.errors import RefmvError
from refmv.runtime.progress import note, task

MOST_WORKERS = 7
WORKER_BYTES = 250 << 20


def compile(quiet: Quiet = False) -> None:
    """Compile every kernel now, so that no later run has to. For images and clusters."""
    builds = schedule.recorded_builds()
    with session(quiet), compiling_ahead(lambda: [builds], threads=None):
        from refmv.bvreader import java
        from refmv.bvreader.errors import JavaUnavailable
        from refmv.kernels.compiler.kernel import ensure_cached

        with task("Compiling every kernel", len(builds)) as advance:
            for build in builds:
                if not ensure_cached(build):
                    place = folders.written() or "any cache folder"
                    raise RefmvError(
                        f"cannot write compiled kernels to {place}; "
                        "make room, or name another folder in NUMBA_CACHE_DIR"
                    )
                advance(1)
        note(f"all {len(builds)} kernels are ready in {next(folders.holding())}")
        try:
            java.record_reader(insist=False)
        except JavaUnavailable as reason:
            note(f"BV graphs will be read by the built-in decoder: {reason}")


@contextmanager
def compiling_ahead(jobs: Callable[[], list[list[str]]], threads: int | None) -> Iterator[None]:
    """`jobs` gives the lists of builds that this run may turn out to need."""
    usual = schedule.current
    with closing(schedule.Parallel(jobs, lambda: _spare_cores(threads))) as parallel:
        schedule.current = parallel
        try:
            if not any(folders.holding()):  # the workers can then start up while this process does
                parallel.start()
            yield
        finally:
            schedule.current = usual


def _spare_cores(threads: int | None) -> int:
    from refmv.runtime.resources import available_memory
    from refmv.runtime.threads import allowed_cpus, thread_count

    cores = thread_count(None) if threads is None else min(threads, allowed_cpus())
    return min(cores - 1, MOST_WORKERS, available_memory() // (4 * WORKER_BYTES))
