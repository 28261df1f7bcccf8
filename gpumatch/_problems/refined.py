"""Shortens the other pairs of a bottleneck matching, or of a matching within a radius."""

from dataclasses import replace

import numpy as np

from .._core.arrays import moved, to_host
from .._core.backend import Backend
from .._core.layout import FREE, Array
from .._core.statement import LABEL_FIELDS, LEAST_SUM, MOST_PAIRS, Statement
from .._engines.copies import copy_counts
from .._engines.push_relabel import PushRelabel
from .._inputs.labels import label_codes
from .._inputs.options import Options
from .._refine import tidied
from .._results.classes import BottleneckMatching, RadiusMatching
from .._results.stats import stats_of
from .._sums.parts import least_sum, whole_cover
from . import least_sum as sums
from . import takes
from .flows import capacities
from .labels import parts, with_label_axis

Refinable = BottleneckMatching | RadiusMatching
_EPS = 1e-9


@takes.solver("refine", "metric", "eps", "radius", "outliers", "capacity", *LABEL_FIELDS)
def refined(
    backend: Backend, statement: Statement, options: Options, result: Refinable
) -> Refinable:
    radius = statement.radius if isinstance(result, RadiusMatching) else result.distance
    if not radius or not len(result.a_index):
        return result
    host, sets = backend.host, list(map(to_host, statement.sets))
    within = statement.without("refine", "outliers")
    within = within._replace(objective=LEAST_SUM, sets=sets, radius=radius, eps=_EPS)
    within = within._replace(arcs=statement.unit.spherical and statement.refine == "optimal")
    refine = _locally if statement.refine == "local" else _optimally
    with backend.run.stage("refine"), backend.run.aside():
        mates = refine(host, within, options, moved(result, to_host))
    changes = dict(zip(("a_index", "b_index"), host.sorted_pairs(mates), strict=True))
    if statement.objective != MOST_PAIRS:
        changes["distance"] = float(host.lengths(statement.norm, sets[1], sets[0], mates).max())
    stats = stats_of(backend, result.stats.method)
    return replace(result, **moved(changes, backend.xp.asarray), stats=stats)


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
        covers = [result.cover_a, result.cover_b]
    else:
        covers = sums.least_cover(host, within, options)
    problem, _ = sums.scaled_problem(host, within, options, sum(map(len, covers)))
    return least_sum(sums.pricing_of(host, within, options), _EPS, problem, covers, host.run).mate_a


def _locally(host: Backend, within: Statement, options: Options, result: Refinable) -> Array:
    """The mate of each point of a after local exchanges. A capacity becomes copies of its point."""
    within = with_label_axis(host, within, label_codes(within)[0]) if within.labelled else within
    (a, b), given = within.sets, (host, PushRelabel, within.norm, within.radius)
    if within.capacity is None:
        return tidied(*given, [a, b], [result.a_index, result.b_index])
    loads = np.bincount(result.b_index, minlength=len(b))
    owners = np.repeat(np.arange(len(b)), copy_counts(capacities(within), loads, len(a)))
    order = np.argsort(result.b_index, kind="stable")
    j = result.b_index[order]
    copies = owners.searchsorted(j) + np.arange(len(j)) - j.searchsorted(j)
    mates = tidied(*given, [a, b[owners]], [result.a_index[order], copies])
    return np.append(owners, FREE).astype(mates.dtype)[mates]
