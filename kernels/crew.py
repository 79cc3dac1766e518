"""One recorded call on several threads, handed over through a board in memory.

Waking a thread takes longer than a small product, so between calls the helpers spin for a moment.
"""

import sys
from typing import Any

from llvmlite import ir
from numba import types

from refmv.kernels.arrays import I64
from refmv.kernels.compiler.recording import QUEUE_SIZE, REPLAY
from refmv.kernels.intrinsics import entry_address, intrinsic
from refmv.kernels.jit import inline, jit

SEATS, _QUEUE, _SCRATCH, _STRIDE, _DONE, _FAILED = range(6)
"""A helper joins the call by taking one of the SEATS. Its number tells it its scratch memory."""
BOARD_SIZE = 8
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
def _replay(typing: Any, queue: Any, scratch: Any) -> Any:
    """Both are addresses."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        queue, scratch = (builder.inttoptr(address, _I64.as_pointer()) for address in args)
        function = builder.load(builder.gep(queue, [_I64(QUEUE_SIZE)]))
        return builder.call(builder.inttoptr(function, REPLAY.as_pointer()), [queue, scratch])

    return types.int32(types.int64, types.int64), generate


@inline
def _lead(board: I64, queue: int, scratch: int, stride: int, helpers: int) -> int:
    board[_QUEUE], board[_SCRATCH], board[_STRIDE] = queue, scratch, stride
    board[_DONE] = board[_FAILED] = spins = 0
    _swap(board, SEATS, helpers)
    failed: int = _replay(queue, scratch)
    joined = helpers - max(_swap(board, SEATS, 0), 0)
    while _read(board, _DONE, 0) < joined:
        spins += 1
        _rest(spins % _PAUSES == 0)
    return failed + int(board[_FAILED])


@jit
def attend(board: I64, queue: int, scratch: int, stride: int, helpers: int) -> int:
    """Make the call that is recorded at the address `queue`, with up to so many helpers.

    Gives the number of threads on which it failed. Without a queue, be a helper until no more
    calls come. Both are one kernel, since a first run pays for each.
    """
    if queue:
        return _lead(board, queue, scratch, stride, helpers)
    spins = 0
    while spins < _PAUSES * _SPINS:
        spins += 1
        _rest(spins % _PAUSES == 0)
        seat = _add(board, SEATS, -1) if _read(board, SEATS, 0) > 0 else 0
        if seat > 0:
            _add(board, _FAILED, _replay(board[_QUEUE], board[_SCRATCH] + seat * board[_STRIDE]))
            _add(board, _DONE, 1)
            spins = 0
    return 0
