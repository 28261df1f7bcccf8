"""The record of how a result was reached."""

import time
from dataclasses import dataclass, field, replace

from .._core.backend import Backend


@dataclass(frozen=True)
class Stats:
    """How a result was reached. Counts and stage names may differ between releases.

    Attributes
    ----------
    method : str
        The engine; or "dense" if one compiled call did without one, or "line" if points on a line
        were sorted. For a least sum it is "dense", "auction", "simplex", "line" or "nearest",
        whichever solved the most points.
    backend : str
        "numpy" or "cupy", whichever did the work.
    probes : int
        The radii tried on all the points. Those of coarser problems and of bands do not count.
    phases : int
        Lahn-Raghvendra's phases over all probes, and an auction's phases of epsilon-scaling or
        the simplex's searches, with those of its coarser problems.
    augmenting_paths, affected_pieces, edge_visits : int
        In Lahn-Raghvendra's phases alone: the paths found, the pieces that they ran through, and
        the edges that the DFS looked at. The first matching inside the pieces does not count.
    relabels : int
        Push-relabel's global relabels. It makes the guesses and the first matchings of every
        method, so they have some too.
    seconds : dict
        The time by stage. No stage includes another, and a first call's include compiling.
    """

    method: str
    backend: str
    probes: int = 0
    phases: int = 0
    augmenting_paths: int = 0
    affected_pieces: int = 0
    edge_visits: int = 0
    relabels: int = 0
    seconds: dict[str, float] = field(default_factory=dict)


def stats_of(backend: Backend, method: str) -> Stats:
    counts = {name: int(count) for name, count in backend.run.counts.items()}
    return Stats(method, backend.name, seconds=backend.run.seconds, **counts)


def refined_stats(backend: Backend, search: Stats) -> Stats:
    """The stats of a search, with the work of refining its pairs."""
    stats = stats_of(backend, search.method)
    if search.method == "dense":  # A search in one call keeps its own time.
        stats.seconds.update(search.seconds)
    return replace(stats, probes=search.probes)


def sum_stats(backend: Backend) -> Stats:
    """For a least sum, whose method is the one that was given the most points."""
    methods = backend.run.methods
    return stats_of(backend, max(methods, key=methods.__getitem__, default="dense"))


def dense_stats(probes: int, began: float) -> Stats:
    return Stats("dense", "numpy", probes, seconds={"dense": time.perf_counter() - began})
