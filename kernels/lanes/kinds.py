"""The types of lanes, and their operators."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 8
INT32, INT64 = ir.IntType(32), ir.IntType(64)
_MACHINE_TYPES = {
    types.int64: INT64,
    types.float64: ir.DoubleType(),
    types.float32: ir.FloatType(),
    types.boolean: ir.IntType(1),
}


class Lanes(types.Type):
    def __init__(self, element: Any, count: int = LANES) -> None:
        self.element, self.count, self.is_real = element, count, isinstance(element, types.Float)
        self.machine = ir.VectorType(_MACHINE_TYPES[element], count)
        super().__init__(f"Lanes({element}, {count})")

    def of(self, element: Any) -> "Lanes":
        return Lanes(element, self.count)


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, kind.machine)  # type: ignore[no-untyped-call]


INTS, REALS = Lanes(types.int64), Lanes(types.float64)


def spread(context: Any, builder: Any, value: Any, given: Any, kind: Lanes) -> Any:
    if isinstance(given, Lanes):
        return value
    value = context.cast(builder, value, given, kind.element)
    first = builder.insert_element(kind.machine(None), value, INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(INT32, kind.count)(None))


def _define(function: Any, build: Callable[..., Any], result: Any = None) -> None:
    """An operator whose left side is lanes."""

    def typer(left: Any, right: Any) -> Any:
        fits = isinstance(left, Lanes) and (right == left or isinstance(right, types.Number))
        return left.of(result or left.element) if fits else None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = signature.args
        return build(builder, left, args[0], spread(context, builder, args[1], right, left))

    type_callable(function)(lambda _: typer)
    for other in (Lanes, types.Number):
        lower_builtin(function, Lanes, other)(lower)  # type: ignore[no-untyped-call]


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
