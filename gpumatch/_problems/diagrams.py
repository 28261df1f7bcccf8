"""The bottleneck distance of two persistence diagrams."""

import time
from typing import Any

import numpy as np

from .._core.arrays import to_host
from .._core.backend import Backend
from .._core.layout import FREE, Array
from .._cpu.one_call import small
from .._engines import engine_for
from .._inputs.options import Options
from .._proof.diagrams import diagram_matching
from .._results.classes import DiagramMatching, Witness, dense_stats, stats_of
from .._search.diagrams import Diagram, Outcome, match_diagrams, split
from .task import DistanceTask


class Diagrams(DistanceTask[DiagramMatching]):
    def __init__(self, options: Options, dimension: int | None = None) -> None:
        super().__init__(options)
        self._dimension = dimension

    def solve_small(self, arrays: list[Array]) -> DiagramMatching | None:
        (a, b), began = arrays, time.perf_counter()
        if not (found := small.match_bars(a, b)):
            return None
        distance, a_index, b_index, side, witness, longest, radii = found
        return DiagramMatching(
            a_index,
            b_index,
            distance,
            (a_index.item(longest[0]), b_index.item(longest[0])) if len(a_index) else None,
            distance,
            Witness("ab"[side], witness),
            dense_stats(radii, began),
            self.options.eps,
            self._dimension,
        )

    def tiny_distance(self, arrays: list[Array]) -> float | None:
        return small.bar_distance(*arrays)

    def small_distances(
        self, rows: list[Array], columns: list[Array], upper: bool, halt: Array
    ) -> Array:
        return small.distances(small.DIAGRAM, rows, columns, upper, halt)

    def prepare(self, backend: Backend, array: Array) -> Diagram:
        return split(backend, array)

    def solve(
        self, backend: Backend, arrays: list[Array], prepared: list[Any] | None = None
    ) -> DiagramMatching:
        options = self.options
        a, b = prepared or [split(backend, bars) for bars in arrays]
        engine = engine_for(options.method, options.memory_limit, options.solver_eps)
        if comes_before(*arrays[::-1]):  # so that a distance within eps is symmetric too
            outcome = _mirrored(match_diagrams(backend, engine, options.eps, b, a), a)
        else:
            outcome = match_diagrams(backend, engine, options.eps, a, b)
        a_index, b_index, costs = listed_pairs(outcome.mate_a, outcome.cost_a, to_host(b.escape))
        place = int(costs.argmax()) if len(costs) else None
        return DiagramMatching(
            a_index,
            b_index,
            float(costs.max(initial=0.0)),
            None if place is None else (int(a_index[place]), int(b_index[place])),
            outcome.lower_bound,
            Witness(outcome.side, outcome.witness),
            stats_of(backend, options.method),
            options.eps,
            self._dimension,
        )

    def check(self, result: DiagramMatching, arrays: list[Array]) -> None:
        diagram_matching(result, *arrays)


def comes_before(a: Array, b: Array) -> bool:
    """Whether a precedes b in an order that any two different diagrams have."""
    if len(a) != len(b) or not len(a):
        return len(a) < len(b)
    place = int((a != b).argmax())
    return bool(a.ravel()[place] < b.ravel()[place])


def _mirrored(outcome: Outcome, other: Diagram) -> Outcome:
    """The outcome with the two diagrams exchanged. `other` is the one that becomes a."""
    mates, costs = np.full(len(other.escape), FREE), to_host(other.escape).copy()
    paired = np.flatnonzero(outcome.mate_a >= 0)
    mates[outcome.mate_a[paired]], costs[outcome.mate_a[paired]] = paired, outcome.cost_a[paired]
    return outcome._replace(mate_a=mates, cost_a=costs, side="b" if outcome.side == "a" else "a")


def listed_pairs(mate_a: Array, length_a: Array, escape_b: Array) -> tuple[Array, Array, Array]:
    """The ends and the lengths of the pairs: each bar of a, then those of b that have no mate."""
    left = np.ones(len(escape_b) + 1, bool)
    left[mate_a] = False
    [rest] = left[:-1].nonzero()
    return (
        np.concatenate((np.arange(len(mate_a)), np.full(len(rest), -1))),
        np.concatenate((mate_a, rest)),
        np.concatenate((length_a, escape_b[rest])),
    )
