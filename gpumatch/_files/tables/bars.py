"""What files and arrays of bars have in common: dimensions, and marks for an infinite death."""

from collections.abc import Sequence

import numpy as np

from ..._core.layout import Array
from .fields import Fields

PERSEUS = (
    "some deaths are -1, which puts those bars below the diagonal; "
    "Perseus writes -1 for infinity, and if that is meant, replace it with inf"
)
NO_DIMENSIONS = "dimension= (--dimension) cannot be applied, since no column of dimensions is found"
ALL_READ = f"{NO_DIMENSIONS}; every bar is read"


def are_dimensions(column: Array) -> bool:
    return bool(np.isin(column, np.arange(32)).all())


def several_dimensions(present: Sequence[float]) -> str:
    listed = ", ".join(f"{value:g}" for value in present[:10])
    return f"bars of dimensions {listed}; pick one with dimension= (--dimension)"


def may_be_perseus(bars: Array) -> bool:
    below = bars[:, 1] < bars[:, 0]
    return bool(below.any() and (bars[below, 1] == -1).all())


def refuse_unused_dimensions(table: Fields, unused: list[int]) -> None:
    """A dimension was asked for, and no column has that role. Raise if one might have it."""
    for k in unused:
        named = k not in table.index and table.name(k) != str(k)
        if named and (not table.is_numeric(k) or are_dimensions(table.values([k]))):
            raise table.origin.error(
                f"{NO_DIMENSIONS}; if column {table.name(k)} is that, name it dimension, or give "
                "it before the birth and the death in columns= (--columns)"
            )
