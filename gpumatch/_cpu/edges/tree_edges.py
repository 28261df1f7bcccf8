"""The pairs within a radius, found in the trees when they are needed and never listed."""

from typing import NamedTuple

import numpy as np

from ..._core.geometry.metric import Ball
from ..._core.layout import FAR, Array, Labels, Tree
from ..._core.lazy import lazy_property
from ..._core.threads.run import Run, halted
from ..._jit import atomics, lanes
from ..._jit.compiler import inline, kernel
from ..._jit.lanes import ALL, WIDTH
from ..push_relabel.pushes import (
    View,
    is_own,
    labels_of,
    lowest_neighbour_in,
    set_label_in,
    tree_regions,
)
from ..push_relabel.residual import CpuResidual
from ..trees.subsets import SUBTREE, Subtrees, insert, subset, subtrees, take_near
from ..trees.tree import STACK, block_of, box_keys, fit_box, slot_keys, slot_of
from .search import CHUNKS, FIRST, ROUND, STOP, Search, expand_in, label_found, plan_in

_FEW = 64  # A step with at most this many points is not shared among threads.
_DEPTH = 16  # A walk down one tree keeps a row of its stack for each level.
_MEASURED = 1 << WIDTH  # This bit beside a mask says that all its slots are within the ball.


class Walker:
    """One side's tree, with what a search from it or into it needs. It serves every radius."""

    def __init__(self, tree: Tree) -> None:
        self.tree, self.subtrees = tree, subtrees(tree)
        self.push_regions = tree_regions(tree, inner_labels=True)
        self.everything = subset(tree, np.ones(len(tree.points), bool))

    @lazy_property
    def scratch(self) -> Tree:
        """A copy whose boxes a search from this side may refit."""
        return self.tree._replace(corners=self.tree.corners.copy())


class Frontier(NamedTuple):
    """The points that a step expands, as a subset of a tree whose boxes are fitted to them.

    A frontier is a thin band, so its own boxes prune far better than those of all the points.
    """

    ball: Ball
    source: Tree
    own: Subtrees
    active: Array
    target: Tree
    theirs: Subtrees
    near: Array  # This holds a count, and then the target's subtrees that the step may reach.
    stacks: Array
    work: Array  # Its one element counts the blocks tested, which no thread affects.
    halt: Array


class TreeEdges(NamedTuple):
    """The labels of A run on past its points: an inner slot has the least label below it."""

    ball: Ball
    a: Tree
    b: Tree
    stacks: Array  # Each region has a stack.
    halt: Array


class TreeResidual(CpuResidual):
    def __init__(self, ball: Ball, a: Walker, b: Walker, near: Array, run: Run) -> None:
        sizes = WIDTH * len(a.tree.widths), WIDTH * len(b.tree.widths)
        super().__init__(sizes, run, near, a.push_regions)
        self._ball, self._sides, self._work = ball, (a, b), np.zeros(1, np.int64)

    def search_edges(self, flipped: bool, members: int) -> Frontier:
        source, target = self._sides[flipped], self._sides[not flipped]
        self._work[0] = 0
        return Frontier(
            self._ball,
            source.scratch,
            source.subtrees,
            np.zeros_like(source.everything),
            target.tree,
            target.subtrees,
            np.empty(target.subtrees.stop - target.subtrees.first + 1, np.int64),
            np.empty((members, STACK, 2), np.int64),
            self._work,
            self.run.halt,
        )

    def unseen(self, flipped: bool) -> Array:
        return self._sides[not flipped].everything.copy()

    def push_edges(self, labels: Labels) -> TreeEdges:
        a, b = self._sides
        _summarise(a.tree, labels.source)
        stacks = np.empty((a.push_regions.number, _DEPTH, 2), np.int64)
        return TreeEdges(self._ball, a.tree, b.tree, stacks, self.run.halt)

    def budget(self) -> int:
        """As much work as the last relabel took, which in many dimensions is far over its size."""
        least = sum(len(side.tree.points) for side in self._sides) // 2
        return max(least, int(self._work[0]))


