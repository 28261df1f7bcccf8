"""The one type of a table, whether it comes from a file or an object."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._core.layout import Array
from ..._core.lazy import lazy_property
from ..source import Origin
from .groups import repeats
from .table import LOST_DIGITS, labels, loses_digits
from .units import unit_in

SAMPLE = 200  # rows from which a layout is worked out
HEAD = 1000  # rows that show whether a column has repeats


class System(NamedTuple):
    """A coordinate reference system."""

    definition: Any  # pyproj's; or without that, as it was declared
    name: str
    unit: str | None  # None if it is unread
    geographic: bool
    from_greenwich: bool

    def is_same(self, other: "System") -> bool:
        if hasattr(self.definition, "equals") and hasattr(other.definition, "equals"):
            return self.definition.equals(other.definition, ignore_axis_order=True)
        return bool(self.definition == other.definition)


class Fields:
    """Columns, each with perhaps a name and a unit, and values that are read when wanted."""

    def __init__(
        self,
        origin: Origin,
        names: list[str] | int,
        column: Callable[[int], Array],
        numeric: Sequence[bool] | None = None,
    ) -> None:
        """`names` is only their number if there are none."""
        self.names = None if isinstance(names, int) else names
        self.width = names if isinstance(names, int) else len(names)
        self.units: dict[int, str] = {}  # those that are declared apart from the names
        self.index: set[int] = set()  # the columns that are declared to label the rows
        self.levels: list[tuple[str, Array]] = []  # the named levels of pandas' index
        self.geometries: dict[int, System | None] = {}  # the columns that are declared to be such
        self.measured: set[int] = set()  # those of them whose third number is no coordinate
        self.primary: int | None = None  # the one of them that stands for the row
        self.system: System | None = None  # of a table of nothing but a geometry's coordinates
        self.lines: Sequence[int] | None = None  # in text, the number of each row's line
        self.all_count = False  # in a data frame of numbers, every column is a value
        self.notes: list[str] = []  # what was passed over
        self.doubts: list[str] = []  # what may not be as the user means it
        self.if_unused: dict[int, str] = {}  # a doubt for a column that should be put to use
        self.origin, self.column, self._numeric = origin, column, numeric

    def is_numeric(self, column: int) -> bool:
        return self._numeric is None or self._numeric[column]

    def name(self, column: int) -> str:
        return labels(self.names, [column])[0]

    def unit(self, column: int) -> str | None:
        return self.units.get(column) or unit_in(self.name(column))

    def sample(self, column: int) -> list[Any]:
        return list(self.column(column)[:SAMPLE].tolist())

    def columns(self, chosen: Sequence[int]) -> list[Array]:
        """Columns of numbers, each in its own type."""
        for k in chosen:
            if not self.is_numeric(k):
                raise self.origin.error(
                    f"column {self.name(k)} does not hold one real number a row"
                )
        return [self.column(k) for k in chosen]

    def repeating(self, among: Sequence[int]) -> Iterator[tuple[str, Array]]:
        """The name and the cells of each column that has repeats."""
        for k in among:
            with contextlib.suppress(ValueError):  # one that cannot be read is still only unused
                if self.column(k).ndim == 1 and repeats(self.column(k)[:HEAD].tolist()):
                    yield self.name(k), self.column(k)

    @lazy_property
    def masks(self) -> dict[int, int]:
        """Astropy stores a masked value as any number, with a flag in a column NAME.mask."""
        names = self.names or []
        flags = [(name[:-5], k) for k, name in enumerate(names) if name.endswith(".mask")]
        return {names.index(name): k for name, k in flags if name in names}

    def masked_rows(self, column: int) -> Array:
        if column not in self.masks:
            return np.arange(0)
        flags = np.char.lower(self.column(self.masks[column]).astype(str))
        return np.flatnonzero(np.isin(flags, ("true", "1")))

    def derived(self, names: Sequence[str], values: Array, note: str) -> "Fields":
        """A table of the coordinates that one of this one's columns holds."""
        table = axes(self.origin, values, names)
        table.notes, table.doubts, table.lines = [*self.notes, note], self.doubts, self.lines
        return table

    def values(self, chosen: Sequence[int]) -> Array:
        """Columns of numbers, as one array of doubles. A masked value is NaN."""
        values = self._stored(chosen)
        for column, k in enumerate(chosen if self.masks else ()):
            values[self.masked_rows(k), column] = np.nan
        return values

    def _stored(self, chosen: Sequence[int]) -> Array:
        columns = self.columns(chosen)
        if any(map(loses_digits, columns)):
            self.doubts.append(LOST_DIGITS)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.stack(columns, axis=1, dtype=np.float64, casting="unsafe")


class Cloud(Fields):
    """Of a format that holds one set, so that no column parts it into several."""

    def repeating(self, among: Sequence[int]) -> Iterator[tuple[str, Array]]:
        return iter(())


def axes(origin: Origin, points: Array, names: Sequence[str] = "xyz") -> Fields:
    """A table of one cloud, which has only numbers."""
    return Cloud(origin, list(names[: points.shape[1]]), points.T.__getitem__)


def named_arrays(origin: Origin, arrays: Mapping[str, Array]) -> Fields:
    columns = list(arrays.values())
    numeric = [array.dtype.kind in "biuf" and array.ndim == 1 for array in columns]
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
