"""Labels, as the checker sees them: two points with different labels are beyond every radius."""

import math

import numpy as np

from .._core.layout import Array
from .._core.statement import Statement
from .claims import require


def groups(statement: Statement) -> list[Array] | None:
    """A whole number from 0 for each point of each side, which is the same for equal labels.

    It is None if the statement has no labels.
    """
    if not statement.labelled:
        return None
    given = [np.asarray(x) for x in (statement.labels_a, statement.labels_b)]
    fits = [x.shape for x in given] == [(size,) for size in statement.sizes]
    require(fits, "there is not one label for each point")
    kinds = {"f" if x.dtype.kind in "biu" else x.dtype.kind for x in given if len(x)}
    require(len(kinds) < 2, "the labels of the two sides are of different kinds")
    every = np.concatenate([x for x in given if len(x)] or [np.empty(0)])
    require((every == every).all(), "a label is missing")
    return np.split(np.unique(every, return_inverse=True)[1], [len(given[0])])


def apart(
    sets: list[Array], labels: list[Array] | None, radius: float
) -> tuple[list[Array], float]:
    """New sets and a radius that allow the same pairs as before, except those of unlike labels.

    Each point gets one more coordinate, which puts different labels far apart.
    """
    if labels is None or not all(map(len, sets)):
        return sets, radius
    with np.errstate(over="ignore"):
        radius = min(radius, 2 * float(np.ptp(np.concatenate(sets), axis=0).sum()))
    step = max(4 * radius, 2.0**-1000) if radius else 1.0
    require(step * sum(map(len, sets)) < math.inf, "the sets are too wide to hold labels apart")
    return [np.c_[x, step * label] for x, label in zip(sets, labels, strict=True)], radius
