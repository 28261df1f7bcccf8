"""Capacities for any engine and back end: a point of A is matched through copies of it.

There are only O(n + m) copies at a time. A Hall set counts once each of its neighbours has all
the copies that it may have; until then those that lack some get more, and the engine goes on.

Push-relabel on the CPU uses the flow of transport instead. At 100,000 points, to 100 to 10,000
centres, copies take 1.1 to 2.2 times as long as that.
"""

import numpy as np

from .._core.arrays import to_host
from .._core.backend import Backend
from .._core.flow import FlowProblem
from .._core.layout import Array, Flow, Plan
from .._core.problem import Engine, HallSets, Problem, both_ways
from .._core.stalls import StallWatch


def copy_counts(capacity: Array, least: Array, size: int) -> Array:
    """How many copies each point gets, to serve `size` others, within its capacity.

    That is one more than `least`, or as many more as all can have alike in a total of 3 `size`.
    """
    more = 1
    while more < size and np.minimum(capacity, least + 2 * more).sum() <= 3 * size:
        more *= 2
    return np.minimum(capacity, least + more)


class Copies:
    """An engine for a flow problem in which each point of B needs 1."""

    def __init__(self, problem: FlowProblem, backend: Backend, engine: Engine) -> None:
        self._problem, self._backend, self._engine = problem, backend, engine
        self._counts = np.zeros(len(problem.capacity), np.int64)

    def __call__(self, low: float, high: float, flow: Flow, former: Plan) -> HallSets:
        problem, lacking = self._problem, np.zeros(len(flow.vacancy), bool)
        watch = StallWatch("the matching of copies")
        while True:
            loads = problem.capacity - flow.vacancy
            if lacking.any() or (self._counts < np.maximum(loads, 1)).any():
                self._copy(2 * loads + lacking * (flow.excess.sum() // max(lacking.sum(), 1)))
            hall_sets = self._match(low, high, flow)
            if flow.excess.sum() <= problem.spare:
                return hall_sets
            members = np.empty(len(flow.excess), bool)
            members[self._rows_b] = to_host(hall_sets("b"))
            lacking[:], lacking[flow.plan.a[members[flow.plan.b]]] = False, True
            lacking &= self._counts < problem.capacity
            if not lacking.any():
                return {"b": members}.__getitem__
            watch.note(self._counts, flow.vacancy, lacking)

    def _copy(self, least: Array) -> None:
        problem, backend = self._problem, self._backend
        self._counts = copy_counts(problem.capacity, least, len(problem.need))
        owners = np.repeat(np.arange(len(least), dtype=np.int32), self._counts)
        sets = [backend.xp.asarray(x) for x in (problem.a.points[owners], problem.b.points)]
        with backend.run.stage("trees"):
            (a, rows_a), (b, rows_b) = backend.build_trees(sets, problem.norm)
            suited = backend.suited_to(problem.norm, a, b)
        self._owners, self._rows_b = owners[to_host(rows_a)], to_host(rows_b)
        self._ranks = [backend.host.invert(to_host(x), len(x)) for x in (rows_a, rows_b)]
        self._probe = self._engine(Problem(suited, problem.norm, a, b))

    def _match(self, low: float, high: float, flow: Flow) -> HallSets:
        backend, order = self._backend, np.argsort(flow.plan.a, kind="stable")
        a, mate_b = flow.plan.a[order], backend.host.unmatched(len(flow.excess))
        copies = (np.cumsum(self._counts) - self._counts)[a] + np.arange(len(a))
        mate_b[self._ranks[1][flow.plan.b[order]]] = self._ranks[0][copies - a.searchsorted(a)]
        matching = both_ways(backend, backend.xp.asarray(mate_b), len(self._owners))
        hall_sets = self._probe(low, high, matching, matching.mate_b.copy())
        b, mates = backend.host.sorted_pairs(to_host(matching.mate_b))
        plan = Plan(self._owners[mates], self._rows_b[b], np.ones(len(b), np.int64))
        vars(flow).update(vars(self._problem.flow(plan)))
        return hall_sets
