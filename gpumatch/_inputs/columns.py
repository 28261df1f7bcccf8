"""Options that have a value for each point, when the points are tables.

Such an option may be the name of a column, or a pandas Series in another order than its frame.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.layout import Array
from .._core.warn import warn
from .labels import LabelColumns
from .objects import libraries_of
from .points import PointSets
from .tables import Named, in_order_of

_SIDES = {"mass_a": "a", "mass_b": "b", "capacity": "b", "penalty": "ab", "labels": "ab"}


def label_names(value: Any) -> tuple[str, ...]:
    """The columns that `labels` names. There are none if it holds the labels themselves."""
    if isinstance(value, str):
        return (value,)
    named = isinstance(value, list | tuple) and all(isinstance(x, str) for x in value)
    return tuple(value) if named else ()


def amount_names(given: dict[str, Any]) -> tuple[str, ...]:
    """The columns that the masses, the capacity and the penalties name."""
    values = [given.get("mass_a"), given.get("mass_b"), given.get("capacity")]
    values += _both_sides(given.get("penalty"))
    return tuple(dict.fromkeys(x for x in values if isinstance(x, str)))


def _both_sides(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) and len(value) == 2 else [value, value]


def with_columns(given: dict[str, Any], points: dict[str, Any], sets: PointSets) -> dict[str, Any]:
    """The options, with its values in the place of each column's name, and each Series in order."""
    resolved = dict(given)
    for option in (name for name in _SIDES if given.get(name) is not None):
        value, sides = given[option], _SIDES[option]
        if option == "labels" and (names := label_names(value)):
            resolved[option] = [label_columns(names, side, sets) for side in sides]
            continue
        parts = [value] if len(sides) == 1 else _both_sides(value)
        found = [
            for_each_point(option, part, side, points[side], sets)
            for part, side in zip(parts, sides, strict=True)
        ]
        if any(new is not old for new, old in zip(found, parts, strict=True)):
            resolved[option] = found[0] if len(sides) == 1 else found
    return resolved


def label_columns(names: Sequence[str], side: str, sets: PointSets) -> LabelColumns:
    return LabelColumns([_column("labels", name, side, sets) for name in names])


def for_each_point(option: str, value: Any, side: str, points: Any, sets: PointSets) -> Any:
    """One side's values of an option: a column by its name, or those given, in the right order."""
    if isinstance(value, str):
        return _column(option, value, side, sets)
    value = in_order_of(points, value, option)
    table = sets.tables.get(side) if option != "labels" else None
    if table and (name := _coordinate_like(value, table)):
        warn(
            f"{option} is the column {name!r} of {side}, which is also used as a coordinate. If it "
            f"is none, give {option}={name!r}; if it is one, give {side} as an array"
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
    """The coordinate that has the name of some amounts, or of which they are a multiple."""
    if isinstance(name := getattr(value, "name", None), str) and name in table.names:
        return name
    if not libraries_of(value) & {"numpy", "pandas", "polars", "pyarrow", "astropy"}:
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
