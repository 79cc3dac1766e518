"""Our shortcuts in compiling must mean what Numba means, so each case is compiled both ways."""

import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys

from refmv.kernels.compiler import signatures
from refmv.kernels.jit import inline, jit


class Table(NamedTuple):
    values: np.ndarray
    scale: int


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))


def indexing(values, at, out):
    out[0], out[-1] = values[-1], values[at] + len(values)
    out[np.uint8(1)] += values[np.uint32(2)] * 1.5
    out[np.int32(-2)] = at > 0
    return values[-at], values[1:][at], values[::2][at]


def loops(low, high):
    total, last, seen = 0, -7, 0.0
    for last in range(low, high):
        total += last
        for inner in range(last):
            if inner == 3:
                break
            seen += inner
    span = range(high)
    for _ in range(2):
        for k in span:
            total += k
    for k in range(high, low, -2):
        total ^= k
    return total, last, seen, len(span)


def arithmetic(a, b):
    c = a
    c **= 2
    return a + b, a - 1, a * b, a // b, a % b, a / b, c, a**-1.0, a < b, min(a, b), max(a, 2)


def carried(count):
    """`previous` is assigned once, but after its use."""
    total = previous = 0
    for k in range(count):
        if k % 3:
            late = k * k
        if k > 1:
            total += late + previous
        previous = k
    return total


def views(words):
    halves, wide = words.view(np.uint16), words.view(np.int64)
    halves[1] = 9
    return halves, wide[-1], halves.size, halves.strides, words.view(np.float32)[1:]


def allocations(count, table):
    zeros, kept = np.zeros(count, np.int32), table.values
    for k in range(count):
        fresh = np.empty(k + 1, np.int64)
        fresh[:] = kept[0] + table.scale
        kept = fresh
    return zeros, kept, table.values


NUMBERS = np.arange(5, 11, dtype=np.uint32)
CASES = {
    indexing: [(NUMBERS, at, np.zeros(4, np.int16)) for at in (1, -2)],
    loops: [(2, 9), (9, 2), (-3, 0), (np.uint32(1), np.uint32(6)), (np.uint64(5), np.uint64(2))],
    arithmetic: [(-7, 2), (7, 0), (np.uint64(2**63), np.int32(-3)), (np.nan, 1.0), (1.0, np.nan)],
    carried: [(9,)],
    views: [(NUMBERS,), (NUMBERS[:5],)],
    allocations: [(count, Table(np.arange(3), 2)) for count in (4, 0, -1)],
}


def outcome(function, arguments):
    arguments = [value.copy() if isinstance(value, np.ndarray) else value for value in arguments]
    try:
        return repr((function(*arguments), arguments))
    except ValueError:
        return "ValueError"


@pytest.mark.parametrize("function", CASES, ids=lambda function: function.__name__)
def test_same_results_as_numba(function):
    ours, usual = jit(function), numba.njit(error_model="numpy")(function)
    for arguments in CASES[function]:
        assert outcome(ours, arguments) == outcome(usual, arguments)


@inline
def tail(table):
    return table.values[1:]


@jit
def doubled(values):
    result = np.empty(len(values), np.int64)
    for k in range(len(values)):
        result[k] = 2 * values[k]
    return result


@jit
def borrows(table):
    return tail(table)[0]


@jit
def makes(table):
    return tail(Table(doubled(tail(table)), 1))


def test_no_array_leaks_or_is_freed_early():
    table = Table(np.arange(9), 1)
    holders = sys.getrefcount(table.values)
    _nrt_python.memsys_enable_stats()
    assert borrows(table) == 1
    before = rtsys.get_allocation_stats()
    results = [makes(table) for _ in range(3)]
    during = rtsys.get_allocation_stats()
    assert (during.alloc - before.alloc) - (during.free - before.free) == 3
    assert all(result.tolist() == [4, 6, 8, 10, 12, 14, 16] for result in results)
    del results
    assert borrows(table) == 1
    after = rtsys.get_allocation_stats()
    _nrt_python.memsys_disable_stats()
    assert after.alloc - before.alloc == after.free - before.free
    holders_now = sys.getrefcount(table.values)
    assert holders_now == holders


def test_read_only_arrays_share_one_build():
    kernel, frozen = jit(borrows.py_func), np.frombuffer(np.arange(9).tobytes(), np.int64)
    assert [kernel(Table(values, 1)) for values in (frozen, np.arange(9), frozen)] == [1] * 3
    assert len(kernel.overloads) == 1


def test_the_callers_own_numba_code_is_compiled_as_ever():
    def function(a, b):
        return np.ones(min(a, b, 5), np.int64).sum() + max(a, b)

    assert jit(function)(3, 4) == numba.njit(function)(3, 4) == 7


def test_builds_survive_as_text():
    values = (
        1,
        2.0,
        True,
        None,
        np.uint8(1),
        np.ones((2, 2)).T,
        (1, NUMBERS),
        Table(NUMBERS[::2], 1),
    )
    kinds = (*map(numba.typeof, values), numba.types.Omitted(3))
    assert signatures.parse(signatures.describe("a.b:c", kinds)) == ("a.b:c", kinds)


@inline
def shown(value):
    print(value)


def test_a_helper_can_print(capfd):
    jit(lambda value: shown(value))(7)
    assert capfd.readouterr().out == "7\n"
