"""The primal network simplex on a list of arcs. basis.py says why it ends."""

import math
from typing import NamedTuple

from ..._core.layout import Integers
from ..._core.threads.run import halted
from ..._jit.compiler import inline, kernel
from .basis import (
    NONE,
    REFUSED,
    UNLIMITED,
    Basis,
    Entries,
    adopt,
    disown,
    harvest,
    plant,
    push_round,
)
from .potentials import (
    Potentials,
    cluster_size,
    make_clusters,
    most_clusters,
    potential,
    shift_clusters,
    shift_nodes,
)
from .pricing import Arcs, Shortlist, draw_up, enlist, entering, gains_clearly

_LOOKS = 4  # A shortlist is drawn up again after this many looks at its candidates for each arc.
# After this many pivots for each node, even a clear gain is checked by adding up the costs round
# its cycle.
_UNCHECKED = 10


class Work(NamedTuple):
    basis: Basis
    potentials: Potentials
    shortlist: Shortlist
    halt: Integers
    tried: Integers  # Its single element counts the arcs that have been tried as pivots.


@kernel
def simplex(
    work: Work, arcs: Arcs, entries: Entries, count: int, sources: int, sinks: int, tolerance: float
) -> int:
    """Turn the first `count` entries into the cheapest plan, and return the new number of entries.

    An arc may still gain up to `tolerance` at the end. `work.potentials.own` must hold a guess on
    entry, and holds the duals on return.
    """
    basis, p, root = work.basis, work.potentials, sources + sinks
    while True:
        plant(basis, entries, count, sources, root, p.own)
        if not _cancel_cycles(work, entries, count, sources, root):
            break
        # Those pivots need not have kept the tree strongly feasible, so it is planted again.
        make_clusters(basis, p, sources, root)
        count = harvest(basis, entries, sources, root)
    careful_from = work.tried[0] + _UNCHECKED * root
    while True:
        # Taking the potentials afresh also sheds the rounding that has gathered in them.
        clusters = make_clusters(basis, p, sources, root)
        if not _spend_shortlist(work, arcs, sources, root, clusters, tolerance, careful_from):
            break
    return harvest(basis, entries, sources, root)


@inline
def _cancel_cycles(work: Work, entries: Entries, count: int, sources: int, root: int) -> bool:
    """Pivot on each entry that did not fit in the tree because it closes a cycle.

    Returns whether there were any.
    """
    clusters, any_left = most_clusters(root), False
    for k in range(count):
        if entries.amount[k] and not halted(work.halt):
            arc, any_left = (entries.source[k], sources + entries.sink[k], entries.cost[k]), True
            clusters, _ = _pivot(work, sources, root, clusters, arc, entries.amount[k], NONE, False)
    return any_left


@inline
def _spend_shortlist(
    work: Work,
    arcs: Arcs,
    sources: int,
    root: int,
    clusters: int,
    tolerance: float,
    careful_from: int,
) -> int:
    """Draw up a shortlist, and pivot until it is spent or stale. Returns the number of pivots."""
    short = work.shortlist
    size = draw_up(short, arcs, work.basis, work.potentials, sources, tolerance)
    pivots, looks = 0, 0
    # A list that has given no pivot is never stale, or the simplex would end with gains left.
    while size and (not pivots or looks < _LOOKS * arcs.first[sources]) and not halted(work.halt):
        k, seen = entering(short, size, work.potentials, looks % size, tolerance)
        if k == NONE:
            break
        arc = short.source[k], short.sink[k], short.cost[k]
        check = work.tried[0] >= careful_from or not gains_clearly(short, work.potentials, k)
        clusters, made = _pivot(work, sources, root, clusters, arc, 0, k, check)
        work.tried[0] += 1
        if made:
            pivots, looks = pivots + 1, looks + seen
        else:  # Its gain was only rounding, which is a sign that the potentials are stale.
            short.cost[k], looks = math.inf, looks + seen + root
    return pivots


@inline
def _pivot(
    work: Work,
    sources: int,
    root: int,
    clusters: int,
    arc: tuple[int, int, float],
    flow: int,
    slot: int,
    check: bool,
) -> tuple[int, bool]:
    """Bring in an arc, in the direction in which its cycle is cheaper.

    Returns the count of clusters, and whether the arc came in. With `check`, it does so only if it
    surely gains. The arc that leaves takes its slot of the shortlist, since that one is still
    nearly tight.
    """
    basis, p, (source, sink, cost) = work.basis, work.potentials, arc
    if clusters >= most_clusters(root):
        clusters = make_clusters(basis, p, sources, root)
    reduced = cost + potential(p, source) - potential(p, sink)
    forward = not flow or reduced < 0
    start, end, most = (source, sink, UNLIMITED) if forward else (sink, source, flow)
    checked = cost if check else math.nan
    leaving, by_end, sent = push_round(basis, sources, root, start, end, most, checked)
    if leaving in (NONE, REFUSED):
        return clusters, leaving == NONE
    above = basis.parent[leaving]
    if slot != NONE and above != root:
        enlist(work.shortlist, slot, min(leaving, above), max(leaving, above), basis.cost[leaving])
    inner, outer = (end, start) if by_end else (start, end)
    change = reduced if inner == sink else -reduced
    if basis.size[leaving] <= cluster_size(root):
        shift_nodes(basis, p, leaving, p.cluster[outer], change)
    else:
        clusters = shift_clusters(basis, p, clusters, leaving, change)
    _rehang(basis, p, leaving, inner, outer, cost, flow + sent if forward else flow - sent)
    return clusters, True


@inline
def _rehang(
    basis: Basis, p: Potentials, leaving: int, node: int, parent: int, cost: float, flow: int
) -> None:
    """Hang the subtree of `leaving` from `parent` by `node`, turning the path between them."""
    moved, below = basis.size[leaving], 0
    while True:
        former = basis.parent[node], basis.cost[node], basis.flow[node], basis.size[node]
        disown(basis, node)
        adopt(basis, parent, node)
        basis.cost[node], basis.flow[node], basis.size[node] = cost, flow, moved - below
        if p.cluster[node] != p.cluster[parent]:
            p.above[p.cluster[node]] = p.cluster[parent]
        if node == leaving:
            return
        parent, (node, cost, flow, below) = node, former
