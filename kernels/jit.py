"""The one compilation policy: lazy, without the GIL, and cached wherever that is possible."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from refmv.kernels.compiler.kernel import Helper, Kernel

F = TypeVar("F", bound=Callable[..., Any])


def jit(function: F) -> F:
    """Compile on first call, and again when its file or a module that it imports has changed.

    Read-only arrays run the same code as writable ones: check an output's flag at the boundary.
    In another kernel it stays a call, so that its loops have the registers to themselves.
    """
    return function if numba.config.DISABLE_JIT else cast(F, Kernel(function))  # type: ignore[attr-defined]


def inline(function: F) -> F:
    """A helper that only jitted code calls, and that becomes part of its callers."""
    return function if numba.config.DISABLE_JIT else cast(F, Helper(function, inline=True))  # type: ignore[attr-defined]
