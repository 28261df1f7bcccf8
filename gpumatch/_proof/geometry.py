"""The checker's own geometry: the lengths of pairs, and boxes around points."""

from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import namespace
from .._core.layout import Array

_FAN = 4
NORM_OF_METRIC = {"chebyshev": 0, "cityblock": 1, "euclidean": 2}


def lengths(metric: str, first: Array, second: Array) -> Array:
    """The distances between corresponding rows."""
    xp = namespace(first)
    with np.errstate(over="ignore", under="ignore"):
        gaps = abs(first - second)
        widest = gaps.max(axis=1)
        if metric == "chebyshev":
            return widest
        if metric == "cityblock":
            return _summed(gaps)
        scale = xp.where(widest > 1e100, 2.0**-560, xp.where(widest < 1e-100, 2.0**560, 1.0))
        gaps *= scale[:, None]
        return xp.sqrt(_summed(gaps * gaps)) / scale


def _summed(terms: Array) -> Array:
    """The sum of each row, added in order. With many columns, a running sum is the quicker way."""
    if terms.shape[1] > 16 and namespace(terms) is np:
        return np.cumsum(terms, axis=1)[:, -1]
    return sum(terms.T)


def arcs(first: Array, second: Array) -> Array:
    """The arcs in degrees between corresponding unit vectors."""
    chords = [np.sqrt(sum((x * x).T)) for x in (first - second, first + second)]
    return np.degrees(2 * np.arctan2(*chords))


class Rule(NamedTuple):
    """What a pair costs in a sum, and how long it may be."""

    norm: int
    power: int
    radius: float
    arcs: bool = False  # The first three axes are a unit vector, and a length is an arc in degrees.


class Boxes(NamedTuple):
    """The points, then boxes around each four of them, and so on up to one box around all."""

    low: Array
    high: Array
    first: Array  # a box holds the nodes from first to stop; a point holds none
    stop: Array


def index_faults(index: Array, size: int) -> list[Any]:
    """Whether some index is out of range, and whether one is repeated."""
    if namespace(index) is not np:
        from .._gpu import proof

        return proof.index_faults(index, size)
    if len(index) and not 0 <= index.min() <= index.max() < size:
        return [True, False]
    seen = np.zeros(size, bool)
    seen[index] = True
    return [False, np.count_nonzero(seen) < len(index)]


def longest_pair(metric: str, a: Array, b: Array, a_index: Array, b_index: Array) -> float:
    if namespace(a) is np:
        return float(lengths(metric, a[a_index], b[b_index]).max(initial=0.0))
    from .._gpu import proof

    return proof.longest_pair(NORM_OF_METRIC[metric], a, b, a_index, b_index)


def checked_order(order: Array) -> Array:
    """The solver's order of the points if it is a permutation, and otherwise their own order."""
    spoilt = any(index_faults(order, len(order)))
    return namespace(order).arange(len(order), dtype=order.dtype) if spoilt else order


def boxes_of(points: Array) -> Boxes:
    none = np.zeros(len(points), np.int32)
    levels, base = [Boxes(points, points, none, none)], 0
    while (size := len(levels[-1].low)) > 1:
        first = np.arange(base, base + size, _FAN, dtype=np.int32)
        low, high = _fold(np.minimum, levels[-1].low), _fold(np.maximum, levels[-1].high)
        base += size
        levels.append(Boxes(low, high, first, np.minimum(first + _FAN, base)))
    return Boxes(*(np.concatenate(parts) for parts in zip(*levels, strict=True)))


def _fold(pick: Any, rows: Array) -> Array:
    folded = rows[::_FAN].copy()
    for offset in range(1, _FAN):
        part = rows[offset::_FAN]
        folded[: len(part)] = pick(folded[: len(part)], part)
    return folded
