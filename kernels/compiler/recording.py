"""Recorded calls, which any thread can make without Python. See `refmv.kernels.crew`.

A team's kernel takes a queue and scratch memory first. Given a queue of more than QUEUE_SIZE words,
it does no work: it writes a function there, and after that the arguments with which to call it.
"""

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.core.callconv import RETCODE_NONE, RETCODE_OK

QUEUE_SIZE, RECORD_SIZE = 8, 256  # words
REPLAY = ir.FunctionType(ir.IntType(32), [ir.IntType(64).as_pointer()] * 3)
"""Takes the record, a queue and scratch memory. Gives 0 unless the kernel raised an error."""

_WORDS = types.Array(types.int64, 1, "C")
_LENGTH, _QUEUE, _SCRATCH = 2, 4, 11  # Numba passes an array as seven arguments
_I32, _I64 = ir.IntType(32), ir.IntType(64)


def is_for_teams(function: Any) -> bool:
    fits = function.args[:1] == ("queue",) and tuple(function.argtypes[:2]) == (_WORDS, _WORDS)
    return bool(fits and function.restype == types.none)


def record_if_asked(context: Any, builder: Any) -> None:
    kernel = builder.function
    arguments = list(context.call_conv.get_arguments(kernel))
    record = ir.LiteralStructType([REPLAY.as_pointer(), *(value.type for value in arguments)])
    assert context.get_abi_sizeof(record) <= 8 * RECORD_SIZE
    with builder.if_then(builder.icmp_signed(">", arguments[_LENGTH], _I64(QUEUE_SIZE))):
        arguments[_LENGTH] = _I64(QUEUE_SIZE)
        places = _places(builder, arguments[_QUEUE], record)
        for value, place in zip([_replay(kernel, record), *arguments], places, strict=True):
            builder.store(value, place)
        context.call_conv.return_native_none(builder)


def _places(builder: Any, queue: Any, record: Any) -> list[Any]:
    start = builder.bitcast(builder.gep(queue, [_I64(QUEUE_SIZE)]), record.as_pointer())
    return [builder.gep(start, [_I32(0), _I32(field)]) for field in range(len(record))]


def _replay(kernel: Any, record: Any) -> Any:
    function = ir.Function(kernel.module, REPLAY, f"replay.{kernel.name}")
    function.attributes.add("noinline")
    function.attributes.add("optnone")  # or the kernel would be compiled a second time, in here
    builder, (call, *own) = ir.IRBuilder(function.append_basic_block()), function.args
    arguments = [builder.load(place) for place in _places(builder, call, record)[1:]]
    arguments[_QUEUE], arguments[_SCRATCH] = own
    results = [builder.alloca(value.type.pointee) for value in kernel.args[: -len(arguments)]]
    status = builder.call(kernel, results + arguments, attrs=("noinline",))
    failed = [builder.icmp_signed("!=", status, code) for code in (RETCODE_OK, RETCODE_NONE)]
    builder.ret(builder.zext(builder.and_(*failed), _I32))
    return function
