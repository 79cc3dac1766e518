"""Quicker typing of calls. Numba resolves each one afresh many times, and compiles even `min`."""

import operator
from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.core.typing import signature
from numba.cpython.builtins import do_minmax
from numba.extending import intrinsic
from numba.np import arrayobj

_usual = types.functions.BaseFunction.get_call_type
_resolved: dict[Any, Any] = {}


def call_type(function: Any, context: Any, args: Any, kws: Any) -> Any:
    """Stands in for `BaseFunction.get_call_type`."""
    if kws:
        return _usual(function, context, args, kws)
    key = function, tuple(args)
    if key not in _resolved:
        stand_in = _stand_in(function.typing_key, args)
        chosen = context.resolve_value_type(stand_in) if stand_in else function
        found = _usual(chosen, context, args, kws)
        _resolved[key] = found, chosen.get_impl_key(found)
    found, implementation = _resolved[key]
    function._impl_keys[found.args] = implementation
    return found


def _stand_in(function: Any, args: Any) -> Any:
    if len(args) != 2:
        return None
    if function in (min, max) and all(isinstance(a, types.Integer | types.Float) for a in args):
        return _min if function is min else _max
    is_vector = isinstance(args[0], types.Integer) and isinstance(args[1], types.NumberClass)
    if function in (np.empty, np.zeros) and is_vector:
        return _empty if function is np.empty else _zeros
    return None


def _extreme(beats: Any) -> Any:
    def typer(context: Any, first: Any, second: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return do_minmax(context, builder, signature.args, values, beats)

        kinds = types.unliteral(first), types.unliteral(second)
        return signature(context.unify_types(*kinds), *kinds), emit

    return intrinsic(typer)


def _vector(zeroed: bool) -> Any:
    def typer(context: Any, length: Any, dtype: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            shape = arrayobj._parse_shape(context, builder, signature.args[0], values[0])
            array = arrayobj._empty_nd_impl(context, builder, signature.return_type, shape)
            if zeroed:
                cgutils.memset(builder, array.data, builder.mul(array.itemsize, array.nitems), 0)
            return array._getvalue()

        return signature(types.Array(dtype.dtype, 1, "C"), types.unliteral(length), dtype), emit

    return intrinsic(typer)


_min, _max = _extreme(operator.lt), _extreme(operator.gt)
_empty, _zeros = _vector(zeroed=False), _vector(zeroed=True)
