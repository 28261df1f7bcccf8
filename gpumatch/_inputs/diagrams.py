"""Turns persistence diagrams, as the libraries that make them return them, into (n, 2) arrays."""

import math
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import namespace, to_host
from .._core.layout import Array
from .._files.source import Origin
from .._files.tables import bars
from .._files.tables.table import LOST_DIGITS, loses_digits
from .._gpu import runtime
from .objects import real_array
from .points import as_float, is_plain, refuse_rows
from .tables import Named, align, as_table, bars_of
from .times import is_time

_A_DIAGRAM = np.empty((0, 2))


class _Graded(NamedTuple):
    """Bars by homology dimension."""

    parts: dict[int, Array]
    computed: int | None = None  # how many dimensions were looked at, where that is known


def checked_dimension(value: Any) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"dimension must be an integer or None, not {value!r}")
    if int(value) < 0:
        raise ValueError(f"dimension must be at least 0, not {value!r}")
    return int(value)


def checked_exponent(name: str, value: Any) -> float:
    """An `order` or an `internal_p`, which is 1, 2 or inf."""
    if isinstance(value, bool) or not (
        isinstance(value, float | numbers.Real) and value in (math.inf, 1, 2)
    ):
        raise ValueError(f"{name} must be 1, 2 or inf, not {value!r}")
    return math.inf if value == math.inf else int(value)  # type: ignore[arg-type]


def diagrams(dimension: int | None, strict: bool = False, /, **given: Any) -> list[Array]:
    """The bars of one homology dimension of each. Infinite ends are allowed.

    Unless it is `strict`, diagrams with no dimensions are taken to have only the one that is asked.
    """
    arrays = list(given.values())
    if dimension is None and all(
        is_plain(x, _A_DIAGRAM) and np.count_nonzero(x[:, 0] <= x[:, 1]) == len(x) for x in arrays
    ):
        return arrays
    held = {name: _unpack(name, value, dimension) for name, value in given.items()}
    align(held, by_name=False)
    graded = {name: value for name, value in held.items() if isinstance(value, _Graded)}
    present = sorted({k for value in graded.values() for k, x in value.parts.items() if len(x)})
    if dimension is None and len(present) > 1:
        raise ValueError(f"the diagrams have {bars.several_dimensions(present)}")
    wanted = (present or [0])[0] if dimension is None else dimension
    for name, (parts, computed) in graded.items():
        if computed is not None and wanted >= computed:
            raise ValueError(f"{name} lists only the dimensions up to {computed - 1}, not {wanted}")
        held[name] = parts.get(wanted, _A_DIAGRAM)
    arrays = [_checked(name, value) for name, value in held.items()]
    if strict and dimension is not None and not graded and arrays and all(map(len, arrays)):
        raise ValueError(bars.UNGRADED)
    return arrays


def _unpack(name: str, value: Any, dimension: int | None) -> Array | Named | _Graded:
    if isinstance(value, Mapping) and "dgms" in value:  # all that ripser returns
        value = value["dgms"]
    if isinstance(value, np.ndarray) and value.dtype == object and value.ndim:
        value = value.tolist()
    if isinstance(value, list | tuple) and value:
        if all(map(_is_gudhis, value)):
            return _by_dimension(name, real_array(name, [(*bar, k) for k, bar in value]))
        if all(map(_is_a_list_of_bars, value)):
            return _Graded({k: real_array(name, part) for k, part in enumerate(value)}, len(value))
    if not (table := as_table(name, value)):
        return _by_shape(name, real_array(name, value))
    named = bars_of(table, dimension is not None)
    if named.certain:
        return _by_shape(name, _stacked(name, named.pick([-2, -1, 0][: len(named.names)])))
    return named if len(named.names) == 2 else _by_shape(name, _stacked(name, named))


def _is_gudhis(row: Any) -> bool:
    """Whether a row is GUDHI's (dimension, (birth, death))."""
    paired = isinstance(row, tuple | list) and len(row) == 2
    return paired and isinstance(row[0], numbers.Integral) and _width(row[1]) == 2


def _is_a_list_of_bars(part: Any) -> bool:
    return _width(part) == 0 or (_width(part) is not None and _width(part[0]) == 2)


def _width(value: Any) -> int | None:
    sized = isinstance(value, tuple | list) or getattr(value, "ndim", 0) > 0
    return len(value) if sized else None


def _stacked(name: str, named: Named) -> Array:
    return np.stack([_doubles(name, real_array(name, part)) for part in named.columns], axis=1)


def _by_shape(name: str, array: Array) -> Array | _Graded:
    if array.ndim == 3 and array.shape[2] == 2 and len(array):
        return _Graded(dict(enumerate(array)), len(array))
    if array.ndim == 3 and array.shape[2] == 3 and len(array) > 1:
        raise ValueError(
            f"{name} holds {len(array):,} diagrams; pass one, or give all to pairwise_distances"
        )
    if array.ndim in (2, 3) and array.shape[-1] == 3:
        return _by_dimension(name, array.reshape(-1, 3))
    return array


def _by_dimension(name: str, triples: Array) -> _Graded:
    with runtime.device_of(triples):
        dimensions = to_host(triples[:, 2])
        if not bars.are_dimensions(dimensions):
            raise ValueError(
                f"{name} must have a (birth, death) or a (birth, death, dimension) row for each "
                f"bar, but its shape is {triples.shape} and its last column is not a dimension"
            )
        return _Graded(
            {int(k): triples[triples[:, 2] == k, :2] for k in np.unique(dimensions).tolist()}
        )


def _doubles(name: str, array: Array) -> Array:
    if is_time(array):
        raise TypeError(f"{name} must hold real numbers, but its dtype is {array.dtype}")
    if loses_digits(array):
        raise ValueError(f"{name}: {LOST_DIGITS}")
    return as_float(array)


def _checked(name: str, value: Array | Named) -> Array:
    array = _stacked(name, value) if isinstance(value, Named) else value
    if array.size and (array.ndim != 2 or array.shape[1] != 2):
        raise ValueError(
            f"{name} must have a (birth, death) row for each bar, but its shape is {array.shape}"
        )
    with runtime.device_of(array):
        array = _doubles(name, array).reshape(array.size // 2, 2)
        refuse_rows(name, namespace(array).isnan(array), array, "has a NaN")
        bars.refuse_perseus(Origin(name), array)
    return array
