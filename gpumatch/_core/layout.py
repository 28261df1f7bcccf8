"""The data that passes between stages. Arrays are NumPy's or CuPy's, as the back end has them."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._jit.compiler import inline
from .._jit.lanes import WIDTH

Array: TypeAlias = Any
# These are for code that runs on the CPU alone. Numba takes its types from each call instead.
Doubles: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.signedinteger[Any]]
Flags: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = Any  # of a structured type, whose fields a kernel reads as attributes

FREE = -1  # the mate of a point that has none
EXEMPT = -2  # the mate of a point of B that needs none: a bar close to the diagonal
FAR = 1 << 30  # the label of a point that no alternating path reaches
MAX_SIZE = FAR - 1  # of one side, so that indices and labels fit 32 bits
SMALLEST_SPLIT = 8  # runs of this many points of a tree stay close, for the coarse start
THINNESS = 3.0  # by measurement; see `split_width`


class Matching(NamedTuple):
    mate_a: Array  # int32: for each point of A, its point of B or FREE
    mate_b: Array

    def flipped(self) -> "Matching":
        return Matching(self.mate_b, self.mate_a)


class Plan(NamedTuple):
    """Entries, each of which sends an amount from a point of B to one of A."""

    a: Array  # int32
    b: Array
    amount: Array  # int64, so that nothing is lost to rounding

    def flipped(self) -> "Plan":
        return Plan(self.b, self.a, self.amount)


@dataclass
class Flow:
    plan: Plan
    vacancy: Array  # the capacity that each point of A has left
    excess: Array  # that each point of B has yet to send


class Costs(NamedTuple):
    """What measures the pairs of two sets. A pair costs its length."""

    norm: int
    a: Array
    b: Array
    escape: Array | None  # for each point of b, the cost of being EXEMPT


class Sweep(NamedTuple):
    """Couples in groups of 16, each of which is to make its best exchange of partners.

    A *couple* is a pair, or a point that has no partner. Couple k has point k of A, and the couples
    beyond those have no point of A. The order is cut into windows of 16 runs, each of `stride`
    couples, and a group takes one couple from each run of its window.
    """

    norm: int
    radius: float
    lenient: bool  # A new pair may be longer than the radius.
    surcharge: float  # Its squared length then costs this much more beyond the radius's square.
    a: Array
    b: Array
    ends_b: Array  # int32: each couple's point of B, or FREE. The exchanges rearrange it.
    order: Array  # int64
    shift: int  # The first window begins this far before the order does.
    stride: int
    offsets: Array  # int64: which couple of each run is in its window's first group
    step: int = 1  # Only one group in so many takes part.

    @property
    def groups(self) -> int:
        windows = -(-(self.shift + len(self.order)) // (WIDTH * self.stride))
        return -(-windows * self.stride // self.step)


class Labels(NamedTuple):
    """The labels of the side that a search starts from, and those of the other side."""

    source: Array
    target: Array


class Tree(NamedTuple):
    """A k-d tree with 16 children to a node, so that one vector operation tests them all.

    A *block* is 16 *slots*. The slots of the first `leaves` blocks are the points; each later
    slot stands for a block and holds its bounding box. Blocks are stored level by level, and
    the last holds only the root's slot. Unused slots have no finite coordinate.
    """

    points: Array  # (n, d), in tree order
    corners: (
        Array  # (block, a frame's axis, lane): low corners, then the high corners of inner blocks
    )
    exact: Array  # the leaves' own coordinates in that layout; `corners` unless the tree is turned
    widths: Array  # for each block, the longest side of its box
    parents: Array  # for each block, the slot that stands for it
    children: Array  # for each block, the one that its first slot stands for; -16 in a leaf
    leaves: int
    root: int
    margin: float = 0.0  # by which turned boxes are widened
    isometric: bool = True  # distances between corners are the points' own, but for the margin


def tree_levels(size: int) -> list[int]:
    """The first block of each level of a tree, and last the number of blocks."""
    starts = [0]
    while len(starts) == 1 or size > 1:
        size = -(-size // WIDTH)
        starts.append(starts[-1] + size)
    return [*starts, starts[-1] + 1]


def empty_tree(xp: Any, points: Array) -> Tree:
    """The tree of points that are already in order, with its boxes yet to be filled in."""
    levels = tree_levels(len(points))
    leaves, blocks = levels[1], levels[-1]
    parents, children = xp.zeros(blocks, xp.int32), xp.full(blocks, -WIDTH, xp.int32)
    for start, stop, end in zip(levels, levels[1:], levels[2:], strict=False):
        parents[start:stop] = xp.arange(WIDTH * stop, WIDTH * stop + stop - start)
        children[stop:end] = xp.arange(start, stop, WIDTH)
    corners = xp.empty((2 * blocks - leaves, points.shape[1], WIDTH))
    corners[max(leaves - 1, 0) : blocks], corners[blocks:] = math.inf, -math.inf  # if unused
    return Tree(points, corners, corners, xp.zeros(blocks), parents, children, leaves, levels[-3])


def lifted(xp: Any, tree: Tree, height: Tree) -> Tree:
    """The tree with one more axis, given as the tree of its own coordinates in the same order.

    A gap of 0 changes no key, so points of one height are exactly as far apart as before.
    """
    own, faces = tree.corners[:, : tree.points.shape[1]], tree.corners[:, tree.points.shape[1] :]
    corners = exact = xp.concatenate((own, height.corners, faces), axis=1)
    if tree.exact is not tree.corners:
        exact = xp.concatenate((tree.exact, height.corners[: tree.leaves]), axis=1)
    points = xp.concatenate((tree.points, height.points), axis=1)
    return tree._replace(points=points, corners=corners, exact=exact)


@inline
def split_unit(size: int) -> int:
    """A cell is cut only between whole subtrees, which have this many points."""
    unit = 1 if size <= SMALLEST_SPLIT else SMALLEST_SPLIT if size <= WIDTH else WIDTH
    while unit * WIDTH < size:
        unit *= WIDTH
    return unit


@inline
def split_width(width: float, travel: float) -> float:
    """How wide a cell counts as along the first axis, where pairs travel so far that way.

    The rim of a ball is then nearly flat: across a cell of width w it bends by w^2 / (8 travel).
    Cells about that thin are seldom crossed by a rim, so they prune best.
    """
    return max(width, math.sqrt(THINNESS * travel * width))


def leaf_aspect(travel: float, side: float) -> float:
    """How many times wider than thick `split_width` makes a leaf that would be a square."""
    return (THINNESS * travel / side) ** (2 / 3)


def travel_for_aspect(aspect: float, side: float) -> float:
    return side * aspect**1.5 / THINNESS
