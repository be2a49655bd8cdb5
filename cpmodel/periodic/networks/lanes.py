"""Arithmetic on 64 times of the period at once.

As plain Python a value is a numpy slice. Under numba it is one LLVM vector, which stays in the
processor's SIMD registers, where numba's own arrays would go through memory at every step.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

LANES = 64
Floats = NDArray[np.float32]


def load(array: Floats, start: int) -> Floats:
    return array[start : start + LANES]


def store(array: Floats, start: int, values: Floats) -> None:
    array[start : start + LANES] = values


def fill(value: float) -> Floats:
    return np.full(LANES, value, np.float32)


def lesser(left: Floats, right: Floats) -> Floats:
    return np.minimum(left, right)


def greater(left: Floats, right: Floats) -> Floats:
    return np.maximum(left, right)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_ARRAY = types.float32[::1]


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _teach(function: Callable[..., Any], signature: Any, emit: Callable[..., Any]) -> None:
    """Tell numba to compile calls of `function` to what `emit` builds."""

    def typer(first: Any, second: Any = None, third: Any = None) -> Any:
        # Operators are asked about every type; only lanes are ours.
        return signature if signature.args[0] != _LANES or first == second == _LANES else None

    type_callable(function)(lambda _: typer)
    lower_builtin(function, *signature.args)(
        lambda context, builder, _, arguments: emit(context, builder, *arguments)
    )


def _address(context: Any, builder: Any, array: Any, start: Any) -> Any:
    data = context.make_array(_ARRAY)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())


def _load(context: Any, builder: Any, array: Any, start: Any) -> Any:
    return builder.load(_address(context, builder, array, start), align=4)


def _store(context: Any, builder: Any, array: Any, start: Any, values: Any) -> Any:
    builder.store(values, _address(context, builder, array, start), align=4)
    return context.get_dummy_value()


def _fill(_: Any, builder: Any, value: Any) -> Any:
    index = ir.IntType(32)
    first = builder.insert_element(_VECTOR(None), value, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))


def _choose(comparison: str) -> Callable[..., Any]:
    return lambda _, builder, x, y: builder.select(builder.fcmp_ordered(comparison, x, y), x, y)


_BINARY = _LANES(_LANES, _LANES)
_teach(load, _LANES(_ARRAY, types.intp), _load)
_teach(store, types.none(_ARRAY, types.intp, _LANES), _store)
_teach(fill, _LANES(types.float32), _fill)
_teach(lesser, _BINARY, _choose("<"))
_teach(greater, _BINARY, _choose(">"))
_teach(operator.add, _BINARY, lambda _, builder, x, y: builder.fadd(x, y))
_teach(operator.sub, _BINARY, lambda _, builder, x, y: builder.fsub(x, y))
_teach(operator.mul, _BINARY, lambda _, builder, x, y: builder.fmul(x, y))
