"""Push-relabel on a graph whose edges are listed."""

import numpy as np

from ..._core.layout import FREE, Array, Labels, Matching
from ..._core.lazy import lazy_property
from ..._core.network import ALL_EDGES, Edges, Lists, lists
from ..._core.threads.run import Run
from ..._jit.compiler import kernel
from ..push_relabel.cheap_start import match_cheaply
from ..push_relabel.pushes import View, lowest_neighbour_in, push, set_label_in
from ..push_relabel.residual import CpuResidual
from .search import FIRST, STOP, Search, expand_in, in_one_chunk, label_found, note, plan_in

_PUSH_COST = 4  # A push takes as long as scanning this many edges.


def transpose(edges: Edges, columns: int, head: Array | None = None) -> Edges:
    """The same edges from the other side, in `head` if given. Lists ascend within each weight."""
    head = np.empty(edges.start[-1], np.int32) if head is None else head
    turned = Edges(np.zeros(columns + 1, np.int64), np.empty(columns, np.int64), head)
    _transpose(edges, turned)
    return turned


@kernel
def _transpose(edges: Edges, turned: Edges) -> None:
    rows, columns, cursor = len(edges.heavy), len(turned.heavy), turned.start
    for k in range(edges.start[rows]):
        cursor[edges.head[k]] += 1
    for column in range(columns):
        cursor[column + 1] += cursor[column]
    for weight in range(1, -1, -1):  # Each list is filled from its end.
        for row in range(rows - 1, -1, -1):
            first = edges.heavy[row] if weight else edges.start[row]
            for k in range(first, edges.start[row + 1] if weight else edges.heavy[row]):
                cursor[edges.head[k]] -= 1
                turned.head[cursor[edges.head[k]]] = row
        if weight:
            for column in range(columns):
                turned.heavy[column] = cursor[column]


class ListedResidual(CpuResidual):
    def __init__(self, from_b: Edges, size_a: int, run: Run, fresh: bool = True) -> None:
        """`fresh` says that the first matching is far from maximum, and worth a cheap start."""
        super().__init__((size_a, len(from_b.heavy)), run)
        self._edges, self._from_b = from_b, lists(from_b, ALL_EDGES)
        self._fresh = fresh

    @lazy_property
    def _from_a(self) -> Lists:
        """The lists from A. They are made late, since on an easy graph the start does it all."""
        return lists(transpose(self._edges, self._sizes[0]), ALL_EDGES)

    def relabel(self, matching: Matching) -> int:
        if self._fresh and isinstance(matching, Matching):  # A flow has no cheap start.
            self._fresh = False
            self._start(matching)
        return super().relabel(matching)

    def _start(self, matching: Matching) -> None:
        match_cheaply(self._from_b, matching)
        free = np.flatnonzero(matching.mate_b == FREE).astype(np.int32)
        # Crude labels cost nothing and are often enough. But if B is much the larger side, most of
        # its points have no augmenting path, and only exact labels show that.
        if len(free) and len(matching.mate_b) <= 2 * len(matching.mate_a):
            self.labels.source[:] = matching.mate_a != FREE
            self.labels.target[:], self._complete = 0, True
            self.take_turn(push, matching, free, 4 * self.budget())

    def search_edges(self, flipped: bool, members: int) -> Lists:
        return self._from_b if flipped else self._from_a

    def unseen(self, flipped: bool) -> Array:
        return np.ones(self._sizes[not flipped], np.bool_)

    def push_edges(self, labels: Labels) -> Lists:
        return self._from_b

    def budget(self) -> int:
        return (len(self._from_b.head) + _PUSH_COST * self._sizes[1]) // 2 + 1


plan_in.register(Lists)(in_one_chunk)


@expand_in.register(Lists)
def _(edges: Lists, search: Search, chunk: int, member: int) -> None:
    count = 0
    for turn in range(search.state[FIRST], search.state[STOP]):
        point = search.queue[turn]
        for k in range(edges.start[point], edges.stop[point]):
            if search.unseen[edges.head[k]]:
                search.unseen[edges.head[k]] = False
                count = note(search, member, count, edges.head[k])
    label_found(search, member, count)


@lowest_neighbour_in.register(Lists)
def _(
    edges: Lists, view: View, b: int, near: int, floor: int, ceiling: int
) -> tuple[int, int, int]:
    best, lowest, second = -1, ceiling, ceiling
    for k in range(edges.start[b], edges.stop[b]):
        a = edges.head[k]
        label = view.labels[a]
        best = a if label < lowest else best
        second, lowest = min(second, max(label, lowest)), min(label, lowest)
        if second <= floor:
            return best, second, k - edges.start[b] + _PUSH_COST
    return best, second, edges.stop[b] - edges.start[b] + _PUSH_COST


@set_label_in.register(Lists)
def _(edges: Lists, view: View, a: int, label: int) -> None:
    view.labels[a] = label
