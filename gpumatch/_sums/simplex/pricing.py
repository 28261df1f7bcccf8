"""Chooses the entering arc, from a shortlist that is drawn up again whenever it is spent.

Near the optimum, only one arc in many thousands gains. The shortlist has those that gain or tie,
and each source's next best, which is most often the one that a pivot makes gain.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.layout import Doubles, Integers
from ..._jit.compiler import inline
from .basis import NONE, Basis
from .potentials import Potentials, potential

_DOUBT = 2.0**-46  # of its terms: a reduced cost that is less negative may be mere rounding
_CLEAR = 2.0**-30  # of its terms
_BLOCKS = 8, 256  # the fewest and the most candidates, of which the best enters


class Arcs(NamedTuple):
    """The arcs that may enter, by source."""

    first: Integers  # int64, one more than there are sources
    sink: Integers  # int32
    cost: Doubles


class Shortlist(NamedTuple):
    source: Integers
    sink: Integers  # as a node of the tree
    cost: Doubles


def new_shortlist(arcs: int) -> Shortlist:
    """With room for every arc. The pages that are never written take no memory."""
    return Shortlist(np.empty(arcs, np.int32), np.empty(arcs, np.int32), np.empty(arcs))


@inline
def draw_up(
    short: Shortlist, arcs: Arcs, basis: Basis, p: Potentials, sources: int, tolerance: float
) -> int:
    """Fill the shortlist and give its size. The clusters must be new, so that no offset counts."""
    size = 0
    for source in range(sources):
        own, next_best, least = p.own[source], NONE, math.inf
        for arc in range(arcs.first[source], arcs.first[source + 1]):
            sink = sources + arcs.sink[arc]
            reduced = arcs.cost[arc] + own - p.own[sink]
            if reduced >= least or basis.parent[source] == sink or basis.parent[sink] == source:
                continue
            if reduced <= tolerance:
                size = enlist(short, size, source, sink, arcs.cost[arc])
            else:
                next_best, least = arc, reduced
        if next_best != NONE:
            size = enlist(short, size, source, sources + arcs.sink[next_best], arcs.cost[next_best])
    return size


@inline
def enlist(short: Shortlist, k: int, source: int, sink: int, cost: float) -> int:
    short.source[k], short.sink[k], short.cost[k] = source, sink, cost
    return k + 1


@inline
def entering(
    short: Shortlist, size: int, p: Potentials, start: int, tolerance: float
) -> tuple[int, int]:
    """The best candidate of the first block, from `start` round, in which one gains, or else NONE;
    and how many were looked at.
    """
    block = min(max(int(math.sqrt(size)), _BLOCKS[0]), _BLOCKS[1])
    best, least, seen = NONE, -tolerance, 0
    while best == NONE and seen < size:
        stop = min(start + block, size)
        for k in range(start, stop):
            own = potential(p, short.source[k])
            reduced = short.cost[k] + own - potential(p, short.sink[k])
            if reduced < least and reduced < -_DOUBT * _terms(short, p, k):
                best, least = k, reduced
        seen, start = seen + stop - start, stop if stop < size else 0
    return best, seen


@inline
def gains_clearly(short: Shortlist, p: Potentials, k: int) -> bool:
    """Whether a candidate's gain is far more than the usual rounding of the potentials."""
    reduced = short.cost[k] + potential(p, short.source[k]) - potential(p, short.sink[k])
    return reduced < -_CLEAR * _terms(short, p, k)


@inline
def _terms(short: Shortlist, p: Potentials, k: int) -> float:
    """The size of the terms of a candidate's reduced cost. An offset may cancel an own part."""
    source, sink = short.source[k], short.sink[k]
    offsets = abs(p.offset[p.cluster[source]]) + abs(p.offset[p.cluster[sink]])
    return short.cost[k] + abs(p.own[source]) + offsets
