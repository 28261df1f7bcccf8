"""Push-relabel on a graph whose edges are listed."""

import functools

import numpy as np

from ..._core.layout import FAR, FREE, Array, Labels, Matching
from ..._core.network import Edges, Lists, lists
from ..._jit.compiler import kernel
from .cheap_start import match_cheaply
from .residual import CpuResidual, discover, lowest_neighbour_in, push, set_label_in

_PUSH_COST = 4  # in edges scanned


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
    for weight in range(1, -1, -1):  # each list is filled from its end
        for row in range(rows - 1, -1, -1):
            first = edges.heavy[row] if weight else edges.start[row]
            for k in range(first, edges.start[row + 1] if weight else edges.heavy[row]):
                cursor[edges.head[k]] -= 1
                turned.head[cursor[edges.head[k]]] = row
        if weight:
            for column in range(columns):
                turned.heavy[column] = cursor[column]


class ListedResidual(CpuResidual):
    def __init__(
        self, from_b: Edges, size_a: int, from_a: Edges | None = None, inside_pieces: bool = False
    ) -> None:
        super().__init__(size_a, len(from_b.heavy))
        self._given = from_a, from_b, inside_pieces
        self._from_b = lists(from_b, inside_pieces)
        self._fresh = True

    @functools.cached_property
    def _from_a(self) -> Lists:
        """Made only when needed: on an easy graph the start leaves nothing to do."""
        from_a, from_b, inside_pieces = self._given
        return lists(from_a or transpose(from_b, len(self._labels.source)), inside_pieces)

    def relabel(self, matching: Matching) -> int:
        if self._fresh:
            self._fresh = False
            self._start(matching)
        return super().relabel(matching)

    def _start(self, matching: Matching) -> None:
        match_cheaply(self._from_b, matching)
        # Crude labels cost nothing and are often enough. But where B is much the larger side,
        # most of its points are stuck, which only exact ones show.
        if len(matching.mate_b) <= 2 * len(matching.mate_a):
            self._labels.source[:], self._labels.target[:] = matching.mate_a != FREE, 0
            free = np.flatnonzero(matching.mate_b == FREE).astype(np.int32)
            self._finished = not self._push(matching, self._labels, free, passes=2)

    def _search(
        self, flipped: bool, matching: Matching, labels: Labels, queue: Array, tail: int
    ) -> None:
        _search(self._from_b if flipped else self._from_a, matching, labels, queue, tail)

    def _push(self, matching: Matching, labels: Labels, queue: Array, passes: float = 0.5) -> int:
        work = len(self._from_b.head) + _PUSH_COST * len(matching.mate_b)
        return _push(self._from_b, matching, labels, queue, int(passes * work) + 1)


@kernel
def _search(edges: Lists, matching: Matching, labels: Labels, queue: Array, tail: int) -> None:
    head = 0
    while head < tail:
        point = queue[head]
        head, level = head + 1, labels.source[point]
        for k in range(edges.start[point], edges.stop[point]):
            if labels.target[edges.head[k]] == FAR:
                tail = discover(matching, labels, queue, tail, edges.head[k], level)


@lowest_neighbour_in.register(Lists)
def _(edges: Lists, label_a: Array, b: int, floor: int) -> tuple[int, int, int]:
    best, lowest, second = -1, FAR, FAR
    for k in range(edges.start[b], edges.stop[b]):
        a = edges.head[k]
        label = label_a[a]
        best = a if label < lowest else best
        second, lowest = min(second, max(label, lowest)), min(label, lowest)
        if second <= floor:
            return best, second, k - edges.start[b] + _PUSH_COST
    return best, second, edges.stop[b] - edges.start[b] + _PUSH_COST


@set_label_in.register(Lists)
def _(edges: Lists, label_a: Array, a: int, label: int) -> None:
    label_a[a] = label


@kernel
def _push(edges: Lists, matching: Matching, labels: Labels, queue: Array, budget: int) -> int:
    return push(edges, matching, labels, queue, budget)
