"""The one compilation policy: lazy, without the GIL, and cached wherever that is possible."""

import os
import pickle
import shutil
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload, register_jitable

from refmv.kernels.cache import folder_for, kept_root, source_digest
from refmv.runtime.errors import RefmvError
from refmv.runtime.progress import note
from refmv.runtime.startup import without_needless_imports

F = TypeVar("F", bound=Callable[..., Any])

config: Any = numba.config
_OPTIONS: Any = {"error_model": "numpy"}
_compiler = threading.RLock()


def jit(function: F) -> F:
    """A kernel. It is compiled for each tuple of argument types, and read-only is a type."""
    source = source_digest(function.__module__)  # now, while the files are what was imported
    compiled: Any = None

    @wraps(function)
    def kernel(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            with _compiler:  # or each thread would load a copy of its own
                compiled = compiled or _dispatcher(function, folder_for(source))
            with without_needless_imports():
                return kernel(*arguments)
        try:
            return compiled(*arguments)
        except (OSError, EOFError, pickle.UnpicklingError):  # a full disk or a damaged cache
            shutil.rmtree(folder_for(source) or "", ignore_errors=True)
            compiled = _dispatcher(function, None)
            return compiled(*arguments)

    overload(kernel, _OPTIONS, strict=False)(lambda *_: function)  # for other kernels to call
    return cast(F, kernel)


def inline(function: F) -> F:
    """A helper that only kernels call, and that becomes part of them."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def _dispatcher(function: Callable[..., Any], folder: Path | None) -> Any:
    if config.DISABLE_JIT:
        raise RefmvError("refmv's kernels run only when compiled; unset NUMBA_DISABLE_JIT")
    with _compiler:
        usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)  # read as the function is wrapped
        try:
            return numba.njit(nogil=True, cache=folder is not None, **_OPTIONS)(function)
        finally:
            config.CACHE_DIR = usual


@cache
def _announce() -> None:
    kept = "later runs reuse them" if kept_root() else "set NUMBA_CACHE_DIR to keep them"
    note(f"compiling kernels for this machine; {kept}")


class _Announcer(event.Listener):
    def on_start(self, happened: Any) -> None:
        if happened.data["dispatcher"].py_func.__module__.startswith("refmv."):
            _announce()

    def on_end(self, happened: Any) -> None:
        pass


class _ForkGuard(event.Listener):
    """A child that was forked while another thread held Numba's lock would wait for ever."""

    def on_start(self, happened: Any) -> None:
        _compiler.acquire()

    def on_end(self, happened: Any) -> None:
        with suppress(RuntimeError):  # it began before this module was imported
            _compiler.release()


event.register("numba:compile", _Announcer())  # type: ignore[no-untyped-call]
event.register("numba:compiler_lock", _ForkGuard())  # type: ignore[no-untyped-call]
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_compiler.acquire,
        after_in_parent=_compiler.release,
        after_in_child=_compiler.release,
    )
