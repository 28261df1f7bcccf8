"""Takes the numbers out of the objects that hold them: lists, tensors, data frames and arrays.

NumPy would convert most of these by itself, but some into other numbers than the user means.
"""

import datetime
import functools
import numbers
import sys
from collections.abc import Callable, Mapping, Set
from typing import Any, TypeVar, cast

import numpy as np

from .._core.arrays import on_device, to_host
from .._core.layout import Array
from .._core.warn import warn
from .._files.tables.table import EXACT_INTEGERS, LOST_DIGITS
from .._files.tables.units import SEXAGESIMAL, is_sexagesimal
from .._gpu import runtime

Function = TypeVar("Function", bound=Callable[..., Any])

_NO_TENSORS = {np.ndarray, float, int, type(None)}

# What is not taken, known by its library and an attribute, with the line that converts it.
_CONVERSIONS = {
    ("astropy", "represent_as"): "numpy.c_[{0}.icrs.ra.deg, {0}.icrs.dec.deg], for the globe",
    ("laspy", "read_points"): "{0}.read()",
    ("xarray", "data_vars"): "{0}.to_dataframe()",
    ("ase", "positions"): "{0}.positions",
    ("trimesh", "vertices"): "{0}.vertices",
    ("open3d", "points"): "numpy.asarray({0}.points)",
    ("pyvista", "n_points"): "{0}.points",
    ("shapely", "wkb"): "shapely.get_coordinates({0})",
    ("scipy", "toarray"): "{0}.toarray()",
    ("polars", "collect"): "{0}.collect()",
    ("PIL", "getbands"): "numpy.argwhere({0}), for the pixels of the image that are set",
}


def libraries_of(value: Any) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(value).__mro__}


def is_tensor(value: Any) -> bool:
    """Whether it is PyTorch's, which is never imported here."""
    return "torch" in sys.modules and isinstance(value, getattr(sys.modules["torch"], "Tensor", ()))


def tensors_in(value: Any) -> list[Any]:
    """The value if it is a tensor, or those that its lists hold."""
    if "torch" not in sys.modules or not isinstance(value, list | tuple):
        return [value] if is_tensor(value) else []
    if not is_compiling() and _NO_TENSORS.issuperset(map(type, value)):
        return []
    return [tensor for part in value for tensor in tensors_in(part)]


def is_compiling() -> bool:
    """Whether `torch.compile` is tracing the caller."""
    if "torch" not in sys.modules:
        return False
    compiler: Any = getattr(sys.modules["torch"], "compiler", None)
    return hasattr(compiler, "is_compiling") and compiler.is_compiling()


def untraced(function: Function) -> Function:
    """Make `torch.compile` call a function as it is. It would fail if it traced into the solver."""

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        if is_compiling():
            return sys.modules["torch"].compiler.disable(function)(*arguments, **keywords)
        return function(*arguments, **keywords)

    return cast(Function, call)


def doubt_gradient(function: str, given: list[Any], remedy: str) -> None:
    """Warn if a function that returns plain numbers is given a tensor that needs a derivative."""
    if not (tensors := tensors_in(given)):
        return
    torch = sys.modules["torch"]
    backward = torch.is_grad_enabled() and any(x.requires_grad for x in tensors)
    dense = (x for x in tensors if x.layout == torch.strided)
    if backward or any(torch.autograd.forward_ad.unpack_dual(x).tangent is not None for x in dense):
        warn(
            f"{function} returns plain numbers, so no gradient will reach the tensors that it was "
            f"given. For a loss, {remedy}; to silence this warning, detach the tensors"
        )


def as_scipy(name: str, value: Any) -> Any:
    """The value, unless it is a sparse tensor: then SciPy's matrix with the same stored entries."""
    if not is_tensor(value) or value.layout == sys.modules["torch"].strided:
        return value
    from scipy.sparse import coo_array

    if value.ndim != 2 or value.dense_dim():
        raise ValueError(
            f"{name} is a sparse tensor of shape {tuple(value.shape)}, but must be one matrix "
            "whose two axes are both sparse; pass each matrix by itself, or .to_dense()"
        )
    entries = value.detach().cpu().to_sparse_coo().coalesce()
    ends = tuple(entries.indices().numpy())
    return coo_array((_from_tensor(entries.values()), ends), tuple(value.shape)).tocsr()


def dense(amounts: Any) -> Any:
    """The amounts themselves, unless they are in a sparse matrix, whose other entries are 0."""
    return amounts.toarray() if hasattr(amounts, "toarray") else amounts


def unit_of(value: Any) -> Any:
    """The unit that NumPy would silently strip from an array of Astropy, Pint or xarray."""
    if "xarray" in libraries_of(value):
        return value.attrs.get("units")
    if not hasattr(value, "to"):
        return getattr(getattr(value, "dtype", None), "units", None)
    return getattr(value, "units", None) or getattr(value, "unit", None)


