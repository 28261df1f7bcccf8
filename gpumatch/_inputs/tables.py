"""Objects that are tables: data frames, structured and labelled arrays, geometry and scans."""

import datetime
import functools
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.layout import Array
from .._files.formats.extras import las_fields
from .._files.source import Origin
from .._files.tables import bars, roles
from .._files.tables.declarations import read_arrows_schema, system_of
from .._files.tables.fields import SAMPLE, Fields, array_fields, is_range_index
from .._files.tables.globe import metric_of
from .._files.tables.joins import order_by_name
from .._files.tables.lists import holds_lists
from .._files.tables.names import by_name
from .._files.tables.pairs import Axes, matched_order, order_by_axis
from .._files.tables.signs import summary_rows
from .objects import as_array, libraries_of, real_array, unit_of

_RENAME = "give them the same names, or pass arrays"
_VALUE = numbers.Number | datetime.date | datetime.timedelta | np.datetime64


class Named(NamedTuple):
    """The columns of a table that are its values, each in a type of its own."""

    axes: Axes
    columns: list[Array]
    reserved: Mapping[str, Array] = {}  # the columns that were named as labels or as amounts
    certain: bool = True  # their roles are named, and not guessed
    others: Sequence[str] = ()  # the names of the numeric columns that are no values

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
        return list(value.items())
    return None


def as_table(name: str, value: Any) -> Fields | None:
    """The object as a table, or None if it is a plain array or nothing that we know."""
    libraries = libraries_of(value)
    if items := columns_of(value) or _labelled(value):
        table = _of_columns(name, items)
        table.only_numbers = all(map(table.is_numeric, range(table.width)))
        table.editable = True
        _read_declarations(table, value)
        _refuse_summary_rows(table)
        return table
    if "astropy" in libraries and hasattr(value, "colnames"):
        return _of_columns(name, list(value.columns.items()))
    if "laspy" in libraries and hasattr(value, "point_format"):
        scaled = hasattr(value, "header") or hasattr(value, "scales")
        return _of_scan(name, value) if scaled else as_table(name, value.array)
    if isinstance(value, np.ndarray) and value.dtype.names:
        return array_fields(Origin(name), as_array(name, value))
    listed = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1)
    if "geopandas" in libraries or (listed and len(value) and hasattr(value[0], "wkb")):
        return _of_columns(name, [("geometry", value)])
    if libraries & {"pandas", "polars", "pyarrow"} and hasattr(value, "__array__"):
        table = _of_columns(name, [(getattr(value, "name", None) or "values", value)])
        return table if holds_lists(table, 0) else None
    return None


def meant_metric(metric: Any, given: Mapping[str, Any]) -> Any:
    """The metric; or for None, great-circle if the sets declare longitude and latitude."""
    if metric is not None:
        return metric
    tables = {
        name: None if type(x) is np.ndarray and not x.dtype.names else as_table(name, x)
        for name, x in given.items()
    }
    if not any(tables.values()):
        return "euclidean"
    filled = (name for name, x in given.items() if hasattr(x, "__len__") and len(x))
    return metric_of(
        {name: roles.declares_globe(x) if (x := tables[name]) else None for name in filled}
    )


def coordinates_of(
    table: Fields, globe: bool, amounts: Sequence[str] = (), label: Sequence[str] | bool = False
) -> Named:
    """The coordinates; on the globe, in degrees.

    `amounts` names any columns of masses, capacities or penalties. `label` names the columns of
    labels, or is True if they are given apart.
    """
    names = table.titles(range(table.width))
    of_labels = [] if isinstance(label, bool) else [x for x in label if x in names]
    held = {x: _unmasked(table, names.index(x)) for x in (*of_labels, *amounts) if x in names}
    reserved = list(map(names.index, held))
    if not all(map(table.is_numeric, reserved)):  # The others are as if these were not there.
        table.only_numbers = all(map(table.is_numeric, table.free(reserved)))
    found = roles.coordinates(table, globe, None, reserved)
    named, unused = _named(found), found.unused(table, reserved)
    roles.refuse_doubtful_values(found, named.columns, any(map(table.is_numeric, unused)))
    labels = None if label is True else [held[x] for x in of_labels]
    roles.warn_of_unused(table, unused, named.columns, labels)
    for k, factor in enumerate(found.factors):
        named.columns[k] = (
            named.columns[k].astype(float) * factor if factor != 1 else named.columns[k]
        )
    others = table.titles([k for k in (*unused, *reserved) if table.is_numeric(k)])
    return named._replace(reserved=held, others=others)


