"""What the public functions return. Each result can check itself against its input."""

import dataclasses
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._core.arrays import to_host
from .._core.backend import Backend
from .._core.layout import Array
from .._gpu import runtime
from .._proof import claims
from .graph_inputs import edge_ends, pattern
from .inputs import point_sets


@dataclass(frozen=True)
class Stats:
    """How a result was reached. Counts and stage names may differ between releases."""

    method: str
    backend: str
    probes: int = 0  # radii tried
    phases: int = 0  # this and the next three are Lahn-Raghvendra's, summed over the probes
    augmenting_paths: int = 0
    affected_pieces: int = 0
    edge_visits: int = 0
    relabels: int = 0  # global relabels by push-relabel
    seconds: dict[str, float] = field(default_factory=dict)  # by stage


def stats_of(backend: Backend, method: str) -> Stats:
    counts = {name: int(count) for name, count in backend.run.counts.items()}
    return Stats(method, backend.name, seconds=backend.run.seconds, **counts)


@dataclass(frozen=True, eq=False)
class Witness:
    """Points of one side that have too few neighbours strictly nearer than the lower bound."""

    side: str  # "a" or "b"
    index: Array


@dataclass(frozen=True, eq=False)
class BottleneckMatching:
    """`a[a_index[k]]` is paired with `b[b_index[k]]`, and `a_index` ascends.

    `lower_bound <= optimum <= distance <= (1 + eps) * lower_bound`, where `distance` is the
    length of the longest pair and `witness` proves `lower_bound`.
    """

    a_index: Array
    b_index: Array
    distance: float
    lower_bound: float
    witness: Witness
    stats: Stats
    eps: float = 0.0
    metric: str = "euclidean"

    def verify(self, a: Any, b: Any) -> None:
        """Check the pairs and the proof without the solver, or raise `VerificationError`."""
        _check(claims.bottleneck, self, point_sets(a=a, b=b))


@dataclass(frozen=True, eq=False)
class RadiusMatching:
    """The most pairs no longer than `radius`; `a_index` ascends.

    Every pair within the radius has an end in `cover_a` or `cover_b`, which together have as
    many points as there are pairs. So no matching has more.
    """

    a_index: Array
    b_index: Array
    cover_a: Array
    cover_b: Array
    radius: float
    stats: Stats
    metric: str = "euclidean"

    def verify(self, a: Any, b: Any) -> None:
        """Check the pairs and the proof without the solver, or raise `VerificationError`."""
        _check(claims.within_radius, self, point_sets(a=a, b=b))


@dataclass(frozen=True, eq=False)
class GraphMatching:
    """Row `row_index[k]` is matched to column `col_index[k]`, and `row_index` ascends.

    `cover_rows` and `cover_cols` touch every edge and are as many as the pairs, so no
    matching has more (König's theorem).
    """

    row_index: Array
    col_index: Array
    cover_rows: Array
    cover_cols: Array
    stats: Stats

    def verify(self, graph: Any) -> None:
        """Check the pairs and the proof without the solver, or raise `VerificationError`."""
        edges = pattern("graph", graph)
        with runtime.device_of(edges.index):
            claims.maximum_matching(self, edges.shape, *edge_ends(edges))


def _check(claim: Callable[[Any, Array, Array], None], result: Any, sets: list[Array]) -> None:
    home = runtime.common_device(sets)
    with runtime.device_of(home):
        claim(result, *(sets if home is None else map(runtime.adopt, sets)))
