"""The two small records that results hold: a witness, and how the result was reached."""

from dataclasses import dataclass, field

import numpy as np

from .._core.arrays import to_host
from .._core.layout import Array


@dataclass(frozen=True, eq=False, repr=False)
class Witness:
    """Points of one side that have too few neighbours strictly nearer than the lower bound."""

    side: str  # "a" or "b"
    index: Array

    def __repr__(self) -> str:
        index = np.array2string(to_host(self.index), threshold=8)
        return f"Witness(side={self.side!r}, index={index})"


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
