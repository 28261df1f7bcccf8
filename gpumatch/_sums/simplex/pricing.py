"""Chooses the arc that enters the basis, from a shortlist that is renewed when it is used up.

An arc *gains* if its reduced cost is negative. Near the optimum, only one arc in many thousands
does. The shortlist has the arcs that gain or tie. It also has the next best arc of each source,
since that is the one that a pivot most often makes gain.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.layout import Doubles, Integers
from ..._jit.compiler import inline
from .basis import NONE, Basis
from .potentials import Potentials, potential

# A reduced cost that is negative by less than this share of its terms may be mere rounding.
_DOUBT = 2.0**-46
_CLEAR = 2.0**-30  # A gain of more than this share of its terms is too large to be rounding.
# The best arc of a block enters. These are the least and the greatest sizes of a block.
_BLOCKS = 8, 256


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
    """An empty shortlist with room for every arc. Pages that are never written take no memory."""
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
    """The arc that should enter, or NONE, and the number of candidates that were looked at.

    It goes round the shortlist a block at a time from `start`, and takes the best arc of the first
    block in which any gains.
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
