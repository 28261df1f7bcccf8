"""The bottleneck distance of two persistence diagrams."""

import numpy as np

from .._core.answer import Answer
from .._core.arrays import to_host
from .._core.backend import Backend
from .._core.layout import FREE, Array
from .._core.packed import Packed
from .._core.statement import Statement
from .._cpu.one_call import bars, batches
from .._engines import engine_for
from .._inputs.options import Options
from .._search.diagrams import Diagram, Outcome, match_diagrams, split
from . import takes


@takes.shortcut("dimension", "eps")
def in_one_call(statement: Statement) -> Answer | None:
    return bars.bottleneck(*statement.sets)


@takes.shortcut("dimension", "eps")
def small_values(statement: Statement, a: Packed, b: Packed, halt: Array) -> Array:
    return batches.distances(a, b, None, halt)


def prepare(backend: Backend, statement: Statement, diagram: Array) -> Diagram:
    return split(backend, diagram)


@takes.solver("dimension", "eps")
def match(
    backend: Backend, statement: Statement, options: Options, prepared: list[Diagram] | None = None
) -> Answer:
    a, b = prepared or [split(backend, diagram) for diagram in statement.sets]
    engine = engine_for(options.method, options.memory_limit, float)
    # A fixed order makes even an inexact distance symmetric.
    if comes_before(*statement.sets[::-1]):
        outcome = _mirrored(match_diagrams(backend, engine, statement.eps, b, a), a)
    else:
        outcome = match_diagrams(backend, engine, statement.eps, a, b)
    answer, _ = listed_pairs(outcome.mate_a, outcome.cost_a, to_host(b.escape))
    return answer._replace(bound=outcome.lower_bound, side=outcome.side, witness=outcome.witness)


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


def listed_pairs(mate_a: Array, length_a: Array, escape_b: Array) -> tuple[Answer, Array]:
    """All the pairs with the longest of them, and their lengths.

    There is a pair for each bar of a, followed by one for each bar of b that goes to the diagonal.
    """
    left = np.ones(len(escape_b) + 1, bool)
    left[mate_a] = False
    [rest] = left[:-1].nonzero()
    i = np.concatenate((np.arange(len(mate_a)), np.full(len(rest), FREE)))
    j, lengths = np.concatenate((mate_a, rest)), np.concatenate((length_a, escape_b[rest]))
    pair = (i.item(longest := lengths.argmax()), j.item(longest)) if len(i) else None
    return Answer(i, j, value=float(lengths.max(initial=0.0)), longest_pair=pair), lengths
