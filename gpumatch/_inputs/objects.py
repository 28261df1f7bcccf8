"""Takes the numbers out of the objects that hold them: lists, tensors, data frames and arrays.

NumPy would convert most of these by itself, but some into other numbers than the user means.
"""

import datetime
import numbers
from collections.abc import Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import on_device, to_host
from .._core.layout import Array
from .._core.warn import warn
from .._files.columns import same_order
from .._files.table import EXACT_INTEGERS, LOST_DIGITS
from .._gpu import runtime


class Named(NamedTuple):
    """Columns that have names, and each a type of its own."""

    names: list[str]
    columns: list[Array]

    def pick(self, chosen: list[int]) -> "Named":
        return Named([self.names[k] for k in chosen], [self.columns[k] for k in chosen])


def frame_columns(name: str, value: Any) -> Named | None:
    """Those of a data frame of pandas, polars or Arrow; None for anything else."""
    if hasattr(value, "get_columns") and hasattr(value, "height"):
        items = [(column.name, column) for column in value.get_columns()]
    elif hasattr(value, "column_names") and hasattr(value, "schema"):
        items = list(zip(value.column_names, value.columns, strict=True))
    elif hasattr(value, "iloc") and hasattr(type(value), "columns"):
        items = [(label, value.iloc[:, k]) for k, label in enumerate(value.columns)]
    else:
        return None
    columns = [real_array(f"{name} (column {label!r})", column) for label, column in items]
    if not columns or any(column.ndim != 1 for column in columns):
        return None
    return Named([str(label) for label, _ in items], columns)


def align(given: dict[str, Any]) -> None:
    """Put the columns of each that is `Named` in the order of the first one's names."""
    named = [(name, value) for name, value in given.items() if isinstance(value, Named)]
    for name, value in named[1:]:
        first, wanted = named[0][0], named[0][1].names
        if order := same_order(wanted, value.names):
            given[name] = value.pick(order)
        elif len(wanted) == len(value.names) and any(
            label != other and label in wanted
            for label, other in zip(value.names, wanted, strict=True)
        ):
            warn(
                f"{first} has the columns {', '.join(wanted)} and {name} has "
                f"{', '.join(value.names)}; they are matched by position, since the names differ"
            )


def unit_of(value: Any) -> Any:
    """Of a quantity of astropy, pint or their like, which NumPy would silently strip."""
    if not hasattr(value, "to"):
        return None
    return getattr(value, "units", None) or getattr(value, "unit", None)


def require_one_unit(given: dict[str, Any]) -> None:
    units = [(name, unit) for name, x in given.items() if (unit := unit_of(x)) is not None]
    for name, unit in units[1:]:
        if unit != units[0][1]:
            raise ValueError(
                f"{units[0][0]} is in {units[0][1]} but {name} is in {unit}; convert one with .to()"
            )


def as_array(name: str, value: Any) -> Array:
    """An array of any type, which may still be the caller's own."""
    if type(value) is np.ndarray:
        return value
    _refuse_lookalikes(name, value)
    value = _from_tensor(value)
    if on_device(value):
        return runtime.adopt(value)
    if hasattr(value, "__dlpack__") and not hasattr(value, "__array__"):
        return np.from_dlpack(value)
    if getattr(getattr(value, "dtype", None), "tz", None) and hasattr(value.dtype, "unit"):
        return np.asarray(value, f"M8[{value.dtype.unit}]")  # pandas: in UTC, and not as objects
    listed = isinstance(value, list | tuple)
    if listed and value and hasattr(value[0], "shape"):
        for row, part in enumerate(value):
            _refuse_masked(name, part, row)
        value = [_from_tensor(part) for part in value]
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(_ragged(name, value) or f"{name}: {error}") from None
    if listed and array.dtype == float and (abs(array) >= EXACT_INTEGERS).any():
        return np.array(value, object)  # integers among floats may have been rounded
    return array


def real_array(name: str, value: Any) -> Array:
    """An array of real numbers, or of times."""
    array = as_array(name, value)
    if array.ndim == 0:
        raise TypeError(
            f"{name} must be an array with a row for each point, not {type(value).__name__}"
        )
    kind = array.dtype.kind
    if kind == "c":
        rows = np.argwhere(to_host(array.imag != 0))
        row = rows[0, 0] if len(rows) else 0
        raise TypeError(f"{name} has complex values, first in row {row}; coordinates must be real")
    if kind == "O":
        return _from_objects(name, array)
    if kind == "V" and np.can_cast(array.dtype, np.float64):  # JAX's bfloat16 and its like
        return array.astype(np.float64)
    if kind not in "biufmM":
        raise TypeError(
            f"{name} must hold real numbers, but from row 0 on its dtype is {array.dtype}"
        )
    return array


