"""Lets each point keep back the rounding error of its own mass, and no more.

Masses that should balance may miss by their last digits. A plan that had to move those digits would
send them a long way, or along a pair that is forbidden.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.flow import FlowProblem, empty_plan
from .._core.layout import Integers, Plan
from .._core.problem import Bound, Engine, Solution

DOUBLES = 2.0**-44  # This share allows for the rounding of doubles, and of a few steps with them.


def least_units(units: Integers, shortfall: float) -> Integers:
    """How much of each amount must move. That is never 0 for a point that has any."""
    kept = np.ceil(units * (shortfall + DOUBLES)).astype(np.int64)
    return np.maximum(units - kept, units > 0)


def most_units(units: Integers, points: int) -> Integers:
    """How much each point may take, given how many points there are.

    A mass below one unit counts as one. Every point has room for all those, so rounding them up
    cannot make a Hall set.
    """
    return units + points * (units > 0)


def confirmed(
    problem: FlowProblem, found: Solution, shortfall: float, eps: float
) -> Solution | None:
    """An exact solution, unless its witness lacks no more than the rounding of its masses."""
    _, side, members = found.bound
    loose = _loose(problem if side == "b" else problem.flipped(), shortfall)
    bound = loose.hall_bound("b", members, None).value if found.distance else 0.0
    close = found.distance <= (1 + eps) * bound
    return found._replace(bound=Bound(bound, side, members)) if close else None


def search_both_ways(
    problem: FlowProblem,
    shortfall: float,
    search: Callable[[FlowProblem], Solution],
    engine: Engine,
) -> tuple[FlowProblem, Solution]:
    """The solution when rounding matters, and the problem with the amounts that its plan moves.

    A radius is feasible if each side alone can move the least it must (Mendelsohn and Dulmage).
    """
    found = [search(_loose(x, shortfall)) for x in (problem.flipped(), problem)]
    radius, side = max(x.distance for x in found), int(found[1].bound.value >= found[0].bound.value)
    sides = problem.capacity, problem.need
    least, most = (
        [least_units(x, shortfall) for x in sides],
        [most_units(x, problem.size) for x in sides],
    )
    plan = within(problem, least, most, radius, engine)
    capacity, need = moved_units(problem, plan)
    solution = Solution(plan, radius, found[side].bound._replace(side="ab"[side]))
    return replace(problem, capacity=capacity, need=need, spare=0), solution


def _loose(problem: FlowProblem, shortfall: float) -> FlowProblem:
    """The problem of moving the least that B must into the most that A may take."""
    capacity, need = (
        most_units(problem.capacity, problem.size),
        least_units(problem.need, shortfall),
    )
    return replace(problem, capacity=capacity, need=need, balanced=False)


def within(
    problem: Any, least: list[Integers], most: list[Integers], radius: float, engine: Engine
) -> Plan:
    """A plan in which each point of A and of B moves from its least to its most, if there is one.

    After a maximum flow between the least amounts, the points of A that still lack some are in
    another part of the graph than those of B. So each side can be completed without harm to the
    other. `problem` is a `FlowProblem` or a `MatrixFlow`.
    """

    def grown(problem: Any, plan: Plan) -> Plan:
        flow = problem.flow(plan)
        engine(problem)(radius, radius, flow, plan)
        return flow.plan

    plan = grown(replace(problem, capacity=least[0], need=least[1]), empty_plan())
    plan = grown(replace(problem, capacity=most[0], need=least[1]), plan)
    wanted = np.maximum(least[0], moved_units(problem, plan)[0])
    turned = replace(problem, capacity=wanted, need=most[1]).flipped()
    return grown(turned, plan.flipped()).flipped()


def moved_units(problem: Any, plan: Plan) -> list[Integers]:
    """How much a plan moves of each point of A, and of each of B."""
    flow = problem.flow(plan)
    return [problem.capacity - flow.vacancy, problem.need - flow.excess]
