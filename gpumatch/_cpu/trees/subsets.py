"""Subsets of a tree's points, and the search for those of one subset that are near another.

A subset is a mask for each block, with a slot's bit set when a member lies at or below it.
"""

import math

import numpy as np

from ..._core.layout import Array, Tree
from ..._core.metric import Ball
from ..._jit import lanes
from ..._jit.compiler import inline, kernel
from .tree import STACK, block_of, leaf_mask, slot_keys, slot_of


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
def insert(tree: Tree, masks: Array, point: int) -> None:
    slot = int(point)
    while True:
        block = slot >> 4
        before = masks[block]
        masks[block] = before | 1 << (slot & 15)
        if before or block > tree.root:
            return
        slot = slot_of(tree, block)


@inline
def discard(tree: Tree, masks: Array, point: int) -> None:
    """Empty every block above a point. Doing so for each member empties the subset."""
    block = int(point) >> 4
    while masks[block]:
        masks[block] = 0
        if block > tree.root:
            return
        block = slot_of(tree, block) >> 4


@inline
def remove(tree: Tree, masks: Array, leaf: int, points: int) -> None:
    """Take some points of a leaf, given as a mask, out of the subset."""
    block, gone = leaf, points
    while gone:
        masks[block] &= ~gone
        if masks[block] or block > tree.root:
            break
        slot = slot_of(tree, block)
        block, gone = slot >> 4, 1 << (slot & 15)


@inline
def _take(tree: Tree, masks: Array, leaf: int, hits: int, found: Array, count: int) -> int:
    """Move some points of a leaf from the subset to the end of `found`."""
    remove(tree, masks, leaf, hits)
    while hits:
        found[count] = (leaf << 4) + lanes.first(hits)
        count, hits = count + 1, hits & (hits - 1)
    return count


@inline
def _leaf_hits(
    ball: Ball, source: Tree, leaf: int, active: int, target: Tree, other: int, wanted: int
) -> int:
    """Which wanted points of the other leaf are near an active point of this one."""
    hits = 0
    while active and hits != wanted:
        point = (leaf << 4) + lanes.first(active)
        hits |= wanted & leaf_mask(ball, target, other, source.points, point)
        active &= active - 1
    return hits


def new_stack() -> Array:
    return np.empty((STACK, 2), np.int64)


@kernel
def take_near(
    ball: Ball, source: Tree, active: Array, target: Tree, unseen: Array, found: Array, stack: Array
) -> int:
    """Move to `found` each point of `unseen` within the ball of an active point; count them.

    Both trees are walked at once and the wider box is always the one opened. So the work
    follows the rim of the neighbourhood, however many pairs lie inside it, and a point at the
    centre of a circle does not have to look at every arc.
    """
    stack[0, 0], stack[0, 1] = slot_of(source, source.root), slot_of(target, target.root)
    count, top = 0, 1
    while top:
        top -= 1
        here, there = stack[top, 0], stack[top, 1]
        if not unseen[there >> 4] >> (there & 15) & 1:
            continue
        mine, theirs = block_of(source, here), block_of(target, there)
        if mine < 0 or (theirs >= 0 and target.widths[theirs] >= source.widths[mine]):
            near = unseen[theirs] & lanes.at_most(
                slot_keys(ball, target, theirs, source, here), ball.limit
            )
            if near and theirs < target.leaves and mine < source.leaves:
                if mine >= 0:
                    near = _leaf_hits(ball, source, mine, active[mine], target, theirs, near)
                count = _take(target, unseen, theirs, near, found, count)
                continue
            while near:
                stack[top, 0], stack[top, 1] = here, (theirs << 4) + lanes.first(near)
                top, near = top + 1, near & (near - 1)
            continue
        keys = slot_keys(ball, source, mine, target, there)
        near = active[mine] & lanes.at_most(keys, ball.limit)
        if not near:
            continue
        if mine < source.leaves and theirs < 0:
            count = _take(target, unseen, there >> 4, 1 << (there & 15), found, count)
        elif mine < source.leaves and theirs < target.leaves:
            hits = _leaf_hits(ball, source, mine, near, target, theirs, unseen[theirs])
            count = _take(target, unseen, theirs, hits, found, count)
        else:  # the nearest goes on top: it leaves the least for the others to do
            best = closest_lane(keys, near)
            near ^= 1 << best
            while near:
                stack[top, 0], stack[top, 1] = (mine << 4) + lanes.first(near), there
                top, near = top + 1, near & (near - 1)
            stack[top, 0], stack[top, 1] = (mine << 4) + best, there
            top += 1
    return count


@inline
def closest_lane(keys: Array, mask: int) -> int:
    return lanes.first(mask & lanes.equal(keys, lanes.least(lanes.where(mask, keys, math.inf))))
