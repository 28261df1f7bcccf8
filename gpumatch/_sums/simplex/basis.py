"""The basis of the network simplex: a spanning tree, with the flow between each node and parent.

The nodes are the sources, then the sinks, then a root. Arcs lead from a source to a sink. The root
joins the parts of the plan, by arcs that lead up to it and never carry any flow.

The tree is *strongly feasible* (Cunningham, 1976): every arc with no flow leads towards the root.
`plant` makes it so, since its only such arcs are the root's, and `push_round` keeps it so by its
choice of the leaving arc. A pivot that moves no flow then always cuts off the entering arc's
source, and raises the potentials of that subtree. So their sum rises until the cost falls, and no
tree recurs: the simplex cannot cycle.

That argument needs each entering arc to gain in exact arithmetic. The potentials are rounded, so
they only suggest an arc. `push_round` adds up the costs round the arc's cycle, with a bound on the
rounding of that sum, and refuses the pivot unless the sum is surely negative. That check is left
out for a limited number of pivots whose gain is clear. After those, every pivot is checked. There
are finitely many trees, so the simplex ends.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.layout import Doubles, Flags, Integers
from ..._jit.compiler import inline
from ..bounds import add_exactly

UNLIMITED = 1 << 62
NONE, REFUSED = -1, -2
_ROUNDOFF = 2.0**-53


class Entries(NamedTuple):
    """The arcs that carry flow. One whose amount is 0 is unused."""

    source: Integers  # int32
    sink: Integers
    amount: Integers  # int64, so that nothing is lost to rounding
    cost: Doubles

    @property
    def ends(self) -> tuple[Integers, Integers]:
        return self.source, self.sink

    def at(self, index: Integers | Flags | slice) -> "Entries":
        return Entries(self.source[index], self.sink[index], self.amount[index], self.cost[index])

    def turned(self) -> "Entries":
        """The same entries, with the sinks as the sources."""
        return self._replace(source=self.sink, sink=self.source)

    def renumbered(self, sources: Integers, sinks: Integers) -> "Entries":
        """The same entries, given the new number of each source and of each sink."""
        return self._replace(source=sources[self.source], sink=sinks[self.sink])


class Transported(NamedTuple):
    """The moves between the two sets, and duals that hold for every pair."""

    entries: Entries
    dual_a: Doubles
    dual_b: Doubles


def new_entries(size: int) -> Entries:
    ends = np.empty((2, size), np.int32)
    return Entries(ends[0], ends[1], np.zeros(size, np.int64), np.empty(size))


class Basis(NamedTuple):
    parent: Integers
    flow: Integers
    # This is the cost of the arc to the parent. For a child of the root, it is the node's
    # potential.
    cost: Doubles
    size: Integers  # the number of nodes in the subtree
    child: Integers  # the first child
    after: Integers  # the next child of the same parent
    before: Integers
    queue: Integers  # scratch space, as are the next two
    first: Integers  # where each node's entries begin in `incident`
    incident: Integers


def new_basis(nodes: int, entries: int) -> Basis:
    parent, size, child, after, before, queue, first = np.empty((7, nodes + 2), np.int32)
    flow, cost = np.empty(nodes + 1, np.int64), np.empty(nodes + 1)
    incident = np.empty(2 * entries, np.int32)
    return Basis(parent, flow, cost, size, child, after, before, queue, first, incident)


@inline
def plant(
    basis: Basis, entries: Entries, count: int, sources: int, root: int, guess: Doubles
) -> None:
    """Make a tree of some entries, and set their amounts to 0. Those that close a cycle stay.

    The top of each part of the plan gets the potential that is guessed for it.
    """
    _list_incident(basis, entries, count, sources, root)
    parent, queue, done, found, heaviest = basis.parent, basis.queue, 0, 0, count // 2
    for node in range(root + 1):
        parent[node], basis.child[node], basis.size[node] = NONE, NONE, 1
    # The heaviest entry goes at the top, where the potentials keep the most digits.
    for entry in range(count):
        heaviest = entry if entries.amount[entry] > entries.amount[heaviest] else heaviest
    for turn in range(root):
        top = entries.source[heaviest] + turn
        top -= root if top >= root else 0
        if parent[top] == NONE:
            parent[top], basis.flow[top], basis.cost[top] = root, 0, guess[top]
            queue[found], found = top, found + 1
        while done < found:
            node, done = queue[done], done + 1
            for index in range(basis.first[node], basis.first[node + 1]):
                entry = basis.incident[index]
                other = sources + entries.sink[entry] if node < sources else entries.source[entry]
                if parent[other] == NONE:
                    parent[other], basis.cost[other] = node, entries.cost[entry]
                    basis.flow[other], entries.amount[entry] = entries.amount[entry], 0
                    queue[found], found = other, found + 1
    for turn in range(root - 1, -1, -1):
        basis.size[parent[queue[turn]]] += basis.size[queue[turn]]
        adopt(basis, parent[queue[turn]], queue[turn])


@inline
def _list_incident(basis: Basis, entries: Entries, count: int, sources: int, root: int) -> None:
    first = basis.first
    for node in range(root + 2):
        first[node] = 0
    for entry in range(count):
        first[entries.source[entry] + 2] += 1
        first[sources + entries.sink[entry] + 2] += 1
    for node in range(root + 1):
        first[node + 1] += first[node]
    for entry in range(count):
        for end in (np.int64(entries.source[entry]), sources + entries.sink[entry]):
            basis.incident[first[end + 1]] = entry
            first[end + 1] += 1


@inline
def harvest(basis: Basis, entries: Entries, sources: int, root: int) -> int:
    """Write the arcs that carry flow as the first entries, and count them."""
    count = 0
    for node in range(root):
        if basis.flow[node]:
            parent = basis.parent[node]
            entries.source[count] = min(node, parent)
            entries.sink[count] = max(node, parent) - sources
            entries.amount[count], entries.cost[count] = basis.flow[node], basis.cost[node]
            count += 1
    return count


@inline
def adopt(basis: Basis, parent: int, node: int) -> None:
    eldest = basis.child[parent]
    basis.parent[node], basis.before[node], basis.after[node] = parent, NONE, eldest
    basis.child[parent] = node
    if eldest != NONE:
        basis.before[eldest] = node


@inline
def disown(basis: Basis, node: int) -> None:
    before, after = basis.before[node], basis.after[node]
    if before != NONE:
        basis.after[before] = after
    else:
        basis.child[basis.parent[node]] = after
    if after != NONE:
        basis.before[after] = before


@inline
def rise_to(basis: Basis, sources: int, root: int, node: int) -> float:
    """By how much a node's potential is above its parent's."""
    cost = basis.cost[node]
    return cost if node >= sources or basis.parent[node] == root else -cost


@inline
def push_round(
    basis: Basis, sources: int, root: int, start: int, end: int, most: int, cost: float
) -> tuple[int, bool, int]:
    """Send all that fits, up to `most`, from start to end and back through the tree.

    Of the arcs that block it, the last on the way round from the cycle's top leaves. Returns the
    node under that arc or NONE, whether that is on the side of `end`, and the amount. The sizes on
    the cycle are made ready for that node's subtree to hang from the other side.

    `cost` is that of the entering arc. Unless the cycle surely gains, nothing is changed, and the
    node returned is REFUSED. Given NaN for the cost, no cycle is refused.
    """
    parent, flow, size = basis.parent, basis.flow, basis.size
    # The two paths are listed, so that later passes need not follow the parents again.
    path_x, path_y = basis.queue, basis.first
    x, y, room_x, room_y = start, end, most, UNLIMITED
    steps_x, steps_y, block_x, block_y = 0, 0, NONE, NONE
    total, lost, magnitude = cost, 0.0, abs(cost)
    while x != y:
        if size[x] < size[y]:
            if flow[x] < room_x and (x < sources or parent[x] == root):
                room_x, block_x = flow[x], steps_x
            node, side = x, 1.0
            path_x[steps_x], steps_x, x = x, steps_x + 1, parent[x]
        else:
            if flow[y] <= room_y and y >= sources and parent[y] != root:
                room_y, block_y = flow[y], steps_y
            node, side = y, -1.0
            path_y[steps_y], steps_y, y = y, steps_y + 1, parent[y]
        if not math.isnan(cost):
            term = side * rise_to(basis, sources, root, node)
            total, lost = add_exactly(total, lost, term)
            magnitude += abs(term)
    # Only `lost` has been rounded, each time by a roundoff of at most `steps` roundoffs of the
    # magnitude. Four times the sum of those errors is allowed.
    doubt = 2 * _ROUNDOFF * (steps_x + steps_y)
    if total + lost >= -doubt * doubt * magnitude:
        return REFUSED, False, 0
    sent, by_end = min(room_x, room_y), room_y <= room_x
    block = block_y if by_end else block_x
    leaving = NONE if block == NONE else path_y[block] if by_end else path_x[block]
    moved = 0 if leaving == NONE else size[leaving]
    for path, steps, amount, loses in (
        (path_x, steps_x, -sent, not by_end),
        (path_y, steps_y, sent, by_end),
    ):
        for k in range(steps):
            flow[path[k]] += amount if path[k] < sources else -amount
        for k in range(block + 1 if loses else 0, steps):
            size[path[k]] += -moved if loses else moved
    return leaving, by_end, sent
