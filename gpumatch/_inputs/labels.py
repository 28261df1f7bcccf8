"""Labels, which say who may pair: any values that can be grouped by, in one column or several.

Numbers, text and times are kept as they are. Other values become text, which a file can hold.
"""

import datetime
import numbers
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import to_host
from .._core.layout import Array
from .._core.statement import Statement
from .._files.tables.table import EXACT_INTEGERS
from .lookalikes import in_one_form, refuse_lookalikes
from .objects import as_array, as_time
from .tables import columns_of

_PLAIN = str, bytes, int | float | np.integer | np.floating | np.bool_, np.datetime64


class LabelColumns(NamedTuple):
    """The labels of one side, as columns of its table."""

    columns: list[Array]


def checked_labels(value: Any, sizes: list[int], doubt: bool = False) -> list[Array]:
    """The labels of a and of b, as arrays that a file can hold.

    With `doubt`, it refuses a label that one side lacks, but has in another spelling.
    """
    if isinstance(value, str | bytes) or not hasattr(value, "__len__") or len(value) != 2:
        raise TypeError(
            "labels must be a pair (for a, for b), each with a label for each point of its set, "
            "or the name of a column of both tables, or a list of such names"
        )
    own, other = (_columns(*side) for side in zip("ab", value, sizes, strict=True))
    if len(own) != len(other) and all(sizes):
        raise ValueError(f"a has {len(own)} columns of labels, but b has {len(other)}")
    columns = [in_one_form(*_comparable(*pair)) for pair in zip(own, other, strict=False)]
    for pair in columns if doubt else ():
        refuse_lookalikes(*pair)
    a, b = columns[0] if len(columns) == 1 else _as_text(*map(_rows, zip(*columns, strict=True)))
    if len(a) and len(b) and not np.isin(a[:64], b).any() and not np.isin(a, b).any():
        raise ValueError(
            f"a and b have no label in common, so no pair is allowed: a has {_some(a)}, and b "
            f"has {_some(b)}"
        )
    return [a, b]


def lone_points(labels_a: Array, labels_b: Array) -> list[int]:
    """For each side, how many of its points have a label that the other side lacks."""
    a, b = to_host(labels_a), to_host(labels_b)
    if not (len(a) and len(b)):
        return [len(a), len(b)]
    return [int(np.count_nonzero(~np.isin(own, other))) for own, other in ((a, b), (b, a))]


def require_comparable(statement: Statement) -> None:
    """A bare distance must not hide that a whole set, or a whole label, has no partners."""
    if statement.capacity is not None:  # All of a is served, and b may have places to spare.
        return
    if any(statement.sizes) and not all(statement.sizes):
        raise ValueError(
            f"{'ab'[statement.sizes.index(0)]} is empty, so there is no distance; "
            "bottleneck_matching gives a matching with no pairs"
        )
    if not statement.labelled:
        return
    given: list[Any] = [statement.labels_a, statement.labels_b]
    for side, (own, other) in zip("ab", (given, given[::-1]), strict=True):
        if len(lone := own[~np.isin(own, other)]):
            raise ValueError(
                f"only {side} has the label {_some(lone)}, which a distance would hide; "
                "drop those points, or use bottleneck_matching"
            )


def label_codes(statement: Statement) -> tuple[list[Array], Array]:
    """For each side, the index of each point's label among the distinct labels; and those."""
    given: list[Any] = [statement.labels_a, statement.labels_b]
    distinct, codes = np.unique(
        np.concatenate([x for x in given if len(x)] or given[:1]), return_inverse=True
    )
    return np.split(codes, [len(given[0])]), distinct


def _columns(side: str, value: Any, size: int) -> list[Array]:
    name = f"the labels of {side}"
    if isinstance(value, LabelColumns):
        parts = value.columns
    elif held := columns_of(value):
        parts = [column for _, column in held]
    else:
        array = _as_given(name, value)
        if array.dtype.names:
            parts = [array[field] for field in array.dtype.names]
        else:
            parts = list(array.T) if array.ndim == 2 and len(array) == size and size else [array]
    return [_column(name, _as_given(name, part), size) for part in parts]


def _as_given(name: str, value: Any) -> Array:
    if not isinstance(value, list | tuple):
        return to_host(as_array(name, value))
    if value and isinstance(value[0], list | np.ndarray):
        return np.array(value, object)
    return np.fromiter(value, object, len(value))  # NumPy would turn a NaN among words into a word.


