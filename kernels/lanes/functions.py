"""Making, converting and combining lanes."""

from functools import partial
from typing import Any

from llvmlite import ir
from numba import types

from refmv.kernels.floats import (
    build_as_float,
    build_nearest_int,
    build_nearest_narrow_int,
    build_quotient,
    build_whole_part,
    call_llvm,
)
from refmv.kernels.intrinsics import emitted, intrinsic
from refmv.kernels.lanes.kinds import INT32, INT64, INTS, LANES, REALS, Lanes, spread


@intrinsic
def lanes_of(typing: Any, integers: Any) -> Any:
    """A lane for each entry of a tuple of int64."""
    kind = Lanes(integers.dtype, len(integers))

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = kind.machine(None)
        for k in range(kind.count):
            lanes = builder.insert_element(lanes, builder.extract_value(args[0], k), INT32(k))
        return lanes

    return kind(integers), generate


@intrinsic
def lane_count(typing: Any, lanes: Any) -> Any:
    return types.int64(lanes), lambda *_: INT64(lanes.count)


@intrinsic
def every(typing: Any, number: Any) -> Any:
    """The number in every lane."""
    kind = INTS if isinstance(number, types.Integer) else REALS
    return kind(number), lambda context, builder, _, args: spread(
        context, builder, args[0], number, kind
    )


@intrinsic
def choose(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return emitted(chosen(chosen.of(types.boolean), chosen, chosen), ir.IRBuilder.select)


@intrinsic
def nearest_ints(typing: Any, lanes: Any) -> Any:
    return emitted(lanes.of(types.int64)(lanes), build_nearest_int)


@intrinsic
def whole_parts(typing: Any, lanes: Any) -> Any:
    return emitted(INTS(REALS), build_whole_part)


@intrinsic
def as_floats(typing: Any, lanes: Any) -> Any:
    return emitted(lanes.of(types.float64)(lanes), build_as_float)


@intrinsic
def as_unsigned_floats(typing: Any, lanes: Any) -> Any:
    return emitted(REALS(INTS), lambda builder, ints: builder.uitofp(ints, REALS.machine))


@intrinsic
def nearest_narrow_ints(typing: Any, lanes: Any) -> Any:
    return emitted(lanes.of(types.int64)(lanes), build_nearest_narrow_int)


@intrinsic
def quotients(typing: Any, lanes: Any, divisor: Any, inverse: Any) -> Any:
    """lanes / divisor, for a whole number from 1 up to 2^32, given 1 / divisor."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        both = (spread(context, builder, value, types.float64, lanes) for value in args[1:])
        return build_quotient(builder, args[0], *both)

    return lanes(lanes, types.float64, types.float64), generate


@intrinsic
def magnitudes(typing: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if lanes.is_real:
            return call_llvm(builder, "fabs", args[0])
        negative = builder.icmp_signed("<", args[0], INTS.machine(None))
        return builder.select(negative, builder.sub(INTS.machine(None), args[0]), args[0])

    return lanes(lanes), generate


@intrinsic
def small_floats(typing: Any, lanes: Any) -> Any:
    """Of integers below 2^31, which every processor converts directly."""
    narrow = ir.VectorType(INT32, LANES)
    return emitted(REALS(INTS), lambda b, ints: b.sitofp(b.trunc(ints, narrow), REALS.machine))


def _shuffled(builder: Any, lanes: Any, picks: list[int]) -> Any:
    """Lane LANES stands for a zero."""
    return builder.shuffle_vector(lanes, lanes.type(None), ir.VectorType(INT32, LANES)(picks))


@intrinsic
def running_sums(typing: Any, lanes: Any) -> Any:
    """Pairs, then fours, then all: that crosses the halves of a register least."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = args[0]
        for half in (1, 2, 4):
            picks = [(k & -half) - 1 if k & half else LANES for k in range(LANES)]
            sums = builder.add(sums, _shuffled(builder, sums, picks))
        return sums

    return INTS(INTS), generate


@intrinsic
def lane_sum(typing: Any, lanes: Any) -> Any:
    """Halves, then quarters, then neighbours: the same order on every processor."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums, add = args[0], builder.fadd if lanes.is_real else builder.add
        for half in (4, 2, 1):
            sums = add(sums, _shuffled(builder, sums, [k ^ half for k in range(LANES)]))
        return builder.extract_element(sums, INT32(0))

    return lanes.element(lanes), generate


@intrinsic
def every_last(typing: Any, lanes: Any) -> Any:
    """The last lane's value in every lane."""
    return emitted(lanes(lanes), partial(_shuffled, picks=[LANES - 1] * LANES))


@intrinsic
def lane(typing: Any, lanes: Any, number: Any) -> Any:
    return emitted(lanes.element(lanes, types.int64), ir.IRBuilder.extract_element)


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        packed = ir.IntType(mask.count)
        return builder.icmp_unsigned("!=", builder.bitcast(args[0], packed), packed(0))

    return types.boolean(mask), generate
