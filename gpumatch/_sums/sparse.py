"""Least sums of single rows and columns in a sparse matrix.

Most such matrices that arise are easy: each augmenting path is found near its start, and so the
Hungarian method with a heap is the quickest. The others go to the auction, which wants every bidder
to have an object. So it is given spare objects, which stand for staying unassigned.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._core.layout import FREE, Doubles, Integers
from .._core.threads.run import Run, halted
from .._jit import lanes
from .._jit.compiler import inline, kernel
from .costs.sparse_matrix import SparseCosts, SparseRows
from .prices import PricedAssignment
from .simplex.basis import Transported
from .simplex.levels import finish_exactly
from .task import Task

_CREDIT = 40  # The paths count as short while each scans about so many rows, at most.
_BIDS = 16
_SPARES = 6  # With a quota, each bidder is offered this many of the spare objects.
_NEARLY = 1e-3  # The auction then stops at this eps, since the simplex must finish in any case.

Assign = Callable[[SparseCosts, float], PricedAssignment]  # Its arguments are costs and an eps.


class _Search(NamedTuple):
    """The arrays of Dijkstra's search. The first two have an element for each object."""

    distance: Doubles  # This is inf until the object is reached, and -inf once it is settled.
    via: Integers  # These are the bidder and the entry by which the shortest path arrives.
    reached: Integers  # This lists the objects that have been reached.
    settled: Doubles  # This is the distance at which each object was settled.
    keys: Doubles  # The last two are a binary heap of distances and their objects.
    items: Integers


def assign_if_easy(
    costs: SparseCosts, penalties: list[Doubles], run: Run
) -> PricedAssignment | None:
    """The least sum by the Hungarian method, or None if its paths grow long or do not exist."""
    (n, m), size = costs.shape, len(costs.lists[2]) + 1
    paid, prices = (
        (penalties[0].copy(), -penalties[1]) if penalties else (np.full(n, math.inf), np.zeros(m))
    )
    found = PricedAssignment(np.full(n, FREE), paid, np.empty(n), prices)
    search = _Search(
        np.full(m, math.inf),
        np.empty((m, 2), np.int64),
        np.empty(m, np.int32),
        np.empty(m),
        np.empty(size),
        np.empty(size, np.int32),
    )
    owner, held = np.full(m, FREE, np.int32), np.zeros(m)
    solved = _assign(SparseRows(*costs.lists, prices), found, owner, held, search, run.halt)
    return found if solved else None


@kernel
def _assign(
    rows: SparseRows,
    found: PricedAssignment,
    owner: Integers,
    held: Doubles,
    search: _Search,
    halt: Integers,
) -> bool:
    """As `dense.hungarian`. `held` has the cost of each object's pair."""
    (starts, objects, costs, prices), (mate, paid, least, _) = rows, found
    credit = most = 2 * len(costs)
    for root in range(len(mate)):
        bidder = _outbid(rows, found, owner, held, root)
        credit = min(credit + _CREDIT * (starts[root + 1] - starts[root]), most)
        if bidder == FREE:
            continue
        j, work = _shortest_path(rows, found, owner, held, search, bidder)
        credit -= work
        if credit < 0 or halted(halt) or (j == FREE and paid[bidder] == math.inf):
            return False
        while j != FREE:
            i, entry = search.via[j, 0], search.via[j, 1]
            owner[j], held[j], mate[i], j = i, costs[entry], j, mate[i]
    for i in range(len(mate)):
        least[i], paid[i] = paid[i], 0.0 if mate[i] == FREE else held[mate[i]]
        for k in range(starts[i], starts[i + 1]):
            least[i] = min(least[i], costs[k] + prices[objects[k]])
    return True


@inline
def _outbid(
    rows: SparseRows, found: PricedAssignment, owner: Integers, held: Doubles, i: int
) -> int:
    """Let a free bidder take its best object, at the price at which the next is as good.

    Whoever is evicted does the same, a few times, since that is far quicker than a search (Jonker
    and Volgenant). Returns the bidder that still needs a search, or FREE.
    """
    (starts, objects, costs, prices), (mate, penalties, _, _) = rows, found
    for _ in range(_BIDS):
        best, second, entry = penalties[i], math.inf, FREE
        for k in range(starts[i], starts[i + 1]):
            value = costs[k] + prices[objects[k]]
            entry = k if value < best else entry
            best, second = (
                lanes.minimum(value, best),
                lanes.minimum(lanes.maximum(value, best), second),
            )
        if entry == FREE:
            return i
        j = objects[entry]
        evicted = owner[j]
        if evicted != FREE:
            if not best < second < math.inf:
                return i
            prices[j], mate[evicted] = prices[j] + (second - best), FREE
        owner[j], held[j], mate[i], i = i, costs[entry], j, evicted
        if i == FREE:
            break
    return i


