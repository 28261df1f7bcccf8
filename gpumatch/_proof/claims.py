"""The claims that results make, each checked from the input alone.

`slack` is how far a length may be from that claimed. It is 0 except on the globe, where lengths
come through sines and cosines.
"""

import math
from typing import Any

import numpy as np

from .._core.arrays import namespace, to_host
from .._core.layout import Array
from .geometry import index_faults, longest_pair
from .nearness import count_within


class VerificationError(ValueError):
    """A result's pairs or proof do not hold for the given input."""

    __module__ = "gpumatch"


def require(claim: Any, otherwise: str) -> None:
    if not claim:
        raise VerificationError(otherwise)


def indices(name: str, index: Any, like: Array, size: int) -> Array:
    """Check that indices are distinct and below `size`. Returns them on the device of `like`."""
    xp = namespace(like)
    index = to_host(index) if xp is np else xp.asarray(index)
    index = xp.ascontiguousarray(index, xp.int64)
    out_of_range, repeated = index_faults(index, size)
    require(not out_of_range, f"{name} has an index out of range")
    require(not repeated, f"{name} repeats an index")
    return index


def flags(index: Array, size: int) -> Array:
    chosen = namespace(index).zeros(size, bool)
    chosen[index] = True
    return chosen


def pairs(metric: str, a: Array, b: Array, a_index: Any, b_index: Any) -> tuple[int, float]:
    """Check that no point is used twice. Returns how many pairs there are, and the longest."""
    a_index, b_index = (
        indices("a_index", a_index, a, len(a)),
        indices("b_index", b_index, b, len(b)),
    )
    require(len(a_index) == len(b_index), "a_index and b_index differ in length")
    return len(a_index), longest_pair(metric, a, b, a_index, b_index)


def bounds(
    longest: float, distance: float, lower_bound: float, eps: float, slack: float = 0.0
) -> None:
    require(
        longest - slack <= distance <= longest + slack,
        f"the longest pair is {longest!r}, but distance is {distance!r}",
    )
    require(
        0 <= lower_bound <= distance, f"lower_bound {lower_bound!r} is not between 0 and distance"
    )
    require(
        distance <= (1 + eps) * lower_bound + slack,
        f"distance is more than {1 + eps!r} times lower_bound",
    )


def hall_set(
    metric: str, members: Array, others: Array, lower_bound: float, spare: int = 0
) -> None:
    near = count_within(metric, members, others, math.nextafter(lower_bound, 0.0))
    require(
        near < len(members) - spare,
        f"the witness proves nothing: {near} points are within lower_bound of its {len(members)}",
    )


def witness_of(result: Any, a: Array, b: Array) -> tuple[Array, Array, Array]:
    """The set that the witness is from, its checked indices, and the other set."""
    own, other = (a, b) if result.witness.side == "a" else (b, a)
    return own, indices("the witness", result.witness.index, own, len(own)), other


def enough_pairs(count: int, size: int, outliers: int) -> None:
    require(count >= size - outliers, f"there are {count} pairs, not {size - outliers}")


def bottleneck(result: Any, a: Array, b: Array, slack: float = 0.0) -> None:
    count, longest = pairs(result.metric, a, b, result.a_index, result.b_index)
    enough_pairs(count, min(len(a), len(b)), result.outliers)
    bounds(longest, result.distance, result.lower_bound, result.eps, slack)
    own, index, other = witness_of(result, a, b)
    if result.lower_bound > slack:
        require(len(own) <= len(other), "the witness is from a side that need not be fully matched")
        hall_set(result.metric, own[index], other, result.lower_bound - slack, result.outliers)


def within_radius(result: Any, a: Array, b: Array, slack: float = 0.0) -> None:
    count, longest = pairs(result.metric, a, b, result.a_index, result.b_index)
    require(
        longest <= result.radius + slack, f"a pair of length {longest!r} is longer than the radius"
    )
    size = sum(map(len, covers(result, a, b, slack)))
    require(size == count, "the cover is not the size of the matching")


def covers(result: Any, a: Array, b: Array, slack: float = 0.0) -> tuple[Array, Array]:
    """Check that every pair within the radius has an end in the cover, and return its two parts."""
    cover_a, cover_b = (
        indices("cover_a", result.cover_a, a, len(a)),
        indices("cover_b", result.cover_b, b, len(b)),
    )
    bare_a, bare_b = a[~flags(cover_a, len(a))], b[~flags(cover_b, len(b))]
    require(
        not count_within(result.metric, bare_a, bare_b, max(result.radius - slack, 0.0)),
        "the cover misses a pair within the radius",
    )
    return cover_a, cover_b


def maximum_matching(result: Any, shape: tuple[int, int], rows: Array, columns: Array) -> None:
    """Check a matching and its cover, in the graph whose edges join `rows` to `columns`."""
    xp = namespace(rows)
    row_index, col_index = (
        indices("row_index", result.row_index, rows, shape[0]),
        indices("col_index", result.col_index, rows, shape[1]),
    )
    require(len(row_index) == len(col_index), "row_index and col_index differ in length")
    partner = xp.full(shape[0], -1)
    partner[row_index] = col_index
    joined = flags(rows[partner[rows] == columns], shape[0])
    require(joined[row_index].all(), "a pair is not an edge of the graph")
    cover_rows, cover_cols = (
        indices("cover_rows", result.cover_rows, rows, shape[0]),
        indices("cover_cols", result.cover_cols, rows, shape[1]),
    )
    require(
        len(cover_rows) + len(cover_cols) == len(row_index),
        "the cover is not the size of the matching",
    )
    covered = flags(cover_rows, shape[0])[rows] | flags(cover_cols, shape[1])[columns]
    require(covered.all(), "the cover misses an edge")
