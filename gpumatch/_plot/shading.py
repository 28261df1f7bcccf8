"""Chooses the points that a picture shades, to show where the distance is decided."""

import numpy as np

from .._core.answer import Answer
from .._core.arrays import to_host
from .._core.geometry.metric import EXPONENTS
from .._core.layout import Array
from .._core.statement import Statement

_MOST_AXES = 8  # In more dimensions, the points beyond a witness's reach would be slow to find.

Shaded = tuple[str, Array, str]  # a side, the rows of some of its points, and their legend


def shaded_points(statement: Statement, answer: Answer) -> Shaded | None:
    """Where the distance is decided: the witness, or the points that it cannot reach, if fewer.

    A witness of most of a set shows nothing. What it lacks is then the other set's points that are
    no nearer than the bound to any of it.
    """
    from scipy.spatial import KDTree

    if not (own := shaded_witness(answer)):
        return None
    sets, reach = statement.sets, statement.unit.radius(answer.bound)
    side, members = own[0] == "b", own[1]
    share = len(members) / len(sets[side])
    if share > 0.5 and sets[0].shape[1] <= _MOST_AXES and not statement.labelled:
        norm = EXPONENTS.get(statement.metric, 2)  # the globe's sets are unit vectors
        tree, others = KDTree(sets[side][members]), sets[not side]
        nearest = tree.query(others, p=norm, distance_upper_bound=reach * (1 - 1e-12))[0]
        if 0 < len(far := np.flatnonzero(nearest == np.inf)) < share * len(others):
            return "ba"[side], far, f"hard to reach: {len(far):,} of {'ba'[side]}"
    return own if share < 1 or len(members) == 1 else None


def shaded_witness(answer: Answer) -> Shaded | None:
    if not len(answer.witness):
        return None
    legend = f"too few partners nearby: {len(answer.witness):,} of {answer.side}"
    return answer.side, to_host(answer.witness), legend
