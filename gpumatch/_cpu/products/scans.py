"""Edges and nearest distances by scans, with what recent scans have shown used again."""

import math
from typing import NamedTuple

import numpy as np

from ..._core.geometry.axes import without_strays
from ..._core.geometry.metric import EUCLIDEAN, Ball, closed_ball
from ..._core.layout import Array, Tree
from ..._core.threads.run import Run
from ..._jit.lanes import WIDTH
from .blocks import QUOTA, Test, new_side, scan

_ROWS = 512  # that are centred at a time
_ROUGHEST = 0.01  # of a usual key: the error up to which single precision is used
_REMEMBERED = 6  # scans; a Hall set is often much like one of the last few

Flags = dict[str, Array]  # some points of each side


class _Scan(NamedTuple):
    """What is known of the pairs of some points of A with some of B."""

    points: Flags
    least: dict[str, Array]  # for each of those points, a lower bound on its least key
    clean: bool  # it found no edge, so its bounds are of use at a greater radius
    tight: bool  # each bound is that of a pair that is still among them


def _pairs(points: Flags) -> int:
    return math.prod(int(np.count_nonzero(points[side])) for side in "ab")


class Products:
    def __init__(self, a: Tree, b: Tree, usual: float, run: Run) -> None:
        """`usual` is a typical distance to a nearest neighbour. Coordinates are below 1e100."""
        self.usual = usual
        self._run, self._points = run, {"a": a.points, "b": b.points}
        sample = without_strays(b.points, 64)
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
            centred = self._centred[side] = np.zeros(
                (-(-len(points) // WIDTH) * WIDTH, dimension), dtype
            )
            for first in range(0, len(points), _ROWS):
                rows = slice(first, min(first + _ROWS, len(points)))
                centred[rows] = (points[rows] - centre) * self._scale
            self._squares[side] = np.einsum("ij,ij->i", centred, centred, dtype=float)[
                : len(points)
            ]
        self._scans: list[_Scan] = []

    def outermost(self, side: str, count: int) -> Array:
        """The points of a side that are farthest from the centre, ascending."""
        return np.sort(self._squares[side].argsort(kind="stable")[-count:])

    def rough(self, side: str, points: Array, members: Array) -> tuple[Array, Array]:
        """As `intervals`, but from an earlier scan if one will do. The bounds may then be wide."""
        wanted, other = self._flags(side, points, members), "b" if side == "a" else "a"
        last = self._likest(wanted)
        if not (last and last.clean):
            self._remember(last := _Scan(wanted, self._least(wanted), True, True), None)
        if last.tight and all(np.array_equal(wanted[x], last.points[x]) for x in "ab"):
            return self._intervals(side, points, members, last.least[side])
        known = wanted[side] & last.points[side]
        new = self._least({side: known, other: wanted[other] & ~last.points[other]})
        least = np.where(known, np.minimum(last.least[side], new[side]), 0.0)
        return self._intervals(side, points, members, least)[0], np.full(len(points), math.inf)

    def intervals(self, side: str, points: Array, members: Array) -> tuple[Array, Array]:
        """Bounds on the distance of each of some points of a side to the members of the other."""
        least = self._least(self._flags(side, points, members))[side]
        return self._intervals(side, points, members, least)

    def edges(self, a: Array, b: Array, radius: float) -> Array:
        """Some pairs of the flagged points within the radius, as rows; none only if there are none.

        They are O(n) in number.
        """
        key = min(radius * self._scale, 1e10) ** 2  # finite, so that padding stays beyond it
        beyond, within = key * (1 + self._slack) + self._floor, key * (1 - self._slack)
        test = Test(closed_ball(EUCLIDEAN, radius), beyond, within - self._floor, self._slack)
        wanted = {"a": a, "b": b}
        least, parts = {side: np.full(len(x), math.inf) for side, x in wanted.items()}, [wanted]
        last = self._likest(wanted)
        if last:  # then scan what is new, and what it shows may be edges
            kept = {side: wanted[side] & last.points[side] for side in "ab"}
            close = {side: kept[side] & (last.least[side] <= beyond) for side in "ab"}
            if 8 * _pairs(close) < _pairs(wanted):
                least = {side: np.where(kept[side], last.least[side], math.inf) for side in "ab"}
                parts = [
                    close,
                    {"a": a, "b": b & ~kept["b"]},
                    {"a": a & ~kept["a"], "b": kept["b"]},
                ]
        found, whole = [np.empty((0, 2), np.int32)], True
        for part in parts:
            edges, bounds = self._scan(part, test)
            found, whole = found + edges, whole and bounds is not None
            if not bounds:
                break
            least = {side: np.minimum(least[side], bounds[side]) for side in "ab"}
        # The ends of edges keep their low bounds when they have parted, and are scanned in vain.
        none = not sum(map(len, found))
        if whole and len(parts) == 1:
            self._remember(_Scan(wanted, least, none, True), last)
        elif whole and none and last:
            self._remember(_Scan(wanted, least, last.clean, False), last)
        return np.concatenate(found)

    def _flags(self, side: str, points: Array, members: Array) -> Flags:
        own = np.zeros(len(self._points[side]), bool)
        own[points] = True
        return {side: own, "b" if side == "a" else "a": members}

    def _intervals(
        self, side: str, points: Array, members: Array, least: Array
    ) -> tuple[Array, Array]:
        least, other = np.maximum(least[points] - self._floor, 0.0), "b" if side == "a" else "a"
        own, theirs = self._squares[side][points], self._squares[other][members].max()
        # The squared norm of the nearest member is also at most twice the point's and its key.
        most = least + 2 * self._slack * (own + np.minimum(theirs, 3 * (own + least)))
        return np.sqrt(least) / self._scale, np.sqrt(most + 2 * self._floor) / self._scale

    def _least(self, wanted: Flags) -> dict[str, Array]:
        least = self._scan(wanted, None)[1]
        assert least
        return least

    def _remember(self, scan: _Scan, outdated: _Scan | None) -> None:
        others = [other for other in self._scans if other is not outdated]
        self._scans = [scan, *others[: _REMEMBERED - 1]]

    def _likest(self, wanted: Flags) -> _Scan | None:
        """The earlier scan that has most of these pairs, if it has a third of them."""

        def shared(points: Flags) -> int:
            return _pairs({side: wanted[side] & points[side] for side in "ab"})

        best = max(self._scans, key=lambda scan: shared(scan.points), default=None)
        return best if best and 3 * shared(best.points) > shared(wanted) else None

    def _scan(
        self, wanted: Flags, test: Test | None
    ) -> tuple[list[Array], dict[str, Array] | None]:
        """Edges, if there is a test; and bounds on each point's least key, after a whole scan."""
        chosen = {side: np.flatnonzero(wanted[side]) for side in "ab"}
        least = {side: np.full(len(wanted[side]), math.inf) for side in "ab"}
        if not all(map(len, chosen.values())):
            return [], least
        a, b = (
            new_side(
                self._points[side],
                chosen[side],
                self._centred[side],
                self._squares[side] * (1 - self._slack),
                QUOTA if test else 0,
            )
            for side in "ab"
        )
        none = Test(Ball(EUCLIDEAN, 1.0, 0.0), -math.inf, 0.0, self._slack)
        edges, whole = scan(a, b, test or none, self._run)
        for side, found in zip("ab", (a, b), strict=True):
            least[side][chosen[side]] = found.least[: len(chosen[side])]
        return edges, least if whole else None
