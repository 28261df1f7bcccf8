"""The Hungarian search by delta-stepping: a bucket of distances is relaxed until it is still."""

from typing import NamedTuple

import cupy
import numpy as np

from ..._core.layout import FAR, Array, Matching
from ..._core.network import Duals, Network
from ..._core.run import Run
from ..launch import Frontier, exhaust, launch

_NEAREST, _BEYOND = 3, 4  # places in the frontier's counts; see hungarian.cu


class _Search(NamedTuple):
    distance: Array
    queued: Array
    visits: Array
    end: int


def hungarian_search(network: Network, matching: Matching, duals: Duals, run: Run) -> Array | None:
    cells = len(duals.lowest) + len(duals.highest)
    frontier = Frontier.new(cells, _BEYOND + 1)
    frontier.counts[_NEAREST] = FAR
    # Most searches end at distance 1, so the first bucket is narrow; later ones double.
    search = _Search(
        cupy.full(cells, FAR, np.int32), cupy.zeros(cells, np.int32), cupy.zeros(1, np.uint64), 2
    )
    launch("phases/hungarian.seed_free_points", len(duals.b), network, matching, search, frontier)

    def relax(frontier: Frontier) -> None:
        launch("phases/hungarian.relax_edges", cells, network, matching, duals, search, frontier)

    while True:
        frontier, counts = exhaust(frontier, relax, run.report)
        nearest = int(counts[_NEAREST])
        if nearest < search.end or not counts[_BEYOND]:
            break
        begin, search, frontier = search.end, search._replace(end=2 * search.end), frontier.next()
        frontier.counts[_BEYOND] = 0
        launch("phases/hungarian.open_bucket", cells, search, begin, frontier)
    run.counts["edge_visits"] += int(search.visits[0])
    if nearest == FAR:
        return None
    launch(
        "phases/hungarian.update_duals",
        len(duals.a),
        network,
        matching,
        duals,
        search.distance,
        nearest,
    )
    launch("phases/hungarian.find_highest", len(duals.highest), network.b, duals)
    return search.distance[: len(duals.lowest)] <= nearest


def augment(network: Network, matching: Matching, duals: Duals, a: Array, b: Array) -> None:
    launch(
        "phases/hungarian.augment", len(a), matching, duals, cupy.asarray(np.concatenate((a, b)))
    )
    launch("phases/hungarian.find_highest", len(duals.highest), network.b, duals)
