"""A *build* is a kernel with the types of its arguments. As text, it can pass between processes."""

import json
from importlib import import_module
from typing import Any

from numba.core import types


def writable(kind: Any) -> Any:
    """Numba tells read-only arrays from the others, and would compile a kernel for each."""
    if type(kind) is types.Array:
        return kind.copy(readonly=False)
    if isinstance(kind, types.BaseTuple):
        named = getattr(kind, "instance_class", None)
        return types.BaseTuple.from_types([*map(writable, kind.types)], named)
    return kind


def describe(kernel: str, kinds: tuple[Any, ...]) -> str:
    return f"{kernel} {json.dumps([*map(_encode, kinds)], separators=(',', ':'))}".replace('"', "'")


def parse(build: str) -> tuple[str, tuple[Any, ...]]:
    kernel, kinds = build.replace("'", '"').split(" ", 1)
    return kernel, tuple(map(_decode, json.loads(kinds)))


def _encode(kind: Any) -> Any:
    if type(kind) is types.Array and kind.aligned:
        return f"{kind.dtype} {kind.ndim} {kind.layout}"
    if isinstance(kind, types.BaseTuple):
        named = getattr(kind, "instance_class", tuple)
        return [f"{named.__module__}:{named.__qualname__}", *map(_encode, kind.types)]
    return {"default": kind.value} if isinstance(kind, types.Omitted) else str(kind)


def _decode(code: Any) -> Any:
    if isinstance(code, dict):
        return types.Omitted(code["default"])
    if isinstance(code, list):
        module, name = code[0].split(":")
        return types.BaseTuple.from_types(
            [*map(_decode, code[1:])], getattr(import_module(module), name)
        )
    name, *shape = code.split()
    scalar = getattr(types, "boolean" if name == "bool" else name)
    return types.Array(scalar, int(shape[0]), shape[1]) if shape else scalar
