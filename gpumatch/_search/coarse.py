"""A head start for the search, from the same problem with each group of points made one.

The coarse witness gives a bound close to the answer, and the coarse pairs already carry the
long-range movement. Both are only a guess to be improved, so neither can affect the answer.
"""

from .._core.problem import Bound, Engine, Problem, Start
from .radius import search

_SMALLEST = 2000  # points below which a start does not repay its cost
_FINEST_EPS = 0.002  # the groups blur anything finer


def coarse_start(problem: Problem, engine: Engine, eps: float) -> Start | None:
    backend, run, groups = problem.backend, problem.backend.run, problem.groups()
    sets = {"a": problem.a.points, "b": problem.b.points}
    if any(groups[side] > 1 and len(sets[side]) < _SMALLEST for side in sets):
        return None
    with run.stage("trees"):
        centres = run.map(
            lambda side: backend.centres(sets[side], groups[side]), sets, problem.size
        )
        built = backend.build_trees(centres, problem.norm, problem.travel)
        trees, orders = map(list, zip(*built, strict=True))
    coarse, eps = problem.grouped(trees, orders), min(max(eps, _FINEST_EPS), 0.02)
    with run.aside():
        solution = search(coarse, engine, eps, coarse_start(coarse, engine, eps))
    with run.stage("bounds"):
        pairs, (value, side, members) = problem.ungrouped(solution.pairs, orders), solution.bound
        if side not in problem.full_sides:  # rounding made the coarse sets equal in size
            return Start(pairs, Bound(0.0, "b", None))
        members = backend.take(members, backend.invert(orders[side == "b"], len(members)))
        members = backend.ungroup(members, groups[side], len(sets[side]), 0)
        bound = problem.hall_bound(side, members, None)
    return Start(pairs, bound, bound.value + (value - bound.value) / 2)
