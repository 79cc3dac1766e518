"""Conversions between int64 and float64 that become vector instructions on any processor.

x86 has none of its own before AVX-512, and would convert one number at a time. The substitutes
move each half of the integer through the mantissa of a float, and give the same bits.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import binding, ir
from numba import types

from refmv.kernels.intrinsics import emitted, intrinsic
from refmv.kernels.jit import config

_I64, _F64 = ir.IntType(64), ir.DoubleType()
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ROUNDER_BITS = 0x4338 << 48
NARROW = 2.0**50  # a smaller value passes through a mantissa whole


def _x86_lacks(feature: str) -> bool:
    """Only the speed depends on the answer, never the bits."""
    chosen = config.CPU_FEATURES
    features = binding.get_host_cpu_features().flatten() if chosen is None else chosen
    return binding.get_process_triple().startswith("x86") and feature not in features.split(",")


def _like(value: Any, element: Any) -> tuple[Any, Callable[[float], Any]]:
    """The type of `element`s with the shape of `value`, and a maker of its constants."""
    if not isinstance(value.type, ir.VectorType):
        return element, element
    kind = ir.VectorType(element, value.type.count)
    return kind, lambda number: kind([number] * kind.count)


def call_llvm(builder: Any, name: str, *values: Any) -> Any:
    """One of LLVM's functions of floats, or of the floats in each lane of vectors."""
    given = values[0].type
    is_vector = isinstance(given, ir.VectorType)
    lanes, element = (f"v{given.count}", given.element) if is_vector else ("", given)
    kind = ir.FunctionType(given, [given] * len(values))
    function = builder.module.declare_intrinsic(
        f"llvm.{name}.{lanes}{element.intrinsic_name}", fnty=kind
    )
    return builder.call(function, values)


def build_quotient(builder: Any, value: Any, divisor: Any, inverse: Any) -> Any:
    """The bits of a division by a whole number below 2^32, in a third of its time.

    The remainder of the first guess is exact, and no true quotient is near enough to a tie for
    the correction's own error to matter.
    """
    if _x86_lacks("+fma"):
        return builder.fdiv(value, divisor)
    guess = builder.fmul(value, inverse)
    remainder = call_llvm(builder, "fma", builder.fneg(guess), divisor, value)
    return call_llvm(builder, "fma", remainder, inverse, guess)


def build_nearest_narrow_int(builder: Any, value: Any) -> Any:
    (ints, integer), (_, real) = _like(value, _I64), _like(value, _F64)
    bits = builder.bitcast(builder.fadd(value, real(_ROUNDER)), ints)
    return builder.sub(bits, integer(_ROUNDER_BITS))


def build_nearest_int(builder: Any, value: Any) -> Any:
    (ints, integer), (_, real) = _like(value, _I64), _like(value, _F64)
    if not _x86_lacks("+avx512dq"):
        return builder.fptosi(call_llvm(builder, "rint", value), ints)
    high = builder.fadd(builder.fmul(value, real(2.0**-32)), real(_ROUNDER))
    rest = builder.fsub(value, builder.fmul(builder.fsub(high, real(_ROUNDER)), real(2.0**32)))
    shifted = builder.shl(builder.bitcast(high, ints), integer(32))
    return builder.add(shifted, build_nearest_narrow_int(builder, rest))


def build_whole_part(builder: Any, value: Any) -> Any:
    ints, integer = _like(value, _I64)
    if not _x86_lacks("+avx512dq"):
        return builder.fptosi(value, ints)
    bits = builder.bitcast(value, ints)
    digits = builder.or_(builder.shl(bits, integer(11)), integer(-(2**63)))
    places = builder.sub(integer(1086), builder.lshr(bits, integer(52)))
    inside = builder.icmp_unsigned("<", places, integer(64))
    return builder.select(inside, builder.lshr(digits, places), integer(0))


def build_as_float(builder: Any, value: Any) -> Any:
    (_, integer), (reals, real) = _like(value, _I64), _like(value, _F64)
    if not _x86_lacks("+avx512dq"):
        return builder.sitofp(value, reals)
    low = builder.or_(builder.and_(value, integer(2**32 - 1)), integer(0x433 << 52))
    high = builder.xor(builder.lshr(value, integer(32)), integer(0x453 << 52 | 1 << 31))
    high = builder.fsub(builder.bitcast(high, reals), real(2.0**84 + 2.0**63 + 2.0**52))
    return builder.fadd(high, builder.bitcast(low, reals))


def _build_rounded(builder: Any, value: Any) -> Any:
    kind = ir.FunctionType(_I64, [_F64])
    return builder.call(builder.module.declare_intrinsic("llvm.llrint.i64.f64", fnty=kind), [value])


@intrinsic
def nearest_int(typing: Any, value: Any) -> Any:
    """Ties go to the even. The value must be below 2^63 in magnitude."""
    return emitted(types.int64(types.float64), _build_rounded)


@intrinsic
def whole_part(typing: Any, value: Any) -> Any:
    """Of a value from 0 up to 2^63. It is quicker than rounding."""
    return emitted(types.int64(types.float64), build_whole_part)


@intrinsic
def as_float(typing: Any, value: Any) -> Any:
    return emitted(types.float64(types.int64), build_as_float)


@intrinsic
def add_in_any_order(typing: Any, total: Any, value: Any) -> Any:
    """Lets a loop keep several partial sums. Only for totals whose last bits decide nothing."""
    add = partial(ir.IRBuilder.fadd, flags=["reassoc"])
    return emitted(types.float64(types.float64, types.float64), add)


@intrinsic
def bits_of(typing: Any, value: Any) -> Any:
    """Magnitudes have the order of their bits, and integers compare in vector instructions."""
    return emitted(types.int64(types.float64), lambda builder, real: builder.bitcast(real, _I64))


@intrinsic
def float_of(typing: Any, bits: Any) -> Any:
    return emitted(types.float64(types.int64), lambda builder, word: builder.bitcast(word, _F64))
