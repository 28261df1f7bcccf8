"""The least sum of mass times cost between two distributions: optimal transport."""

import math
import time
from typing import Any

import numpy as np

from .._core.backend import Backend
from .._core.geometry.scaling import Scaled, is_ordinary, range_fault, scaled
from .._core.layout import Array
from .._core.statement import LONGEST_PAIR, MASS_FIELDS, Statement
from .._core.threads.run import Run
from .._inputs.options import Options
from .._proof.duality import mass_rounding
from .._results.answers import answer
from .._results.classes import LeastSumTransport, Stats, stats_of
from .._sums.bounds import exact_sum, lower_bound, rounded_products
from .._sums.costs.points import Pricing
from .._sums.parts import rounded_down
from .._sums.simplex.basis import Entries
from .._sums.simplex.levels import Transported
from .._sums.simplex.masses import move_masses
from . import longest_pair, takes
from .flows import whole_amounts
from .least_sum import pricing_of, proved

_OPTIONS = ("metric", "power", "eps", *MASS_FIELDS)
_MOST_PAIRS, _MOST_AXES = 70_000, 32  # of a call that needs no watch for Ctrl-C
_MOST_DUAL = 2.0**40  # once scaled, since a point with no mass may have been drawn in


@takes.shortcut(*_OPTIONS)
def in_one_call(statement: Statement) -> LeastSumTransport | None:
    began, sets = time.perf_counter(), statement.sets
    small = math.prod(statement.sizes) <= _MOST_PAIRS and sets[0].shape[1] <= _MOST_AXES
    if not (small and is_ordinary(np.concatenate(sets))):
        return None
    found, moved = _plan(statement, Pricing(statement.norm, statement.power), sets, Run())
    stats = Stats("simplex", "numpy", seconds={"simplex": time.perf_counter() - began})
    return _result(statement, found, moved, float(found.entries.cost.max()), stats)


@takes.solver(*_OPTIONS, "arcs")
def transport(
    backend: Backend, statement: Statement, options: Options, prepared: list[Any] | None = None
) -> LeastSumTransport:
    def bottleneck() -> float:
        plain = statement.without("power")._replace(objective=LONGEST_PAIR, eps=0.5, shortfall=0.0)
        with backend.run.aside():
            return longest_pair.transport(backend, plain, options).distance

    problem = Scaled(statement.sets, math.inf, 0)
    if not statement.arcs:  # Unit vectors must stay as they are.
        problem = scaled(statement.sets, math.inf, bottleneck)
    with backend.run.in_unit(exponent := problem.exponent * statement.power):
        (moves, *duals), moved = _plan(
            statement, pricing_of(backend, statement, options), problem.sets, backend.run
        )
    longest = float(moves.cost.max())
    if problem.sets is not statement.sets:  # scaled costs may have underflowed
        a, b = statement.sets
        lengths = backend.lengths(statement.norm, a, b[moves.sink], moves.source)
        with np.errstate(over="ignore", under="ignore"):
            moves, longest = moves._replace(cost=lengths**statement.power), float(lengths.max())
        duals = [rounded_down(np.minimum(x, _MOST_DUAL), exponent) for x in duals]
    found = Transported(moves, *duals)
    return _result(statement, found, moved, longest, stats_of(backend, "simplex"))


def _plan(
    statement: Statement, pricing: Pricing, sets: list[Array], run: Run
) -> tuple[Transported, Array]:
    """The plan in whole amounts, and the mass of each of its entries."""
    amounts, whole = whole_amounts(statement)
    costs = pricing.costs(sets, math.inf, run)
    found = move_masses(costs, amounts, min(statement.eps, 1.0), run)
    return found, found.entries.amount / whole


def _result(
    statement: Statement, found: Transported, moved: Array, longest: float, stats: Stats
) -> LeastSumTransport:
    (moves, *duals), (n, m) = found, statement.sizes
    given = zip((statement.mass_a, statement.mass_b), (n, m), strict=True)
    masses = [np.full(size, 1 / size) if mass is None else mass for mass, size in given]
    with np.errstate(under="ignore"):
        total = exact_sum(moves.cost * moved)
    if fault := range_fault(total, longest, 1):
        raise ValueError(fault)
    duals = duals if total else [np.zeros(n), np.zeros(m)]
    lower = lower_bound(total, list(map(rounded_products, duals, masses)))
    statement = statement._replace(mass_a=masses[0], mass_b=masses[1])
    return answer(
        LeastSumTransport,
        proved(statement, total, lower, lambda: mass_rounding(statement, masses, moves.cost)),
        plan=as_matrix(moves, moved, statement.sizes),
        total=total,
        lower_bound=lower,
        dual_a=duals[0],
        dual_b=duals[1],
        stats=stats,
    )


def as_matrix(moves: Entries, masses: Array, sizes: list[int]) -> Any:
    """A plan as SciPy's compressed rows."""
    from scipy.sparse import csr_array

    order = np.lexsort((moves.sink, moves.source))
    starts = moves.source[order].searchsorted(np.arange(sizes[0] + 1)).astype(np.int32)
    return csr_array((masses[order], moves.sink[order].astype(np.int32), starts), tuple(sizes))
