"""What a compiled kernel was made from: its source, and the settings of the compiler."""

import hashlib
import re
import sys
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import serialize

# Imports at the margin, the only ones whose names a kernel can see. Parsing would slow every run.
_IMPORT = re.compile(r"^(?:from (\S+) )?import (\([^)]*\)|.*)", re.MULTILINE)
_SETTINGS = ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE")


@cache
def source_digest(module: str) -> str:
    """A digest of a module and of all that it imports from its package, directly or not."""
    reached, waiting = {module}, [module]
    while waiting:
        new = _read(waiting.pop())[1] - reached
        reached |= new
        waiting += new
    return _digest(_compiler_source(), *(_read(name)[0] for name in sorted(reached)))


def build_digest(kernel: Any, build: str) -> str:
    """A digest of the argument types, the processor, the compiler and its NUMBA_* settings."""
    captured = [cell.cell_contents for cell in kernel.py_func.__closure__ or ()]
    facts = [build, kernel.targetctx.codegen().magic_tuple(), sys.implementation.cache_tag]
    facts += [numba.__version__, llvmlite.__version__, captured and serialize.dumps(captured)]
    facts += [getattr(numba.config, name) for name in _SETTINGS]
    return _digest(repr(facts).encode())


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


@cache
def _compiler_source() -> bytes:
    """The compiler imports these late, if at all."""
    names = ("calls.py", "library.py", "lowering.py", "pipeline.py", "recording.py")
    return hashlib.sha256(
        b"".join(Path(__file__).with_name(n).read_bytes() for n in names)
    ).digest()


@cache
def _read(module: str) -> tuple[bytes, frozenset[str]]:
    """The digest of one module's file, and the modules that it imports itself."""
    path = getattr(sys.modules.get(module), "__file__", None)
    source = Path(path).read_bytes() if path else b""
    package = module.partition(".")[0]
    imported = _imports(source.decode(errors="replace"), module)
    ours = (name for name in imported if name.partition(".")[0] == package and name in sys.modules)
    return hashlib.sha256(source).digest(), frozenset(ours)


def _imports(source: str, module: str) -> Iterator[str]:
    """Every dotted name that the source imports, whether of a module or of a thing in one."""
    for parent, names in _IMPORT.findall(source):
        if parent:
            parent = resolve_name(parent, sys.modules[module].__package__)
            yield parent
        for name in re.findall(r"[\w.]+", names):
            yield f"{parent}.{name}" if parent else name
