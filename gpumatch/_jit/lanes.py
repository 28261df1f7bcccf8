"""Vectors of 16 numbers for kernels, which LLVM maps onto whatever SIMD the processor has.

The operators +, -, * and / take vectors and scalars in any mix, and round exactly as scalar code
does. A *mask* is an integer with a bit for each lane.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .bounds import address_of

WIDTH = 16
ALL = (1 << WIDTH) - 1

_INDEX = ir.IntType(32)


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    picks = ir.Constant(ir.VectorType(_INDEX, len(lanes)), lanes)
    return builder.shuffle_vector(vector, vector, picks)


def _convert(context: Any, builder: Any, value: Any, kind: Any, target: Any) -> Any:
    if isinstance(kind, Lanes):
        return value
    if not isinstance(target, Lanes):
        return context.cast(builder, value, kind, target)
    empty = ir.Constant(context.get_value_type(target), ir.Undefined)
    scalar = context.cast(builder, value, kind, target.dtype)
    return _shuffle(builder, builder.insert_element(empty, scalar, _INDEX(0)), [0] * WIDTH)


def _compare(builder: Any, relation: str, x: Any, y: Any) -> Any:
    if isinstance(getattr(x.type, "element", x.type), ir.IntType):
        return builder.icmp_signed(relation, x, y)
    return builder.fcmp_ordered(relation, x, y)


def _pick(relation: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, x, y: builder.select(_compare(builder, relation, x, y), x, y)


def _test(relation: str) -> Callable[[Any, Any, Any], Any]:
    def emit(builder: Any, x: Any, y: Any) -> Any:
        bits = builder.bitcast(_compare(builder, relation, x, y), ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return emit


def _common(x: Any, y: Any) -> Any:
    return y if isinstance(y, Lanes) else x


def _lowering(emit: Callable[[Any, Any, Any], Any]) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs, common = zip(values, signature.args, strict=True), _common(*signature.args)
        return emit(builder, *(_convert(context, builder, *pair, common) for pair in pairs))

    return build


def _binary(emit: Callable[[Any, Any, Any], Any], result: Any = None) -> Any:
    return intrinsic(lambda _, x, y: ((result or _common(x, y))(x, y), _lowering(emit)))


def _define(function: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    """Define an operator for a vector and another vector or a number."""

    def result(x: Any, y: Any) -> Any:
        return common if isinstance(common := _common(x, y), Lanes) else None

    type_callable(function)(lambda _: result)
    for kinds in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(function, *kinds)(_lowering(emit))


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), getattr(ir.IRBuilder, _instruction))

maximum = _binary(_pick(">"))
minimum = _binary(_pick("<"))
below = _binary(_test("<"), types.int64)
at_most = _binary(_test("<="), types.int64)
equal = _binary(_test("=="), types.int64)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, element = signature.args[0], builder.mul(values[1], values[1].type(WIDTH))
    first = address_of(context, builder, kind, values[0], element, WIDTH)
    return builder.bitcast(first, context.get_value_type(Lanes(kind.dtype)).as_pointer())


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """One row of a contiguous array, taken as rows of 16."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=1)

    return Lanes(array.dtype)(array, types.int64), build


@intrinsic
def store(_: Any, array: Any, row: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=1)

    return types.void(array, types.int64, vector), build


@intrinsic
def repeat(_: Any, value: Any) -> Any:
    """The scalar in every lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _convert(context, builder, values[0], value, signature.return_type)

    return Lanes(value)(value), build


@intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    common = chosen if isinstance(chosen, Lanes) else other

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.trunc(values[0], ir.IntType(WIDTH))
        flags = builder.bitcast(bits, ir.VectorType(ir.IntType(1), WIDTH))
        pairs = zip(values[1:], signature.args[1:], strict=True)
        return builder.select(flags, *(_convert(context, builder, *p, common) for p in pairs))

    return common(types.int64, chosen, other), build


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def operation(_: Any, vector: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            rest, half = values[0], WIDTH // 2
            while half:
                halves = (_shuffle(builder, rest, [*range(k, k + half)]) for k in (0, half))
                rest, half = combine(builder, *halves), half // 2
            return builder.extract_element(rest, _INDEX(0))

        return vector.dtype(vector), build

    return intrinsic(operation)


least = _reduction(_pick("<"))
greatest = _reduction(_pick(">"))
total = _reduction(lambda builder, x, y: builder.fadd(x, y))


@intrinsic
def first(_: Any, mask: Any) -> Any:
    """The lowest lane of a mask that is not empty."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.int64(types.int64), build


@intrinsic
def count(_: Any, mask: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctpop(values[0])

    return types.int64(types.int64), build


def _call(builder: Any, name: str, value: Any) -> Any:
    """Call one of LLVM's own functions, whose result has the type of its argument."""
    known, kind = builder.module.globals.get(name), ir.FunctionType(value.type, [value.type])
    return builder.call(known or ir.Function(builder.module, kind, name), [value])


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, f"llvm.sqrt.{f'v{WIDTH}' * isinstance(value, Lanes)}f64", values[0])

    return value(value), build


@intrinsic
def widen(_: Any, vector: Any) -> Any:
    """A vector of floats or of doubles, as doubles."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = context.get_value_type(signature.return_type)
        return values[0] if vector.dtype == types.float64 else builder.fpext(values[0], wide)

    return Lanes(types.float64)(vector), build


@intrinsic
def narrow(_: Any, vector: Any) -> Any:
    """A vector of doubles, as floats."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fptrunc(values[0], context.get_value_type(signature.return_type))

    return Lanes(types.float32)(vector), build


@intrinsic
def absolute(_: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, f"llvm.fabs.v{WIDTH}f{vector.dtype.bitwidth}", values[0])

    return vector(vector), build
