"""Distances from points to a subset of a tree."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..._core.geometry.metric import Ball, closed_ball, key_length, safe_scale
from ..._core.layout import Array, Tree
from ..._core.threads.run import Run, halted
from ..._jit import lanes
from ..._jit.compiler import inline, kernel
from .subsets import SUBTREE, closest_lane, new_stack, subset, subtrees, take_near
from .tree import block_of, near_leaves, scratch_for, slot_keys


class Estimates(NamedTuple):
    """Bounds on the distances of some points, where they come quicker than the distances."""

    rough: Callable[[Array], tuple[Array, Array]]  # These cost little, and may be wide.
    intervals: Callable[[Array], tuple[Array, Array]]  # These are close.


class Measurable(Protocol):
    """Distances from points of a target, given by index, to the nearest member of a source."""

    norm: int
    estimates: Estimates | None

    def __len__(self) -> int:
        """How many points the target has."""

    def measure(self, points: Array) -> Array: ...

    def within(self, points: Array, ball: Ball) -> Array:
        """Whether each of these points is within the ball of a member."""


def trial_points(size: int, count: int) -> Array:
    """So many points, evenly spread through a tree's order."""
    return (np.arange(count) * 2 + 1) * size // (2 * count)


class Distances:
    """The `Measurable` interface, by searches of the source's tree."""

    def __init__(
        self,
        norm: int,
        source: Tree,
        members: Array,
        target: Tree,
        run: Run,
        estimates: Estimates | None = None,
    ) -> None:
        self.norm, self._source, self._target, self._run = norm, source, target, run
        self.estimates = estimates
        self._active, self._stack = subset(source, members), new_stack()

    def __len__(self) -> int:
        return len(self._target.points)

    def measure(self, points: Array) -> Array:
        lengths = np.empty(len(points))
        points = np.ascontiguousarray(points, np.int64)
        trees = self._source, self._active, self._target
        _measure(self.norm, *trees, points, lengths, self._stack, self._run.halt)
        self._run.check()
        return lengths

    def trial(self, count: int) -> tuple[float, float]:
        """Of so many points, the median distance, and the median number of leaves so near."""
        points = trial_points(len(self), count)
        lengths, near = self.measure(points), scratch_for(self._source)
        opened = [
            _count_leaves(closed_ball(self.norm, radius), self._target, point, self._source, near)
            for point, radius in zip(points.tolist(), lengths.tolist(), strict=True)
        ]
        return float(np.sort(lengths)[count // 2]), sorted(opened)[count // 2]

    def within(self, points: Array, ball: Ball) -> Array:
        if len(points) == len(self):
            return self.near(None, ball)
        among = np.zeros(len(self), bool)
        among[points] = True
        return self.near(among, ball)[points]

    def near(self, among: Array | None, ball: Ball) -> Array:
        """Flags of the target's points, of those in `among` or all, within the ball of a member."""
        chosen = np.ones(len(self), bool) if among is None else among
        unseen, (first, stop) = subset(self._target, chosen), subtrees(self._target)
        busy = np.flatnonzero(unseen[first:stop]) + first
        given = ball, self._source, self._active, self._target, unseen

        def sweep(begin: int, end: int) -> None:
            scratch = np.empty(SUBTREE, np.int32), new_stack()
            _take_in_subtrees(*given, busy[begin:end], *scratch, self._run.halt)

        self._run.spread(sweep, len(busy), int(np.count_nonzero(chosen)))
        return chosen > np.unpackbits(unseen.view(np.uint8), count=len(self), bitorder="little")


@kernel
def _count_leaves(ball: Ball, source: Tree, point: int, target: Tree, near: Array) -> int:
    return near_leaves(ball, source, point, target, near)


@kernel
def _take_in_subtrees(
    ball: Ball,
    source: Tree,
    active: Array,
    target: Tree,
    unseen: Array,
    blocks: Array,
    found: Array,
    stack: Array,
    halt: Array,
) -> None:
    for k in range(len(blocks)):
        take_near(ball, source, active, target, unseen, blocks[k], found, stack, halt)


@kernel
def _measure(
    norm: int,
    source: Tree,
    active: Array,
    target: Tree,
    points: Array,
    lengths: Array,
    stack: Array,
    halt: Array,
) -> None:
    for k in range(len(points)):
        if halted(halt):
            return
        scale = 1.0
        while True:
            key, _ = nearest_member(
                Ball(norm, scale, math.inf), source, active, target, points[k], stack
            )
            if scale != 1.0 or safe_scale(norm, key) == 1.0:
                break
            scale = safe_scale(norm, key)
        lengths[k] = key_length(norm, scale, key)


@inline
def nearest_member(
    ball: Ball, source: Tree, active: Array, target: Tree, point: int, stack: Array
) -> tuple[float, int]:
    """The least key from a point of the target to an active one, and that one or -1."""
    best, member = math.inf, -1
    stack[0, 0], stack[0, 1], top = source.root, active[source.root], 1
    while top:
        top -= 1
        block = stack[top, 0]
        keys = slot_keys(Ball(ball.norm, ball.scale, best), source, block, target, point)
        mask = stack[top, 1] & lanes.below(keys, best)
        if mask and block < source.leaves:
            best = lanes.least(lanes.where(mask, keys, math.inf))
            member = (block << 4) + lanes.first(mask & lanes.equal(keys, best))
        elif mask:
            lane = closest_lane(keys, mask)
            child = block_of(source, (block << 4) + lane)
            stack[top, 1] = mask ^ 1 << lane
            stack[top + 1, 0], stack[top + 1, 1] = child, active[child]
            top += 2
    return best, member
