"""Lanes from and to arrays. No index is checked."""

from typing import Any

from llvmlite import ir
from numba import types

from refmv.kernels.floats import build_whole_part
from refmv.kernels.intrinsics import entry_address, intrinsic
from refmv.kernels.lanes.kinds import INT32, INTS, REALS, Lanes


def _stored(array: Any, like: Lanes = INTS) -> tuple[Lanes, Any]:
    """The lanes that an array's entries become, and their type in memory."""
    kind = like.of(types.int64 if isinstance(array.dtype, types.Integer) else types.float64)
    bits = array.dtype.bitwidth
    narrow = ir.VectorType(ir.FloatType() if kind.is_real else ir.IntType(bits), kind.count)
    return kind, narrow if bits < 64 else kind.machine


def _loader(array: Any, like: Lanes, place: int, widens: bool = True) -> tuple[Lanes, Any]:
    kind, stored = _stored(array, like)
    kind = kind if widens else like.of(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = entry_address(context, builder, signature, args, place)
        value = builder.load(builder.bitcast(address, stored.as_pointer()), align=2)
        widen = builder.fpext if kind.is_real else builder.zext
        return value if stored == kind.machine else widen(value, kind.machine)

    return kind, generate


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """LANES entries of an int64, uint32, uint16, float64 or float32 array, from `start` on."""
    kind, generate = _loader(array, INTS, 0)
    return kind(array, types.int64), generate


@intrinsic
def load_like(typing: Any, like: Any, array: Any, start: Any) -> Any:
    """As many entries as `like` has lanes."""
    kind, generate = _loader(array, like, 1)
    return kind(like, array, types.int64), generate


@intrinsic
def load_as_is(typing: Any, array: Any, start: Any) -> Any:
    """`load`, but float32 stays so."""
    kind, generate = _loader(array, INTS, 0, widens=False)
    return kind(array, types.int64), generate


def _store(context: Any, builder: Any, signature: Any, args: Any, align: int) -> Any:
    stored = _stored(signature.args[0], signature.args[2])[1]
    address = entry_address(context, builder, signature, args)
    value = args[2] if stored == args[2].type else builder.fptrunc(args[2], stored)
    return builder.store(value, builder.bitcast(address, stored.as_pointer()), align=align)


@intrinsic
def store(typing: Any, array: Any, start: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        _store(context, builder, signature, args, 4)

    kind = lanes if lanes.element == array.dtype else _stored(array, lanes)[0]
    return types.void(array, types.int64, kind), generate


@intrinsic
def stream(typing: Any, array: Any, start: Any, lanes: Any) -> Any:
    """`store` past the caches, which need not read memory first. Align it to its own size."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        done = _store(context, builder, signature, args, lanes.count * array.dtype.bitwidth // 8)
        done.set_metadata("nontemporal", builder.module.add_metadata([INT32(1)]))

    return types.void(array, types.int64, _stored(array, lanes)[0]), generate


@intrinsic
def load_whole(typing: Any, array: Any, start: Any) -> Any:
    """`load` as integers, also from floats."""
    kind, fetch = _loader(array, INTS, 0)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = fetch(context, builder, signature, args)
        return build_whole_part(builder, value) if kind.is_real else value

    return INTS(array, types.int64), generate


@intrinsic
def store_whole(typing: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Store floats for `load_whole`, also among integers."""
    kind = _stored(array)[0]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        value = args[2] if kind.is_real else build_whole_part(builder, args[2])
        _store(context, builder, signature, (*args[:2], value), 4)

    return types.void(array, types.int64, REALS), generate
