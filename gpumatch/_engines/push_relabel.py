"""Push-relabel with global relabelling: an engine, and the paper's step inside the pieces."""

import functools
import math
from typing import Any

from .._core.backend import Balls, Residual
from .._core.layout import Array, Flow, Matching, Plan
from .._core.problem import HallSets, Problem
from .._core.threads.run import Run


def maximise(graph: Residual, matching: Matching | Flow, run: Run) -> None:
    """Grow the matching to a maximum one.

    On a GPU, only a relabel that finds no augmenting path ends the loop. So the pushes,
    which race with each other there, can affect the time but not the size.
    """
    while True:
        with run.stage("relabel"):
            active = graph.relabel(matching)
        run.counts["relabels"] += 1
        run.report(unmatched=active)
        if not active:
            return
        with run.stage("push"):
            graph.push(matching)


class PushRelabel:
    def __init__(self, problem: Problem) -> None:
        self._run = problem.backend.run
        self._balls = problem.backend.balls(problem.norm, problem.a, problem.b, math.inf)

    def __call__(self, low: float, high: float, matching: Matching, former: Array) -> HallSets:
        return probe_ball(self._balls, high, matching, former, self._run)


class PushRelabelFlow(PushRelabel):
    """Push-relabel for points that have amounts, on the CPU."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._host = problem.backend.host

    def __call__(self, low: float, high: float, flow: Any, former: Plan) -> HallSets:
        near = self._host.unmatched(len(flow.excess))
        near[former.b] = former.a
        with self._run.stage("edges"):
            graph = self._host.flow_graph(self._balls.graph(high, near))
        maximise(graph, flow, self._run)
        return functools.partial(graph.reachable, flow)


def probe_ball(
    balls: Balls, radius: float, matching: Matching, former: Array, run: Run
) -> HallSets:
    with run.stage("edges"):
        graph = balls.graph(radius, former)
    maximise(graph, matching, run)
    return functools.partial(graph.reachable, matching)
