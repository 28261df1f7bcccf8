"""Columns that a format names and types, so that nothing about their layout need be guessed."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from .._core.layout import Array
from .source import Origin
from .table import LOST_DIGITS, labels, loses_digits


class Fields:
    def __init__(
        self,
        origin: Origin,
        names: list[str] | int,
        column: Callable[[int], Array],
        numeric: Sequence[bool] | None = None,
    ) -> None:
        """`names` is only their number if there are none. `column` reads one, when it is wanted."""
        self.names = None if isinstance(names, int) else names
        self.width = names if isinstance(names, int) else len(names)
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self._origin, self._column, self._numeric = origin, column, numeric

    def is_numeric(self, column: int) -> bool:
        return self._numeric is None or self._numeric[column]

    def columns(self, chosen: Sequence[int]) -> list[Array]:
        for k, name in zip(chosen, labels(self.names, chosen), strict=True):
            if not self.is_numeric(k):
                raise self._origin.error(f"column {name} does not hold one real number a row")
        return [self._column(k) for k in chosen]

    def values(self, chosen: Sequence[int]) -> Array:
        columns = self.columns(chosen)
        if any(map(loses_digits, columns)):
            self.doubts.append(LOST_DIGITS)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.stack(columns, axis=1, dtype=np.float64, casting="unsafe")


def named_arrays(origin: Origin, arrays: Mapping[str, Array]) -> Fields:
    columns = list(arrays.values())
    numeric = [array.dtype.kind in "biuf" and array.ndim == 1 for array in columns]
    if not any(numeric):
        raise origin.error("none of its fields holds one real number for each point")
    return Fields(origin, list(arrays), columns.__getitem__, numeric)


def array_fields(origin: Origin, array: Array) -> Fields:
    """The fields of a structured array, or the columns of a plain one."""
    if array.dtype.names and array.ndim == 1:
        return named_arrays(origin, {name: array[name] for name in array.dtype.names})
    if array.dtype.kind not in "biuf" or array.ndim not in (1, 2) or not all(array.shape[1:]):
        raise origin.error(
            f"it should hold real numbers of shape (n, d), not {array.dtype} of shape {array.shape}"
        )
    table = array if array.ndim == 2 else array[:, None]
    if table.shape[1] > 10_000:
        raise origin.error(
            f"its shape is {array.shape}, but a point has at most 10,000 coordinates"
        )
    return Fields(origin, table.shape[1], table.T.__getitem__)
