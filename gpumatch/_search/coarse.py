"""A head start for the search, from the same problem with each group of points made one.

The coarse witness gives a bound close to the answer, and the coarse pairs already carry the
long-range movement. Both are only a guess to be improved, so neither can affect the answer.
"""

from dataclasses import replace

from .._core.layout import Array
from .._core.problem import GROUP, Bound, Engine, Problem, Solution, Start
from .._cpu.one_call.points import bottleneck
from .bands import Bands
from .radius import search

_SMALLEST = 2000  # With fewer points, a start does not repay its cost.
_FIRST_EPS = 0.002  # The coarsest problem is solved to this eps.
_LOOSEST_EPS = 0.02  # A coarse problem takes over the caller's eps up to this.
# The distance of all the points is guessed, rather low, as this share of a sample's.
_SHORTER = 0.92


def solve(problem: Problem, quickest: Engine, engine: Engine, eps: float) -> Solution:
    """The search with all its aids. They only guess, so the quickest engine serves them."""
    if not problem.backend.prunes:
        return search(problem, engine, eps, _sampled_start(problem, quickest))
    start = coarse_start(problem, quickest, eps)
    return search(problem, engine, eps, start, Bands(problem, quickest, eps))


def coarse_start(
    problem: Problem, engine: Engine, eps: float, outermost: bool = True
) -> Start | None:
    run, groups = problem.backend.run, problem.groups()
    sets = {"a": problem.a.points, "b": problem.b.points}
    if any(groups[side] > 1 and len(sets[side]) < _SMALLEST for side in sets):
        return None
    coarse, orders = _coarser(problem)
    with run.aside():
        solution = _in_one_call(coarse) if outermost else None
        if not solution:
            start = coarse_start(coarse, engine, eps, outermost=False)
            eps = max(min(eps, _LOOSEST_EPS), _useful_eps(coarse, start))
            solution = search(coarse, engine, eps, start, Bands(coarse, engine, eps))
    with run.stage("bounds"):
        pairs, (value, side, members) = problem.ungrouped(solution.pairs, orders), solution.bound
        if side not in problem.full_sides:  # Only rounding made the coarse sets equal in size.
            return Start(pairs, Bound(0.0, "b", None))
        bound = problem.hall_bound(side, _ungrouped(problem, side, members, orders), None)
    return Start(pairs, bound, bound.value + (value - bound.value) / 2)


def _sampled_start(problem: Problem, engine: Engine) -> Start | None:
    """A guess from a sample, where trees do not prune.

    The sample's pairs and Hall set then say little of the other points. But a probe far below the
    distance costs the most, since it must look at all the pairs between large sets.
    """
    if min(len(problem.a.points), len(problem.b.points)) < GROUP * _SMALLEST:
        return None
    coarse, orders = _coarser(problem)
    with problem.backend.run.aside():
        backend = problem.backend.suited_to(problem.norm, coarse.a, coarse.b)
        value, side, members = search(replace(coarse, backend=backend), engine, _LOOSEST_EPS).bound
    if side not in problem.full_sides:
        return None
    bound = Bound(0.0, side, _ungrouped(problem, side, members, orders))
    return Start(problem.pairs(None), bound, _SHORTER * value)


def _ungrouped(problem: Problem, side: str, members: Array, orders: list[Array]) -> Array:
    """Flags of the points of a side whose groups are members."""
    backend, size = problem.backend, len(problem.facing(side)[0].points)
    members = backend.take(members, backend.invert(orders[side == "b"], len(members)))
    return backend.ungroup(members, problem.groups()[side], size, 0)


def _coarser(problem: Problem) -> tuple[Problem, list[Array]]:
    """The problem on the centres of groups, and the orders of its trees."""
    backend, groups = problem.backend, problem.groups()
    sets = {"a": problem.a.points, "b": problem.b.points}
    with backend.run.stage("trees"):
        centres = backend.run.map(
            lambda side: backend.centres(sets[side], groups[side]), sets, problem.size
        )
        built = backend.build_trees(centres, problem.norm, problem.travel)
        trees, orders = map(list, zip(*built, strict=True))
    return problem.grouped(trees, orders), orders


def _in_one_call(coarse: Problem) -> Solution | None:
    """The exact solution of a plain coarse problem on the CPU, if the one-call solver gives it.

    That saves some milliseconds, which in a large problem would not repay compiling it.
    """
    a, b, host = coarse.a.points, coarse.b.points, coarse.backend.host
    if type(coarse) is not Problem or coarse.spare or coarse.backend is not host:
        return None
    if not (found := bottleneck(coarse.norm, b, a)):
        return None
    members = host.xp.zeros(len(b), bool)
    members[found.witness] = True
    pairs = found.j.astype("int32")
    return Solution(pairs, found.value, Bound(found.value, "b", members))


def _useful_eps(coarse: Problem, start: Start | None) -> float:
    """How closely a coarse problem is worth solving: to a share of what the groups blur.

    The gap in its own start shows that blur. The share is less for a large problem, in which more
    Hall sets vie to be the best, and a probe after the wrong one costs more.
    """
    if not start or not 0 < start.bound.value < start.guess:
        return _FIRST_EPS
    blur = start.guess / start.bound.value - 1
    return min(blur * min(0.3, 5000 / coarse.size), 0.1)
