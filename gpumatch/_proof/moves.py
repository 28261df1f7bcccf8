"""Checks that a result uses no point more often, and moves no more mass, than the point allows."""

from typing import Any, NamedTuple, cast

import numpy as np

from .._core.arrays import to_host
from .._core.layout import Array
from .._core.statement import LEAST_SUM, MASSES, SHORTFALL, Statement
from .claimed import Pairs, Planned
from .claims import indices, require
from .geometry import longest_pair
from .labels import groups
from .plans import SUM_ROUNDING, checked_masses, misplaced, require_partial_plan, unmoved


class CheckedMoves(NamedTuple):
    i: Array  # the ends of the pairs, or of the entries of the plan
    j: Array
    longest: float
    # Each side's capacities or masses, or None if each of its points counts as 1.
    amounts: list[Array | None]
    labels: list[Array] | None


def checked_moves(statement: Statement, result: Pairs | Planned) -> CheckedMoves:
    (a, b), amounts = statement.sets, list[Array | None]([None, None])
    if statement.kind == MASSES:
        amounts = list(checked_masses(statement))
        i, j = _entries(statement, cast(Planned, result).plan.tocoo(), amounts)
    else:
        pairs = cast(Pairs, result)
        i = indices("a_index", pairs.a_index, a, len(a))
        if statement.capacity is None:
            j = indices("b_index", pairs.b_index, b, len(b))
        else:
            j, amounts[1] = shared(to_host(pairs.b_index), statement.capacity, len(a), len(b))
        require(len(i) == len(j), "a_index and b_index differ in length")
    labels = groups(statement)
    require(not labels or (labels[0][i] == labels[1][j]).all(), "a pair has unlike labels")
    return CheckedMoves(i, j, longest_pair(statement.metric, a, b, i, j), amounts, labels)


def due_pairs(statement: Statement, moves: CheckedMoves) -> int:
    """How many pairs there would have to be if no outliers were allowed."""
    if statement.capacity is not None:
        return statement.sizes[0]
    if moves.labels is None:
        return min(statement.sizes)
    own, other = (np.bincount(x, minlength=sum(statement.sizes)) for x in moves.labels)
    return int(np.minimum(own, other).sum())


def amount_of(amounts: Array | None, index: Array) -> Any:
    return len(index) if amounts is None else amounts[index].sum().item()


def shared(j: Array, given: Any, most: int, size: int) -> tuple[Array, Array]:
    """Check that no point of b is used beyond its capacity. Returns j and the capacities."""
    require(np.shape(given) in ((), (size,)), "there is not one capacity for each point of b")
    capacity = np.minimum(np.broadcast_to(given, size), most).astype(np.int64)
    indices("b_index", np.unique(j), j, size)
    require((np.bincount(j, minlength=size) <= capacity).all(), "a point is over its capacity")
    return j, capacity


def _entries(statement: Statement, plan: Any, masses: list[Any]) -> tuple[Array, Array]:
    """Check that a plan moves the masses. Returns the ends of the entries that move any."""
    require(plan.shape == tuple(statement.sizes), f"the plan has shape {plan.shape}")
    if statement.objective == LEAST_SUM and statement.is_partial:
        require_partial_plan(statement, plan, masses)
        return plan.row[plan.data > 0], plan.col[plan.data > 0]
    for side, left, rounding in zip("ab", unmoved(plan, masses), misplaced(masses), strict=True):
        if statement.objective == LEAST_SUM:  # In a sum, even a tiny mass may cost much.
            met = (abs(left) <= rounding).all()
            require(met, f"the plan does not add up to the masses of {side}")
        # The outliers may stay behind, but no point may have too much.
        error = max(left[left > 0].sum() - statement.outliers, 0.0) - left[left < 0].sum()
        met = error <= statement.shortfall + SUM_ROUNDING
        require(met, f"the plan does not add up to the masses of {side}")
    return plan.row[plan.data > 0], plan.col[plan.data > 0]


def allowed_shortfall(shortfall: float, precision: float) -> None:
    """Check that a result ignores no more mass than the precision of the masses explains."""
    most = max(SHORTFALL, precision)
    require(
        SHORTFALL <= shortfall <= most,
        f"it ignores a shortfall of {shortfall!r}, where masses of this precision allow {most!r}",
    )


def possible_precision(masses: Array | None) -> float:
    """The coarsest precision in which these masses can have been given, before they were scaled.

    Scaling keeps the ratios between the masses. So this tries each significand that the greatest
    mass can have had, and tests whether all the others would then have equally few bits. Single
    precision has too many significands to try, so it is always taken to be possible.
    """
    if masses is None or not masses.any() or np.ptp(masses) <= SUM_ROUNDING * masses.max():
        return 0.0
    ratios = np.unique(masses) / abs(masses).max()
    for bits in (7, 10):  # bfloat16 and float16
        greatest = np.arange(2.0**bits, 2.0 ** (bits + 1))
        for first in range(0, len(ratios), 256):
            digits = np.frexp(greatest[:, None] * ratios[first : first + 256])[0] * 2 ** (bits + 1)
            greatest = greatest[(abs(digits - np.rint(digits)) < 1e-9).all(axis=1)]
            if not len(greatest):
                break
        else:
            return 2.0**-bits
    return 2.0**-23
