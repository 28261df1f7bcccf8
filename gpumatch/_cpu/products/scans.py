"""Edges and nearest distances by scans, with what recent scans have shown used again.

A *scan* goes through all the pairs of some points of A with some of B. With the points centred,
|a - b|^2 = |a|^2 + |b|^2 - 2 a.b, so one matrix product gives the keys of many pairs. Computed so,
a key is off from that of `_core/geometry/metric.py` by less than `slack` times |a|^2 + |b|^2, in
whatever order the product adds. A product decides only what that error cannot change, and leaves
the rest to the metric itself. So it can often be in single precision, which is quicker.

The CPU and the GPU share this file, which works on the host with one value for each point. Each
has its own subclass of `Products` to make the scans.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core.geometry.axes import without_strays
from ..._core.geometry.metric import EUCLIDEAN, Ball, closed_ball
from ..._core.layout import Array, Tree
from ..._core.stalls import stalled
from ..._core.threads.run import Run
from ..trees.distances import Estimates

QUOTA = 4  # A scan seeks this many edges for each point.
SAMPLE = 64  # The centre and the precision are chosen from about this many points of B.
_OUTERMOST = 128  # This many points are tried for a first bound.
_FEWEST_AXES = 7  # In fewer dimensions the trees are as quick on any input, so no trial is made.
# A search for a nearest neighbour opens some leaves, and tests each of their axes. Products are the
# quicker once those tests are the first share of the leaves that a product goes through. Listing a
# sample of the edges costs each point as much as the second number of leaves.
_LEAST_SHARE, _LISTING = 0.36, 1000
_ROUGHEST = 0.01  # Single precision is used if its error is at most this share of a usual key.
_REMEMBERED = 6  # This many scans are kept, since a Hall set is often much like a recent one.

Flags = dict[str, Array]  # This flags some points of each side.


class Test(NamedTuple):
    """How to tell whether a pair is an edge. The limits are of keys, as the products scale them."""

    ball: Ball
    beyond: float  # A pair whose lower bound is above this is no edge.
    within: float  # A pair whose upper bound is below this is an edge.
    slack: float


class Trial(NamedTuple):
    """The ways in which a back end looks at two trees, to learn how well they prune."""

    extent: Callable[[], float]  # This gives the largest magnitude of a coordinate.
    # Given a number of points of B, this gives their median distance to A, and the median number of
    # leaves within that distance.
    nearest: Callable[[int], tuple[float, float]]


def usual_distance(norm: int, a: Tree, trial: Trial) -> float | None:
    """A typical distance to a nearest neighbour; or None if trees are to be used, not products."""
    if norm != EUCLIDEAN or a.points.shape[1] < _FEWEST_AXES or trial.extent() > 1e100:
        return None
    bar = _LEAST_SHARE * (a.leaves + _LISTING) / a.corners.shape[1]
    usual, opened = trial.nearest(5)
    if bar / 8 < opened < 8 * bar:  # So few points cannot decide it.
        usual, opened = trial.nearest(63)
    return None if opened < bar else usual


class _Scan(NamedTuple):
    """What is known of the pairs of some points of A with some of B."""

    points: Flags
    least: dict[str, Array]  # No key of each of those points is below this.
    clean: bool  # It found no edge, so its bounds are of use at a greater radius.
    tight: bool  # Each bound comes from a pair that is still among those points.


def _pairs(points: Flags) -> int:
    return math.prod(int(np.count_nonzero(points[side])) for side in "ab")


class Products(ABC):
    """The scans of one pair of trees, whose coordinates are below 1e100."""

    # A product in single precision may be off by this much more than its format accounts for.
    _single_error = 0.0

    def __init__(
        self, a: Tree, b: Tree, usual: float, extent: float, sample: Array, run: Run
    ) -> None:
        """`usual` and `extent` are as in `usual_distance`. `sample` is of b, on the host."""
        self.usual, self._a = usual, a
        self._run, self._points = run, {"a": a.points, "b": b.points}
        sample = without_strays(sample, SAMPLE)
        centre, dimension = np.median(sample, axis=0), sample.shape[1]
        # With this scale, nothing overflows.
        self._scale = 2.0 ** -math.frexp(max(extent, 1e-100))[1]
        spread = 2 * np.median(((sample - centre) ** 2).sum(axis=1))
        # A product of d terms is off by at most d roundings of the sum of the squared norms. In
        # doubles the norms and the key itself are too, for 4 d in all. Twice that is allowed.
        self._slack, self._floor, dtype = (dimension + 16) * 2.0**-23, 1e-30, "float32"
        self._slack += self._single_error
        if self._slack * spread + self._floor / self._scale**2 > _ROUGHEST * usual**2:
            self._slack, self._floor, dtype = (dimension + 16) * 2.0**-50, 1e-90, "float64"
        self._centred, self._squares = {}, {}
        for side, points in self._points.items():
            self._centred[side], self._squares[side] = self._centre(points, centre, dtype)
        self._scans: list[_Scan] = []

    @abstractmethod
    def _centre(self, points: Array, centre: Array, dtype: str) -> tuple[Array, Array]:
        """The points less the centre and scaled; and on the host, their squared norms then."""

    @abstractmethod
    def _scan_pairs(
        self, chosen: dict[str, Array], test: Test, quota: int
    ) -> tuple[list[Array], dict[str, Array] | None]:
        """Scan the pairs of some points of each side, of which there is at least one.

        Returns some edges, as rows of a point of A and one of B. It seeks `quota` for each point,
        and may stop early if it has found some. If it does not, it also returns a lower bound on
        the least key of each chosen point. All of these are on the host.
        """

    def side_of(self, tree: Tree) -> str:
        return "a" if tree is self._a else "b"

    def outermost(self, side: str) -> Array:
        """Some points of a side that are farthest from the centre, ascending."""
        return np.sort(self._squares[side].argsort(kind="stable")[-_OUTERMOST:])

    def estimates(self, side: str, members: Array) -> Estimates:
        """Bounds on the distances from points of a side to the members of the other."""
        rough = functools.partial(self.rough, side, members=members)
        return Estimates(rough, functools.partial(self.intervals, side, members=members))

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
        # It is kept finite, so that the padding stays beyond it.
        key = min(radius * self._scale, 1e10) ** 2
        beyond, within = key * (1 + self._slack) + self._floor, key * (1 - self._slack)
        test = Test(closed_ball(EUCLIDEAN, radius), beyond, within - self._floor, self._slack)
        wanted = {"a": a, "b": b}
        least, parts = {side: np.full(len(x), math.inf) for side, x in wanted.items()}, [wanted]
        last = self._likest(wanted)
        # Only the new pairs are scanned, and those that the earlier scan could not rule out.
        if last:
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
        # A scan that found edges is a poor guide later. Their ends keep their low bounds once they
        # are in different sets, and would be scanned in vain.
        none = not sum(map(len, found))
        if whole and len(parts) == 1:
            self._remember(_Scan(wanted, least, none, True), last)
        elif whole and none and last:
            self._remember(_Scan(wanted, least, last.clean, False), last)
        ends = np.concatenate(found)
        # Other pairs could be listed again and again, and a bad index would be used unchecked.
        if ends.min(initial=0) < 0 or not (a[ends[:, 0]].all() and b[ends[:, 1]].all()):
            raise stalled("the scan for edges")
        return ends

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
        none = Test(Ball(EUCLIDEAN, 1.0, 0.0), -math.inf, 0.0, self._slack)
        edges, bounds = self._scan_pairs(chosen, test or none, QUOTA if test else 0)
        if bounds is None:
            return edges, None
        for side in "ab":
            least[side][chosen[side]] = bounds[side]
        return edges, least
