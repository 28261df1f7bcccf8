"""What files and arrays of bars have in common: dimensions, and marks for an infinite death."""

from collections.abc import Sequence

import numpy as np

from ..._core.layout import Array

PERSEUS = (
    "some deaths are -1, which puts those bars below the diagonal; "
    "Perseus writes -1 for infinity, and if that is meant, replace it with inf"
)


def are_dimensions(column: Array) -> bool:
    return bool(np.isin(column, np.arange(32)).all())


def several_dimensions(present: Sequence[float]) -> str:
    listed = ", ".join(f"{value:g}" for value in present[:10])
    return f"bars of dimensions {listed}; pick one with dimension= (--dimension)"


def may_be_perseus(bars: Array) -> bool:
    below = bars[:, 1] < bars[:, 0]
    return bool(below.any() and (bars[below, 1] == -1).all())