def bars_of(table: Fields, dimension_asked: bool) -> Named:
    named = _named(found := bars.bar_columns(table))
    graded = named.columns[0 if found.certain else -1 :][:1] * (len(named.columns) == 3)
    bars.review_unused(found, graded, dimension_asked)
    return named


def _named(found: roles.Roles) -> Named:
    own, chosen = found.table, found.values
    columns = [
        real_array(f"{own.origin.name} (column {own.name(k)!r})", _unmasked(own, k)) for k in chosen
    ]
    units = [None if found.factors else own.unit(k) for k in chosen]
    return Named(Axes(own.titles(chosen), units, own.system), columns, certain=found.certain)


def _unmasked(table: Fields, column: int) -> Array:
    if len(masked := table.masked_rows(column)):
        raise table.origin.error(
            f"column {table.name(column)} is masked in row {masked[0]}; drop or fill such rows"
        )
    return table.column(column)


def align(given: dict[str, Any], by_name: bool) -> None:
    """Put the columns of each that is `Named` in the order of the first one's.

    Unless they are matched `by_name`, they correspond already, or else have the same names.
    """
    named = [(name, x) for name, x in given.items() if isinstance(x, Named) and len(x.columns[0])]
    for name, value in named[1:]:
        first, wanted = named[0]
        remedy = _RENAME if by_name or order_by_axis(wanted.names, value.names) else None
        given[name] = value.pick(matched_order((first, name), wanted.axes, value.axes, remedy))


def has_index(value: Any) -> bool:
    """Whether it is a Series or a data frame of pandas."""
    return hasattr(value, "reindex") and hasattr(value, "iloc")


def joined(name: str, values: Any, keys: list[list[Any]], spare: bool = False) -> Any:
    """A Series in the order of the rows or columns that `keys` name. Anything else is kept."""
    if not has_index(values) or (is_range_index(values.index) and spare):
        return values
    # A default index only counts, so a column of ids that happens to hold those numbers is no key.
    keys = keys[:1] if is_range_index(values.index) and values.index.name is None else keys
    order = order_by_name(name, values.index.tolist(), keys, spare)
    return values if order is None else values.iloc[order]


def in_order_of(points: Any, values: Any, name: str) -> Any:
    """A Series with a value for each point, joined to the points' index or to a column of ids."""
    if not has_index(values) or (has_index(points) and points.index.equals(values.index)):
        return values
    if table := as_table("the points", points):
        return joined(name, values, table.row_names(table.free()))
    return joined(name, values, [points.index.tolist()] if has_index(points) else [])


def _of_scan(name: str, scan: Any) -> Fields:
    table = las_fields(Origin(name), scan, getattr(scan, "header", None))
    if table.deleted is not None and table.deleted.any():  # To skip them would shift the indices.
        raise table.origin.error(f"it has withheld points; pass {name}[{name}.withheld == 0]")
    return table


def _read_declarations(table: Fields, frame: Any) -> None:
    if hasattr(frame, "column_names"):
        read_arrows_schema(table, list(frame.schema), frame.schema.metadata or {})
    if (active := getattr(frame, "active_geometry_name", None)) in (table.names or ()):
        table.primary = (table.names or []).index(str(active))
    if has_index(frame):
        table.row_index = frame.index
        for level in filter(None, frame.index.names):
            table.levels.append((str(level), np.asarray(frame.index.get_level_values(level))))


def _refuse_summary_rows(table: Fields) -> None:
    texts = [table.column(k)[-SAMPLE:] for k in range(table.width) if not table.is_numeric(k)]
    texts = [x for x in texts if len(x) and isinstance(x[-1], str)]
    texts += [] if table.row_index is None else [table.row_index[-SAMPLE:]]
    if summary_rows([list(map(str, row)) for row in zip(*texts, strict=True)]):
        raise table.origin.error("its last rows look like totals, or statistics such as means")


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
    table.headings = [label for label, _ in items]
    for k, (_, part) in enumerate(items):
        if "geopandas" in libraries_of(part):
            table.geometries[k] = system_of(table.origin, part.crs)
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
