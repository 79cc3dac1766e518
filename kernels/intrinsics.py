"""Machine operations that Numba has no name for, as portable LLVM code.

They take addresses on trust: callers stay inside arrays whose sizes were checked at the boundary.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _numba_intrinsic

intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = _numba_intrinsic
proxy: Any = cgutils.create_struct_proxy
_pack: Any = cgutils.pack_array
_BYTES = ir.IntType(8).as_pointer()
_I32, _I64 = ir.IntType(32), ir.IntType(64)


def emitted(signature: Any, build: Callable[..., Any]) -> Any:
    """An intrinsic whose code is `build(builder, *arguments)`."""
    return signature, lambda context, builder, _, args: build(builder, *args)


def entry_address(context: Any, builder: Any, signature: Any, args: Any, array: int = 0) -> Any:
    """The address of args[array][args[array + 1]]."""
    data = proxy(signature.args[array])(context, builder, args[array]).data
    return builder.gep(data, [args[array + 1]])


@intrinsic
def fetch_add(typing: Any, array: Any, index: Any, amount: Any) -> Any:
    """Atomically add to an int64 entry, and give its old value."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = entry_address(context, builder, signature, args)
        return builder.atomic_rmw("add", address, args[2], "monotonic")

    return types.int64(array, types.int64, types.int64), generate


def _prefetcher(for_writing: bool, locality: int = 3) -> Callable[..., Any]:
    def typer(typing: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
            address = builder.bitcast(entry_address(context, builder, signature, args), _BYTES)
            kind = ir.FunctionType(ir.VoidType(), [_BYTES, _I32, _I32, _I32])
            function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
            builder.call(function, [address, _I32(int(for_writing)), _I32(locality), _I32(1)])

        return types.void(array, types.int64), generate

    return intrinsic(typer)


prefetch, prefetch_to_write = _prefetcher(False), _prefetcher(True)
"""Ask for array[index] ahead of its use. Any index is safe."""
prefetch_early = _prefetcher(False, 2)
"""Likewise, long before its use: it waits in the second cache, and does not crowd the first."""


@intrinsic
def lent(typing: Any, arguments: Any) -> Any:
    """A tuple of a kernel's arguments, which its caller keeps alive. Never return any of them.

    Numba counts references to an array wherever a helper branches, which can triple the time of
    a loop. It counts none to these.
    """

    def lend(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        fields = getattr(kind, "types", ())  # of a tuple
        if isinstance(kind, types.Array):
            array = proxy(kind)(context, builder, value)
            array.meminfo = array.meminfo.type(None)
            return array._getvalue()
        for k, inner in enumerate(fields):
            field = lend(context, builder, inner, builder.extract_value(value, k))
            value = builder.insert_value(value, field, k)
        return value

    return arguments(arguments), lambda context, builder, _, args: lend(
        context, builder, arguments, args[0]
    )


@intrinsic
def viewed(typing: Any, vector: Any, kind: Any) -> Any:
    """`vector.view(kind)` for no longer than the vector lives. It compiles much sooner."""
    result = vector.copy(dtype=kind.dtype)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        old, new = proxy(vector)(context, builder, args[0]), proxy(result)(context, builder)
        new.itemsize = _I64(kind.dtype.bitwidth // 8)
        size = builder.mul(old.nitems, _I64(vector.dtype.bitwidth // 8))
        new.nitems, new.data = (
            builder.udiv(size, new.itemsize),
            builder.bitcast(old.data, new.data.type),
        )
        new.shape = _pack(builder, [new.nitems])
        new.strides = _pack(builder, [new.itemsize])
        return new._getvalue()  # as in Numba's guide to extensions

    return result(vector, kind), generate


@intrinsic
def eight_bytes(typing: Any, array: Any, index: Any) -> Any:
    """The bytes from any index on as one uint64, in the machine's order."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = entry_address(context, builder, signature, args)
        return builder.load(builder.bitcast(address, _I64.as_pointer()), align=1)

    return types.uint64(array, types.int64), generate


@intrinsic
def count_bits(typing: Any, word: Any) -> Any:
    return emitted(word(word), ir.IRBuilder.ctpop)
