"""Compiled functions: kernels, which Python calls, and the helpers that kernels call."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from typing import Any

from numba.core import errors, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime.nrt import rtsys

from refmv.kernels.compiler import schedule, signatures
from refmv.kernels.compiler.cache import Entry
from refmv.kernels.compiler.fingerprint import source_digest

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def _new_pipeline(*arguments: Any) -> Any:
    """Loading from the cache needs none of the compiler."""
    from refmv.kernels.compiler.pipeline import Pipeline

    return Pipeline(*arguments)


_pipeline: Any = _new_pipeline  # Numba expects a class, and only calls it


class Helper(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], inline: bool) -> None:
        options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": inline}
        super().__init__(function, targetoptions=options, pipeline_class=_pipeline)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile a helper once for each constant that is passed to it."""
        if any(isinstance(kind, types.Literal) for kind in args):
            with suppress(errors.NumbaError):
                return super().get_call_template(tuple(map(types.unliteral, args)), kws)
        return super().get_call_template(args, kws)


class Kernel(CPUDispatcher):
    def __init__(self, function: Callable[..., Any]) -> None:
        options = _OPTIONS | {"nogil": True}
        super().__init__(function, targetoptions=options, pipeline_class=_pipeline)
        self.name = f"{function.__module__}:{function.__qualname__}"
        self.source = source_digest(function.__module__)
        self.accepted: set[Any] = set()

    def compile(self, sig: Any) -> Any:
        """Numba calls this for each new tuple of argument types."""
        given, kinds = tuple(sig), tuple(map(signatures.writable, sig))
        with global_compiler_lock:
            build = signatures.describe(self.name, kinds)
            schedule.current.asked.append(build)
            if kinds not in self.overloads:
                self._obtain(build, kinds)
                self.accepted.add(kinds)
            code = self.overloads[kinds].entry_point
            if given not in self.accepted:
                self._insert([kind._code for kind in given], code, False)
                self.accepted.add(given)
            return code

    def _obtain(self, build: str, kinds: tuple[Any, ...]) -> None:
        rtsys.initialize(self.targetctx)
        entry = Entry(self, build)
        if not self._load(entry, kinds):
            with schedule.current.compiling(build):
                if not self._load(entry, kinds):  # another process may have been at it
                    schedule.current.import_compiler()
                    super().compile(kinds)
                    entry.save(self.overloads[kinds])

    def _load(self, entry: Entry, kinds: tuple[Any, ...]) -> bool:
        if (loaded := entry.load()) is not None:
            self.add_overload(loaded)
            self._cache_hits[kinds] += 1
        return loaded is not None

    # To other kernels it is a helper, since it need not unpack Python's arguments for them.
    @cached_property
    def as_helper(self) -> Helper:
        return Helper(self.py_func, inline=False)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return self.as_helper.get_call_template(args, kws)

    def get_overload(self, sig: Any) -> Any:
        return self.as_helper.get_overload(sig)

    @property
    def is_compiling(self) -> Any:
        return super().is_compiling or self.as_helper.is_compiling


def ensure_cached(build: str) -> bool:
    """Compiles a build unless the cache has it. False if it could not be kept."""
    name, kinds = signatures.parse(build)
    module, function = name.split(":")
    kernel = getattr(import_module(module), function)
    kernel.compile(kinds)
    return Entry(kernel, build).exists()
