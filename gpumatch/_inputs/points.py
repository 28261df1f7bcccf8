"""Turns what callers pass into contiguous float64 arrays, or says what is wrong with it."""

from typing import Any

import numpy as np

from .._core.arrays import namespace, on_device, to_host
from .._core.layout import MAX_SIZE, Array
from .._gpu import runtime

_EXACT_INTEGERS = 2**53


def point_sets(**given: Any) -> list[Array]:
    """The sets as (n, d) arrays of one dimension. Device arrays stay on their device."""
    arrays = {name: _matrix(name, numeric_array(name, value)) for name, value in given.items()}
    shaped = [(name, array.shape[1]) for name, array in arrays.items() if array.shape[1]]
    for name, dimension in shaped:
        if dimension != shaped[0][1]:
            raise ValueError(
                f"{shaped[0][0]} has points of dimension {shaped[0][1]} but {name} has points of "
                f"dimension {dimension}"
            )
    sets, dimension = [], shaped[0][1] if shaped else 1
    for name, array in zip(arrays, _near_origin(list(arrays.values())), strict=True):
        with runtime.device_of(array):
            points = as_float(array).reshape(len(array), dimension)
            refuse_rows(name, ~namespace(points).isfinite(points), points, "is not finite")
        sets.append(points)
    return sets


def diagram(name: str, value: Any) -> Array:
    """The bars as an (n, 2) array, in which infinite ends are allowed."""
    array = numeric_array(name, value)
    if array.size and (array.ndim != 2 or array.shape[1] != 2):
        raise ValueError(
            f"{name} must have a (birth, death) row for each bar, but its shape is {array.shape}; "
            "pass one homology dimension at a time"
        )
    with runtime.device_of(array):
        bars = as_float(array).reshape(array.size // 2, 2)
        refuse_rows(name, namespace(bars).isnan(bars), bars, "has a NaN")
    return bars


def numeric_array(name: str, value: Any) -> Array:
    """An array of real numbers, which may still be the caller's own."""
    if on_device(value):
        array = runtime.adopt(value)
    elif np.ma.is_masked(value):
        row = np.argwhere(np.atleast_1d(np.ma.getmaskarray(value)))[0, 0]
        raise ValueError(f"{name} has a masked value in row {row}; drop or fill such rows")
    elif hasattr(value, "__dlpack__") and not hasattr(value, "__array__"):
        array = np.from_dlpack(value)
    else:
        try:
            array = np.asarray(value)
        except ValueError as error:
            raise ValueError(_ragged(name, value) or f"{name}: {error}") from None
    if array.ndim == 0:
        raise TypeError(
            f"{name} must be an array with a row for each point, not {type(value).__name__}"
        )
    if array.dtype.kind == "c":
        rows = np.argwhere(to_host(array.imag != 0))
        row = rows[0, 0] if len(rows) else 0
        raise TypeError(f"{name} has complex values, first in row {row}; coordinates must be real")
    if array.dtype.kind == "O":
        return _from_objects(name, array)
    if array.dtype.kind not in "biuf":
        raise TypeError(
            f"{name} must hold real numbers, but from row 0 on its dtype is {array.dtype}"
        )
    return array


def as_float(array: Array) -> Array:
    with np.errstate(over="ignore"):  # a long double that overflows is refused as infinite
        array = namespace(array).ascontiguousarray(array, np.float64)
    # Numba would compile everything again for a read-only or misaligned array.
    usual = not isinstance(array, np.ndarray) or (array.flags.writeable and array.flags.aligned)
    return array if usual else array.copy()


def refuse_rows(name: str, bad: Array, values: Array, problem: str) -> None:
    if bad.any():
        row = int(bad.any(axis=1).argmax())
        raise ValueError(f"row {row} of {name} {problem}: {values[row].tolist()}")


def _matrix(name: str, array: Array) -> Array:
    if array.ndim > 2:
        raise ValueError(f"{name} must have shape (n, d) or (n,), not {array.shape}")
    if len(array) > MAX_SIZE:
        raise ValueError(f"{name} has {len(array):,} points; the limit is {MAX_SIZE:,}")
    if array.ndim == 1:  # an empty list suits any dimension
        return array.reshape(len(array), 1 if len(array) else 0)
    if len(array) and not array.shape[1]:
        raise ValueError(f"{name} has shape {array.shape}: its points have no coordinates")
    return array


def _ragged(name: str, rows: Any) -> str | None:
    sizes = [len(row) if hasattr(row, "__len__") else 1 for row in rows]
    for row, size in enumerate(sizes):
        if size != sizes[0]:
            return f"row {row} of {name} has {size} coordinates, but row 0 has {sizes[0]}"
    return None


def _from_objects(name: str, array: Array) -> Array:
    numbers = np.empty(array.shape)
    for index, item in np.ndenumerate(array):
        try:
            if isinstance(item, str | bytes | complex | np.complexfloating):
                raise TypeError
            numbers[index] = float(item)
        except (TypeError, ValueError, OverflowError):
            raise TypeError(
                f"row {index[0]} of {name} has {item!r:.40}, not a real number that fits a double"
            ) from None
    return numbers


def _near_origin(arrays: list[Array]) -> list[Array]:
    """Move integers too long for a double, such as times in nanoseconds, all by one offset."""
    filled = [array for array in arrays if array.size]
    if not filled or any(array.dtype.kind not in "iu" for array in filled):
        return arrays
    if all(max(-int(x.min()), int(x.max())) <= _EXACT_INTEGERS for x in filled):
        return arrays
    lows = [min(axis) for axis in zip(*(x.min(axis=0).tolist() for x in filled), strict=True)]
    highs = [max(axis) for axis in zip(*(x.max(axis=0).tolist() for x in filled), strict=True)]
    if any(high - low > _EXACT_INTEGERS for low, high in zip(lows, highs, strict=True)):
        return arrays  # no offset helps: they are rounded, as any coordinate is
    offset = np.array([low % 2**64 for low in lows], np.uint64)
    return [x.astype(np.uint64) - namespace(x).asarray(offset) if x.size else x for x in arrays]
