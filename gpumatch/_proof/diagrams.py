"""Applies the theorems to persistence diagrams, in which a bar may also go to the diagonal."""

import math

import numpy as np

from .._core.arrays import namespace, to_host
from .._core.layout import Array
from .._core.statement import Statement
from . import duality
from .claimed import MatchedBars
from .claims import bounds, indices, require
from .geometry import NORM_OF_METRIC, Rule, lengths
from .hall import require_deficit
from .nearness import count_within
from .sums import exact_sum

# The keys are the values of internal_p.
METRIC_OF_P = {1: "cityblock", 2: "euclidean", math.inf: "chebyshev"}


def costs(a: Array, b: Array, a_index: Array, b_index: Array, p: float = math.inf) -> Array:
    """The length of each pair in the p-norm, where -1 is the diagonal."""
    xp = namespace(a)
    first, second = (
        xp.concatenate((bars, xp.zeros((1, 2))))[index]
        for bars, index in ((a, a_index), (b, b_index))
    )
    with np.errstate(over="ignore", invalid="ignore"):
        gaps = xp.where(first == second, 0.0, abs(first - second))
        alone = xp.where(a_index < 0, _to_diagonal(second), _to_diagonal(first)) * 2 ** (1 / p)
    return xp.where(
        (a_index < 0) | (b_index < 0), alone, lengths(METRIC_OF_P[p], gaps, xp.zeros(2))
    )


def _to_diagonal(bars: Array) -> Array:
    xp, birth, death = namespace(bars), bars[:, 0], bars[:, 1]
    with np.errstate(over="ignore", invalid="ignore"):
        life = abs(death - birth)
        return xp.where(
            birth == death, 0.0, xp.where(life < math.inf, life / 2, abs(death / 2 - birth / 2))
        )


def _pairs(result: MatchedBars, a: Array, b: Array) -> tuple[list[Array], Array]:
    """Check that each bar is in one pair. Returns the pairs' ends and their lengths."""
    xp = namespace(a)
    given = [
        xp.asarray(to_host(index) if xp is np else index)
        for index in (result.a_index, result.b_index)
    ]
    require(given[0].shape == given[1].shape, "a_index and b_index differ in length")
    for name, index, bars in zip("ab", given, (a, b), strict=True):
        used = indices(f"{name}_index", index[index != -1], bars, len(bars))
        require(len(used) == len(bars), f"a bar of {name} is in no pair")
    spans = costs(a, b, given[0], given[1], result.internal_p)
    if len(spans):
        i, j = result.longest_pair or (-2, -2)
        named = spans[(given[0] == i) & (given[1] == j)]
        least = spans.max() * (1 if result.order == math.inf else 1 - duality.COST_ROUNDING)
        require((named >= least).any(), "longest_pair is not a longest pair")
    return given, spans


def wasserstein(statement: Statement, result: MatchedBars, slack: float) -> None:
    """Check a Wasserstein distance: by duals for the finite bars, by sorting for the others."""
    a, b = statement.sets
    ((i, j), spans), order = _pairs(result, a, b), int(result.order)
    with np.errstate(over="ignore", under="ignore"):
        if (ends := _infinite_part(a, b)) is None:
            require(result.distance == math.inf, "the infinite bars differ in number")
            return
        total, part = exact_sum(spans**order), exact_sum(ends**order)
        # A bar on the diagonal is no better a partner than the diagonal, so it needs no dual.
        real = [np.isfinite(x).all(axis=1) & (x[:, 0] != x[:, 1]) for x in (a, b)]
        sets = [a[real[0]], b[real[1]]]
        penalties = [(_to_diagonal(x) * 2 ** (1 / result.internal_p)) ** order for x in sets]
    duality.require_range(total, spans.max(initial=0.0), 1)
    duals = [
        x[kept]
        for x, kept in zip(duality.checked_duals(result, statement.sizes), real, strict=True)
    ]
    both = np.r_[real[0], False][i] & np.r_[real[1], False][j]
    pairs = [
        (np.cumsum(kept) - 1)[ends[both].astype(np.int64)]
        for kept, ends in zip(real, (i, j), strict=True)
    ]
    rule = Rule(NORM_OF_METRIC[METRIC_OF_P[result.internal_p]], order, math.inf)
    bound = (
        max(duality.bound_with_penalties(rule, sets, penalties, duals, pairs, total), 0.0) + part
    )
    distance, lower = total ** (1 / order), bound ** (1 / order)
    require(
        abs(distance - result.distance) <= duality.COST_ROUNDING * distance,
        f"the pairs give {distance!r}, but distance is {result.distance!r}",
    )
    require(
        0 <= result.lower_bound <= lower + duality.COST_ROUNDING * distance,
        duality.unproved(distance, lower),
    )
    stated = min(result.lower_bound, lower) ** order
    require(
        duality.is_close(
            total, stated, result.eps, lambda: duality.penalty_rounding(total, penalties)
        ),
        f"the sum is more than {1 + result.eps!r} times that of lower_bound: "
        f"{duality.gap(total, stated)}",
    )


def _infinite_part(a: Array, b: Array) -> Array | None:
    """The lengths of the best pairs of infinite bars, or None if some can have no partner.

    Bars of one kind lie on a line, where the pairs in order are the best for any convex cost.
    """
    rows = []
    for bars in (a, b):
        bars = bars[np.isinf(bars).any(axis=1) & (bars[:, 0] != bars[:, 1])]
        table = np.c_[np.where(np.isinf(bars), 0.0, bars).sum(axis=1), _infinite_ends(bars)]
        rows.append(table[np.lexsort(table.T)])
    same = np.array_equal(rows[0][:, 1:], rows[1][:, 1:])
    return abs(rows[0][:, 0] - rows[1][:, 0]) if same else None


def bottleneck(statement: Statement, result: MatchedBars, slack: float) -> None:
    require(statement.internal_p == math.inf, "a bottleneck's internal_p must be inf")
    require(statement.eps < math.inf, "eps is out of range")
    a, b = statement.sets
    xp, (_, spans) = namespace(a), _pairs(result, a, b)
    longest = float(spans.max()) if len(spans) else 0.0
    bounds(longest, result.distance, result.lower_bound, result.eps)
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
        radius = math.nextafter(result.lower_bound, 0.0)
        require_deficit(len(members), count_within("chebyshev", members, other, radius))


def _infinite_ends(bars: Array) -> Array:
    """Each bar with its finite ends set to 0. Two bars can pair only if these are equal."""
    xp = namespace(bars)
    return xp.where(xp.isinf(bars), bars, 0.0)
