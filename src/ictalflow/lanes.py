"""Four numbers in one register, or eight of 32 bits, where numba does not vectorise by itself.

Nothing is reordered, and only `multiply_add` is fused, so a lane rounds as a plain loop would.
LLVM splits the register where a processor has none this wide.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

from ictalflow.compiled import njit

REGISTER_BYTES = 32
LANES = REGISTER_BYTES // 8
_LINE_BYTES = 64
Floats = NDArray[np.float64]
Four = tuple[int, int, int, int]

# An intrinsic is called without its first argument, which numba's own types do not say.
_intrinsic: Any = intrinsic


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.count = dtype, 8 * REGISTER_BYTES // dtype.bitwidth
        super().__init__(f"lanes({dtype})")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.count))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = context.get_value_type(_Lanes(kind.dtype))
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _shuffle(builder: Any, a: Any, b: Any, *places: int) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(places))(list(places)))


def _call(builder: Any, name: str, result: Any, arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@_intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    """Return a register of a C-ordered array, from `flat[index]` on. Bounds are not checked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=1)

    return (_Lanes(array.dtype)(array, types.int64), generate) if array.layout == "C" else None


@_intrinsic
def store(typing_context: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write where `load` reads."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=1)

    signature = types.none(array, types.int64, _Lanes(array.dtype))
    return (signature, generate) if array.layout == "C" else None


@_intrinsic
def spread(typing_context: Any, number: Any) -> Any:
    """Return one number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        empty = context.get_value_type(signature.return_type)(ir.Undefined)
        first = builder.insert_element(empty, arguments[0], ir.IntType(32)(0))
        return _shuffle(builder, first, first, *[0] * signature.return_type.count)

    return _Lanes(number)(number), generate


@_intrinsic
def lane(typing_context: Any, lanes: Any, index: Any) -> Any:
    """Return the number in one lane."""
    signature = lanes.dtype(lanes, types.int64)
    return signature, lambda context, builder, _, arguments: builder.extract_element(*arguments)


@_intrinsic
def transpose(typing_context: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Return the four columns of these four rows."""

    def generate(context: Any, builder: Any, signature: Any, rows: Any) -> Any:
        upper, lower = (
            [_shuffle(builder, *pair, at, at + 4, at + 2, at + 6) for at in (0, 1)]
            for pair in (rows[:2], rows[2:])
        )
        columns = [
            _shuffle(builder, upper[odd], lower[odd], at, at + 1, at + 4, at + 5)
            for at in (0, 2)
            for odd in (0, 1)
        ]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(a, LANES)(a, a, a, a), generate


@_intrinsic
def multiply_add(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a × b + c for lanes of floats, rounded once where the processor can."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name = f"llvm.fmuladd.v{a.count}f{a.dtype.bitwidth}"
        return _call(builder, name, arguments[0].type, arguments)

    return a(a, a, a), generate


@_intrinsic
def count_bits(typing_context: Any, words: Any) -> Any:
    """Return how many bits are set in each uint64 lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, f"llvm.ctpop.v{LANES}i64", arguments[0].type, arguments)

    return words(words), generate


@_intrinsic
def count_above(typing_context: Any, values: Any, limits: Any) -> Any:
    """Return how many float64 lanes are above their limit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *arguments), ir.IntType(LANES))
        return builder.ctpop(builder.zext(bits, ir.IntType(64)))

    return types.int64(values, values), generate


def _define(operation: Callable[[Any, Any], Any], on_integers: str, on_floats: str = "") -> None:
    @_intrinsic
    def apply(typing_context: Any, a: Any, b: Any) -> Any:
        name = on_floats if isinstance(a.dtype, types.Float) else on_integers
        return a(a, a), lambda context, builder, _, arguments: getattr(builder, name)(*arguments)

    @overload(operation)
    def choose(a, b):  # type: ignore[no-untyped-def]  # numba compares it with the lambda
        return (lambda a, b: apply(a, b)) if isinstance(a, _Lanes) and a == b else None


_define(operator.add, "add", "fadd")
_define(operator.sub, "sub", "fsub")
_define(operator.mul, "mul", "fmul")
_define(operator.and_, "and_")
_define(operator.xor, "xor")


@njit()
def four_rows(first: int, rows: int, stride: int) -> Four:
    """Return where four rows start, from row `first`. The last row stands in for those after it."""
    last = rows - 1
    return (
        first * stride,
        min(first + 1, last) * stride,
        min(first + 2, last) * stride,
        min(first + 3, last) * stride,
    )


@njit()
def interleave(flat: Floats, starts: Four, work: Floats) -> None:
    """Fill each lane of `work` (samples × 4) with the stretch of `flat` from its start."""
    a, b, c, d = starts
    whole = len(work) - len(work) % LANES
    for i in range(0, whole, LANES):
        block = transpose(
            load(flat, a + i), load(flat, b + i), load(flat, c + i), load(flat, d + i)
        )
        for ahead in range(LANES):
            store(work, LANES * (i + ahead), block[ahead])
    for i in range(whole, len(work)):
        for place in range(LANES):
            work[i, place] = flat[starts[place] + i]


@njit()
def deinterleave(work: Floats, flat: Floats, starts: Four) -> None:
    """Undo `interleave`."""
    whole = len(work) - len(work) % LANES
    for i in range(0, whole, LANES):
        at = LANES * i
        block = transpose(
            load(work, at), load(work, at + 4), load(work, at + 8), load(work, at + 12)
        )
        for place in range(LANES):
            store(flat, starts[place] + i, block[place])
    for i in range(whole, len(work)):
        for place in range(LANES):
            flat[starts[place] + i] = work[i, place]


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Return `array` in C order and read-only, since numba compiles anew for each kind of array."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def aligned_zeros(rows: int, columns: int, dtype: Any) -> NDArray[Any]:
    """Return an array that starts on a cache line, so that no register straddles two."""
    size = rows * columns * np.dtype(dtype).itemsize
    raw = np.zeros(size + _LINE_BYTES, np.uint8)
    return raw[-raw.ctypes.data % _LINE_BYTES :][:size].view(dtype).reshape(rows, columns)