@plan_in.register(Frontier)
def _(edges: Frontier, search: Search) -> int:
    """A step has two rounds: one fits the boxes, and one searches the target's subtrees."""
    state, source, target = search.state, edges.source, edges.target
    members = len(search.found) if state[STOP] - state[FIRST] > _FEW else 1
    if state[ROUND] != 1:
        return 0 if state[ROUND] or state[STOP] == state[FIRST] else members
    for block in range(edges.own.stop, len(edges.active)):
        edges.active[block] = 0
    for block in range(edges.own.first, source.root + 1):
        if edges.active[block]:
            slot = slot_of(source, block)
            edges.active[slot >> 4] |= 1 << (slot & 15)
            if block >= edges.own.stop:
                fit_box(source, block, edges.active[block], 0.0)
    count = 0
    for first in range(edges.theirs.first, edges.theirs.stop, WIDTH):
        parent = slot_of(target, first) >> 4
        keys = box_keys(edges.ball, target, parent, source, slot_of(source, source.root))
        mask = search.unseen[parent] & lanes.at_most(keys, edges.ball.limit)
        while mask:
            subtree, mask = first + lanes.first(mask), mask & (mask - 1)
            if search.unseen[subtree]:
                count += 1
                edges.near[count] = subtree
    edges.near[0] = count
    return min(count, 1 if members == 1 else 8 * members)


@expand_in.register(Frontier)
def _(edges: Frontier, search: Search, chunk: int, member: int) -> None:
    ball, source, own, active, target, _, near, stacks, work, halt = edges
    state, stack, found = search.state, stacks[member], search.found[member]
    if state[ROUND] == 2:
        for k in range(chunk + 1, near[0] + 1, state[CHUNKS]):
            count, tested = take_near(
                ball, source, active, target, search.unseen, near[k], found, stack, halt
            )
            atomics.fetch_add(work, 0, tested)
            label_found(search, member, count)
        return
    for subtree in range(own.first + chunk, own.stop, state[CHUNKS]):
        for k in range(_occupied(source, active, subtree, found)):
            active[found[k]] = 0
    chunks = np.uint32(state[CHUNKS])
    for k in range(state[FIRST], state[STOP]):
        point = search.queue[k]
        if chunks == 1 or np.uint32(point // SUBTREE) % chunks == chunk:
            insert(source, active, point, own.first)
    for subtree in range(own.first + chunk, own.stop, state[CHUNKS]):
        for k in range(_occupied(source, active, subtree, found) - 1, -1, -1):
            block = found[k]
            fit_box(source, block, active[block], source.margin if block < source.leaves else 0.0)


@inline
def _occupied(tree: Tree, masks: Array, subtree: int, blocks: Array) -> int:
    """List a subtree's blocks that have a member, each before its children; count them."""
    blocks[0], head, count = subtree, 0, int(masks[subtree] != 0)
    while head < count and blocks[head] >= tree.leaves:
        mask, first = int(masks[blocks[head]]), tree.children[blocks[head]]
        head += 1
        while mask:
            blocks[count], count, mask = first + lanes.first(mask), count + 1, mask & (mask - 1)
    return count


@lowest_neighbour_in.register(TreeEdges)
def _(
    edges: TreeEdges, view: View, b: int, near: int, floor: int, ceiling: int
) -> tuple[int, int, int]:
    ball, tree, other, stacks, halt = edges
    if halted(halt):
        return -1, ceiling, 1
    stack, best, lowest, work = stacks[view.region], -1, ceiling, 0
    # The search starts in this leaf, and climbs a level whenever the stack is empty.
    above = near >> 4
    stack[0, 0], stack[0, 1], top = above, ALL, 1
    while lowest > floor:
        if not top:
            if above == tree.root:
                break
            slot = slot_of(tree, above)
            above = slot >> 4
            stack[0, 0], stack[0, 1], top = above, ALL ^ 1 << (slot & 15), 1
        top -= 1
        block = stack[top, 0]
        labels = labels_of(view, block)
        mask = stack[top, 1] & lanes.below(labels, lowest)
        if not mask:
            continue
        work += 1
        if not stack[top, 1] & _MEASURED:
            mask &= lanes.at_most(slot_keys(ball, tree, block, other, b), ball.limit)
        if not mask:
            continue
        label = lanes.least(lanes.where(mask, labels, FAR))
        if block < tree.leaves:
            best, lowest = (block << 4) + lanes.first(mask & lanes.equal(labels, label)), label
            continue
        lane = lanes.first(mask & lanes.at_most(labels, max(label, floor)))
        stack[top, 1] = mask ^ 1 << lane | _MEASURED
        stack[top + 1, 0], stack[top + 1, 1] = block_of(tree, (block << 4) + lane), ALL
        top += 2
    return best, lowest, work + 1


@set_label_in.register(TreeEdges)
def _(edges: TreeEdges, view: View, a: int, label: int) -> None:
    slot, labels = a, view.labels
    while is_own(view, slot >> 4) and labels[slot] != label:
        labels[slot] = label
        block = slot >> 4
        if block >= edges.a.root:
            return
        slot, label = slot_of(edges.a, block), lanes.least(lanes.load(labels, block))


@kernel
def _summarise(tree: Tree, labels: Array) -> None:
    for block in range(tree.root):
        labels[slot_of(tree, block)] = lanes.least(lanes.load(labels, block))
