"""The algorithm of section 3. Graphs and point sets come here, with their edges listed or not."""

from collections.abc import Callable

from ..._core.backend import Backend, Weighted
from ..._core.layout import EXEMPT, FREE, Array, Matching
from ..._core.network import Duals
from ..push_relabel import maximise


def match_weighted(
    backend: Backend,
    graph: Weighted,
    matching: Matching,
    weight: Array,
    observe: Callable[[str, Duals | None], None] = lambda step, duals: None,
) -> None:
    """Grow a matching to a maximum one. `weight`, int8, is that of the pair of each point of B.

    `observe` is called after each step, which is how the tests check the paper's invariants.
    """
    run = backend.run
    _match_inside_pieces(backend, graph, matching, weight)
    observe("pieces", None)

    y_max, unmatched = 0, backend.total(matching.mate_b == FREE)
    while unmatched:
        run.report(unmatched=unmatched)
        with run.stage("hungarian"):
            duals = graph.delta_stepping(matching, weight)
        if duals is None:
            return
        observe("hungarian", duals)
        with run.stage("dfs"):
            paths, finished = graph.augment(matching, weight, duals)
        observe("dfs" if finished else "pause", None)
        if not paths:
            raise RuntimeError("a phase found no augmenting path: a fault in gpumatch")
        run.counts["phases"] += duals.y_max > y_max  # After a pause, the same phase may go on.
        y_max, unmatched = duals.y_max, unmatched - paths


def _match_inside_pieces(
    backend: Backend, graph: Weighted, matching: Matching, weight: Array
) -> None:
    """Leave no augmenting path of weight 0. The pairs of weight 1 stand aside meanwhile."""
    b = backend.xp.flatnonzero(weight)
    a = matching.mate_b[b]
    matching.mate_a[a] = matching.mate_b[b] = EXEMPT
    maximise(graph.inside, matching, backend.run)
    matching.mate_a[a], matching.mate_b[b] = b, a
