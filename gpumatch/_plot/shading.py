"""Chooses the points that a picture shades, to show where the distance is decided."""

from typing import Any

import numpy as np

from .._core.arrays import to_host
from .._core.geometry.metric import EXPONENTS
from .._core.layout import Array

_MOST_AXES = 8  # In more dimensions, the points beyond a witness's reach would be slow to find.

Shaded = tuple[str, Array, str]  # a side, the rows of some of its points, and their legend


def shaded_points(result: Any, sets: list[Array], reach: float) -> Shaded | None:
    """Where the distance is decided: the witness, or the points that it cannot reach, if fewer.

    A witness of most of a set shows nothing. What it lacks is then the other set's points that are
    no nearer than `reach` to any of it.
    """
    from scipy.spatial import KDTree

    if not (own := shaded_witness(result)):
        return None
    side, members = own[0] == "b", own[1]
    share = len(members) / len(sets[side])
    if share > 0.5 and sets[0].shape[1] <= _MOST_AXES and getattr(result, "labels_a", None) is None:
        norm = EXPONENTS.get(result.metric, 2)  # the globe's sets are unit vectors
        tree, others = KDTree(sets[side][members]), sets[not side]
        nearest = tree.query(others, p=norm, distance_upper_bound=reach * (1 - 1e-12))[0]
        if 0 < len(far := np.flatnonzero(nearest == np.inf)) < share * len(others):
            return "ba"[side], far, f"beyond the witness: {len(far):,} of {'ba'[side]}"
    return own if share < 1 or len(members) == 1 else None


def shaded_witness(result: Any) -> Shaded | None:
    if (witness := getattr(result, "witness", None)) is None or not len(witness.index):
        return None
    label = f"witness: {len(witness.index):,} of {witness.side}"
    return witness.side, to_host(witness.index), label
