"""The one compilation policy: lazy, without the GIL, and cached wherever that is possible."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.runtime.nrt import rtsys

from refmv.kernels.fingerprint import settings_digest, source_digest

F = TypeVar("F", bound=Callable[..., Any])


@cache
def _announce_compiling(afterwards: str) -> None:
    logging.getLogger("refmv").info("compiling kernels for this machine; %s", afterwards)


class _NoCache(NullCache):
    def load_overload(self, sig: Any, target_context: Any) -> None:
        _announce_compiling("no cache can be written, so set NUMBA_CACHE_DIR to keep them")


class _TolerantCache(FunctionCache):
    """A cache whose faults cost a compilation, never the run."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        # Numba's own stamp covers only the kernel's file, not its callees and constants.
        name = f"{self._impl.filename_base}.{settings_digest()}"
        stamp = source_digest(function.__module__)
        self._cache_file = IndexDataCacheFile(self.cache_path, name, stamp)  # type: ignore[no-untyped-call]

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # The inherited method first imports all of Numba's compiler, which loading never uses.
            rtsys.initialize(target_context)
            loaded = self._load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        except Exception:  # a damaged entry can fail in any way
            loaded = None
            with suppress(OSError):
                self.flush()  # type: ignore[no-untyped-call]
        if loaded is None:
            _announce_compiling("later runs reuse them")
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        from filelock import FileLock

        # Numba numbers its entries without a lock, so two first runs could swap their code.
        with suppress(OSError), FileLock(Path(self.cache_path) / "refmv.lock", timeout=10):
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]


def jit(function: F) -> F:
    """Compile on first call, and again when its file or a module that it imports has changed."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    try:
        compiled._cache = _TolerantCache(function)  # type: ignore[no-untyped-call]
    except RuntimeError:
        compiled._cache = _NoCache()
    return cast(F, compiled)


def inline(function: F) -> F:
    """A helper that only jitted code calls, and that is cached as part of its callers."""
    options = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, cast(Any, numba.njit)(forceinline=True, **options)(function))
