"""Puts each argument in one form: a list of *stacks*, whose first axes run over the batch's items.

A batch that is one tensor is one stack, and a ragged batch has a stack for each item. Everything
here uses PyTorch's own operations, so derivatives pass through it and `torch.compile` can trace it.
"""

from typing import Any, NamedTuple

import numpy as np
import torch

from ..._core.arrays import to_host
from ..._core.geometry.globe import GREAT_CIRCLE
from ..._inputs.batches import Argument, Batch
from ..._inputs.columns import amount_names, with_columns
from ..._inputs.objects import is_compiling, is_tensor, real_array, tensors_in
from ..._inputs.points import point_sets
from ..items import naming


class Stacks(NamedTuple):
    a: list[Any]
    b: list[Any]
    mass_a: list[Any]  # Equal masses have a stack of the shape (items, 0, 0).
    mass_b: list[Any]


def is_equal_masses(stack: Any) -> bool:
    return stack.ndim == 3 and stack.shape[2] == 0


def stacks_of(batch: Batch, metric: str) -> Stacks:
    """The batch must have some items."""
    # The length of `batch.items` would fix a size that the compiler holds as a symbol.
    count, arguments = 1 if batch.size is None else batch.size, [*batch.points, *batch.masses]
    if not all(_is_traceable(x.value, x.batched) for x in arguments):
        # PyTorch must not trace the conversion of data frames and the like.
        convert = torch.compiler.disable(_converted) if is_compiling() else _converted
        arguments = convert(batch, metric)
    a, b, mass_a, mass_b = (_stacks(x, count) for x in arguments)
    a, b = ([x[..., None] if x.ndim == 2 else x for x in side] for side in (a, b))
    return Stacks(a, b, mass_a, mass_b)


def _is_traceable(value: Any, batched: bool) -> bool:
    """Whether a value can become a tensor without the checks that NumPy's side makes."""
    if value is None or is_tensor(value):
        return True
    if isinstance(value, list | tuple):
        if batched:
            return all(_is_traceable(item, False) for item in value)
        return len(tensors_in(value)) > 0 or (is_compiling() and _holds_numbers(value))
    return is_compiling() and isinstance(value, np.ndarray)


def _holds_numbers(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(_holds_numbers(part) for part in value)
    return isinstance(value, int | float)


def _stacks(argument: Argument, count: int) -> list[Any]:
    value, batched = argument
    if batched and isinstance(value, list | tuple):
        return [_tensor(item)[None] for item in value]
    tensor = _tensor(value)
    return [tensor if batched else tensor.expand(count, *tensor.shape)]


def _tensor(value: Any) -> Any:
    if value is None:
        return torch.empty(0, 0, device="cpu")
    if is_tensor(value):  # What a sparse tensor leaves out is a coordinate or a mass of 0.
        return value if value.layout == torch.strided else value.to_dense()
    if isinstance(value, np.ndarray):
        return torch.from_numpy(value)
    if not (held := tensors_in(value)):
        return torch.tensor(value, dtype=torch.float64, device="cpu")
    parts = [_tensor(part) for part in value]
    if len({part.shape for part in parts}) > 1:
        raise ValueError("a list of tensors has rows of different lengths")
    device = held[0].device
    return torch.stack([x if x.device == device else x.to(held[0]) for x in parts])


def _converted(batch: Batch, metric: str) -> list[Argument]:
    """The arguments, with arrays of real numbers in the place of all that holds no tensor."""
    arguments, items = [*batch.points, *batch.masses], []
    for k in batch.items:
        with naming(None if batch.size is None else f"item {k}"):
            items.append(_converted_item([x.item(k) for x in arguments], metric))
    return [
        given if is_tensor(given.value) else Argument(list(column), True)
        for given, column in zip(arguments, zip(*items, strict=True), strict=True)
    ]


def _converted_item(values: list[Any], metric: str) -> list[Any]:
    a, b, mass_a, mass_b = values
    others = {name: x for name, x in (("a", a), ("b", b)) if not tensors_in(x)}
    masses = {"mass_a": mass_a, "mass_b": mass_b}
    sets = point_sets(metric, amount_names(masses, {"a": a, "b": b}), **others)
    given = with_columns(masses, {"a": a, "b": b}, sets)
    arrays = sets.degrees if metric == GREAT_CIRCLE else sets.arrays
    points = {"a": a, "b": b}
    for name, array in zip(others, arrays or (), strict=True):
        points[name] = to_host(array) / sets.unit.ticks
    return [*points.values(), *(_masses(name, given[name]) for name in masses)]


def _masses(name: str, value: Any) -> Any:
    if value is None or tensors_in(value):
        return value
    array = to_host(real_array(name, value))
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold numbers, not {array.dtype}")
    # Narrow floats keep their type, since it tells how far the masses may have been rounded.
    return np.array(array, array.dtype.type if array.dtype.char in "ef" else float)
