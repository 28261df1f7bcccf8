"""The bottleneck distance of two persistence diagrams."""

import time

import numpy as np

from .._core.arrays import to_host
from .._core.backend import Backend
from .._core.layout import FREE, Array
from .._core.packed import Packed
from .._core.statement import Statement
from .._cpu.one_call import bars as one_call
from .._cpu.one_call import batches
from .._engines import engine_for
from .._inputs.options import Options
from .._results.answers import new_result
from .._results.classes import DiagramMatching, Witness
from .._results.stats import dense_stats, stats_of
from .._search.diagrams import Diagram, Outcome, match_diagrams, split
from . import takes


@takes.shortcut("dimension", "eps")
def in_one_call(statement: Statement) -> DiagramMatching | None:
    (a, b), began = statement.sets, time.perf_counter()
    if not (found := one_call.bottleneck(a, b)):
        return None
    distance, i, j, longest_pair, side, witness, radii = found
    return new_result(
        DiagramMatching,
        statement,
        a_index=i,
        b_index=j,
        distance=distance,
        longest_pair=longest_pair,
        lower_bound=distance,
        witness=Witness("ab"[side], witness),
        stats=dense_stats(radii, began),
    )


@takes.shortcut("dimension", "eps")
def small_distances(statement: Statement, a: Packed, b: Packed, halt: Array) -> Array:
    return batches.distances(a, b, None, halt)


def prepare(backend: Backend, statement: Statement, bars: Array) -> Diagram:
    return split(backend, bars)


@takes.solver("dimension", "eps")
def match(
    backend: Backend, statement: Statement, options: Options, prepared: list[Diagram] | None = None
) -> DiagramMatching:
    a, b = prepared or [split(backend, bars) for bars in statement.sets]
    engine = engine_for(options.method, options.memory_limit, float)
    # A fixed order makes even an inexact distance symmetric.
    if comes_before(*statement.sets[::-1]):
        outcome = _mirrored(match_diagrams(backend, engine, statement.eps, b, a), a)
    else:
        outcome = match_diagrams(backend, engine, statement.eps, a, b)
    i, j, costs = listed_pairs(outcome.mate_a, outcome.cost_a, to_host(b.escape))
    return new_result(
        DiagramMatching,
        statement,
        a_index=i,
        b_index=j,
        distance=float(costs.max(initial=0.0)),
        longest_pair=longest_of(i, j, costs),
        lower_bound=outcome.lower_bound,
        witness=Witness(outcome.side, outcome.witness),
        stats=stats_of(backend, options.method),
    )


def longest_of(i: Array, j: Array, lengths: Array) -> tuple[int, int] | None:
    """The two ends of the longest pair, or None if there are no pairs."""
    return (i.item(index := lengths.argmax()), j.item(index)) if len(lengths) else None


def comes_before(a: Array, b: Array) -> bool:
    """Whether diagram a comes before diagram b, in a fixed order of all diagrams."""
    if len(a) != len(b) or not len(a):
        return len(a) < len(b)
    index = int((a != b).argmax())
    return bool(a.ravel()[index] < b.ravel()[index])


def _mirrored(outcome: Outcome, other: Diagram) -> Outcome:
    """The outcome with the two diagrams exchanged. `other` is the one that becomes a."""
    mates, costs = np.full(len(other.escape), FREE), to_host(other.escape).copy()
    paired = np.flatnonzero(outcome.mate_a >= 0)
    mates[outcome.mate_a[paired]], costs[outcome.mate_a[paired]] = paired, outcome.cost_a[paired]
    return outcome._replace(mate_a=mates, cost_a=costs, side="b" if outcome.side == "a" else "a")


def listed_pairs(mate_a: Array, length_a: Array, escape_b: Array) -> tuple[Array, Array, Array]:
    """The two ends and the length of every pair.

    There is a pair for each bar of a, followed by one for each bar of b that goes to the diagonal.
    """
    left = np.ones(len(escape_b) + 1, bool)
    left[mate_a] = False
    [rest] = left[:-1].nonzero()
    return (
        np.concatenate((np.arange(len(mate_a)), np.full(len(rest), -1))),
        np.concatenate((mate_a, rest)),
        np.concatenate((length_a, escape_b[rest])),
    )
