"""MPI ranks as a world: who holds what, and how a failure ends them all."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from refmv.distributed.ghosts import Share, SlicedLinks
from refmv.distributed.replicas import ReplicatedLinks
from refmv.distributed.world import Read, ReportedElsewhere, World
from refmv.kernels.arrays import F64, I64
from refmv.runtime.errors import RefmvError, as_refmv_errors
from refmv.runtime.progress import note
from refmv.runtime.resources import require_memory
from refmv.runtime.spelling import counted
from refmv.runtime.threads import allowed_cpus, thread_count
from refmv.store.links import Links
from refmv.store.store import checked

_TASKS = ("SLURM_STEP_NUM_TASKS", "OMPI_COMM_WORLD_SIZE", "PMI_SIZE")  # as launchers count them


class MpiWorld(World):
    is_shared = True

    def __init__(self) -> None:
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            raise RefmvError(
                f"--mpi needs mpi4py and an MPI library ({str(error).splitlines()[0]}); "
                "pip install 'refmv[mpi]', and load the site's MPI or pip install mpich"
            ) from error
        self._comm = MPI.COMM_WORLD
        self._machine = self._comm.Split_type(MPI.COMM_TYPE_SHARED)
        self.leads = self._comm.rank == 0
        library = " ".join(MPI.Get_library_version().split()[:3]).rstrip(",\0")
        for name in _TASKS if self._comm.size == 1 else ():
            if (tasks := os.environ.get(name, "")).isdecimal() and int(tasks) > 1:
                raise RefmvError(
                    f"the launcher started {tasks} tasks ({name}), but {library} sees each as "
                    "alone, so each would do the whole job; use that MPI's own mpiexec or "
                    "srun --mpi=pmix, or name the launcher's library in MPI4PY_LIBMPI"
                )

    @contextmanager
    def in_agreement(self) -> Iterator[None]:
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
        try:
            yield
        except RefmvError as error:  # every rank computes the same, so all have met it
            if self.leads:
                raise
            raise ReportedElsewhere from error
        except (ReportedElsewhere, BrokenPipeError):
            raise
        except Exception as error:
            message = f"refmv: error: rank {self._comm.rank}: {error!r}\n"
            print(message, end="", file=sys.stderr, flush=True)
            self._comm.Abort(1)

    def threads(self, asked: int | None) -> int | None:
        """Ranks that the launcher left unbound divide the machine's CPUs."""
        if asked is None and allowed_cpus() == os.cpu_count():
            return min(max(allowed_cpus() // int(self._machine.size), 1), thread_count(None))
        return asked

    def share(self, links: Links, node_bytes: int, sliced: bool) -> Links:
        comm, store, share = self._comm, links.store, None
        note(f"sharing the work among {counted(comm.size, 'rank')}")
        with self.in_agreement():
            if sliced and Share.suits(links):
                share = Share.of(links, comm.rank, comm.size)
            else:
                checked(store, links.workspace.threads)
        identities = comm.allgather(store.container.checksums.tobytes())
        needed = node_bytes * share.vector_size if share else (node_bytes + 8) * links.nodes
        needed = self._machine.allreduce(needed)
        with self.in_agreement():
            if identities[comm.rank] != identities[0]:
                raise RefmvError(
                    f"{store.name} differs from the file that rank 0 reads; copy it again"
                )
            require_memory(needed, "ranking on this machine", "use more machines")
        return SlicedLinks(links, comm, share) if share else ReplicatedLinks(links, comm, self)

    @contextmanager
    def reader(self, links: Links, scores: F64) -> Iterator[Read | None]:
        if not isinstance(links, SlicedLinks):
            with super().reader(links, scores) as read:
                yield read
            return
        comm, bounds = self._comm, links.share.row_bounds
        if self.leads:
            try:
                yield lambda start, stop: self._gather(comm.bcast((start, stop)), scores, bounds)
            finally:
                comm.bcast(None)
        else:
            while wanted := comm.bcast(None):
                self._gather(wanted, scores, bounds)
            yield None

    def _gather(self, wanted: tuple[int, int], own: F64, bounds: I64) -> F64:
        rank, overlap = self._comm.rank, bounds.clip(*wanted)
        start = max(overlap[rank] - bounds[rank], 0)
        counts = np.diff(overlap)
        scores = np.empty(counts.sum() if self.leads else 0)
        self._comm.Gatherv(own[start:][: counts[rank]], [scores, counts] if self.leads else None)
        return scores
