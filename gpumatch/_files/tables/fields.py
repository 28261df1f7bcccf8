"""The one type of a table, whether it comes from a file or an object."""

import contextlib
import itertools
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..._core.layout import Array
from ..._core.lazy import lazy_property
from ..source import Origin
from .names import Columns, is_id, requested
from .table import LOST_DIGITS, loses_digits
from .units import unit_in

SAMPLE = 200  # rows from which a layout is worked out
_MOST_KEYS = 8  # columns that are tried as the names of the rows
HEAD = 1000  # rows that show whether a column has repeats


def is_range_index(index: Any) -> bool:
    """Whether it is pandas' default index, which only counts the rows."""
    return hasattr(index, "step")


def ids_in(index: Any) -> Array | None:
    """The names in pandas' index, or None if there is none or it is the default one."""
    if index is None or (
        is_range_index(index) and (index.start, index.step, index.name) == (0, 1, None)
    ):
        return None
    return index.to_numpy()


def repeats(head: Sequence[object]) -> bool:
    """Whether a column's first cells leave room for it to be a column of groups."""
    plain = [cell for cell in head if isinstance(cell, str | bytes) or not hasattr(cell, "__len__")]
    return len(plain) == len(head) and 10 * len(set(plain)) <= 9 * len(head)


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
        self.geometries: dict[int, Any] = {}  # the columns that are declared to be such
        self.measured: set[int] = set()  # those of them whose third number is no coordinate
        self.primary: int | None = None  # the one of them that stands for the row
        self.system: Any = None  # the reference system of its coordinates
        self.lines: Sequence[int] | None = None  # in text, the number of each row's line
        self.blanks: list[int] = []  # in text, the lines that have cells, all of them empty
        self.row_index: Any = None  # pandas' index
        self.headings: list[Any] | None = None  # a frame's names, in their own types
        self.only_numbers = False  # it is a data frame that has no other columns
        self.editable = False  # It is text, a workbook or a frame, to which people add totals.
        self.deleted: Array | None = None  # flags of the rows that the format says are no points
        self.notes: list[str] = []  # what was passed over
        # Each of these is an error unless the user picks the columns, or puts this one to use.
        self.caveats: dict[str, int | None] = {}
        self.origin, self.column, self._numeric = origin, column, numeric

    def is_numeric(self, column: int) -> bool:
        return self._numeric is None or self._numeric[column]

    def name(self, column: int) -> str:
        return (self.names and self.names[column]) or str(column)

    def titles(self, among: Sequence[int]) -> list[str]:
        """The names of some columns, or for want of names their positions."""
        return list(map(self.name, among))

    def named(self, among: Sequence[int]) -> list[str]:
        """The names of some columns, or nothing if the table has no header."""
        return [self.names[k] for k in among] if self.names else []

    def listed(self, among: Sequence[int]) -> str:
        return ", ".join(self.titles(among[:12])) + ", ..." * (len(among) > 12)

    def free(self, reserved: Collection[int] = ()) -> list[int]:
        return sorted(set(range(self.width)) - {*reserved, *self.masks.values()})

    def requested(self, columns: Columns) -> list[int]:
        return requested(self.origin, columns, self.names, self.width)

    def refuse_caveats(self, reserved: Collection[int] = ()) -> None:
        for cause, column in self.caveats.items():
            if column not in reserved:
                raise self.origin.error(f"{cause}, {self.origin.ask}")

    def is_id(self, column: int) -> bool:
        """Whether a column is declared to be ids, or is named so and holds no fractions."""
        if column in self.index or not (self.names and is_id(self.names[column], first=not column)):
            return column in self.index
        fractions = (re.fullmatch(r"-?\d+[.,]\d*[1-9]0*", str(x)) for x in self.sample(column))
        return not (self.names[column] and any(fractions))

    def names_rows(self, column: int) -> bool:
        """Whether a column has ids or plain text, and its first cells are all different."""
        if column in self.geometries or (self.is_numeric(column) and not self.is_id(column)):
            return False
        cells = self.sample(column)
        plain = all(isinstance(x, str | int | float) and x != "" for x in cells)
        return self.is_id(column) or (plain and len(set(cells)) == len(cells) > 0)

    def row_names(self, among: Sequence[int]) -> list[list[Any]]:
        """Each list of names that the table has for its rows."""
        index = [] if self.row_index is None else [self.row_index.tolist()]
        naming = itertools.islice(filter(self.names_rows, among), _MOST_KEYS)
        return index + [self.column(k).tolist() for k in naming]

    def file_rows(self, size: int) -> Array:
        """The number of each row, from 0. pandas writes a row of NaN as its delimiters alone."""
        return np.arange(size) + (
            np.searchsorted(self.blanks, self.lines or ()) if self.blanks else 0
        )

    def declare_system(self, system: Any) -> None:
        """Take a reference system, and its unit for the first two columns."""
        self.system = system
        if axes := getattr(system, "axis_info", None):
            self.units |= dict.fromkeys(range(2), axes[0].unit_name)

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

    def cells(self, chosen: Sequence[int]) -> list[Array]:
        """Columns as they stand."""
        return list(map(self.column, chosen))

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
        places = {name: k for k, name in enumerate(names)}
        return {places[name]: k for name, k in flags if name in places}

    def masked_rows(self, column: int) -> Array:
        if column not in self.masks:
            return np.arange(0)
        flags = np.char.lower(self.column(self.masks[column]).astype(str))
        return np.flatnonzero(np.isin(flags, ("true", "1")))

    def derived(self, names: Sequence[str], values: Array, note: str) -> "Fields":
        """A table of the coordinates that one of this one's columns holds."""
        table = axes(self.origin, values, names)
        table.notes, table.lines = [*self.notes, note], self.lines
        return table

    def values(self, chosen: Sequence[int]) -> Array:
        """Columns of numbers, as one array of doubles. A masked value is NaN."""
        values = self._stored(chosen)
        for column, k in enumerate(chosen if self.masks else ()):
            values[self.masked_rows(k), column] = np.nan
        return values

    def _stored(self, chosen: Sequence[int]) -> Array:
        columns = self.columns(chosen)
        if odd := [k for k, x in zip(chosen, columns, strict=True) if x.dtype.kind in "cmM"]:
            name = self.name(odd[0])
            raise TypeError(f"{self.origin.name}: column {name} must hold real numbers")
        if any(map(loses_digits, columns)):
            raise self.origin.error(LOST_DIGITS)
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
