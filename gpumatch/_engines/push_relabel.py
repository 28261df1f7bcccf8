"""Push-relabel with global relabelling: an engine, and the paper's step inside the pieces."""

from .._core.backend import Residual
from .._core.layout import Matching
from .._core.metric import closed_ball
from .._core.problem import HallSets, Problem
from .._core.run import Run


def maximise(graph: Residual, matching: Matching, run: Run) -> None:
    """Grow the matching to a maximum one.

    On a GPU, only an exact relabel that finds no augmenting path ends the loop. So the pushes,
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


def push_relabel(problem: Problem, low: float, high: float, matching: Matching) -> HallSets:
    backend = problem.backend
    with backend.run.stage("edges"):
        graph = backend.ball_graph(closed_ball(problem.norm, high), problem.a, problem.b)
    maximise(graph, matching, backend.run)
    return lambda side: graph.reachable(matching, side)
