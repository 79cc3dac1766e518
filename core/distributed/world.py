"""PageRank over MPI ranks: who holds what, and how a failure ends them all."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from refmv.api.ranking import Job, report
from refmv.distributed.ghosts import RankEngine, Share
from refmv.kernels.arrays import F64, I64
from refmv.model.options import MethodRequest
from refmv.rankings.pagerank import solve
from refmv.runtime.errors import OptionError, RefmvError, as_refmv_errors
from refmv.runtime.resources import require_memory
from refmv.runtime.threads import allowed_cpus, thread_count
from refmv.runtime.workspace import Workspace
from refmv.store.store import map_file, read_store
from refmv.writers.scores import Scores


class ReportedElsewhere(Exception):
    """Rank 0 gives the message and the exit status."""


def join_world() -> "World":
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise RefmvError(
            f"--mpi needs mpi4py and an MPI library ({str(error).splitlines()[0]}); "
            "pip install 'refmv[mpi]', and load the site's MPI or pip install mpich"
        ) from error
    return World(MPI.COMM_WORLD, MPI.COMM_WORLD.Split_type(MPI.COMM_TYPE_SHARED))


class World:
    def __init__(self, comm: Any, machine: Any) -> None:
        self._comm, self._machine = comm, machine
        self.leads: bool = comm.rank == 0

    @contextmanager
    def in_agreement(self) -> Iterator[None]:
        """For work without communication: if it fails on any rank, it fails on all."""
        failure: RefmvError | None = None
        try:
            with as_refmv_errors():
                yield
        except RefmvError as error:
            failure = error
        except MemoryError:
            failure = RefmvError("out of memory; use more machines")
        for rank, found in enumerate(self._comm.allgather(failure)):
            if found is not None and not self.leads:
                raise ReportedElsewhere
            if found is not None:
                raise type(found)(f"rank {rank}: {found}") if rank else found

    @contextmanager
    def aborting(self) -> Iterator[None]:
        """Any other failure would leave the other ranks waiting for ever."""
        try:
            yield
        except (RefmvError, ReportedElsewhere, BrokenPipeError):
            raise
        except Exception as error:
            message = f"refmv: error: rank {self._comm.rank}: {error!r}\n"
            print(message, end="", file=sys.stderr, flush=True)
            self._comm.Abort(1)

    def rank(
        self,
        path: Path,
        request: MethodRequest,
        job: Job,
        threads: int | None,
        write: Callable[[Scores], None],
    ) -> None:
        """Every rank calls this, and rank 0 calls `write`."""
        comm, labels, weights = self._comm, None, None
        with self.in_agreement(), path.open("rb") as file:
            threads = self._threads(threads)
            store = read_store(str(path), map_file(file))
            if not request.accepts(store.method):
                raise OptionError(
                    f"--mpi runs {path} as it is, by {store.method}; convert it first"
                )
            job.settings.check_tolerance(store.nodes, store.arcs)
            share = Share.of(store, file, comm.rank, comm.size, threads)
            if self.leads:
                store.check_ids()
                labels, weights = job.read_files(store.nodes, store.ids, Workspace.create())
        identities = comm.allgather(store.container.checksums.tobytes())
        per_node = job.settings.bytes_per_node(store.in_links, job.personalised)
        needed = self._machine.allreduce(per_node * share.vector_size)
        with self.in_agreement():
            if identities[comm.rank] != identities[0]:
                raise RefmvError(f"{path} differs from the file that rank 0 reads; copy it again")
            require_memory(needed, "PageRank on this machine", "use more machines")
        engine = RankEngine(share, comm, threads)
        preference = np.empty(engine.rows) if job.personalised else None
        if preference is not None:
            comm.Scatterv([weights, np.diff(share.row_bounds)] if self.leads else None, preference)
            del weights
        result = solve(engine, store.nodes, store.arcs, job.settings, preference)
        report(result)

        def read(start: int, stop: int) -> F64:
            return self._gather(comm.bcast((start, stop)), result.scores, share.row_bounds)

        if self.leads:
            try:
                write(Scores(store.nodes, store.ids, labels, read))
            finally:
                comm.bcast(None)
        else:
            while wanted := comm.bcast(None):
                self._gather(wanted, result.scores, share.row_bounds)

    def _gather(self, wanted: tuple[int, int], own: F64, bounds: I64) -> F64:
        rank, overlap = self._comm.rank, bounds.clip(*wanted)
        start = max(overlap[rank] - bounds[rank], 0)
        counts = np.diff(overlap)
        scores = np.empty(counts.sum() if self.leads else 0)
        self._comm.Gatherv(own[start:][: counts[rank]], [scores, counts] if self.leads else None)
        return scores

    def _threads(self, asked: int | None) -> int:
        """Ranks that the launcher left unbound divide the machine's CPUs."""
        if asked is None and allowed_cpus() == os.cpu_count():
            return max(allowed_cpus() // int(self._machine.size), 1)
        return thread_count(asked)
