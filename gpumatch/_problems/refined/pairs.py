"""Shortens the other pairs of a bottleneck matching, or of a matching within a radius."""

import math
from collections.abc import Callable

import numpy as np

from ..._core.answer import Answer
from ..._core.arrays import moved, to_host
from ..._core.backend import Backend
from ..._core.layout import FREE, Array
from ..._core.statement import LABEL_FIELDS, LEAST_SUM, MOST_PAIRS, Statement
from ..._engines.copies import copy_counts
from ..._engines.push_relabel import PushRelabel
from ..._inputs.labels import label_codes
from ..._inputs.options import Options
from ..._refine.local import tidy_mates
from ..._sums.dense import is_small
from ..._sums.small_matching import match_points
from .. import takes
from ..amounts import capacities
from ..labels import parts, smaller_sides, with_label_axis
from ..sides import Sides
from ..sums import least_sum

_EPS = 1e-9


def in_one_call(statement: Statement, answer: Answer) -> Answer | None:
    """The least sum of as many pairs as the answer has, within its distance or its radius."""
    full, optimal = len(answer.i) == min(statement.sizes), statement.refine == "optimal"
    if optimal and (statement.unit.spherical or not full):
        return None
    radius = statement.radius if statement.objective == MOST_PAIRS else answer.value
    best = match_points(statement.norm, 2, radius, statement.sets)
    return best and answer._replace(i=best.i, j=best.j)


@takes.solver("refine", "metric", "eps", "radius", "outliers", "capacity", *LABEL_FIELDS)
def refined(
    backend: Backend,
    statement: Statement,
    options: Options,
    search: Callable[[Sides | None], Answer],
) -> Answer:
    """`search` solves the statement without refining it, on these sides if it is given them."""
    xp, (a, b), sides = backend.xp, statement.sets, None
    tiny = backend is backend.host and is_small(*sorted(statement.sizes))
    local = statement.refine == "local" and not tiny  # For tiny sets, the least sum is the quicker.
    plain = statement.capacity is None and not statement.labelled
    if local and plain and len(a) and len(b) and a.shape[1] > 1:
        sides = Sides(backend, statement.norm, statement.sets)
    answer = search(sides)
    if plain and answer.method == "line" and len(a) == len(b) == len(answer.i):
        return answer  # Sorting has given the least sum too.
    old = backend.unmatched(len(a))
    old[answer.i] = answer.j
    lengths = backend.lengths(statement.norm, b, a, old)
    if not len(a) or not (longest := float(lengths.max())):
        return answer
    # No matching with a lower sum has a pair beyond the second of these radii.
    radius = min(statement.radius, longest * math.sqrt(len(a) + 1))
    radius = radius if statement.objective == MOST_PAIRS else longest
    within = statement.without("refine", "outliers")
    within = within._replace(objective=LEAST_SUM, radius=radius, eps=_EPS)
    with backend.run.stage("refine"), backend.run.aside():
        if local:
            mates = _locally(backend, within, old, sides)
        else:
            arcs = statement.unit.spherical and statement.refine == "optimal"
            within = within._replace(sets=list(map(to_host, within.sets)), arcs=arcs)
            most = None if statement.outliers else moved(answer, to_host)
            mates = xp.asarray(_optimally(backend.host, within, options, most), old.dtype)
        shorter = backend.lengths(statement.norm, b, a, mates)
        if local and _squares(shorter, longest) > _squares(lengths, longest):
            mates, shorter = old, lengths
    i, j = backend.sorted_pairs(mates)
    value = 0.0 if statement.objective == MOST_PAIRS else float(shorter.max())
    return answer._replace(i=i, j=j, value=value)


def _squares(lengths: Array, unit: float) -> float:
    with np.errstate(under="ignore"):
        return float(((lengths / unit) ** 2).sum())


def _optimally(host: Backend, within: Statement, options: Options, most: Answer | None) -> Array:
    """The mate of each point of a in the least sum within the radius."""
    mates = host.unmatched(within.sizes[0])
    if within.labelled:
        for rows, part in parts(within, label_codes(within)[0]):
            mates[rows[0]] = np.append(rows[1], FREE)[_optimally(host, part, options, None)]
    elif all(within.sizes):
        best = least_sum.cheapest(host, within, options, most)
        mates[best.i] = best.j
    return mates


def _locally(backend: Backend, within: Statement, mates: Array, sides: Sides | None) -> Array:
    """The mate of each point of a after local exchanges, given its mate in a maximum matching."""
    xp, (a, b) = backend.xp, within.sets
    codes = label_codes(within)[0] if within.labelled else None
    if within.capacity is None:
        matched = [mates != FREE, backend.invert(mates, len(b)) != FREE]
        return _of_single_points(backend, within, codes, matched, sides)
    # A capacity becomes copies of its point, of which the first few are matched.
    loads = np.bincount(to_host(mates) + 1, minlength=len(b) + 1)[1:]
    counts = copy_counts(capacities(within), loads, len(a))
    owners = np.repeat(np.arange(len(b), dtype=np.int32), counts)
    used = np.arange(len(owners)) < (counts.cumsum() - counts + loads)[owners]
    codes, owners = codes and [codes[0], codes[1][owners]], xp.asarray(owners)
    within, matched = within._replace(sets=[a, b[owners]]), [mates != FREE, xp.asarray(used)]
    return backend.take(owners, _of_single_points(backend, within, codes, matched, None))


def _of_single_points(
    backend: Backend,
    within: Statement,
    codes: list[Array] | None,
    matched: list[Array],
    sides: Sides | None,
) -> Array:
    """Like `_locally`, with no capacities. `matched` flags the points of a maximum matching."""
    xp, size_a, labels = backend.xp, within.sizes[0], None
    if codes:
        rows = list(map(xp.asarray, smaller_sides(codes)[0]))
        every = with_label_axis(backend, within, codes).sets, map(xp.asarray, codes), matched
        sets, codes, matched = (
            [both[rows[0]], both[rows[1]]] for both in (xp.concatenate(list(x)) for x in every)
        )
        sides = Sides(backend, within.norm, sets, a_pushes=True)
        labels = xp.concatenate([sides.in_tree_order(side, codes) for side in "ab"], dtype=np.int64)
    sides = sides or Sides(backend, within.norm, within.sets)
    due = sides.in_tree_order("b", matched)
    i, j = sides.pairs(tidy_mates(sides.problem, PushRelabel, within.radius, due, labels))
    if codes:
        ends = rows[0][i], rows[1][j]
        i, j = xp.minimum(*ends), xp.maximum(*ends) - size_a
    mates = backend.unmatched(size_a)
    mates[i] = j
    return mates
