"""The bottleneck distance of persistence diagrams, as searches on point sets.

A radius is feasible exactly when the bars of A that are too far from the diagonal can be
matched into B, and those of B into A. So the finite bars take two one-sided searches, whose
matchings then merge into one (the Mendelsohn-Dulmage theorem). Bars that are infinite in the
same way are points on a line.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.arrays import to_host
from .._core.backend import Backend
from .._core.geometry.metric import CHEBYSHEV
from .._core.layout import FREE, Array, Tree
from .._core.problem import Bound, Engine, Problem, Start, both_ways
from .._jit.compiler import kernel
from .radius import search

_FINITE = 0


class Bars(NamedTuple):
    """The bars of one kind, with 0 for each infinite end."""

    tree: Tree
    rows: Array
    escape: Array  # This is each bar's distance to the diagonal.


class Diagram(NamedTuple):
    kinds: dict[int, Bars]  # The bars on the diagonal are left out.
    escape: Array  # This has an element for every row.


class Outcome(NamedTuple):
    """The pairs of two diagrams and their proof, on the host, by the rows as given."""

    mate_a: Array
    cost_a: Array  # This is the length of each bar's pair, or its distance to the diagonal.
    lower_bound: float
    side: str
    witness: Array


def split(backend: Backend, bars: Array) -> Diagram:
    xp = backend.xp
    infinite = xp.isinf(bars)
    ends, signs = xp.where(infinite, 0.0, bars), xp.sign(xp.where(infinite, bars, 0.0))
    kind, off_diagonal = 3 * signs[:, 0] + signs[:, 1], bars[:, 0] != bars[:, 1]
    with np.errstate(over="ignore"):
        escape = abs(ends[:, 1] - ends[:, 0]) / 2
    escape = xp.where(xp.isinf(escape), abs(ends[:, 1] / 2 - ends[:, 0] / 2), escape)
    escape = xp.where((kind != _FINITE) & off_diagonal, math.inf, escape)
    present = [int(value) for value in xp.unique(kind[off_diagonal]).tolist()]
    rows = [xp.flatnonzero((kind == value) & off_diagonal) for value in present]
    with backend.run.stage("trees"):
        trees = backend.build_trees([ends[some] for some in rows])
    kinds = {
        value: Bars(tree, some[order], escape[some[order]])
        for value, some, (tree, order) in zip(present, rows, trees, strict=True)
    }
    return Diagram(kinds, escape)


def match_diagrams(backend: Backend, engine: Engine, eps: float, a: Diagram, b: Diagram) -> Outcome:
    mate_a, cost_a = np.full(len(a.escape), FREE), to_host(a.escape).copy()
    proof = _Proof()
    # The finite bars come last, when the others have raised the bound.
    for kind in sorted(a.kinds.keys() | b.kinds.keys(), key=abs, reverse=True):
        own, other = a.kinds.get(kind), b.kinds.get(kind)
        if own is None or other is None:
            side, bars = ("a", own) if own else ("b", b.kinds[kind])
            proof.offer(
                Bound(float(bars.escape.max()), side, bars.escape == bars.escape.max()), bars
            )
            continue
        match = _match_finite if kind == _FINITE else _match_infinite
        mates = match(backend, engine, eps, own, other, proof)
        lengths = backend.lengths(
            CHEBYSHEV, other.tree.points, own.tree.points, backend.xp.asarray(mates)
        )
        rows, paired = to_host(own.rows), mates >= 0
        mate_a[rows[paired]] = to_host(other.rows)[mates[paired]]
        cost_a[rows[paired]] = to_host(lengths)[paired]
    return Outcome(mate_a, cost_a, proof.value, proof.side, proof.rows)


class _Proof:
    """The best bound so far."""

    def __init__(self) -> None:
        self.value, self.side, self.rows = 0.0, "a", np.arange(0)

    def offer(self, bound: Bound, bars: Bars) -> None:
        if bound.value > self.value:
            self.value, self.side = bound.value, bound.side
            self.rows = np.sort(to_host(bars.rows[bound.members]))


def _match_infinite(
    backend: Backend, engine: Engine, eps: float, a: Bars, b: Bars, proof: _Proof
) -> Array:
    if len(a.rows) != len(b.rows):  # The distance is infinite, so any pairs will do.
        side, more = ("a", a) if len(a.rows) > len(b.rows) else ("b", b)
        proof.offer(Bound(math.inf, side, backend.xp.ones(len(more.rows), bool)), more)
        mates = np.arange(len(a.rows), dtype=np.int32)
        return np.where(mates < len(b.rows), mates, FREE)
    mate_b, _, bound = search(Problem(backend, CHEBYSHEV, a.tree, b.tree), engine, eps)
    proof.offer(bound, a if bound.side == "a" else b)
    return to_host(both_ways(backend, mate_b, len(a.rows)).mate_a)


def _match_finite(
    backend: Backend, engine: Engine, eps: float, a: Bars, b: Bars, proof: _Proof
) -> Array:
    def match_side(side: str, own: Bars, other: Bars, guess: Array) -> Array:
        # No search need go below the bound so far, which `offer` will not take twice.
        problem = Problem(backend, CHEBYSHEV, other.tree, own.tree, own.escape)
        mates, _, bound = search(problem, engine, eps, Start(guess, Bound(proof.value, side, None)))
        proof.offer(bound._replace(side=side), own)
        return mates

    mate_b = match_side("b", b, a, backend.unmatched(len(b.rows)))
    mate_a = both_ways(backend, mate_b, len(a.rows)).mate_a
    wanted, merged = match_side("a", a, b, mate_a), to_host(mate_a).copy()
    _merge(merged, to_host(mate_b).copy(), to_host(wanted))
    return merged


@kernel
def _merge(mate_a: Array, mate_b: Array, wanted: Array) -> None:
    """Give each point of A that wants a mate one, and leave no point of B without its own."""
    for first in range(len(mate_a)):
        a = first if mate_a[first] < 0 else FREE
        while a >= 0 and wanted[a] >= 0:
            b = wanted[a]
            evicted = mate_b[b]
            mate_a[a], mate_b[b] = b, a
            if evicted >= 0:
                mate_a[evicted] = FREE
            a = evicted
