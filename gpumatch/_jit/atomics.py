"""Atomic operations on an element of a contiguous array, for kernels that run side by side."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .bounds import address_of


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return address_of(context, builder, signature.args[0], values[0], values[1], 1)


def _update(operator: str) -> Any:
    def operation(_: Any, array: Any, index: Any, value: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            address = _address(context, builder, signature, values)
            return builder.atomic_rmw(operator, address, values[2], "acq_rel")

        return array.dtype(array, types.int64, array.dtype), build

    return intrinsic(operation)


# Each returns what was there before.
fetch_add, fetch_and, exchange = _update("add"), _update("and"), _update("xchg")


@intrinsic
def peek(_: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        return builder.load_atomic(address, "acquire", array.dtype.bitwidth // 8)

    return array.dtype(array, types.int64), build


@intrinsic
def replace(_: Any, array: Any, index: Any, old: Any, new: Any) -> Any:
    """Compare and swap. Returns whether the value was swapped."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        return builder.extract_value(builder.cmpxchg(address, *values[2:], "acq_rel", "acquire"), 1)

    return types.boolean(array, types.int64, array.dtype, array.dtype), build


@intrinsic
def call(_: Any, address: Any) -> Any:
    """Call a C function of no arguments. Given by its address, it leaves a kernel cacheable."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.IntType(32), []).as_pointer()
        builder.call(builder.inttoptr(values[0], kind), [])

    return types.void(types.int64), build
