"""A head start for the search, from the same problem with each group of points made one.

The coarse witness gives a bound close to the answer, and the coarse pairs already carry the
long-range movement. Both are only a guess to be improved, so neither can affect the answer.
"""

from dataclasses import replace

from .._core.layout import FREE, Array
from .._core.problem import Bound, Engine, Problem, Start
from .bounds import hall_bound
from .radius import search

_GROUP = 8  # consecutive points of a tree, which are half a leaf
_SMALLEST = 2000  # points below which a start does not repay its cost
_FINEST_EPS = 0.002  # the groups blur anything finer


def coarse_start(problem: Problem, engine: Engine, eps: float) -> Start | None:
    if len(problem.b.points) < _SMALLEST:
        return None
    backend, xp, run = problem.backend, problem.backend.xp, problem.backend.run
    with run.stage("trees"):
        groups = [_centres(xp, tree.points) for tree in (problem.a, problem.b)]
        (a, order_a), (b, order_b) = backend.build_trees(groups, problem.norm)
    coarse, eps = replace(problem, a=a, b=b), min(max(eps, _FINEST_EPS), 0.02)
    with run.aside():
        solution = search(coarse, engine, eps, coarse_start(coarse, engine, eps))
    with run.stage("bounds"):
        partner = xp.empty_like(order_b)
        partner[order_b] = order_a[solution.mate_b]
        mate_b = (partner[:, None] * _GROUP + xp.arange(_GROUP, dtype=xp.int32)).ravel()
        mate_b = xp.where(mate_b < len(problem.a.points), mate_b, FREE)[: len(problem.b.points)]
        side = solution.bound.side
        members = xp.empty_like(solution.bound.members)
        members[order_a if side == "a" else order_b] = solution.bound.members
        if side not in problem.full_sides:  # rounding made the coarse sets equal in size
            return Start(mate_b, Bound(0.0, "b", xp.zeros(len(mate_b), bool)))
        members = xp.repeat(members, _GROUP)[: len(problem.facing(side)[0].points)]
        bound = hall_bound(problem, side, members, None)
    return Start(mate_b, bound, bound.value + (solution.bound.value - bound.value) / 2)


def _centres(xp: Array, points: Array) -> Array:
    whole = len(points) // _GROUP * _GROUP
    centres = points[::_GROUP].copy()  # a last, short group is stood for by its first point
    centres[: whole // _GROUP] = sum(points[k:whole:_GROUP] / _GROUP for k in range(_GROUP))
    return centres
