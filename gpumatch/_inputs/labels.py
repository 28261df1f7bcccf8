"""Labels, which say who may pair: numbers or text, as two lists or as a column of two tables."""

import numbers
from typing import Any

import numpy as np

from .._core.arrays import to_host
from .._core.layout import Array
from .._core.statement import Statement
from .objects import as_array


def checked_labels(value: Any, sizes: list[int]) -> list[Array]:
    """The labels of a and of b, as arrays that a file can hold."""
    if isinstance(value, str | bytes) or not hasattr(value, "__len__") or len(value) != 2:
        raise TypeError(
            "labels must be a pair (for a, for b), each with a label for each point of its set, "
            "or the name of a column of both tables"
        )
    a, b = (_labels(*side) for side in zip("ab", value, sizes, strict=True))
    if len(a) and len(b):
        if (a.dtype.kind in "UmM" or b.dtype.kind in "UmM") and a.dtype.kind != b.dtype.kind:
            raise TypeError(
                f"the labels of a are like {_shown(a[0])} but those of b are like {_shown(b[0])}, "
                "so none can be equal; convert one side"
            )
        if not np.isin(a[:64], b).any() and not np.isin(a, b).any():
            raise ValueError(
                f"a and b have no label in common, so no pair is allowed: a has {_some(a)}, and b "
                f"has {_some(b)}"
            )
    return [a, b]


def label_codes(statement: Statement) -> tuple[list[Array], Array]:
    """For each side, the place of each point's label among the distinct labels; and those."""
    given: list[Any] = [statement.labels_a, statement.labels_b]
    distinct, codes = np.unique(
        np.concatenate([x for x in given if len(x)] or given[:1]), return_inverse=True
    )
    return np.split(codes, [len(given[0])]), distinct


def _labels(side: str, value: Any, size: int) -> Array:
    name = f"the labels of {side}"
    listed = isinstance(value, list | tuple)  # NumPy would turn a NaN among words into a word
    array = np.array(value, object) if listed else to_host(as_array(name, value))
    if array.shape not in ((size,), (size, 1)):
        raise ValueError(
            f"{name} must be one for each of its {size:,} points, but their shape is {array.shape}"
        )
    array = array.reshape(size)
    if array.dtype.kind in "OT":
        array = _of_objects(name, array.tolist())
    if array.dtype.kind == "S":
        array = np.char.decode(array, "utf-8", "backslashreplace")
    if array.dtype.kind not in "biufUmM":
        raise TypeError(f"{name} must be numbers or text, not {array.dtype}")
    missing = array == "" if array.dtype.kind == "U" else array != array
    if missing.any():
        raise ValueError(f"{name} lack one in row {missing.argmax()}; drop or label such rows")
    return _exact(name, array)


def _of_objects(name: str, items: list[Any]) -> Array:
    kinds = set(map(type, items))
    for kind in (str, bytes, numbers.Real | np.bool_, np.datetime64):
        if all(issubclass(found, kind) for found in kinds):
            return np.array(items)
    for row, item in enumerate(items):
        if (
            item is None
            or type(item).__name__ in ("NAType", "NaTType")
            or (isinstance(item, float) and item != item)
        ):
            raise ValueError(f"{name} lack one in row {row}; drop or label such rows")
    raise TypeError(
        f"{name} must be all numbers or all text, but they have "
        + " and ".join(sorted(kind.__name__ for kind in kinds))
    )


def _exact(name: str, array: Array) -> Array:
    """A copy. Whole numbers become int64, since NumPy compares mixed types as doubles."""
    if array.dtype.kind in "UmM" or not len(array):
        return array.copy()
    if array.dtype.kind == "f" and not (abs(array.astype(float)) < 2.0**63).all():
        return array.astype(float)
    if array.dtype == np.uint64 and int(array.max()) >= 2**63:
        raise ValueError(f"{name} have an integer of 2^63 or more; give them as text")
    whole = array.astype(np.int64)
    return whole if (whole == array).all() else array.astype(float)


def _shown(label: Any) -> str:
    return repr(label.item())


def _some(labels: Array) -> str:
    distinct = np.unique(labels)
    return ", ".join(map(_shown, distinct[:4])) + ", ..." * (len(distinct) > 4)