@inline
def _shortest_path(
    rows: SparseRows,
    found: PricedAssignment,
    owner: Integers,
    held: Doubles,
    search: _Search,
    root: int,
) -> tuple[int, int]:
    """As that of `dense.py`, but it returns the entries that it scanned, and not the rows.

    A path that is no shorter than one that can end already is never put in the heap.
    """
    (starts, objects, costs, prices), (mate, penalties, _, _) = rows, found
    distance, via, reached, settled, _, _ = search
    i, base, count, size, work = root, 0.0, 0, 0, 0
    leaver, end, shortest = root, FREE, penalties[root]
    while i != FREE:
        work += starts[i + 1] - starts[i]
        for k in range(starts[i], starts[i + 1]):
            j = objects[k]
            length = base + (costs[k] + prices[j])
            if length < shortest and length < distance[j]:
                via[j, 0], via[j, 1] = i, k
                if owner[j] == FREE:
                    leaver, end, shortest = FREE, j, length
                    continue
                if distance[j] == math.inf:
                    reached[count], count = j, count + 1
                distance[j], size = length, _push(search, size, length, j)
        i = FREE
        while i == FREE and size and search.keys[0] < shortest:
            length, j, size = search.keys[0], search.items[0], _pop(search, size)
            if distance[j] > -math.inf:
                i, settled[j], distance[j] = owner[j], length, -math.inf
                base = length - (held[j] + prices[j])
                if base + penalties[i] < shortest:
                    leaver, end, shortest = i, j, base + penalties[i]
    for k in range(count):
        j = reached[k]
        if distance[j] == -math.inf and shortest < math.inf:
            prices[j] += max(shortest - settled[j], 0.0)
        distance[j] = math.inf
    if leaver != FREE:
        mate[leaver] = FREE
    return end, work


@inline
def _push(heap: _Search, size: int, key: float, item: int) -> int:
    at = size
    while at and key < heap.keys[(at - 1) >> 1]:
        parent = (at - 1) >> 1
        heap.keys[at], heap.items[at], at = heap.keys[parent], heap.items[parent], parent
    heap.keys[at], heap.items[at] = key, item
    return size + 1


@inline
def _pop(heap: _Search, size: int) -> int:
    size -= 1
    at, child, key, item = 0, 1, heap.keys[size], heap.items[size]
    while child < size:
        child += heap.keys[child + 1] < heap.keys[child]
        if key <= heap.keys[child]:
            break
        heap.keys[at], heap.items[at] = heap.keys[child], heap.items[child]
        at, child = child, 2 * child + 1
    heap.keys[at], heap.items[at] = key, item
    return size


def with_penalties(
    costs: SparseCosts, penalties: list[Doubles], eps: float, assign: Assign
) -> PricedAssignment:
    """Give each bidder a spare object of its own, which costs its penalty.

    An object's own penalty becomes a discount on its costs.
    """
    (n, m), (own, other) = costs.shape, penalties
    surcharges, level = other.max() - other, other.max()
    wider = costs.with_spares(np.arange(n)[:, None], own + level, surcharges)
    mate, paid, least, prices = assign(wider, eps and 1e-12)
    mate = np.where(mate < m, mate, FREE)
    least -= level * (1 + 2.0**-51 * (not costs.whole))
    return PricedAssignment(mate, paid, least, prices[:m] - other)


def with_quota(task: Task, costs: SparseCosts, assign: Assign, run: Run) -> Transported:
    """Add a free spare object for each bidder that stays, and offer each bidder a few of them.

    That is nearly the same as offering it all of them, so the simplex has little left to do.
    """
    (n, m), count = costs.shape, costs.shape[0] - task.quota
    offered = np.random.default_rng(0).integers(count, size=(n, _SPARES))
    offered[:, 0] = np.arange(n) % count
    if task.start:  # The bidders that it leaves have different spares, so that all can be assigned.
        left = np.delete(np.arange(n), task.start.source)
        offered[left, 0] = np.arange(len(left))
    mate, _, _, prices = assign(costs.with_spares(offered, np.zeros(n), np.zeros(m)), _NEARLY)
    return finish_exactly(costs.market(prices[:m], run), np.where(mate < m, mate, FREE), task.quota)
