"""Euclidean distances in many dimensions, where trees prune nothing, by blocked matrix products.

With the points centred, |a - b|^2 = |a|^2 + |b|^2 - 2 a.b. Computed so, it is off from the key of
`_core/geometry/metric.py` by less than `slack` times |a|^2 + |b|^2, in whatever order BLAS adds.
A product decides only what that error cannot change, and leaves the rest to the metric itself.
So it can be in single precision, which is twice as quick.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from .._core.geometry.metric import EUCLIDEAN, Ball, closed_ball, pair_key
from .._core.layout import Array, Tree
from .._core.threads import blas
from .._core.threads.run import Run
from .._jit import lanes
from .._jit.compiler import kernel
from .._jit.lanes import ALL, WIDTH

QUOTA = 8  # edges that a scan seeks for each point
_BLOCK = 512  # rows and columns of one product
_ROUGHEST = 0.01  # of a usual key: the error up to which single precision is used


Chosen = dict[str, Array]  # some points of each side, ascending


class _Scan(NamedTuple):
    """What is known of the pairs of some points of A with some of B."""

    points: Chosen
    least: dict[str, Array]  # for each of the points, a lower bound on its least key
    tight: bool  # each bound is that of a pair that is still among them


class _Side(NamedTuple):
    """The points of one side of a scan, padded to whole vectors with some that are far off."""

    points: Array  # all those of the side
    index: Array
    squares: Array  # their squared norms, less the slack
    least: Array
    wanted: Array  # edges that each still seeks


class _Found(NamedTuple):
    a: Array
    b: Array
    count: Array  # in its one place


class _Test(NamedTuple):
    """How to tell whether a pair is an edge. The limits are of keys, as the products scale them."""

    ball: Ball
    beyond: float  # a lower bound above this is of no edge
    within: float  # an upper bound below this is of an edge
    slack: float


class Products:
    def __init__(self, a: Tree, b: Tree, usual: float, run: Run) -> None:
        """`usual` is a typical distance to a nearest neighbour. Coordinates are below 1e100."""
        self._run, self._points = run, {"a": a.points, "b": b.points}
        sample = b.points[:: len(b.points) // 64 or 1]
        centre, dimension = np.median(sample, axis=0), sample.shape[1]
        extent = max(max(x.max(), -x.min()) for x in self._points.values())
        self._scale = 2.0 ** -math.frexp(max(extent, 1e-100))[1]  # so that nothing overflows
        spread = 2 * np.median(((sample - centre) ** 2).sum(axis=1))
        # A product of d terms is off by at most d roundings of the sum of the squared norms. In
        # doubles the norms and the key itself are too, for 4 d in all. Twice that is allowed.
        self._slack, self._floor, dtype = (dimension + 16) * 2.0**-23, 1e-30, "float32"
        if self._slack * spread + self._floor / self._scale**2 > _ROUGHEST * usual**2:
            self._slack, self._floor, dtype = (dimension + 16) * 2.0**-50, 1e-90, "float64"
        self._centred, self._squares = {}, {}
        for side, points in self._points.items():
            centred = self._centred[side] = np.empty(points.shape, dtype)
            for first in range(0, len(points), _BLOCK):
                rows = slice(first, first + _BLOCK)
                centred[rows] = (points[rows] - centre) * self._scale
            self._squares[side] = np.einsum("ij,ij->i", centred, centred, dtype=float)
        self._lock = threading.Lock()
        self._last: _Scan | None = None  # a Hall set is often much like the one before

    def outermost(self, side: str, count: int) -> Array:
        """The points of a side that are farthest from the centre, ascending."""
        return np.sort(self._squares[side].argsort(kind="stable")[-count:])

    def intervals(self, side: str, points: Array, members: Array) -> tuple[Array, Array]:
        """Bounds on the distance of each of some points of a side to the members of the other."""
        other = "b" if side == "a" else "a"
        wanted = {side: points, other: members}
        with self._lock:  # the bounds of both sides ask at once for the same scan
            scan, again = self._last, self._last and _same(self._last.points, wanted)
            if not (scan and again and scan.tight):
                scan = self._scan(wanted, None)[0]
                self._last = scan if again else self._last
        assert scan
        least = np.maximum(scan.least[side].astype(float) - self._floor, 0.0)
        own, theirs = self._squares[side][points], self._squares[other][members].max()
        # The squared norm of the nearest member is also at most twice the point's and its key.
        most = least + 2 * self._slack * (own + np.minimum(theirs, 3 * (own + least)))
        return np.sqrt(least) / self._scale, np.sqrt(most + 2 * self._floor) / self._scale

    def edges(self, a: Array, b: Array, radius: float) -> tuple[Array, Array]:
        """The ends of some pairs of those points within the radius; none only if there are none.

        There are at most 2 QUOTA times as many as the points.
        """
        key = min(radius * self._scale, 1e10) ** 2  # finite, so that padding stays beyond it
        beyond, within = key * (1 + self._slack) + self._floor, key * (1 - self._slack)
        test = _Test(closed_ball(EUCLIDEAN, radius), beyond, within - self._floor, self._slack)
        wanted, last = {"a": a, "b": b}, self._last
        kept = last and {side: np.isin(wanted[side], last.points[side]) for side in "ab"}
        if last and kept and 3 * kept["a"].sum() * kept["b"].sum() > len(a) * len(b):
            scan, found = self._scan_changes(wanted, kept, last, test)
        else:
            scan, found = self._scan(wanted, test)
        self._last = scan or last
        none = np.empty(0, np.int32)
        a, b = (np.concatenate([none, *(edges[k] for edges in found)]) for k in (0, 1))
        return a, b

    def _scan_changes(
        self, wanted: Chosen, kept: dict[str, Array], last: _Scan, test: _Test
    ) -> tuple[_Scan | None, list[_Found]]:
        """Scan the pairs that are new since the last scan, and those it shows may be edges."""
        least, close = {}, {}
        for side in "ab":
            places = last.points[side].searchsorted(wanted[side][kept[side]])
            least[side] = np.full(len(wanted[side]), math.inf)
            least[side][kept[side]] = last.least[side][places]
            close[side] = least[side] <= test.beyond
        found, whole = [], True
        for flags in (
            close,
            {"a": np.ones_like(kept["a"]), "b": ~kept["b"]},
            {"a": ~kept["a"], "b": kept["b"]},
        ):
            scan, edges = self._scan({side: wanted[side][flags[side]] for side in "ab"}, test)
            found += edges
            whole = whole and scan is not None
            for side, some in flags.items():
                if scan:
                    least[side][some] = np.minimum(least[side][some], scan.least[side])
        tight = last.tight and _same(last.points, wanted)
        return _Scan(wanted, least, tight) if whole else None, found

    def _scan(self, wanted: Chosen, test: _Test | None) -> tuple[_Scan | None, list[_Found]]:
        """Go through the blocks by diagonals. With a test, stop once edges enough are found."""
        a, b = (self._side(side, wanted[side], QUOTA if test else 0) for side in "ab")
        enough, found = int(a.wanted.sum() + b.wanted.sum()) // 3, list[_Found]()
        test = test or _Test(Ball(EUCLIDEAN, 1.0, 0.0), -math.inf, 0.0, 0.0)
        across, down = (-(-len(wanted[side]) // _BLOCK) for side in "ab")
        some = slice(None if across and down else 0)
        columns, rows = self._rows("a", a.index[some]), self._rows("b", wanted["b"][some])

        def scan_strip(strip: list[tuple[int, int]]) -> _Found:
            ends = np.empty((2, QUOTA * _BLOCK * len(strip)), np.int32)
            edges = _Found(ends[0], ends[1], np.zeros(1, np.int64))
            buffer, needy = np.empty(_BLOCK**2, rows.dtype), np.empty(_BLOCK // WIDTH, np.int64)
            for start, first in strip:
                self._run.report()
                left, right = rows[first : first + _BLOCK], columns[start : start + _BLOCK]
                dots = buffer[: len(left) * len(right)].reshape(len(left), len(right))
                blas.product(left, right.T, dots)
                _scan_block(test, dots, a, start, b, first, edges, needy)
            kept = ends[:, : edges.count[0]].copy()
            return _Found(kept[0], kept[1], edges.count)

        for diagonal in range(min(across, down)):
            if diagonal and sum(len(edges.a) for edges in found) > enough:
                return None, found
            strips = _strips(across, down, diagonal)
            found += self._run.map(scan_strip, strips, _BLOCK**2 * max(across, down) // 16)
        least = {"a": a.least[: len(wanted["a"])], "b": b.least[: len(wanted["b"])]}
        return _Scan(wanted, least, True), found

    def _side(self, side: str, chosen: Array, quota: int) -> _Side:
        size = -(-len(chosen) // WIDTH) * WIDTH
        index, wanted = np.zeros((2, size), np.int32)
        squares, least = np.full((2, size), math.inf, self._centred[side].dtype)
        index[: len(chosen)], wanted[: len(chosen)] = chosen, quota
        squares[: len(chosen)] = self._squares[side][chosen] * (1 - self._slack)
        return _Side(self._points[side], index, squares, least, wanted)

    def _rows(self, side: str, index: Array) -> Array:
        centred = self._centred[side]
        return centred if np.array_equal(index, np.arange(len(centred))) else centred[index]


def _strips(across: int, down: int, diagonal: int) -> list[list[tuple[int, int]]]:
    """The first column and row of each block of a diagonal, in strips that share no point.

    So threads can take the strips in any order, and find the same edges.
    """
    shorter, longer = sorted((across, down))
    strips: list[list[tuple[int, int]]] = [[] for _ in range(shorter)]
    for step in range(longer):
        place = (step * shorter // longer + diagonal) % shorter
        column, row = (place, step) if across < down else (step, place)
        strips[place].append((column * _BLOCK, row * _BLOCK))
    return strips


def _same(first: Chosen, second: Chosen) -> bool:
    return all(np.array_equal(first[side], second[side]) for side in "ab")


@kernel
def _scan_block(
    test: _Test,
    dots: Array,
    a: _Side,
    start: int,
    b: _Side,
    first: int,
    found: _Found,
    needy: Array,
) -> None:
    """Take in the products of B's points from `first` with A's from `start`.

    An edge is kept if either end seeks one. `needy` is scratch space, for masks of the columns
    that do.
    """
    ball, beyond, within, slack = test
    vectors, offset = dots.shape[1] >> 4, start >> 4
    for v in range(vectors):
        needy[v] = ALL ^ lanes.at_most(lanes.load(a.wanted, offset + v), 0)
    for row in range(first, first + len(dots)):
        square, least, taken = b.squares[row], lanes.repeat(b.least[row]), 0
        v = row * 7 % vectors  # rows begin at different columns, so that they pick different ones
        for _ in range(vectors):
            v = v + 1 if v + 1 < vectors else 0
            twice = lanes.multiply(lanes.load(dots, (row - first) * vectors + v), 2.0)
            keys = lanes.subtract(lanes.add(lanes.load(a.squares, offset + v), square), twice)
            least = lanes.minimum(keys, least)
            lanes.store(a.least, offset + v, lanes.minimum(keys, lanes.load(a.least, offset + v)))
            close = lanes.at_most(keys, beyond)
            while close and taken < QUOTA:
                mask = close if b.wanted[row] > 0 else close & needy[v]
                if not mask:
                    break
                turn = (row + taken) & 15
                lane = (lanes.first((mask | mask << WIDTH) >> turn) + turn) & 15
                column, close = start + (v << 4) + lane, close ^ 1 << lane
                i, j = a.index[column], b.index[row]
                most = (float(a.squares[column]) + square) * (1 + 3 * slack)
                if (
                    most - 2.0 * dots[row - first, column - start] <= within
                    or pair_key(EUCLIDEAN, ball.scale, a.points, i, b.points, j) <= ball.limit
                ):
                    found.a[found.count[0]], found.b[found.count[0]] = i, j
                    found.count[0], taken = found.count[0] + 1, taken + 1
                    a.wanted[column], b.wanted[row] = a.wanted[column] - 1, b.wanted[row] - 1
                    needy[v] &= ~((a.wanted[column] <= 0) << lane)
        b.least[row] = lanes.least(least)
