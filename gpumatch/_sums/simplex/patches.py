"""Runs the simplex on patches of neighbouring sources, then on larger ones, and last on all.

A patch keeps the amount that its sources send to each sink, so patches are independent. Their
pivots are far cheaper than those of the whole, and threads share them out without changing a plan.
"""

from typing import NamedTuple

import numpy as np

from ..._core.layout import Doubles, Integers
from ..._core.threads.run import Run
from ..._jit.compiler import kernel
from .basis import NONE, Entries, new_basis, new_entries
from .pivots import Work, simplex
from .potentials import new_potentials
from .pricing import Arcs, new_shortlist

# The first patches have 256 sources, and each later round has patches 16 times as large.
_FIRST, _GROWTH = 256, 16


class _Patch(NamedTuple):
    """Space for one patch, with its own numbers for its sources and sinks."""

    arcs: Arcs
    entries: Entries
    sinks: Integers  # For each sink of the patch, this is its number in the whole problem.
    # For each sink of the whole problem, this is its number in the patch, or NONE.
    numbers: Integers


def improve(
    arcs: Arcs, entries: Entries, potentials: Doubles, tolerance: float, run: Run, patches: bool
) -> Entries:
    """The cheapest plan on these arcs. The potentials, of sources and then sinks, are updated."""
    sources, size = len(arcs.first) - 1, _FIRST
    if patches and sources >= 2 * size:
        order = entries.source.argsort(kind="stable")
        entries = entries.at(order)
    while patches and sources >= 2 * size:
        entries, size = _by_patches(arcs, entries, potentials, size, tolerance, run), size * _GROWTH
    count, nodes = len(entries.amount), len(potentials)
    whole = new_entries(max(count, nodes))
    work = _new_work(nodes, len(whole.amount), len(arcs.sink), run.halt)
    for part, given in zip(whole, entries, strict=True):
        part[:count] = given
    work.potentials.own[:nodes] = potentials
    count = simplex(work, arcs, whole, count, sources, nodes - sources, tolerance)
    run.check()
    potentials[:] = work.potentials.own[:nodes]
    return whole.at(slice(count))


def _new_work(nodes: int, entries: int, arcs: int, halt: Integers) -> Work:
    parts = new_basis(nodes, entries), new_potentials(nodes), new_shortlist(arcs)
    return Work(*parts, halt, np.zeros(1, np.int64))


def _by_patches(
    arcs: Arcs, entries: Entries, potentials: Doubles, size: int, tolerance: float, run: Run
) -> Entries:
    """Improve the plan within each patch of `size` sources.

    The entries must be sorted by patch, and the result is too.
    """
    sources = len(arcs.first) - 1
    starts = np.append(np.arange(0, sources, size), sources)
    heads = (entries.source // size).searchsorted(np.arange(len(starts)))
    improved = new_entries(sources + len(entries.amount))

    def some(first: int, stop: int) -> None:
        nodes = size + int(np.diff(heads[first : stop + 1]).max())
        most = int(np.diff(arcs.first[starts[first : stop + 1]]).max())
        own = Arcs(np.zeros(size + 1, np.int64), np.empty(most, np.int32), np.empty(most))
        sinks = np.empty(nodes, np.int32), np.full(len(potentials) - sources, NONE, np.int32)
        patch = _Patch(own, new_entries(nodes), *sinks)
        work = _new_work(nodes, nodes, most, run.halt)
        bounds = starts[first : stop + 1], heads[first : stop + 1]
        _solve_patches(work, patch, arcs, entries, potentials, *bounds, tolerance, improved)

    run.spread(some, len(starts) - 1, len(arcs.sink))
    kept = np.flatnonzero(improved.amount)
    return improved.at(kept)


@kernel
def _solve_patches(
    work: Work,
    patch: _Patch,
    arcs: Arcs,
    entries: Entries,
    potentials: Doubles,
    starts: Integers,
    heads: Integers,
    tolerance: float,
    improved: Entries,
) -> None:
    """`starts` are the patches' first sources, and `heads` their first entries."""
    own, guess, every = patch.entries, work.potentials.own, len(arcs.first) - 1
    for k in range(len(starts) - 1):
        low, sources, count, sinks = starts[k], starts[k + 1] - starts[k], 0, 0
        for entry in range(heads[k], heads[k + 1]):
            sink = entries.sink[entry]
            if patch.numbers[sink] == NONE:
                patch.numbers[sink], patch.sinks[sinks] = sinks, sink
                guess[sources + sinks], sinks = potentials[every + sink], sinks + 1
            own.source[count], own.sink[count] = entries.source[entry] - low, patch.numbers[sink]
            own.amount[count], own.cost[count] = entries.amount[entry], entries.cost[entry]
            count += 1
        kept = 0
        for source in range(sources):
            for arc in range(arcs.first[low + source], arcs.first[low + source + 1]):
                patch.arcs.sink[kept], patch.arcs.cost[kept] = (
                    patch.numbers[arcs.sink[arc]],
                    arcs.cost[arc],
                )
                kept += patch.arcs.sink[kept] != NONE
            patch.arcs.first[source + 1], guess[source] = kept, potentials[low + source]
        for entry in range(simplex(work, patch.arcs, own, count, sources, sinks, tolerance)):
            slot = low + heads[k] + entry
            improved.source[slot] = low + own.source[entry]
            improved.sink[slot] = patch.sinks[own.sink[entry]]
            improved.amount[slot], improved.cost[slot] = own.amount[entry], own.cost[entry]
        for sink in range(sinks):
            patch.numbers[patch.sinks[sink]] = NONE
