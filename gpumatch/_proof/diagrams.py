"""The claims of a matching of persistence diagrams."""

import math
from typing import Any

import numpy as np

from .._core.arrays import namespace, to_host
from .._core.layout import Array
from .claims import bounds, hall_set, indices, require


def costs(a: Array, b: Array, a_index: Array, b_index: Array) -> Array:
    """The length of each pair, where -1 is the diagonal."""
    xp = namespace(a)
    first, second = (
        xp.concatenate((bars, xp.zeros((1, 2))))[index]
        for bars, index in ((a, a_index), (b, b_index))
    )
    with np.errstate(over="ignore", invalid="ignore"):
        apart = xp.where(first == second, 0.0, abs(first - second)).max(axis=1)
    return xp.where(
        a_index < 0, _to_diagonal(second), xp.where(b_index < 0, _to_diagonal(first), apart)
    )


def _to_diagonal(bars: Array) -> Array:
    xp, birth, death = namespace(bars), bars[:, 0], bars[:, 1]
    with np.errstate(over="ignore", invalid="ignore"):
        life = abs(death - birth)
        return xp.where(
            birth == death, 0.0, xp.where(life < math.inf, life / 2, abs(death / 2 - birth / 2))
        )


def diagram_matching(result: Any, a: Array, b: Array) -> None:
    xp = namespace(a)
    given = [
        xp.asarray(to_host(index) if xp is np else index)
        for index in (result.a_index, result.b_index)
    ]
    require(given[0].shape == given[1].shape, "a_index and b_index differ in length")
    for name, index, bars in zip("ab", given, (a, b), strict=True):
        used = indices(f"{name}_index", index[index != -1], bars, len(bars))
        require(len(used) == len(bars), f"a bar of {name} is in no pair")
    lengths = costs(a, b, *given)
    bounds(
        float(lengths.max()) if len(lengths) else 0.0,
        result.distance,
        result.lower_bound,
        result.eps,
    )
    if len(lengths):
        i, j = result.longest_pair or (-2, -2)
        named = lengths[(given[0] == i) & (given[1] == j)]
        require((named == result.distance).any(), "longest_pair is not a longest pair")
    require(result.witness.side in ("a", "b"), 'the side of the witness is neither "a" nor "b"')
    own, other = (a, b) if result.witness.side == "a" else (b, a)
    members = own[indices("the witness", result.witness.index, own, len(own))]
    if result.lower_bound > 0:
        require(len(members), "the witness is empty")
        require(
            _to_diagonal(members).min() >= result.lower_bound,
            "a bar of the witness is too near the diagonal",
        )
        kind = _infinite_ends(members[:1])
        require((_infinite_ends(members) == kind).all(), "the witness mixes kinds of bar")
        other = other[(_infinite_ends(other) == kind).all(axis=1)]
        members, other = (xp.where(kind == 0, bars, 0.0) for bars in (members, other))
        hall_set("chebyshev", members, other, result.lower_bound)


def _infinite_ends(bars: Array) -> Array:
    xp = namespace(bars)
    return xp.where(xp.isinf(bars), bars, 0.0)
