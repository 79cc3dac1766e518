"""One recorded call on several threads, handed over through a board in memory.

Waking a thread takes longer than a small product, so between calls the helpers spin for a moment.
Each thread has a queue of its own, and so gets the same units in call after call. What it wrote in
one iteration is then in its own cache for the next, which matters where cores share none.
"""

import sys
from typing import Any

from llvmlite import ir
from numba import types

from refmv.kernels.arrays import I64
from refmv.kernels.compiler.recording import QUEUE_SIZE, REPLAY
from refmv.kernels.intrinsics import entry_address, intrinsic
from refmv.kernels.jit import inline, jit
from refmv.kernels.operators.tiles import NEXT, STOP, TOTALS

_SEATS, _RECORD, _SCRATCH, _STRIDE, _QUEUES, _DONE, _FAILED = range(7)
"""A helper joins the call by taking one of the _SEATS. Its number tells it its scratch memory."""
_SPACING = 16  # words between the queues, which follow: processors fetch cache lines in pairs
BOARD_SIZE = _SPACING * 65  # beyond 64 threads, some share a queue
_LEAST_UNITS = 4  # for a queue; fewer are shared more evenly from one
_PAUSES, _SPINS = 64, 200  # about 2 µs a spin
_YIELD = "SwitchToThread" if sys.platform == "win32" else "sched_yield"
_I32, _I64 = ir.IntType(32), ir.IntType(64)


def _atomic(operation: str) -> Any:
    def typer(typing: Any, board: Any, index: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            address = entry_address(context, builder, signature, args)
            if operation == "load":
                return builder.load_atomic(address, "acquire", 8)
            return builder.atomic_rmw(operation, address, args[2], "acq_rel")

        return types.int64(board, types.int64, types.int64), generate

    return intrinsic(typer)


_read, _add, _swap = map(_atomic, ("load", "add", "xchg"))


@intrinsic
def _rest(typing: Any, for_others: Any) -> Any:
    """Spare the core, or offer it to another thread if `for_others`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        declare = builder.module.declare_intrinsic
        if context.codegen().magic_tuple()[0].startswith("x86"):
            builder.call(
                declare("llvm.x86.sse2.pause", fnty=ir.FunctionType(ir.VoidType(), [])), []
            )
        with builder.if_then(args[0]):
            builder.call(declare(_YIELD, fnty=ir.FunctionType(_I32, [])), [])

    return types.void(types.boolean), generate


@intrinsic
def _replay(typing: Any, record: Any, queue: Any, scratch: Any) -> Any:
    """All three are addresses."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointers = [builder.inttoptr(address, _I64.as_pointer()) for address in args]
        function = builder.load(builder.gep(pointers[0], [_I64(QUEUE_SIZE)]))
        return builder.call(builder.inttoptr(function, REPLAY.as_pointer()), pointers)

    return types.int32(types.int64, types.int64, types.int64), generate


@inline
def deal(board: I64, record: I64, scratch: int, stride: int, threads: int) -> None:
    """Put the call on the board, and give each queue an equal stretch of its units."""
    board[_RECORD], board[_SCRATCH], board[_STRIDE] = record.ctypes.data, scratch, stride
    board[_DONE] = board[_FAILED] = 0
    first, stop = record[NEXT], record[STOP]
    most = min(len(board) // _SPACING - 1, (stop - first) // _LEAST_UNITS)
    board[_QUEUES] = queues = max(min(threads, most), 1)
    for number in range(queues):
        at, later = _SPACING * (number + 1), queues - number - 1
        board[at + NEXT] = first
        board[at + STOP] = first = stop - (stop - first) * later // (later + 1)


@inline
def work(board: I64, number: int, seat: int) -> None:
    """Empty this thread's queue, and then what is left in the others."""
    queues, scratch = board[_QUEUES], board[_SCRATCH] + seat * board[_STRIDE]
    for turn in range(number, number + queues):
        at = _SPACING * (turn % queues + 1)
        has_work = _read(board, at + NEXT, 0) < board[at + STOP]
        if has_work and _replay(board[_RECORD], board.ctypes.data + 8 * at, scratch):
            board[_FAILED] = 1


@inline
def collect(board: I64, record: I64) -> int:
    """Move the queues' totals to the record. Gives 0 unless the call failed."""
    for number in range(board[_QUEUES]):
        for total in range(TOTALS, TOTALS + 3):
            record[total] += _swap(board, _SPACING * (number + 1) + total, 0)
    return int(board[_FAILED])


@inline
def _lead(board: I64, record: I64, scratch: int, stride: int, helpers: int) -> int:
    deal(board, record, scratch, stride, helpers + 1)
    _swap(board, _SEATS, helpers)
    work(board, 0, 0)
    joined, spins = helpers - max(_swap(board, _SEATS, 0), 0), 0
    while _read(board, _DONE, 0) < joined:
        spins += 1
        _rest(spins % _PAUSES == 0)
    return collect(board, record)


@jit
def attend(board: I64, record: I64, scratch: int, stride: int, number: int) -> int:
    """Make the recorded call with up to `number` helpers. Gives 0 unless it failed.

    Without a record, be the helper of that number until no more calls come. Both are one kernel,
    since a first run pays for each.
    """
    if len(record):
        return _lead(board, record, scratch, stride, number)
    spins = 0
    while spins < _PAUSES * _SPINS:
        spins += 1
        _rest(spins % _PAUSES == 0)
        seat = _add(board, _SEATS, -1) if _read(board, _SEATS, 0) > 0 else 0
        if seat > 0:
            work(board, number, seat)
            _add(board, _DONE, 1)
            spins = 0
    return 0
