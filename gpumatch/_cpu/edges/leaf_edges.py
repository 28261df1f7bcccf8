"""Searches and pushes on the lists of leaves, which are several times quicker than the trees."""

import numpy as np

from ..._core.layout import FAR, Array, Labels, Tree, empty_tree
from ..._core.threads.run import Run
from ..._jit import atomics, lanes
from ..._jit.lanes import ALL, WIDTH
from ..push_relabel.pushes import View, labels_of, lowest_neighbour_in, set_label_in, tree_regions
from ..push_relabel.residual import CpuResidual
from .leaf_lists import LeafEdges, entries
from .search import BATCH, CHUNKS, FIRST, ROUND, STOP, Search, expand_in, label_found, plan_in

_CHUNK = 256  # A thread takes at least this many points of a step.


class LeafResidual(CpuResidual):
    def __init__(
        self, sides: tuple[LeafEdges, LeafEdges], a: Tree, b: Tree, near: Array, run: Run
    ) -> None:
        sizes = WIDTH * a.leaves, WIDTH * b.leaves
        super().__init__(sizes, run, near, tree_regions(a, inner_labels=False))
        self._sides = sides

    def search_edges(self, flipped: bool, members: int) -> LeafEdges:
        return self._sides[flipped]

    def unseen(self, flipped: bool) -> Array:
        return np.full(self._sizes[not flipped] // WIDTH, ALL, np.uint16)

    def push_edges(self, labels: Labels) -> LeafEdges:
        return self._sides[1]

    def budget(self) -> int:
        return self._sizes[0] // 2 + 256


def matrix_graph(adjacent: Array, run: Run) -> LeafResidual:
    """The graph of a boolean matrix with a row for each point of B. 16 columns make a leaf."""
    b, a = (empty_tree(np, np.empty((size, 0))) for size in adjacent.shape)
    sides = _of_rows(adjacent.T), _of_rows(adjacent)
    return LeafResidual(sides, a, b, np.zeros(len(adjacent), np.int32), run)


def _of_rows(adjacent: Array) -> LeafEdges:
    rows, columns = (-(-size // WIDTH) for size in adjacent.shape)
    masks = np.zeros((rows * WIDTH, columns), np.uint16)
    if adjacent.flags.c_contiguous:
        packed = np.packbits(adjacent, axis=1, bitorder="little")
        masks.view(np.uint8)[: len(packed), : packed.shape[1]] = packed
    else:  # `packbits` would read across the rows, which is ten times as slow.
        turned = np.zeros((columns, len(adjacent)), np.uint16)
        for lane in range(WIDTH):
            some = adjacent.T[lane::WIDTH]
            turned[: len(some)] |= some.astype(np.uint16) << lane
        masks[: len(adjacent)] = turned.T
    used = masks != 0
    start = np.r_[0, used.sum(axis=1).cumsum()].astype(np.int32)
    start = start[np.arange(rows)[:, None] * WIDTH + np.arange(WIDTH + 1)].ravel()
    leaves = np.broadcast_to(np.arange(columns, dtype=np.int32), used.shape)
    return LeafEdges(start, leaves[used], masks[used])


@plan_in.register(LeafEdges)
def _(edges: LeafEdges, search: Search) -> int:
    size, members = search.state[STOP] - search.state[FIRST], len(search.found)
    if search.state[ROUND]:
        return 0
    return 1 if members == 1 else min(max(size // _CHUNK, 1), 4 * members)


@expand_in.register(LeafEdges)
def _(edges: LeafEdges, search: Search, chunk: int, member: int) -> None:
    state, unseen, count = search.state, search.unseen, 0
    first, size, chunks = state[FIRST], state[STOP] - state[FIRST], state[CHUNKS]
    for turn in range(first + size * chunk // chunks, first + size * (chunk + 1) // chunks):
        begin, end = entries(edges, search.queue[turn])
        for k in range(begin, end):
            leaf = edges.leaf[k]
            hits = np.int64(edges.mask[k] & unseen[leaf])
            if not hits:
                continue
            if chunks == 1:
                unseen[leaf] ^= hits
            else:
                hits &= atomics.fetch_and(unseen, leaf, ~hits)
            while hits:
                search.found[member, count] = (leaf << 4) + lanes.first(hits)
                count, hits = count + 1, hits & (hits - 1)
            if count > BATCH - WIDTH:
                label_found(search, member, count)
                count = 0
    label_found(search, member, count)


@lowest_neighbour_in.register(LeafEdges)
def _(
    edges: LeafEdges, view: View, b: int, near: int, floor: int, ceiling: int
) -> tuple[int, int, int]:
    lowest = second = lanes.repeat(np.int32(FAR))
    leaves = lanes.repeat(np.int32(0))
    begin, end = entries(edges, b)
    for k in range(begin, end):
        labels = lanes.where(edges.mask[k], labels_of(view, edges.leaf[k]), FAR)
        leaves = lanes.where(lanes.below(labels, lowest), edges.leaf[k], leaves)
        second = lanes.minimum(second, lanes.maximum(labels, lowest))
        lowest = lanes.minimum(labels, lowest)
    label = lanes.least(lowest)
    if label >= ceiling:
        return -1, FAR, 1
    lane = lanes.first(lanes.equal(lowest, label))
    leaf = lanes.greatest(lanes.where(1 << lane, leaves, 0))
    return (leaf << 4) + lane, lanes.least(lanes.where(1 << lane, second, lowest)), 1


@set_label_in.register(LeafEdges)
def _(edges: LeafEdges, view: View, a: int, label: int) -> None:
    view.labels[a] = label
