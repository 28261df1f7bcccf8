"""Objects that are tables: data frames, structured and labelled arrays, geometry and scans."""

import datetime
import functools
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.layout import Array
from .._core.warn import warn
from .._files.formats.extras import las_fields
from .._files.source import Origin, Purpose
from .._files.tables import bars, groups
from .._files.tables.declarations import read_arrows_schema, system_of
from .._files.tables.fields import SAMPLE, Fields, array_fields
from .._files.tables.lists import holds_lists
from .._files.tables.names import ASK, by_name
from .._files.tables.pairs import Axes, mismatches, same_order
from .._files.tables.roles import assign_roles
from .._files.tables.table import NO_POINTS
from .._files.tables.unused import doubts_of_unused
from .objects import as_array, libraries_of, real_array, unit_of

_SELECT = "select the columns first"
_VALUE = numbers.Number | datetime.date | datetime.timedelta | np.datetime64


class Named(NamedTuple):
    """The columns of a table that are its values, each in a type of its own."""

    axes: Axes
    columns: list[Array]
    reserved: Mapping[str, Array] = {}  # the columns that were named as labels or as amounts
    certain: bool = True  # their roles are named, and not guessed

    @property
    def names(self) -> list[str]:
        return self.axes.names

    def pick(self, chosen: list[int]) -> "Named":
        return self._replace(axes=self.axes.pick(chosen), columns=[self.columns[k] for k in chosen])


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
        _read_declarations(table, value)
        return table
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
    if libraries & {"pandas", "polars", "pyarrow"} and hasattr(value, "__array__"):
        table = _of_columns(name, [(getattr(value, "name", None) or "values", value)])
        return table if holds_lists(table, 0) else None
    return None


def values_of(
    name: str,
    table: Fields,
    purpose: Purpose,
    amounts: Sequence[str] = (),
    label: Sequence[str] | bool = False,
    dimension: bool = False,
) -> Named:
    """The columns that serve the purpose; on the globe, in degrees. It warns of any doubts.

    `amounts` names any columns of masses, capacities or penalties. `label` names the columns of
    labels, or is True if they are given apart. `dimension` says that one was asked of a diagram.
    """
    names = [table.name(k) for k in range(table.width)]
    of_labels = [] if isinstance(label, bool) else [x for x in label if x in names]
    held = {x: _unmasked(table, names.index(x)) for x in (*of_labels, *amounts) if x in names}
    reserved = list(map(names.index, held))
    labels = groups.joined([held[x] for x in of_labels])
    if not all(map(table.is_numeric, reserved)):  # The others are as if these were not there.
        table.all_count = all(table.is_numeric(k) for k in range(table.width) if k not in reserved)
    try:
        roles = assign_roles(table, purpose, None, reserved)
    except ValueError as error:
        raise ValueError(str(error).replace(ASK, _SELECT)) from None
    own, chosen, unused = roles.table, roles.values, roles.unused(table, reserved)
    columns = [real_array(f"{name} (column {own.name(k)!r})", _unmasked(own, k)) for k in chosen]
    if purpose is Purpose.DIAGRAM and dimension and len(chosen) == 2:
        bars.refuse_unused_dimensions(table, unused)
    if columns and not len(columns[0]) and purpose in (Purpose.POINTS, Purpose.GLOBE):
        own.doubts[:] = [NO_POINTS]
    elif (unused or table.levels) and label is not True and purpose is not Purpose.COSTS:
        numbers = [x.astype(float) for x in columns if x.dtype.kind in "biuf"]
        values = np.stack(numbers or [np.full(len(columns[0]), np.nan)], axis=1)
        within = columns[0] if purpose is Purpose.DIAGRAM and len(chosen) == 3 else labels
        own.doubts += doubts_of_unused(table, unused, values, purpose, within)
    for doubt in own.doubts:
        warn(f"{name}: {doubt.replace(ASK, _SELECT)}")
    for k, factor in enumerate(roles.factors):
        columns[k] = columns[k].astype(float) * factor if factor != 1 else columns[k]
    units = [None if roles.factors else own.unit(k) for k in chosen]
    return Named(Axes(list(map(own.name, chosen)), units, own.system), columns, held, roles.certain)


def _unmasked(table: Fields, column: int) -> Array:
    if len(masked := table.masked_rows(column)):
        raise table.origin.error(
            f"column {table.name(column)} is masked in row {masked[0]}; drop or fill such rows"
        )
    return table.column(column)


def align(given: dict[str, Any]) -> None:
    """Put the columns of each that is `Named` in the order of the first one's names."""
    named = [(name, x) for name, x in given.items() if isinstance(x, Named) and len(x.columns[0])]
    for name, value in named[1:]:
        first, wanted = named[0]
        if order := same_order(wanted.names, value.names):
            given[name] = value = value.pick(order)
        for doubt in mismatches((first, name), wanted.axes, value.axes):
            warn(doubt)


def in_order_of(points: Any, values: Any, name: str) -> Any:
    """A pandas Series with a value for each point, in the order of the points' own index."""
    if not (hasattr(values, "reindex") and hasattr(values, "iloc") and hasattr(points, "iloc")):
        return values
    wanted, held = points.index, values.index
    if len(wanted) != len(held) or wanted.equals(held):
        return values
    if held.is_unique and wanted.is_unique and wanted.isin(held).all():
        return values.reindex(wanted)
    if not any(np.array_equal(x, np.arange(len(x))) for x in (wanted, held)):
        warn(f"{name} has another index than its points, and so is taken by position")
    return values


def _read_declarations(table: Fields, frame: Any) -> None:
    if hasattr(frame, "column_names"):
        read_arrows_schema(table, list(frame.schema), frame.schema.metadata or {})
    if (active := getattr(frame, "active_geometry_name", None)) in (table.names or ()):
        table.primary = (table.names or []).index(str(active))
    for level in filter(None, frame.index.names if hasattr(frame, "iloc") else ()):
        table.levels.append((str(level), np.asarray(frame.index.get_level_values(level))))


def _of_columns(name: str, items: list[tuple[Any, Any]]) -> Fields:
    @functools.cache
    def column(k: int) -> Array:
        return as_array(f"{name} (column {items[k][0]!r})", items[k][1])

    def holds_numbers(k: int) -> bool:
        kind = getattr(getattr(items[k][1], "dtype", None), "kind", None) or column(k).dtype.kind
        if kind not in "SU" and column(k).ndim > 1:
            return False
        if kind != "O":
            return kind not in "SU"
        return not len(column(k)) or any(
            isinstance(cell, _VALUE) and cell == cell for cell in column(k)[:SAMPLE].tolist()
        )

    names = [str(label) for label, _ in items]
    table = Fields(Origin(name), names, column, list(map(holds_numbers, range(len(items)))))
    for k, (_, part) in enumerate(items):
        if "geopandas" in libraries_of(part):
            table.geometries[k] = system_of(part.crs)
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
