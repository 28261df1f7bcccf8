"""Subsets of a tree's points, and the search for those of one subset that are near another.

A subset is a mask for each block, with a slot's bit set when a member lies at or below it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.geometry.metric import Ball
from ..._core.layout import Array, Tree, tree_levels
from ..._core.threads.run import halted
from ..._jit import lanes
from ..._jit.compiler import inline, kernel
from ..._jit.lanes import ALL
from .tree import STACK, block_of, leaf_mask, slot_keys, slot_of

SUBTREE = 16**3  # A thread takes subtrees of this many points.


class Subtrees(NamedTuple):
    """The subtrees by which threads share out a search: the blocks from `first` to `stop`."""

    first: int
    stop: int


def subtrees(tree: Tree) -> Subtrees:
    starts = tree_levels(len(tree.points))
    level = min(2, len(starts) - 3)
    return Subtrees(starts[level], starts[level + 1])


def subset(tree: Tree, members: Array) -> Array:
    """The subset that a boolean array picks."""
    masks = np.zeros(len(tree.widths), np.uint16)
    packed = np.packbits(members, bitorder="little")
    masks.view(np.uint8)[: len(packed)] = packed
    _summarise(tree, masks)
    return masks


@kernel
def _summarise(tree: Tree, masks: Array) -> None:
    for block in range(tree.root + 1):
        slot = slot_of(tree, block)
        masks[slot >> 4] |= (masks[block] != 0) << (slot & 15)


@inline
def insert(tree: Tree, masks: Array, point: int, top: int) -> None:
    """Put a point in the subset. Like `remove`, it changes no level above that of block `top`."""
    slot = int(point)
    while True:
        block = slot >> 4
        before = masks[block]
        masks[block] = before | 1 << (slot & 15)
        if before or block >= top:
            return
        slot = slot_of(tree, block)


@inline
def remove(tree: Tree, masks: Array, leaf: int, points: int, top: int) -> None:
    """Take some points of a leaf, given as a mask, out of the subset."""
    block, gone = leaf, points
    while gone:
        masks[block] &= ~gone
        if masks[block] or block >= top:
            break
        slot = slot_of(tree, block)
        block, gone = slot >> 4, 1 << (slot & 15)


@inline
def _leaf_hits(
    ball: Ball, source: Tree, leaf: int, active: int, target: Tree, other: int, wanted: int
) -> int:
    """Which wanted points of the other leaf are near an active point of this one."""
    hits = 0
    # The side that has more points is the one that is held in a vector.
    if lanes.count(wanted) < lanes.count(active):
        while wanted:
            lane, wanted = lanes.first(wanted), wanted & (wanted - 1)
            near = active & leaf_mask(ball, source, leaf, target, (other << 4) + lane)
            hits |= (near != 0) << lane
    while active and wanted & ~hits:
        point = (leaf << 4) + lanes.first(active)
        hits |= wanted & leaf_mask(ball, target, other, source, point)
        active &= active - 1
    return hits


def new_stack() -> Array:
    return np.empty((STACK, 2), np.int64)


@kernel
def take_near(
    ball: Ball,
    source: Tree,
    active: Array,
    target: Tree,
    unseen: Array,
    subtree: int,
    found: Array,
    stack: Array,
    halt: Array,
) -> tuple[int, int]:
    """Move to `found` a subtree's unseen points within the ball of an active one.

    Returns how many there are, and the work: the blocks that were tested.

    Both trees are walked at once and the wider box is always the one opened. So the work
    follows the rim of the neighbourhood, however many pairs lie inside it, and a point at the
    centre of a circle does not have to look at every arc.
    """
    stack[0, 0], stack[0, 1] = slot_of(source, source.root), slot_of(target, subtree)
    count, top, work = 0, 1, 0
    # An active point that took a whole leaf is tried first on the next: a wide ball takes many.
    lucky, tried = -1, -1
    while top and not halted(halt):
        top -= 1
        here, there = stack[top, 0], stack[top, 1]
        mine, theirs = block_of(source, here), block_of(target, there)
        leaf = theirs if theirs >= 0 else there >> 4
        wanted = unseen[leaf] & (ALL if theirs >= 0 else 1 << (there & 15))
        if not wanted:
            continue
        hits, near, work = 0, 0, work + 1
        if lucky >= 0 and leaf < target.leaves and leaf != tried:
            hits, tried = wanted & leaf_mask(ball, target, leaf, source, lucky), leaf
            lucky = lucky if hits else -1
        if hits:
            top, wanted = top + (hits != wanted), hits  # The other points get another turn.
        elif mine < 0 or (theirs >= 0 and target.widths[theirs] >= source.widths[mine]):
            wanted &= lanes.at_most(slot_keys(ball, target, theirs, source, here), ball.limit)
            if theirs >= target.leaves or mine >= source.leaves:
                while wanted:
                    stack[top, 0], stack[top, 1] = here, (theirs << 4) + lanes.first(wanted)
                    top, wanted = top + 1, wanted & (wanted - 1)
                continue
            near = int(active[mine]) if mine >= 0 else 0
        else:
            keys = slot_keys(ball, source, mine, target, there)
            near = active[mine] & lanes.at_most(keys, ball.limit)
            if not near:
                continue
            if mine >= source.leaves or theirs >= target.leaves:
                # The nearest goes on top of the stack, since it leaves the fewest points for the
                # others.
                best = closest_lane(keys, near)
                near ^= 1 << best
                while near:
                    stack[top, 0], stack[top, 1] = (mine << 4) + lanes.first(near), there
                    top, near = top + 1, near & (near - 1)
                stack[top, 0], stack[top, 1] = (mine << 4) + best, there
                top += 1
                continue
        if near and theirs >= 0:  # Both are leaves. A single point has been measured already.
            work += min(lanes.count(near), lanes.count(wanted))
            wanted = _leaf_hits(ball, source, mine, near, target, theirs, wanted)
            lucky = (mine << 4) + lanes.first(near) if wanted == ALL else lucky
        remove(target, unseen, leaf, wanted, subtree)
        while wanted:
            found[count] = (leaf << 4) + lanes.first(wanted)
            count, wanted = count + 1, wanted & (wanted - 1)
    return count, work


@inline
def closest_lane(keys: Array, mask: int) -> int:
    return lanes.first(mask & lanes.equal(keys, lanes.least(lanes.where(mask, keys, math.inf))))