def require_one_unit(given: dict[str, Any]) -> None:
    units = [(name, unit) for name, x in given.items() if (unit := unit_of(x)) is not None]
    for name, unit in units[1:]:
        if unit != units[0][1]:
            raise ValueError(
                f"{units[0][0]} is in {units[0][1]} but {name} is in {unit}; convert one with .to()"
            )


def as_array(name: str, value: Any) -> Array:
    """The value as an array of any type, which may still be the caller's own."""
    if type(value) is np.ndarray:
        return value
    _refuse_lookalikes(name, value)
    value = _from_tensor(value)
    if on_device(value):  # Without CuPy, an array that can copy itself to the host is solved there.
        copies = hasattr(value, "__array__") and not hasattr(value, "get")
        return np.asarray(value) if copies and not runtime.holds_arrays() else runtime.adopt(value)
    if hasattr(value, "__dlpack__") and not hasattr(value, "__array__"):
        return np.from_dlpack(value)
    if getattr(getattr(value, "dtype", None), "tz", None) and hasattr(value.dtype, "unit"):
        return np.asarray(value, f"M8[{value.dtype.unit}]")  # pandas: in UTC, and not as objects
    listed = isinstance(value, list | tuple)
    if listed and value and hasattr(value[0], "shape"):
        for row, part in enumerate(value):
            _refuse_masked(name, part, row)
        value = [_from_tensor(part.cpu() if is_tensor(part) else part) for part in value]
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(_ragged(name, value) or f"{name}: {error}") from None
    if listed and array.dtype == float and (abs(array) >= EXACT_INTEGERS).any():
        return np.array(value, object)  # integers among floats may have been rounded
    return array


def real_array(name: str, value: Any) -> Array:
    """The value as an array of real numbers, or of times."""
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
    if kind == "V" and np.can_cast(array.dtype, np.float64):  # JAX's bfloat16 and its like
        return array.astype(np.float64)
    if kind in "UO" and array.size and is_sexagesimal(array.flat[0]):
        raise TypeError(f"{name} has {str(array.flat[0])!r}: {SEXAGESIMAL}")
    if kind == "O":
        return _from_objects(name, array)
    if kind not in "biufmM":
        raise TypeError(
            f"{name} must hold real numbers, but from row 0 on its dtype is {array.dtype}"
        )
    return array


def _refuse_lookalikes(name: str, value: Any) -> None:
    libraries = libraries_of(value)
    for (library, attribute), line in _CONVERSIONS.items():
        if library in libraries and hasattr(value, attribute):
            raise TypeError(
                f"{name} is a {type(value).__name__}; pass {line.format(name.split()[0])}"
            )
    if "networkx" in libraries and hasattr(value, "adj"):
        raise TypeError(
            f"{name} is a NetworkX graph, which NumPy would take for a list of its nodes. To match "
            "it, pass maximum_matching networkx.bipartite.biadjacency_matrix(G, top_nodes)"
        )
    if isinstance(value, Mapping) and not isinstance(value, Set):
        raise TypeError(f"{name} must be an array, not a mapping; pass one of its values, or all")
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


def without_tensor(value: Any) -> Any:
    """The value itself, unless it is a tensor: then its numbers, on the host or for CuPy."""
    if is_tensor(value) and value.is_cpu and value.dtype.itemsize >= 4:
        try:  # This is the usual case, and a tiny matrix would feel the tests of the others.
            return value.numpy(force=True)
        except TypeError:
            pass
    return _from_tensor(as_scipy("cost", value))


def _from_tensor(value: Any) -> Any:
    """A tensor that NumPy can take: with no gradient, and in a type and layout that it has."""
    if not (hasattr(value, "detach") and hasattr(value, "resolve_neg")):
        return value
    tensor = value.detach().resolve_conj().resolve_neg()
    tensor = tensor.dequantize() if tensor.is_quantized else tensor.to_dense()
    if tensor.is_floating_point() and tensor.element_size() < 4:
        tensor = tensor.float()
    return tensor if tensor.is_cuda and runtime.holds_arrays() else tensor.cpu().numpy()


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
    values = np.empty(array.shape)
    for index, item in np.ndenumerate(array):
        try:
            if isinstance(item, _NOT_REAL):
                raise TypeError
            values[index] = float(item)
        except (TypeError, ValueError, OverflowError):
            raise TypeError(
                f"row {index[0]} of {name} has {item!r:.40}, not a real number that fits a double"
            ) from None
        if isinstance(item, numbers.Integral) and int(item) != float(item):
            raise ValueError(f"{name}: {LOST_DIGITS}")
    return values


_NOT_REAL = str | bytes | complex | np.complexfloating | np.datetime64 | np.timedelta64


def as_time(item: Any) -> Any:
    """The value as a datetime64, in UTC if it has a zone; or as a timedelta64."""
    if hasattr(item, "to_numpy"):  # pandas, which has nanoseconds
        return item.to_numpy()
    if isinstance(item, datetime.timedelta | np.timedelta64):
        return np.timedelta64(item)
    if getattr(item, "tzinfo", None):
        item = item.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64(item)
