"""A value for each of LANES vectors, held in vector registers, with the usual operators.

LLVM maps the operations to whatever vector instructions the processor has. A plain number in an
operation stands for itself in every lane, and comparisons give masks for `choose`. `lanes_of` and
`load_like` give other numbers of lanes.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from refmv.kernels.floats import (
    build_as_float,
    build_nearest_int,
    build_nearest_narrow_int,
    build_quotient,
    build_whole_part,
    call_llvm,
)
from refmv.kernels.intrinsics import entry_address, intrinsic

LANES = 8
_I32, _I64 = ir.IntType(32), ir.IntType(64)
_MACHINE_TYPES = {
    types.int64: _I64,
    types.float64: ir.DoubleType(),
    types.float32: ir.FloatType(),
    types.boolean: ir.IntType(1),
}


class _Lanes(types.Type):
    def __init__(self, element: Any, count: int = LANES) -> None:
        self.element, self.count, self.is_real = element, count, isinstance(element, types.Float)
        self.machine = ir.VectorType(_MACHINE_TYPES[element], count)
        super().__init__(f"Lanes({element}, {count})")

    def of(self, element: Any) -> "_Lanes":
        return _Lanes(element, self.count)


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, kind.machine)  # type: ignore[no-untyped-call]


_INTS, _REALS, _MASK = map(_Lanes, (types.int64, types.float64, types.boolean))


def _spread(context: Any, builder: Any, value: Any, given: Any, kind: _Lanes) -> Any:
    if isinstance(given, _Lanes):
        return value
    value = context.cast(builder, value, given, kind.element)
    first = builder.insert_element(kind.machine(None), value, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, kind.count)(None))


def _define(function: Any, build: Callable[..., Any], result: Any = None) -> None:
    """An operator whose left side is lanes."""

    def typer(left: Any, right: Any) -> Any:
        fits = isinstance(left, _Lanes) and (right == left or isinstance(right, types.Number))
        return left.of(result or left.element) if fits else None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = signature.args
        return build(builder, left, args[0], _spread(context, builder, args[1], right, left))

    type_callable(function)(lambda _: typer)
    for other in (_Lanes, types.Number):
        lower_builtin(function, _Lanes, other)(lower)  # type: ignore[no-untyped-call]


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, kind, a, b: getattr(builder, "f" * kind.is_real + name)(a, b)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, kind, a, b: (
        builder.fcmp_ordered(sign, a, b) if kind.is_real else builder.icmp_signed(sign, a, b)
    )


for _name, _instruction in {"add": "add", "sub": "sub", "mul": "mul", "truediv": "div"}.items():
    _define(getattr(operator, _name), _arithmetic(_instruction))
for _name, _instruction in {"and_": "and_", "or_": "or_", "rshift": "ashr"}.items():
    _define(getattr(operator, _name), _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "gt": ">", "eq": "==", "ne": "!="}.items():
    _define(getattr(operator, _name), _comparison(_sign), types.boolean)


def _stored(array: Any, like: _Lanes = _INTS) -> tuple[_Lanes, Any]:
    """The lanes that an array's entries become, and their type in memory."""
    kind = like.of(types.int64 if isinstance(array.dtype, types.Integer) else types.float64)
    narrow = ir.VectorType(ir.FloatType() if kind.is_real else _I32, kind.count)
    return kind, narrow if array.dtype.bitwidth == 32 else kind.machine


