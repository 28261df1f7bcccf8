"""Tells a batch of point sets or masses from a single one, and hands out its items."""

import sys
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import on_device, to_host
from .._gpu import runtime
from .objects import as_array
from .points import as_float
from .tables import columns_of


class Argument(NamedTuple):
    value: Any
    batched: bool  # if not, the value serves every item

    def item(self, k: int) -> Any:
        return self.value[k] if self.batched else self.value


class Batch(NamedTuple):
    points: list[Argument]  # of a and of b, as are the masses
    masses: list[Argument]
    size: int | None  # None if nothing is batched

    @property
    def items(self) -> range:
        return range(1 if self.size is None else self.size)


def batch_of(a: Any, b: Any, mass_a: Any, mass_b: Any) -> Batch:
    a, b, mass_a, mass_b = (
        list(x.unbind()) if is_tensor(x) and x.is_nested else x for x in (a, b, mass_a, mass_b)
    )
    points = [Argument(x, _depth(x) > 2) for x in (a, b)]
    masses = [
        Argument(x, _is_batch_of_masses(x, of))
        for x, of in zip((mass_a, mass_b), points, strict=True)
    ]
    for side, (value, batched) in enumerate(masses):
        if batched and columns_of(value):  # whose index would pick a column
            masses[side] = Argument(as_array(f"mass_{'ab'[side]}", value), batched)
    named = zip(("a", "b", "mass_a", "mass_b"), points + masses, strict=True)
    sizes = [(name, len(x.value)) for name, x in named if x.batched]
    for name, size in sizes[1:]:
        if size != sizes[0][1]:
            raise ValueError(
                f"{sizes[0][0]} is a batch of {sizes[0][1]:,} but {name} is a batch of {size:,}; "
                "give as many of each, or a single one to serve them all"
            )
    return Batch(points, masses, sizes[0][1] if sizes else None)


def _depth(value: Any) -> int:
    """The number of axes, as far as the first element that is not empty shows it."""
    if isinstance(value, list | tuple) or _holds_objects(value):
        filled = (x for x in value if not (isinstance(x, list | tuple | None) and not x))
        return 1 + _depth(next(filled, None))
    return len(getattr(value, "shape", ()))


def _holds_objects(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1


def _is_batch_of_masses(value: Any, points: Argument) -> bool:
    """One column, with a mass for each point of a single set, is no batch."""
    if _depth(value) < 2:
        return False
    if points.batched and len(value) == len(points.value):
        return True
    shape = getattr(value, "shape", ())
    widths = set(shape[1:2]) if len(shape) > 1 else set(map(rows_of, value))
    return _depth(value) > 2 or widths != {1}


def is_tensor(value: Any) -> bool:
    """Whether it is PyTorch's, which is never imported here."""
    return isinstance(value, getattr(sys.modules.get("torch"), "Tensor", ()))


def on_host(argument: Argument) -> Argument:
    """Off any device. The caller's thread must do this, since it owns the current stream."""

    def moved(value: Any) -> Any:
        if is_tensor(value):
            return value.detach().cpu()
        if isinstance(value, list | tuple) and value and hasattr(value[0], "shape"):
            return list(map(moved, value))
        if on_device(value):
            with runtime.device_of(array := runtime.adopt(value)):
                return to_host(array)
        return value

    value = argument.value
    listed = argument.batched and isinstance(value, list | tuple)
    return argument._replace(value=list(map(moved, value)) if listed else moved(value))


def as_doubles(name: str, points: Any) -> Any:
    """Plain floats of any width as doubles, which spares a small item the full checks."""
    points = as_array(name, points) if is_tensor(points) else points
    plain = type(points) is np.ndarray and points.dtype.kind == "f" and points.ndim
    return as_float(points) if plain else points


def rows_of(value: Any) -> int:
    """The length, or 0 for what has none and will be refused."""
    return len(value) if hasattr(value, "__len__") and getattr(value, "shape", True) != () else 0
