"""The pairs within a radius, found in the trees when they are needed and never listed."""

from typing import NamedTuple

import numpy as np

from ..._core.layout import FAR, Array, Labels, Matching, Tree
from ..._core.metric import Ball
from ..._jit import lanes
from ..._jit.compiler import kernel
from ..._jit.lanes import ALL, WIDTH
from ..trees.subsets import discard, insert, new_stack, subset, take_near
from ..trees.tree import block_of, slot_keys, slot_of
from .residual import CpuResidual, discover, lowest_neighbour_in, push, set_label_in


class TreeEdges(NamedTuple):
    """The labels of A run on past its points: an inner slot has the least label below it."""

    ball: Ball
    source: Tree
    target: Tree
    stack: Array


class TreeResidual(CpuResidual):
    def __init__(self, ball: Ball, a: Tree, b: Tree) -> None:
        super().__init__(WIDTH * len(a.widths), WIDTH * len(b.widths))
        self._edges = TreeEdges(ball, a, b, new_stack()), TreeEdges(ball, b, a, new_stack())

    def _search(
        self, flipped: bool, matching: Matching, labels: Labels, queue: Array, tail: int
    ) -> None:
        edges = self._edges[flipped]
        active = np.zeros(len(edges.source.widths), np.uint16)
        unseen = subset(edges.target, np.ones(len(matching.mate_b), bool))
        found = np.empty(len(matching.mate_b), np.int32)
        _search(edges, matching, labels, queue, tail, active, unseen, found)

    def _push(self, matching: Matching, labels: Labels, queue: Array) -> int:
        return _push(
            self._edges[0], matching, labels, queue, len(matching.mate_a) + len(matching.mate_b)
        )


@kernel
def _search(
    edges: TreeEdges,
    matching: Matching,
    labels: Labels,
    queue: Array,
    tail: int,
    active: Array,
    unseen: Array,
    found: Array,
) -> None:
    ball, source, target, stack = edges
    head = level = 0
    while head < tail:
        stop = tail
        for k in range(head, stop):
            insert(source, active, queue[k])
        for k in range(take_near(ball, source, active, target, unseen, found, stack)):
            tail = discover(matching, labels, queue, tail, found[k], level)
        for k in range(head, stop):
            discard(source, active, queue[k])
        head, level = stop, level + 1


@lowest_neighbour_in.register(TreeEdges)
def _(edges: TreeEdges, label_a: Array, b: int, floor: int) -> tuple[int, int, int]:
    ball, tree, other, stack = edges
    best, lowest, work = -1, FAR, 0
    stack[0, 0], stack[0, 1], top = tree.root, ALL, 1
    while top and lowest > floor:
        top -= 1
        block = stack[top, 0]
        labels = lanes.load(label_a, block)
        mask = stack[top, 1] & lanes.below(labels, lowest)
        if not mask:
            continue
        work += 1
        mask &= lanes.at_most(slot_keys(ball, tree, block, other, b), ball.limit)
        if not mask:
            continue
        label = lanes.least(lanes.where(mask, labels, FAR))
        if block < tree.leaves:
            best, lowest = (block << 4) + lanes.first(mask & lanes.equal(labels, label)), label
            continue
        lane = lanes.first(mask & lanes.at_most(labels, max(label, floor)))
        stack[top, 1] = mask ^ 1 << lane
        stack[top + 1, 0], stack[top + 1, 1] = block_of(tree, (block << 4) + lane), ALL
        top += 2
    return best, lowest, work


@set_label_in.register(TreeEdges)
def _(edges: TreeEdges, label_a: Array, a: int, label: int) -> None:
    slot = a
    while label_a[slot] != label:
        label_a[slot] = label
        block = slot >> 4
        if block >= edges.source.root:
            return
        slot, label = slot_of(edges.source, block), lanes.least(lanes.load(label_a, block))


@kernel
def _push(edges: TreeEdges, matching: Matching, labels: Labels, queue: Array, budget: int) -> int:
    for block in range(edges.source.root):
        labels.source[slot_of(edges.source, block)] = lanes.least(lanes.load(labels.source, block))
    return push(edges, matching, labels, queue, budget)
