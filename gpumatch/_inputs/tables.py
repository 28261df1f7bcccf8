"""Objects that are tables: data frames, structured and labelled arrays, geometry and scans."""

import datetime
import functools
import numbers
from typing import Any, NamedTuple

import numpy as np

from .._core.layout import Array
from .._core.warn import warn
from .._files.formats.extras import las_fields
from .._files.source import Origin, Purpose
from .._files.tables.fields import SAMPLE, Fields, array_fields
from .._files.tables.names import ASK, by_name, mismatch, same_order
from .._files.tables.roles import assign_roles
from .objects import as_array, libraries_of, real_array, unit_of

_VALUE = numbers.Number | datetime.date | datetime.timedelta | np.datetime64


class Named(NamedTuple):
    """The columns of a table that are its values, each in a type of its own."""

    names: list[str]
    columns: list[Array]
    units: list[str | None]
    labels: Array | None = None

    def pick(self, chosen: list[int]) -> "Named":
        return Named(*([part[k] for k in chosen] for part in self[:3]))  # type: ignore[arg-type]


def columns_of(value: Any) -> list[tuple[Any, Any]] | None:
    """The names and columns of a data frame of pandas, polars or Arrow; None for anything else."""
    if hasattr(value, "get_columns") and hasattr(value, "height"):
        return [(column.name, column) for column in value.get_columns()]
    if hasattr(value, "column_names") and hasattr(value, "schema"):
        return list(zip(value.column_names, value.columns, strict=True))
    if hasattr(value, "iloc") and hasattr(type(value), "columns"):
        return [(label, value.iloc[:, k]) for k, label in enumerate(value.columns)]
    return None


def as_table(name: str, value: Any) -> Fields | None:
    """The object as a table, or None if it is a plain array or nothing that we know."""
    libraries = libraries_of(value)
    if items := columns_of(value) or _labelled(value):
        table = _of_columns(name, items)
        table.all_count = all(map(table.is_numeric, range(table.width)))
        return None if any(table.column(k).ndim != 1 for k in range(table.width)) else table
    if "astropy" in libraries and hasattr(value, "colnames"):
        return _of_columns(name, list(value.columns.items()))
    if "laspy" in libraries and hasattr(value, "point_format"):
        scaled = hasattr(value, "header") or hasattr(value, "scales")
        return las_fields(Origin(name), value) if scaled else as_table(name, value.array)
    if isinstance(value, np.ndarray) and value.dtype.names:
        return array_fields(Origin(name), as_array(name, value))
    listed = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1)
    if "geopandas" in libraries or (listed and len(value) and hasattr(value[0], "wkb")):
        return _of_columns(name, [("geometry", value)])
    return None


def values_of(name: str, table: Fields, purpose: Purpose, label: str | None = None) -> Named:
    """The columns that serve the purpose; on the globe, in degrees. It warns of any doubts."""
    reserved = [k for k in range(table.width) if table.name(k) == label][:1]
    labels = table.column(reserved[0]) if reserved else None
    if reserved and not table.is_numeric(reserved[0]):  # the others are as if it were not there
        table.all_count = all(table.is_numeric(k) for k in range(table.width) if k != reserved[0])
    try:
        table, chosen, _, _, factors = assign_roles(table, purpose, None, reserved)
    except ValueError as error:
        raise ValueError(str(error).replace(ASK, "select the columns first")) from None
    for doubt in table.doubts:
        warn(f"{name}: {doubt.replace(ASK, 'select the columns first')}")
    columns = [real_array(f"{name} (column {table.name(k)!r})", table.column(k)) for k in chosen]
    for k, factor in enumerate(factors):
        columns[k] = columns[k].astype(float) * factor if factor != 1 else columns[k]
    units = [None if factors else table.unit(k) for k in chosen]
    return Named(list(map(table.name, chosen)), columns, units, labels)


def align(given: dict[str, Any]) -> None:
    """Put the columns of each that is `Named` in the order of the first one's names."""
    named = [(name, value) for name, value in given.items() if isinstance(value, Named)]
    for name, value in named[1:]:
        first, wanted = named[0]
        if order := same_order(wanted.names, value.names):
            given[name] = value = value.pick(order)
        if doubt := mismatch((first, wanted.names, wanted.units), (name, value.names, value.units)):
            warn(doubt)


def _of_columns(name: str, items: list[tuple[Any, Any]]) -> Fields:
    @functools.cache
    def column(k: int) -> Array:
        return as_array(f"{name} (column {items[k][0]!r})", items[k][1])

    def holds_numbers(k: int) -> bool:
        kind = getattr(getattr(items[k][1], "dtype", None), "kind", None) or column(k).dtype.kind
        if kind != "O":
            return kind not in "SU"
        return not len(column(k)) or any(
            isinstance(cell, _VALUE) and cell == cell for cell in column(k)[:SAMPLE].tolist()
        )

    names = [str(label) for label, _ in items]
    table = Fields(Origin(name), names, column, list(map(holds_numbers, range(len(items)))))
    for k, (_, part) in enumerate(items):
        if system := getattr(part, "crs", None):
            table.units[k] = "deg" if system.is_geographic else system.name
        elif (unit := unit_of(part)) is not None:
            table.units[k] = str(unit)
    return table


def _labelled(value: Any) -> list[tuple[Any, Any]] | None:
    """The columns of xarray's matrix, along the axis whose labels are the names of coordinates."""
    if "xarray" not in libraries_of(value) or getattr(value, "ndim", 0) != 2:
        return None
    labels = [value[axis].values.tolist() for axis in value.dims]
    named = [len(x) > 0 and isinstance(x[0], str) for x in labels]
    across = named[0] and len(labels[0]) <= 3 and by_name(Origin(""), labels[0])
    if not (across or named[1]):
        return None
    value = value.T if across else value
    return [(label, value[:, k]) for k, label in enumerate(labels[not across])]
