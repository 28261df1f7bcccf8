"""The primal network simplex on a list of arcs. basis.py says why it cannot cycle."""

from typing import NamedTuple

from ..._core.layout import Array
from ..._core.threads.run import halted
from ..._jit.compiler import inline, kernel
from .basis import NONE, UNLIMITED, Basis, Entries, adopt, disown, harvest, plant, push_round
from .potentials import (
    Potentials,
    cluster_size,
    make_clusters,
    most_clusters,
    potential,
    shift_clusters,
    shift_nodes,
)

_BLOCK = 64  # arcs, at least, of which the best enters
_DOUBT = 2.0**-46  # of its terms: a reduced cost that is less negative may be mere rounding
_MOST_PIVOTS = 1000  # for each node; only potentials that have lost their digits take more


class Arcs(NamedTuple):
    """The arcs that may enter, by source."""

    first: Array  # int64, one more than there are sources
    sink: Array  # int32
    cost: Array


class Work(NamedTuple):
    basis: Basis
    potentials: Potentials
    halt: Array


@kernel
def simplex(
    work: Work, arcs: Arcs, entries: Entries, count: int, sources: int, sinks: int, tolerance: float
) -> int:
    """Make the first `count` entries the cheapest plan, but for a tolerance in each reduced cost.

    Returns their new count. The own potentials come in as a guess, and go out as the duals.
    """
    (basis, p, halt), root = work, sources + sinks
    clusters, cursor, loose, pivots, planted = 0, 0, 0, 0, False
    while pivots < _MOST_PIVOTS * root and not halted(halt):
        if not planted:
            plant(basis, entries, count, sources, root, p.own)
            planted, clusters, loose, cycles = True, most_clusters(root), count, False
        # Rounding gathers in the potentials, until arcs that gain nothing seem to, for ever.
        if clusters >= most_clusters(root) or pivots % root == root - 1:
            clusters = make_clusters(basis, p, sources, root)
        while loose and not entries.amount[loose - 1]:
            loose -= 1
        if loose:  # an entry that closes a cycle enters first, with its flow
            loose, cycles = loose - 1, True
            source, sink = entries.source[loose], sources + entries.sink[loose]
            cost, flow = entries.cost[loose], entries.amount[loose]
        elif cycles:  # those pivots need not have kept the tree strongly feasible
            make_clusters(basis, p, sources, root)
            count, planted = harvest(basis, entries, sources, root), False
            continue
        else:
            source, arc, cursor = _entering(arcs, p, sources, cursor, tolerance)
            if arc == NONE:
                break
            sink, cost, flow = sources + arcs.sink[arc], arcs.cost[arc], 0
        clusters = _pivot(basis, p, sources, root, clusters, source, sink, cost, flow)
        pivots += 1
    if not planted:
        return count
    make_clusters(basis, p, sources, root)
    return harvest(basis, entries, sources, root)


@inline
def _entering(
    arcs: Arcs, p: Potentials, sources: int, source: int, tolerance: float
) -> tuple[int, int, int]:
    """The best arc of the first block that has any, from this source on: its source, itself or
    NONE, and the source at which to go on.
    """
    chosen, best, least, seen = 0, NONE, -tolerance, 0
    for _ in range(sources):
        own, first, stop = potential(p, source), arcs.first[source], arcs.first[source + 1]
        bar = least - own
        for arc in range(first, stop):
            value = arcs.cost[arc] - potential(p, sources + arcs.sink[arc])
            if value < bar and value + own < -_DOUBT * (abs(own) + arcs.cost[arc]):
                chosen, best, least, bar = source, arc, value + own, value
        source, seen = source + 1 if source + 1 < sources else 0, seen + stop - first
        if seen >= _BLOCK:
            if best != NONE:
                break
            seen = 0
    return chosen, best, source


@inline
def _pivot(
    basis: Basis,
    p: Potentials,
    sources: int,
    root: int,
    clusters: int,
    source: int,
    sink: int,
    cost: float,
    flow: int,
) -> int:
    """Bring in an arc, in the direction in which its cycle is cheaper. Returns the clusters."""
    reduced = cost + potential(p, source) - potential(p, sink)
    forward = not flow or reduced < 0
    start, end, most = (source, sink, UNLIMITED) if forward else (sink, source, flow)
    top, leaving, by_end, sent = push_round(basis, sources, root, start, end, most)
    if leaving == NONE:
        return clusters
    inner, outer = (end, start) if by_end else (start, end)
    change, moved = reduced if inner == sink else -reduced, int(basis.size[leaving])
    if moved <= cluster_size(root):
        shift_nodes(basis, p, leaving, p.cluster[outer], change)
    else:
        clusters = shift_clusters(basis, p, clusters, leaving, change)
    _resize(basis, basis.parent[leaving], top, -moved)
    _resize(basis, outer, top, moved)
    _rehang(basis, p, leaving, inner, outer, cost, flow + sent if forward else flow - sent)
    return clusters


@inline
def _resize(basis: Basis, node: int, top: int, gain: int) -> None:
    while node != top:
        basis.size[node] += gain
        node = basis.parent[node]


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
