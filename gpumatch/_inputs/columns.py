"""Options that have a value for each point, when the points are tables.

Such an option may be the name of a column, or a pandas Series in another order than its frame.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._core.layout import Array
from .._files.source import Origin
from .._files.tables import names as naming
from .._files.tables.matrices import CostTable
from .labels import LabelColumns
from .objects import libraries_of
from .points import PointSets
from .tables import Named, in_order_of, joined

_SIDES = {"mass_a": "a", "mass_b": "b", "capacity": "b", "penalty": "ab", "labels": "ab"}


def label_names(value: Any) -> tuple[str, ...]:
    """The columns that `labels` names. There are none if it holds the labels themselves."""
    if isinstance(value, str):
        return (value,)
    named = isinstance(value, list | tuple) and all(isinstance(x, str) for x in value)
    return tuple(value) if named else ()


def amount_names(given: dict[str, Any], points: dict[str, Any]) -> tuple[str, ...]:
    """The columns that the options name, or that were taken from their tables to serve as such."""
    found = []
    for option, sides in _SIDES.items():
        value = given.get(option)
        if value is not None and not (option == "labels" and label_names(value)):
            parts = _for_sides(value, sides)
            found += [column_named(x, points[side]) for x, side in zip(parts, sides, strict=True)]
    return tuple(filter(None, dict.fromkeys(found)))


def column_named(value: Any, points: Any) -> str | None:
    """The column that some values name or come from, unless it is plainly a coordinate."""
    if isinstance(value, str) or not isinstance(name := getattr(value, "name", None), str):
        return value if isinstance(value, str) else None
    held = list(map(str, getattr(points, "column_names", getattr(points, "columns", ()))))
    numeric = name in held and np.asarray(value).dtype.kind not in "OSU"
    return name if numeric and held.index(name) not in _axes(held) else None


def _axes(names: list[str]) -> set[int]:
    return {*(naming.by_name(Origin("the points"), names) or ()), *naming.family(names)}


def _for_sides(value: Any, sides: str) -> list[Any]:
    """An option's value for each of its sides. One value may serve both."""
    is_pair = len(sides) == 2 and isinstance(value, list | tuple) and len(value) == 2
    return list(value) if is_pair else [value] * len(sides)


def with_columns(given: dict[str, Any], points: dict[str, Any], sets: PointSets) -> dict[str, Any]:
    """The options, with its values in the place of each column's name, and each Series in order."""
    if names := label_names(given.get("labels")):
        given = given | {"labels": [label_columns(names, side, sets) for side in "ab"]}
    return _resolved(
        given, lambda option, x, side: for_each_point(option, x, side, points[side], sets)
    )


def with_names(given: dict[str, Any], costs: CostTable) -> dict[str, Any]:
    """The options of a matrix, with each Series in the order of its rows or its columns."""
    if not any(costs.keys):
        return given
    return _resolved(
        given, lambda name, x, side: joined(name, x, costs.keys[side == "b"], bool(costs.ends))
    )


def _resolved(given: dict[str, Any], resolve: Callable[[str, Any, str], Any]) -> dict[str, Any]:
    changed = {}
    for option, sides in _SIDES.items():
        parts = [] if given.get(option) is None else _for_sides(given[option], sides)
        found = [resolve(option, part, side) for part, side in zip(parts, sides, strict=False)]
        if any(map(operator.is_not, found, parts)):
            changed[option] = found[0] if len(sides) == 1 else found
    return given | changed


def label_columns(names: Sequence[str], side: str, sets: PointSets) -> LabelColumns:
    return LabelColumns([_column("labels", name, side, sets) for name in names])


def for_each_point(option: str, value: Any, side: str, points: Any, sets: PointSets) -> Any:
    """One side's values of an option: a column by its name, or those given, in the right order."""
    if isinstance(value, str):
        return _column(option, value, side, sets)
    value = in_order_of(points, value, option)
    table = sets.tables.get(side) if option != "labels" else None
    if table and (name := _coordinate_like(value, table)):
        raise ValueError(
            f"{option} is the column {name!r} of {side}, which may or may not be a coordinate. If "
            f"it is none, give {option}={name!r}; if it is one, give {side} as an array"
        )
    return value


def _column(option: str, name: str, side: str, sets: PointSets) -> Array:
    if side not in sets.tables or name not in sets.tables[side].reserved:
        kind = ValueError if side in sets.tables or option == "labels" else TypeError
        values = "labels=(for_a, for_b)" if option == "labels" else "numbers"
        raise kind(
            f"{option}={name!r} names a column, but {side} is no table with that column; give "
            f"tables that have it, or {values}"
        )
    return sets.tables[side].reserved[name]


def _coordinate_like(value: Any, table: Named) -> str | None:
    """The column, taken as a coordinate only for holding numbers, that is a multiple of these."""
    arrays = libraries_of(value) & {"numpy", "pandas", "polars", "pyarrow", "astropy"}
    if table.certain or naming.are_alike(table.names) or not arrays:
        return None
    amounts = np.asarray(value).ravel()
    if amounts.dtype.kind not in "biuf" or len(amounts) < 3 or (amounts == amounts[0]).all():
        return None
    top = amounts.argmax()
    for name, column in zip(table.names, table.columns, strict=True):
        if column.dtype.kind in "biuf" and column.shape == amounts.shape and column[top]:
            with np.errstate(all="ignore"):
                if np.allclose(column / column[top], amounts / amounts[top], 1e-6, 0):
                    return name
    return None
