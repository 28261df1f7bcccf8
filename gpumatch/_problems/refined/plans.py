"""Shortens the other moves of a bottleneck transport.

A least sum within a tight radius is slow, since its coarse start is of little use. So "local" finds
the least sum with no radius, drops the moves that are too long, and lets one probe move their mass
again. "optimal" goes on from that plan.
"""

import numpy as np

from ..._core.backend import Backend
from ..._core.flow import FlowProblem
from ..._core.geometry.scaling import scaled
from ..._core.layout import Doubles, Plan
from ..._core.statement import Statement
from ..._engines.push_relabel import PushRelabelFlow
from ..._sums.choose import solve
from ..._sums.costs.points import Pricing
from ..._sums.simplex.basis import Entries
from ..._sums.task import Task

_ROUGH_EPS, _FINE_EPS = 0.25, 1e-9
# If the mean cost is this many times the median, a few long moves have most of the sum. A rough eps
# then says nothing of the others.
_SKEWED = 4


def refined(
    backend: Backend, statement: Statement, problem: FlowProblem, plan: Plan, radius: float
) -> Plan:
    """A plan that moves the most mass within the radius, given another. Neither has a cycle."""
    run, amounts, moved = backend.run, [problem.need, problem.capacity], int(plan.amount.sum())
    points = [problem.b.points, problem.a.points]
    sets, limit, _ = scaled(points, radius, lambda: radius)

    def least_sum(pricing: Pricing, limit: float, quota: int, start: Entries | None = None) -> Plan:
        costs = pricing.costs(points if pricing.arcs else sets, limit, run)
        moves = solve(Task(costs, amounts, pricing.eps, quota, start=start), run).entries
        return Plan(moves.sink, moves.source, moves.amount)

    def squares(plan: Plan) -> Doubles:
        with np.errstate(over="ignore", under="ignore"):
            return (problem.lengths(plan) / radius) ** 2

    quota = moved if statement.outliers else int(problem.need.sum())
    for eps in (_ROUGH_EPS, _FINE_EPS):
        free = least_sum(Pricing(problem.norm, 2, eps=eps), np.inf, quota)
        costs = np.minimum(squares(free), len(free.amount))
        if costs.mean() <= _SKEWED * np.median(costs):
            break
    flow = problem.restrict(free, radius)
    if flow.plan.amount.sum() < moved:
        PushRelabelFlow(problem)(radius, radius, flow, free)
    tidy = backend.host.forest(flow.plan, len(problem.capacity), len(problem.need))
    plan = min(tidy, plan, key=lambda plan: (squares(plan) * plan.amount).sum())
    if statement.refine == "local":
        return plan
    start = Entries(plan.b, plan.a, plan.amount, np.empty(len(plan.amount)))
    pricing = Pricing(problem.norm, 2, eps=_FINE_EPS, arcs=statement.unit.spherical)
    return least_sum(pricing, radius if pricing.arcs else limit, int(plan.amount.sum()), start)
