"""Improves a Hall set by solving only the *band* of points near its rim.

No edge joins a Hall set S to the points T of the other side that are not its neighbours. The best
such S and T usually differ from those in hand only where the two are nearest each other. So the
*core* of each is kept, and the points that neither core decides are a small problem of their own.
Its witness, with the core of S, is then measured on all the points. So a band is only a guess, and
can affect nothing but the time. Lombaert et al. (2005) do the like for graph cuts.
"""

import math
from typing import Any, NamedTuple

from .._core.layout import Array
from .._core.problem import Bound, Engine, Problem, Start
from .radius import search
from .travel import local_travel

SMALLEST = 20_000  # With fewer points on the larger side, a band costs as much as it saves.
_ROUNDS = 3  # At most this many bands are solved in a row.
_MOST_RIMS = 10  # A band may be this many times as large as its rim. It is usually twice as large.
_LEAST_UNMATCHED = 3  # With fewer unmatched points, the next probe is quick anyway.
# A band is tried only if its rim has this many points for each unmatched one. Otherwise the best
# Hall set probably lies outside it.
_DEPTH = 16


class _Band(NamedTuple):
    core: Array  # This flags the members that stay in the Hall set.
    a: Array  # This and `b` flag the band's points.
    b: Array
    spare: int  # So much of b may stay unmatched, since the core has as many spare neighbours.


def rim_size(size: int) -> int:
    """How many points of each side to take from the rim: 3% of 100,000, and 1.5% of a million."""
    return int(size**0.7) + 1


class Bands:
    """An `Improver` for the search. `engine` solves the bands. No point may have an escape."""

    def __init__(self, problem: Problem, engine: Engine, eps: float) -> None:
        self._problem, self._engine, self._eps = problem, engine, eps
        self._size = max(len(problem.a.points), len(problem.b.points))
        self._failures = self._pause = 0  # After each failure, twice as many chances are let go.

    def __call__(self, start: Start, unmatched: float | None) -> Start:
        problem, side = self._problem, start.bound.side
        if self._size < SMALLEST or start.bound.members is None:
            return start
        if unmatched and not _LEAST_UNMATCHED <= unmatched <= rim_size(self._size) / _DEPTH:
            return start
        if self._pause:
            self._pause -= 1
            return start
        pairs, bound, guess = start
        if side == "a":
            problem, pairs = problem.flipped(), problem.flipped_pairs(pairs)
        with problem.backend.run.aside(), problem.backend.run.stage("bands"):
            for _ in range(_ROUNDS):
                pairs, members, hoped = self._solve(problem, pairs, bound, max(guess, bound.value))
                found = _measured(problem, members, hoped)
                if found.value <= bound.value:
                    break
                bound, guess = found._replace(side=side), hoped or 0.0
                if found.value == hoped:  # Otherwise the rim has come to the edge of the band.
                    break
        pairs = pairs if side == "b" else problem.flipped_pairs(pairs)
        if bound is not start.bound:
            return Start(pairs, bound, bound.value)
        self._pause, self._failures = 2**self._failures - 1, self._failures + 1
        return start._replace(pairs=pairs)

    def _solve(
        self, problem: Problem, pairs: Any, bound: Bound, guess: float
    ) -> tuple[Any, Array | None, float | None]:
        """Returns better pairs, any new Hall set of B, and any bound that the band gives."""
        backend, band = problem.backend, _band(problem, bound, guess, self._size)
        if band is None:
            return pairs, None, None
        spare, need, capacity = band.spare, problem.amount("b", band.b), problem.amount("a", band.a)
        if spare < 0:  # The core lacks neighbours, alone or together with all of the band.
            return pairs, band.core, None
        if need - spare > capacity:
            return pairs, band.core | band.b, None
        if spare >= need:
            return pairs, None, None
        rows = [backend.positions(flags) for flags in (band.a, band.b)]
        sets = [problem.a.points[rows[0]], problem.b.points[rows[1]]]
        travel = local_travel(problem, pairs, rows[1], guess)
        trees, orders = zip(*backend.build_trees(sets, problem.norm, travel), strict=True)
        rows = [some[order].astype("int32") for some, order in zip(rows, orders, strict=True)]
        start = Start(
            problem.pairs_of_part(pairs, rows),
            Bound(bound.value, "b", None),
            (bound.value + guess) / 2,
        )
        found = search(problem.part(list(trees), rows, spare), self._engine, self._eps, start)
        if found.bound.members is None:
            return pairs, None, None
        band.core[rows[1]] = found.bound.members
        return problem.with_part(pairs, found.pairs, rows), band.core, found.bound.value


def _band(problem: Problem, bound: Bound, radius: float, size: int) -> _Band | None:
    """The band of a Hall set of B at a radius, or None if it is not worth solving."""
    backend, norm, a, b = problem.backend, problem.norm, problem.a, problem.b
    members = bound.members
    apart = ~backend.near(norm, b, members, a, None, radius)
    if not backend.total(apart):
        radius = math.nextafter(bound.value, 0.0)
        apart = ~backend.near(norm, b, members, a, None, radius)
    if not (backend.total(apart) and backend.total(members)):
        return None
    share = rim_size(size) / size
    rim_a = backend.nearest(norm, b, members, a, apart, math.ceil(share * len(apart)))
    rim_b = backend.nearest(norm, a, apart, b, members, math.ceil(share * len(members)))
    core_a, core_b = apart & ~rim_a, members & ~rim_b
    # The other neighbours of the Hall set are near its core.
    loose = backend.near(norm, b, rim_b, a, ~apart, radius)
    band_a = rim_a | loose & ~backend.near(norm, b, core_b, a, loose, radius)
    band_b = rim_b | ~(members | backend.near(norm, a, core_a, b, ~members, radius))
    surplus = problem.amount("a", ~(band_a | core_a)) - problem.amount("b", core_b)
    band = _Band(core_b, band_a, band_b, problem.spare + surplus)
    rims = (backend.total(band_a) + backend.total(band_b)) / (share * problem.size)
    # A large surplus means a rim that winds everywhere, which so thin a band can hardly move.
    thin = rims > 1 and 3 * band.spare > problem.amount("b", band_b)
    return None if thin or rims > _MOST_RIMS else band


def _measured(problem: Problem, members: Array | None, hoped: float | None) -> Bound:
    """The bound that a Hall set of B proves. One sweep confirms it if it is the hoped one."""
    if members is None:
        return Bound(0.0, "b", None)
    if hoped:
        radius = math.nextafter(hoped, 0.0)
        near = problem.backend.near(problem.norm, problem.b, members, problem.a, None, radius)
        if problem.amount("a", near) < problem.amount("b", members) - problem.spare:
            return Bound(hoped, "b", members)
    return problem.hall_bound("b", members, None)
