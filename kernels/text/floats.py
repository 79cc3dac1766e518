"""Decimal numbers as the nearest float64, by the method of Eisel and Lemire.

A number whose rounding 64 bits cannot settle is left to Python, as is anything unusual.
"""

import math

import numpy as np

from refmv.kernels.arrays import F64, I64, U8, U64
from refmv.kernels.intrinsics import lent
from refmv.kernels.jit import inline, jit

MOST_POWER = 288  # of ten; within it, no result overflows or is subnormal

_PLUS, _COMMA, _MINUS, _POINT, _ZERO, _NINE, _D, _E = b"+,-.09de"
_EXACT = np.array([float(10**power) for power in range(23)])
_U = np.uint64


@inline
def _high_product(a: np.uint64, b: np.uint64) -> np.uint64:
    half, mask = _U(32), _U(0xFFFFFFFF)
    middle = (a >> half) * (b & mask) + ((a & mask) * (b & mask) >> half)
    other = (a & mask) * (b >> half) + (middle & mask)
    return (a >> half) * (b >> half) + (middle >> half) + (other >> half)


@inline
def _nearest(digits: np.uint64, power: int, cut: bool, powers: U64, scales: I64) -> float:
    """`digits` times ten to the `power`, or NaN. If `cut`, further digits were dropped."""
    if digits == _U(0):
        return 0.0
    if digits < _U(2**53) and abs(power) < len(_EXACT):  # one rounding of two exact numbers
        return float(digits * _EXACT[power] if power >= 0 else digits / _EXACT[-power])
    if abs(power) >= MOST_POWER:
        return math.nan
    scale = scales[power + MOST_POWER] + 64
    for step in (32, 16, 8, 4, 2, 1):
        if digits >> _U(64 - step) == _U(0):
            digits, scale = digits << _U(step), scale - step
    product = _high_product(digits, powers[power + MOST_POWER])  # too low by less than 2
    spare = _U(10) + (product >> _U(63))
    below_half = np.int64(_U(1) << (spare - _U(1))) - np.int64(product & ~(~_U(0) << spare))
    if 0 <= below_half <= (24 if cut else 2):
        return math.nan
    return math.ldexp(float((product >> spare) + _U(below_half < 0)), scale + np.int64(spare))


@jit
def read_floats(
    data: U8, starts: I64, stops: I64, powers: U64, scales: I64, values: F64, marks: I64
) -> None:
    """Each span's value, or NaN. A byte follows each span.

    `marks` gets whether a decimal point occurs, the first span with a decimal comma, and whether
    some comma cannot mark thousands.
    """
    powers, scales = lent((powers, scales))
    for k in range(len(values)):
        start, stop = starts[k], stops[k]
        first = at = start + (start < stop and data[start] in (_U(_PLUS), _U(_MINUS)))
        digits, power, mark, cut = _U(0), 0, -1, False
        while at < stop:
            byte = np.int64(data[_U(at)])
            if _ZERO <= byte <= _NINE:
                if digits < _U(10**18):
                    digits = digits * _U(10) + _U(byte - _ZERO)
                    power -= mark >= 0
                else:
                    cut = True
                    power += mark < 0
            elif mark < 0 and byte in (_POINT, _COMMA):
                mark = at
            else:
                break
            at += 1
        valid = at - first > (mark >= 0)
        if at + 1 < stop and np.int64(data[at]) | 32 in (_D, _E):
            exponent, sign = 0, np.int64(data[at + 1])
            at += 1 + (sign in (_PLUS, _MINUS))
            valid &= at < stop
            while at < stop and _ZERO <= data[at] <= _NINE and exponent < 10**6:
                exponent = 10 * exponent + data[at] - _ZERO
                at += 1
            power += -exponent if sign == _MINUS else exponent
        values[k] = math.nan
        if valid and at == stop:
            value = _nearest(digits, power, cut, powers, scales)
            values[k] = -value if data[start] == _MINUS else value
            if mark >= 0 and data[mark] == _POINT:
                marks[0] = 1
            elif mark >= 0:
                marks[1] = k if marks[1] < 0 else marks[1]
                marks[2] |= stop - mark != 4 or not 0 < mark - first <= 3 or data[first] == _ZERO
