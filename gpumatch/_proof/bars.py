"""The costs between persistence diagrams, in which a bar may also go to the diagonal."""

import math

import numpy as np

from .._core.answer import Answer
from .._core.arrays import namespace
from .._core.layout import Array
from .._core.statement import LEAST_SUM
from .amounts import Amounts
from .claims import require
from .costs import Costs
from .geometry import NORM_OF_METRIC, Rule, lengths
from .nearness import count_within
from .points import COST_ROUNDING, allowances, prices_with_penalties, require_digits, require_duals
from .sums import exact_sum

# The keys are the values of internal_p.
METRIC_OF_P = {1: "cityblock", 2: "euclidean", math.inf: "chebyshev"}


class BarCosts(Costs):
    def __init__(self, amounts: Amounts, answer: Answer) -> None:
        super().__init__(amounts, answer)
        (a, b), self._p = self.statement.sets, self.statement.internal_p
        summed = self.statement.objective == LEAST_SUM
        require(summed or self._p == math.inf, "a bottleneck's internal_p must be inf")
        self._spans = bar_lengths(a, b, answer.i, answer.j, self._p)
        self.longest = float(self._spans.max()) if len(self._spans) else 0.0
        i, j = answer.longest_pair or (-2, -2)
        named = self._spans[(answer.i == i) & (answer.j == j)]
        is_longest = (named >= self.longest * (1 - COST_ROUNDING * summed)).any()
        require(is_longest or not len(self._spans), "longest_pair is not a longest pair")

    def offered(self, side: int, members: Array, bound: float) -> float:
        own, other = self.statement.sets[side][members], self.statement.sets[1 - side]
        require(len(own), "the witness is empty")
        require(_to_diagonal(own).min() >= bound, "a bar of the witness is too near the diagonal")
        kind = _infinite_ends(own[:1])
        require((_infinite_ends(own) == kind).all(), "the witness mixes kinds of bar")
        other = other[(_infinite_ends(other) == kind).all(axis=1)]
        own, other = (namespace(own).where(kind == 0, bars, 0.0) for bars in (own, other))
        return count_within("chebyshev", own, other, math.nextafter(bound, 0.0))

    def of_moves(self) -> Array:
        with np.errstate(over="ignore", under="ignore"):
            return self._spans**self.statement.exponent

    def least_total(self, duals: list[Array], total: float) -> float:
        """The finite bars are points with penalties. The others are best paired in order."""
        require_digits(total, self.longest, 1)
        (real, penalties), order = self._real(), self.statement.exponent
        counted = [dual[kept] for dual, kept in zip(duals, real, strict=True)]
        for dual, penalty in zip(counted, penalties, strict=True):
            require((dual <= penalty).all(), "a dual is above its point's penalty")
        if not total:
            return 0.0
        rule = Rule(NORM_OF_METRIC[METRIC_OF_P[self._p]], order, math.inf)
        require_duals(self, rule, real, total ** (1 / order), total, duals)
        with np.errstate(over="ignore", under="ignore"):
            infinite = exact_sum(np.asarray(infinite_part(*self.statement.sets)) ** order)
        return max(exact_sum(np.concatenate(counted)), 0.0) + infinite

    def rounding(self, terms: Array, total: float) -> tuple[float, float]:
        return allowances(total, prices_with_penalties(total, self._real()[1]))

    def _real(self) -> tuple[list[Array], list[Array]]:
        """Flags of the finite bars that are off the diagonal, and their penalties.

        A bar on the diagonal is no better a partner than the diagonal, so it needs no dual.
        """
        sets, order = self.statement.sets, self.statement.exponent
        real = [np.isfinite(x).all(axis=1) & (x[:, 0] != x[:, 1]) for x in sets]
        escapes = [_to_diagonal(x[kept]) for x, kept in zip(sets, real, strict=True)]
        with np.errstate(over="ignore", under="ignore"):
            return real, [(escape * 2 ** (1 / self._p)) ** order for escape in escapes]


def bar_lengths(a: Array, b: Array, a_index: Array, b_index: Array, p: float = math.inf) -> Array:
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


def infinite_part(a: Array, b: Array) -> Array | None:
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


def _infinite_ends(bars: Array) -> Array:
    """Each bar with its finite ends set to 0. Two bars can pair only if these are equal."""
    xp = namespace(bars)
    return xp.where(xp.isinf(bars), bars, 0.0)