def _refuse_lookalikes(name: str, value: Any) -> None:
    libraries = {kind.__module__.partition(".")[0] for kind in type(value).__mro__}
    if "networkx" in libraries and hasattr(value, "adj"):
        raise TypeError(
            f"{name} is a NetworkX graph, which NumPy would take for a list of its nodes. To match "
            "it, pass maximum_matching networkx.bipartite.biadjacency_matrix(G, top_nodes)"
        )
    if isinstance(value, Mapping) and not isinstance(value, Set):
        raise TypeError(f"{name} must be an array, not a mapping; pass one of its values, or all")
    if "PIL" in libraries:
        raise TypeError(
            f"{name} is an image; for the pixels that are set, pass numpy.argwhere of it"
        )
    if isinstance(value, bytearray):
        raise TypeError(f"{name} must be an array, not bytes; see numpy.frombuffer")
    _refuse_masked(name, value)


def _refuse_masked(name: str, value: Any, row: int | None = None) -> None:
    if isinstance(value, np.ma.MaskedArray):
        mask = np.atleast_1d(np.ma.getmaskarray(value))
        masked = np.ascontiguousarray(mask).view(bool).reshape(len(mask), -1) if mask.size else mask
        if mask.size and masked.any():
            row = int(masked.any(axis=1).argmax()) if row is None else row
            raise ValueError(f"{name} has a masked value in row {row}; drop or fill such rows")


def _from_tensor(value: Any) -> Any:
    """PyTorch lends no array that has a gradient, or a type or layout that NumPy lacks."""
    if not (hasattr(value, "detach") and hasattr(value, "resolve_neg")):
        return value
    tensor = value.detach().resolve_conj().resolve_neg()
    tensor = tensor.dequantize() if tensor.is_quantized else tensor.to_dense()
    if tensor.is_floating_point() and tensor.element_size() < 4:
        tensor = tensor.float()
    return tensor if tensor.is_cuda else tensor.cpu().numpy()


def _ragged(name: str, rows: Any) -> str | None:
    sizes = [len(row) if hasattr(row, "__len__") else 1 for row in rows]
    for row, size in enumerate(sizes):
        if size != sizes[0]:
            return f"row {row} of {name} has {size} coordinates, but row 0 has {sizes[0]}"
    return None


def _from_objects(name: str, array: Array) -> Array:
    items = array.ravel().tolist()
    for kinds in (datetime.date | np.datetime64, datetime.timedelta | np.timedelta64):
        if items and all(isinstance(item, kinds) for item in items):
            return np.array([as_time(item) for item in items]).reshape(array.shape)
    if items and all(isinstance(item, numbers.Integral) for item in items):
        for dtype in (np.int64, np.uint64):
            if np.iinfo(dtype).min <= min(items) and max(items) <= np.iinfo(dtype).max:
                return np.array(items, dtype).reshape(array.shape)
    values, rounded = np.empty(array.shape), False
    for index, item in np.ndenumerate(array):
        try:
            if isinstance(item, _NOT_REAL):
                raise TypeError
            values[index] = float(item)
        except (TypeError, ValueError, OverflowError):
            raise TypeError(
                f"row {index[0]} of {name} has {item!r:.40}, not a real number that fits a double"
            ) from None
        rounded |= isinstance(item, numbers.Integral) and int(item) != float(item)
    if rounded:
        warn(f"{name}: {LOST_DIGITS}")
    return values


_NOT_REAL = str | bytes | complex | np.complexfloating | np.datetime64 | np.timedelta64


def as_time(item: Any) -> Any:
    """As a datetime64, in UTC if it has a zone; or as a timedelta64."""
    if hasattr(item, "to_numpy"):  # pandas, which has nanoseconds
        return item.to_numpy()
    if isinstance(item, datetime.timedelta | np.timedelta64):
        return np.timedelta64(item)
    if getattr(item, "tzinfo", None):
        item = item.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64(item)