def _loader(array: Any, like: _Lanes, place: int, widens: bool = True) -> tuple[_Lanes, Any]:
    kind, stored = _stored(array, like)
    kind = kind if widens else like.of(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = entry_address(context, builder, signature, args, place)
        value = builder.load(builder.bitcast(address, stored.as_pointer()), align=4)
        widen = builder.fpext if kind.is_real else builder.zext
        return value if stored == kind.machine else widen(value, kind.machine)

    return kind, generate


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """LANES entries of an int64, uint32, float64 or float32 array, from `start` on."""
    kind, generate = _loader(array, _INTS, 0)
    return kind(array, types.int64), generate


@intrinsic
def load_like(typing: Any, like: Any, array: Any, start: Any) -> Any:
    """As many entries as `like` has lanes."""
    kind, generate = _loader(array, like, 1)
    return kind(like, array, types.int64), generate


@intrinsic
def load_as_is(typing: Any, array: Any, start: Any) -> Any:
    """`load`, but float32 stays so."""
    kind, generate = _loader(array, _INTS, 0, widens=False)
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
        done.set_metadata("nontemporal", builder.module.add_metadata([_I32(1)]))

    return types.void(array, types.int64, _stored(array, lanes)[0]), generate


@intrinsic
def lanes_of(typing: Any, integers: Any) -> Any:
    """A lane for each entry of a tuple of int64."""
    kind = _Lanes(integers.dtype, len(integers))

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = kind.machine(None)
        for k in range(kind.count):
            lanes = builder.insert_element(lanes, builder.extract_value(args[0], k), _I32(k))
        return lanes

    return kind(integers), generate


@intrinsic
def lane_count(typing: Any, lanes: Any) -> Any:
    return types.int64(lanes), lambda *_: _I64(lanes.count)


@intrinsic
def every(typing: Any, number: Any) -> Any:
    """The number in every lane."""
    kind = _INTS if isinstance(number, types.Integer) else _REALS
    return kind(number), lambda context, builder, _, args: _spread(
        context, builder, args[0], number, kind
    )


@intrinsic
def choose(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return chosen(
        chosen.of(types.boolean), chosen, chosen
    ), lambda _, builder, __, args: builder.select(*args)


@intrinsic
def nearest_ints(typing: Any, lanes: Any) -> Any:
    return lanes.of(types.int64)(lanes), lambda context, builder, _, args: build_nearest_int(
        context, builder, args[0]
    )


@intrinsic
def whole_parts(typing: Any, lanes: Any) -> Any:
    return _INTS(_REALS), lambda context, builder, _, args: build_whole_part(
        context, builder, args[0]
    )


@intrinsic
def load_whole(typing: Any, array: Any, start: Any) -> Any:
    """`load` as integers, also from floats."""
    kind, fetch = _loader(array, _INTS, 0)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = fetch(context, builder, signature, args)
        return build_whole_part(context, builder, value) if kind.is_real else value

    return _INTS(array, types.int64), generate


@intrinsic
def store_whole(typing: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Store floats for `load_whole`, also among integers."""
    kind = _stored(array)[0]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        value = args[2] if kind.is_real else build_whole_part(context, builder, args[2])
        _store(context, builder, signature, (*args[:2], value), 4)

    return types.void(array, types.int64, _REALS), generate


@intrinsic
def as_floats(typing: Any, lanes: Any) -> Any:
    return lanes.of(types.float64)(lanes), lambda context, builder, _, args: build_as_float(
        context, builder, args[0]
    )


@intrinsic
def as_unsigned_floats(typing: Any, lanes: Any) -> Any:
    return _REALS(_INTS), lambda _, builder, __, args: builder.uitofp(args[0], _REALS.machine)


@intrinsic
def nearest_narrow_ints(typing: Any, lanes: Any) -> Any:
    return lanes.of(types.int64)(lanes), lambda _, builder, __, args: build_nearest_narrow_int(
        builder, args[0]
    )


@intrinsic
def quotients(typing: Any, lanes: Any, divisor: Any, inverse: Any) -> Any:
    """lanes / divisor, for a whole number from 1 up to 2^32, given 1 / divisor."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        both = (_spread(context, builder, value, types.float64, lanes) for value in args[1:])
        return build_quotient(context, builder, args[0], *both)

    return lanes(lanes, types.float64, types.float64), generate


@intrinsic
def magnitudes(typing: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if lanes.is_real:
            return call_llvm(builder, "fabs", args[0])
        negative = builder.icmp_signed("<", args[0], _INTS.machine(None))
        return builder.select(negative, builder.sub(_INTS.machine(None), args[0]), args[0])

    return lanes(lanes), generate


@intrinsic
def small_floats(typing: Any, lanes: Any) -> Any:
    """Of integers below 2^31, which every processor converts directly."""
    return _REALS(_INTS), lambda _, builder, __, args: builder.sitofp(
        builder.trunc(args[0], ir.VectorType(_I32, LANES)), _REALS.machine
    )


def _shuffled(builder: Any, lanes: Any, picks: list[int]) -> Any:
    """Lane LANES stands for a zero."""
    return builder.shuffle_vector(lanes, lanes.type(None), ir.VectorType(_I32, LANES)(picks))


@intrinsic
def running_sums(typing: Any, lanes: Any) -> Any:
    """Pairs, then fours, then all: that crosses the halves of a register least."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = args[0]
        for half in (1, 2, 4):
            picks = [(k & -half) - 1 if k & half else LANES for k in range(LANES)]
            sums = builder.add(sums, _shuffled(builder, sums, picks))
        return sums

    return _INTS(_INTS), generate


@intrinsic
def lane_sum(typing: Any, lanes: Any) -> Any:
    """Halves, then quarters, then neighbours: the same order on every processor."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums, add = args[0], builder.fadd if lanes.is_real else builder.add
        for half in (4, 2, 1):
            sums = add(sums, _shuffled(builder, sums, [k ^ half for k in range(LANES)]))
        return builder.extract_element(sums, _I32(0))

    return lanes.element(lanes), generate


@intrinsic
def every_last(typing: Any, lanes: Any) -> Any:
    """The last lane's value in every lane."""
    return lanes(lanes), lambda _, builder, __, args: _shuffled(
        builder, args[0], [LANES - 1] * LANES
    )


@intrinsic
def lane(typing: Any, lanes: Any, number: Any) -> Any:
    return lanes.element(lanes, types.int64), lambda _, builder, __, args: builder.extract_element(
        *args
    )


@intrinsic
def with_lane(typing: Any, lanes: Any, number: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.insert_element(args[0], args[2], args[1])

    return lanes(lanes, types.int64, lanes.element), generate


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        packed = ir.IntType(LANES)
        return builder.icmp_unsigned("!=", builder.bitcast(args[0], packed), packed(0))

    return types.boolean(_MASK), generate