def _column(name: str, array: Array, size: int) -> Array:
    if array.shape not in ((size,), (size, 1)):
        raise ValueError(
            f"{name} must be one for each of its {size:,} points, but their shape is {array.shape}"
        )
    array = array.reshape(size)
    if array.dtype.kind not in "biufSUmM":
        array = _of_objects(name, array.tolist())
    if array.dtype.kind == "S":
        array = np.char.decode(array, "utf-8", "backslashreplace")
    if array.dtype == object:
        return array
    missing = array == "" if array.dtype.kind == "U" else array != array
    if missing.any():
        raise ValueError(f"{name} lack one in row {missing.argmax()}; drop or label such rows")
    return _exact(array)


def _of_objects(name: str, items: list[Any]) -> Array:
    """An array of a plain type if one holds them all, and otherwise of the objects themselves."""
    kinds = set(map(type, items))
    if any(hasattr(kind, "__array__") and not issubclass(kind, np.generic) for kind in kinds):
        items = [x.item() if getattr(x, "ndim", None) == 0 else x for x in items]  # from a tensor
        kinds = set(map(type, items))
    if kinds <= {str, np.str_} or not any(issubclass(kind, str) for kind in kinds):
        for kind in _PLAIN:
            if all(issubclass(found, kind) for found in kinds):
                array = np.array(items)
                if array.dtype.kind != "f" or not (abs(array) >= EXACT_INTEGERS).any():
                    return array  # Otherwise NumPy may have rounded some long integers.
    for row, item in enumerate(items):
        if _is_missing(item):
            raise ValueError(f"{name} lack one in row {row}; drop or label such rows")
        try:
            hash(item)
        except TypeError:
            raise TypeError(
                f"{name} have a {type(item).__name__} in row {row}, which cannot be grouped by"
            ) from None
    return np.fromiter(items, object, len(items))


def _is_missing(item: Any) -> bool:
    if isinstance(item, tuple):
        return any(map(_is_missing, item))
    if item is None or type(item).__name__ in ("NAType", "NaTType"):
        return True
    return (
        item == "" if isinstance(item, str) else isinstance(item, numbers.Number) and item != item
    )


def _comparable(a: Array, b: Array) -> list[Array]:
    """One column of each side, in types that NumPy can compare."""
    if object in (a.dtype, b.dtype):
        return _as_text(*(list(x) if x.dtype.kind in "mM" else x.tolist() for x in (a, b)))
    unlike = (a.dtype.kind in "UmM" or b.dtype.kind in "UmM") and a.dtype.kind != b.dtype.kind
    if unlike and len(a) and len(b):
        raise TypeError(
            f"the labels of a are like {_shown(a[0])} but those of b are like {_shown(b[0])}, "
            "so none can be equal; convert one side"
        )
    return [a, b]


def _rows(columns: tuple[Array, ...]) -> list[tuple[Any, ...]]:
    listed = (list(x) if x.dtype.kind in "mM" else x.tolist() for x in columns)
    return list(zip(*listed, strict=True))


def _as_text(a: list[Any], b: list[Any]) -> list[Array]:
    """Text for each value of both sides, which is equal exactly where the values are."""
    codes = dict[Any, int]()
    sides = [
        np.array([codes.setdefault(_key(x), len(codes)) for x in side], int) for side in (a, b)
    ]
    firsts, values = np.unique(np.concatenate(sides), return_index=True)[1], a + b
    texts = dict[str, None]()
    for value in (values[k] for k in firsts.tolist()):
        text = _text(value)
        while text in texts:  # The number 1 and the word "1" are different labels.
            text = f"{text} ({type(value).__name__} {len(texts)})"
        texts[text] = None
    return [np.array(list(texts), str)[side] for side in sides]


def _key(value: Any) -> Any:
    """Times are compared as NumPy's, since equal ones of two libraries may hash differently."""
    if isinstance(value, tuple):
        return tuple(map(_key, value))
    if isinstance(value, datetime.date | np.datetime64):
        return np.datetime64, np.datetime_as_string(as_time(value), "auto")
    return value


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_text, value))})"
    if isinstance(value, frozenset):  # Its order differs from one process to the next.
        return f"{{{', '.join(sorted(map(_text, value)))}}}"
    return str(value).replace("\0", " ")


def _exact(array: Array) -> Array:
    """A copy. Whole numbers become int64, since NumPy compares mixed types as doubles."""
    if array.dtype.kind in "UmM" or not len(array):
        return array.copy()
    if array.dtype.kind == "f" and not (abs(array.astype(float)) < 2.0**63).all():
        return array.astype(float)
    if array.dtype == np.uint64 and int(array.max()) >= 2**63:
        return array.astype(object)
    whole = array.astype(np.int64)
    return whole if (whole == array).all() else array.astype(float)


def _shown(label: Any) -> str:
    return repr(label.item())


def _some(labels: Array) -> str:
    distinct = np.unique(labels)
    return ", ".join(map(_shown, distinct[:4])) + ", ..." * (len(distinct) > 4)
