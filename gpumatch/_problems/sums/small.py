"""The least sums that one compiled call can solve."""

import math

import numpy as np

from ..._core.answer import Answer
from ..._core.geometry.metric import closed_ball
from ..._core.geometry.scaling import is_ordinary
from ..._core.layout import Array
from ..._core.packed import Packed, pack
from ..._core.statement import MASS_FIELDS, PENALTY_FIELDS, Statement
from ..._core.threads.run import NEVER_HALTED
from ..._cpu.one_call.points import most_pairs
from ..._inputs.amounts import with_shares
from ..._sums import small_matrices
from ..._sums.amounts import whole_masses
from ..._sums.bounds import exact_sum, rounded_products
from ..._sums.simplex.staircase import total_by_sorting
from ..._sums.small import Plans, small_totals
from ..._sums.small_matching import match_points
from .. import takes
from .least_sum import proved

_MOST_SORTED = 400_000  # More points than this are worth sorting on two threads.


@takes.shortcut("metric", "power", "eps", "radius", *PENALTY_FIELDS)
def matching(statement: Statement) -> Answer | None:
    penalties = [statement.penalty_a, statement.penalty_b] if statement.penalised else None
    (a, b), radius = statement.sets, statement.radius
    if not (found := match_points(statement.norm, statement.power, radius, [a, b], penalties)):
        return None
    if not penalties and len(found.i) == min(len(a), len(b)):
        cover: dict[str, Array] = {
            "cover_b" if len(b) < len(a) else "cover_a": np.arange(len(found.i))
        }
        found = found._replace(**cover)
    elif not penalties:
        if not (most := most_pairs(closed_ball(statement.norm, radius), a, b)):
            return None
        found = found._replace(cover_a=most.cover_a, cover_b=most.cover_b)
    return None if proved(statement, found).eps else found  # The general solver keeps more digits.


@takes.shortcut("maximize", "eps", *PENALTY_FIELDS)
def assignment(statement: Statement) -> Answer | None:
    """If the costs and the penalties are whole numbers, so are the duals."""
    (n, m), matrix, paying = statement.sizes, statement.matrix, statement.penalty_a is not None
    if not isinstance(matrix, np.ndarray) or not small_matrices.fits(n, m) or statement.wants_most:
        return None
    penalties, few = np.empty((n + m) * paying), min(n, m)
    if paying:
        sides = statement.penalty_a, statement.penalty_b
        penalties[:few], penalties[few:] = sides[:: -1 if n > m else 1]
    if not (found := small_matrices.assign_proved(matrix, statement.sign, penalties)):
        return None
    i, j, duals, total, bound = found
    dual_a, dual_b = (duals[m:], duals[:m]) if n > m else (duals[:n], duals[n:])
    return Answer(i, j, None, total, bound, dual_a=dual_a, dual_b=dual_b, method="dense")


@takes.shortcut("metric", "power", "eps", *MASS_FIELDS)
def transport(statement: Statement) -> Answer | None:
    (a, b), sides = statement.sets, packed_sides(statement)
    totals, found = plans(statement, sides[0], sides[1], NEVER_HALTED, True)
    if math.isnan(totals[0]):
        return None
    answer, stated = plan_at(found, 0, len(a), len(b)), with_shares(statement)
    total = exact_sum(found.doubles[1, : len(answer.i)] * answer.amount)
    terms = rounded_products(found.doubles[2], np.concatenate((stated.mass_a, stated.mass_b)))
    method = "dense" if len(a) == len(b) and not any(x.masses.size for x in sides) else "simplex"
    bound = min(max(exact_sum(terms), 0.0), total)
    return proved(statement, answer._replace(value=total, bound=bound, method=method))


@takes.shortcut("metric", "power", "eps", *MASS_FIELDS)
def total_on_a_line(statement: Statement) -> float | None:
    """The least sum between masses with no plan, unless their rounding could matter to it."""
    sets, points = statement.sets, sum(statement.sizes)
    if sets[0].shape[1] > 1 or points > _MOST_SORTED or not all(map(is_ordinary, sets)):
        return None
    amounts, whole = whole_masses([statement.mass_a, statement.mass_b], statement.sizes)
    total, span = total_by_sorting(sets, amounts, statement.power), np.ptp(np.concatenate(sets))
    # Rounding changes each mass by at most half a unit.
    return total / whole if points / 2 * span**statement.power <= statement.eps * total else None


def packed_sides(statement: Statement) -> list[Packed]:
    (a, b), mass_a, mass_b = statement.sets, statement.mass_a, statement.mass_b
    return [pack([a], [mass_a]), pack([b], [mass_b])]


@takes.shortcut("metric", "power", "eps")
def small_values(statement: Statement, a: Packed, b: Packed, halt: Array) -> Array:
    return plans(statement, a, b, halt, False)[0]


@takes.shortcut("metric", "power", "eps", *MASS_FIELDS)
def plans(
    statement: Statement, a: Packed, b: Packed, halt: Array, keep: bool
) -> tuple[Array, Plans]:
    """The total of each pair of small sets, and also its plan if `keep` is set."""
    return small_totals(statement.norm, statement.power, statement.eps, a, b, halt, keep)


def plan_at(found: Plans, k: int, n: int, m: int) -> Answer:
    """The moves and the duals of item k, whose sets have n and m points."""
    first, count = found.spans[k].tolist()
    (i, j), duals = found.integers[:, first : first + count], found.doubles[2, first:]
    masses = found.doubles[0, first : first + count]
    return Answer(i, j, masses, dual_a=duals[:n], dual_b=duals[n : n + m])
