"""Tells a batch of point sets or masses from a single one, and hands out its items."""

from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import on_device, to_host
from .._core.packed import Packed, pack
from .._gpu import runtime
from .objects import as_array, dense, is_compiling, is_tensor
from .points import as_float, may_be_transposed
from .tables import columns_of

_PLAIN = {np.ndarray, type(None)}
_EXACT = set(map(np.dtype, ("f2", "f4", "f8", "i1", "i2", "i4", "u1", "u2", "u4")))
_NUMBERS = _EXACT | set(map(np.dtype, ("i8", "u8")))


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
    mass_a, mass_b = (None if _is_all_none(x) else dense(x) for x in (mass_a, mass_b))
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


def named_sets(batch: Batch) -> dict[str, Any]:
    """Each set by its name in errors. A batch that is one array counts as one."""
    sets = {}
    for side, (value, batched) in zip("ab", batch.points, strict=True):
        listed = batched and (isinstance(value, list | tuple) or _holds_objects(value))
        sets.update({f"{side}[{k}]": x for k, x in enumerate(value)} if listed else {side: value})
    return sets


def _is_all_none(masses: Any) -> bool:
    listed = isinstance(masses, list | tuple) or _holds_objects(masses)
    return listed and len(masses) > 0 and all(x is None for x in masses)


def _are_names(masses: Any) -> bool:
    return any(isinstance(x, str) for x in masses[:1])


def _depth(value: Any) -> int:
    """The number of axes, as far as the first element that is not empty shows it."""
    if isinstance(value, list | tuple) or _holds_objects(value):
        filled = (x for x in value if not (isinstance(x, list | tuple | None) and not x))
        return 1 + _depth(next(filled, None))
    return len(getattr(value, "shape", ()))


def _holds_objects(value: Any) -> bool:
    if not isinstance(value, np.ndarray) or value.ndim != 1:
        return False
    return not is_compiling() and value.dtype == object  # PyTorch cannot trace an array's type.


def _is_batch_of_masses(value: Any, points: Argument) -> bool:
    """One column, with a mass for each point of a single set, is no batch."""
    if points.batched and isinstance(value, list | tuple) and _are_names(value):
        return True
    if _depth(value) < 2:
        return False
    if points.batched and len(value) == len(points.value):
        return True
    shape = getattr(value, "shape", ())
    widths = set(shape[1:2]) if len(shape) > 1 else set(map(rows_of, value))
    return _depth(value) > 2 or widths != {1}


def on_host(argument: Argument) -> Argument:
    """Off any device. The caller's thread must do this, since it owns the current stream."""

    def moved(value: Any) -> Any:
        if is_tensor(value):
            return value.detach().cpu()
        if isinstance(value, list | tuple) and value and hasattr(value[0], "shape"):
            return list(map(moved, value))
        if on_device(value):
            with runtime.device_of(array := as_array("the batch", value)):
                return to_host(array)
        return value

    value = argument.value
    listed = argument.batched and isinstance(value, list | tuple)
    if _PLAIN.issuperset(map(type, value if listed else [value])):
        return argument
    return argument._replace(value=list(map(moved, value)) if listed else moved(value))


def packed_as_given(batch: Batch, share: range) -> list[Packed] | None:
    """Both sides of some items, with none of the checks that Python would make of each item.

    Returns None unless all are plain arrays that doubles hold exactly. Their values are not looked
    at, so the kernel must do that.
    """
    sides = []
    for points, masses in zip(batch.points, batch.masses, strict=True):
        sets, weights = _plain_items(points, share, 2), _plain_items(masses, share, 1)
        if sets is None or weights is None or len({x.shape[1] for x in sets}) > 1:
            return None
        sides.append(side := pack(sets, weights))
        if len(side.spans) < len(share):
            sides[-1] = side.take(np.zeros(len(share), int))
    shapes: list[tuple[int, ...]] = [(side.longest, side.points.shape[1]) for side in sides]
    return None if shapes[0][1] != shapes[1][1] or may_be_transposed(shapes) else sides


def _plain_items(argument: Argument, share: range, axes: int) -> list[Any] | None:
    """The arrays of some items, which are masses if they have one axis, or None if one is not."""
    if argument.value is None:
        return [None] if axes == 1 else None
    items = argument.value
    if not argument.batched:
        items = [items]
    elif isinstance(items, list | tuple | np.ndarray) or is_tensor(items):
        items = items[share.start : share.stop]
    else:
        return None
    items = list(as_array("the batch", items) if is_tensor(items) else items)
    if not _PLAIN.issuperset(map(type, items)):
        items = [as_array("the batch", x) if is_tensor(x) else x for x in items]
    arrays = [x for x in items if x is not None] if axes == 1 else items
    if set(map(type, arrays)) - {np.ndarray} or {x.ndim for x in arrays} - {axes}:
        return None
    # Long integers may be too long for coordinates. Masses are rounded to doubles in any case.
    exact = {x.dtype for x in arrays} <= (_NUMBERS if axes == 1 else _EXACT)
    if not (exact and all(map(len, arrays))):
        return None
    return [as_float(items[0])] if len(items) == len(arrays) == 1 else items


def as_doubles(name: str, points: Any) -> Any:
    """Plain floats of any width as doubles, which spares a small item the full checks."""
    points = as_array(name, points) if is_tensor(points) else points
    plain = type(points) is np.ndarray and points.dtype.kind == "f" and points.ndim
    return as_float(points) if plain else points


def rows_of(value: Any) -> int:
    """The length, or 0 for what has none and will be refused."""
    return len(value) if hasattr(value, "__len__") and getattr(value, "shape", True) != () else 0


def total_rows(items: Any) -> int:
    try:
        return sum(map(len, items))
    except TypeError:
        return sum(map(rows_of, items))
