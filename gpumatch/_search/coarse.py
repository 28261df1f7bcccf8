"""A head start for the search, from the same problem with each group of points made one.

The coarse witness gives a bound close to the answer, and the coarse pairs already carry the
long-range movement. Both are only a guess to be improved, so neither can affect the answer.
"""

from dataclasses import replace

from .._core.problem import Bound, Engine, Problem, Start
from .bounds import hall_bound
from .radius import search

_GROUP = 8  # consecutive points of a tree, which are half a leaf
_SMALLEST = 2000  # points below which a start does not repay its cost
_FINEST_EPS = 0.002  # the groups blur anything finer


def coarse_start(problem: Problem, engine: Engine, eps: float) -> Start | None:
    if len(problem.b.points) < _SMALLEST:
        return None
    backend, run = problem.backend, problem.backend.run
    with run.stage("trees"):
        trees = problem.a, problem.b
        groups = run.map(lambda tree: backend.centres(tree.points, _GROUP), trees, problem.size)
        (a, order_a), (b, order_b) = backend.build_trees(groups, problem.norm)
    coarse, eps = replace(problem, a=a, b=b), min(max(eps, _FINEST_EPS), 0.02)
    with run.aside():
        solution = search(coarse, engine, eps, coarse_start(coarse, engine, eps))
    with run.stage("bounds"):
        place_b, (value, side, members) = backend.invert(order_b, len(order_b)), solution.bound
        partner = backend.take(order_a, backend.take(solution.mate_b, place_b))
        mate_b = backend.ungroup(partner, _GROUP, len(problem.b.points), len(problem.a.points))
        if side not in problem.full_sides:  # rounding made the coarse sets equal in size
            return Start(mate_b, Bound(0.0, "b", None))
        place = backend.invert(order_a, len(order_a)) if side == "a" else place_b
        size = len(problem.facing(side)[0].points)
        members = backend.ungroup(backend.take(members, place), _GROUP, size, 0)
        bound = hall_bound(problem, side, members, None)
    return Start(mate_b, bound, bound.value + (value - bound.value) / 2)
