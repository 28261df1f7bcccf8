"""Shortens the other pairs of a bottleneck matching, or of a matching within a radius."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._core.arrays import to_host
from ..._core.backend import Backend
from ..._core.geometry.scaling import is_ordinary
from ..._core.layout import FREE, Array
from ..._core.statement import LABEL_FIELDS, LEAST_SUM, MOST_PAIRS, Statement
from ..._engines.copies import copy_counts
from ..._engines.push_relabel import PushRelabel
from ..._inputs.labels import label_codes
from ..._inputs.options import Options
from ..._refine.local import tidy_mates
from ..._results.classes import BottleneckMatching, RadiusMatching
from ..._results.stats import refined_stats
from ..._sums.dense import is_small
from ..._sums.parts import least_sum, whole_cover
from .. import least_sum as sums
from .. import takes
from ..flows import capacities
from ..labels import parts, smaller_sides, with_label_axis
from ..sides import Sides

Refinable = BottleneckMatching | RadiusMatching
_EPS = 1e-9


@takes.solver("refine", "metric", "eps", "radius", "outliers", "capacity", *LABEL_FIELDS)
def refined(
    backend: Backend,
    statement: Statement,
    options: Options,
    search: Callable[[Sides | None], Refinable],
) -> Refinable:
    """`search` solves the statement without refining it, on these sides if it is given them."""
    xp, (a, b), sides = backend.xp, statement.sets, None
    local = statement.refine == "local" and not _is_tiny(backend, statement)
    plain = statement.capacity is None and not statement.labelled
    if local and plain and len(a) and len(b) and a.shape[1] > 1:
        sides = Sides(backend, statement.norm, statement.sets)
    result = search(sides)
    if plain and result.stats.method == "line" and len(a) == len(b) == len(result.a_index):
        return result  # Sorting has given the least sum too.
    old = backend.unmatched(len(a))
    old[result.a_index] = result.b_index
    lengths = backend.lengths(statement.norm, b, a, old)
    if not len(a) or not (longest := float(lengths.max())):
        return result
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
            mates = xp.asarray(_optimally(backend.host, within, options, result), old.dtype)
        shorter = backend.lengths(statement.norm, b, a, mates)
        if local and _squares(shorter, longest) > _squares(lengths, longest):
            mates, shorter = old, lengths
    changes = dict(zip(("a_index", "b_index"), backend.sorted_pairs(mates), strict=True))
    if statement.objective != MOST_PAIRS:
        changes["distance"] = float(shorter.max())
    return replace(result, **changes, stats=refined_stats(backend, result.stats))


def _is_tiny(backend: Backend, statement: Statement) -> bool:
    """Whether the least sum is the quicker way to refine."""
    small = backend is backend.host and is_small(*sorted(statement.sizes))
    # With capacities, it would refuse a sum that does not fit a double.
    return small and (statement.capacity is None or all(map(is_ordinary, statement.sets)))


def _squares(lengths: Array, unit: float) -> float:
    with np.errstate(under="ignore"):
        return float(((lengths / unit) ** 2).sum())


def _optimally(
    host: Backend, within: Statement, options: Options, result: Refinable | None
) -> Array:
    """The mate of each point of a in the least sum within the radius.

    The sum is not reported, so it does not matter if it is too large for a double.
    """
    if within.labelled:
        mates = host.unmatched(within.sizes[0])
        for rows, part in parts(within, label_codes(within)[0]):
            if all(part.sizes):
                mates[rows[0]] = np.append(rows[1], FREE)[_optimally(host, part, options, None)]
        return mates
    if within.capacity is not None:
        best, mates = sums.match(host, within, options), host.unmatched(within.sizes[0])
        mates[best.a_index] = best.b_index
        return mates
    if result and len(result.a_index) == min(within.sizes):
        covers = whole_cover(within.sets)
    elif isinstance(result, RadiusMatching):
        covers = [to_host(result.cover_a), to_host(result.cover_b)]
    else:
        covers = sums.least_cover(host, within, options)
    problem, _ = sums.scaled_problem(host, within, options, sum(map(len, covers)))
    return least_sum(sums.pricing_of(host, within, options), _EPS, problem, covers, host.run).mate_a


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
