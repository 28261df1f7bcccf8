"""The algorithm of section 3, on a compact network. Graphs and point sets both come here."""

from collections.abc import Callable

from ..._core.backend import Backend
from ..._core.layout import FREE, Matching
from ..._core.network import Duals, Network
from ..push_relabel import maximise
from .dfs import augment_along_admissible_paths


def match_network(
    backend: Backend,
    network: Network,
    matching: Matching,
    observe: Callable[[str, Duals], None] = lambda stage, duals: None,
) -> None:
    """Grow a matching of weight-0 edges to a maximum matching of the whole network.

    `observe` is called after each step, which is how the tests check the paper's invariants.
    """
    xp, run = backend.xp, backend.run
    maximise(backend.network_graph(network, inside_pieces=True), matching, run)
    sizes = *map(len, matching), len(network.a.piece), len(network.b.piece)
    duals = Duals(*(xp.zeros(size, xp.int32) for size in sizes))
    observe("pieces", duals)

    unmatched = int(xp.count_nonzero(matching.mate_b == FREE))
    while unmatched:
        run.report(unmatched=unmatched)
        with run.stage("hungarian"):
            reached = backend.hungarian_search(network, matching, duals)
        if reached is None:
            return
        observe("hungarian", duals)
        with run.stage("admissible"):
            admissible = backend.admissible_graph(network, matching, duals, reached)
        with run.stage("dfs"):
            paths, a, b = augment_along_admissible_paths(admissible, run)
        with run.stage("augment"):
            backend.augment(network, matching, duals, a, b)
        observe("dfs", duals)
        if not paths:
            raise RuntimeError("a phase found no augmenting path: a fault in gpumatch")
        run.counts["phases"] += 1
        unmatched -= paths
