"""The solver of each statement, or the reason why it has none."""

import functools
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from .._core.answer import Answer
from .._core.backend import Backend
from .._core.layout import Array
from .._core.packed import Packed
from .._core.statement import (
    BARS,
    GRAPH,
    LEAST_SUM,
    LONGEST_PAIR,
    MASSES,
    MATRIX,
    MOST_PAIRS,
    POINTS,
    WHOLE,
    Statement,
)
from .._inputs.options import BACKENDS, METHODS, Options, checked_options, choice
from .._sums.dense import is_small
from . import assignment, diagrams, graphs, longest_pair, most_pairs
from .labels import solve_labelled
from .refined import bars, entries, pairs
from .sides import prepare_one
from .sums import bars as bar_sum
from .sums import gates, least_sum, matrices, small

_IN_TURN = "the bids of an auction, and the pivots of the simplex, follow one another"
_NO_ENGINE = 'a least sum has no engine to choose; use method="auto"'
_FEWEST_GPU_AXES = 7  # From this many dimensions, a GPU may make the products of a least sum.
_REFINING = 20  # Refining counts as this many times the work of a plain matching.


def _none(*_: Any) -> None:
    return None


class Solver(NamedTuple):
    # Its arguments are a back end, a statement whose sets are on it, the options, and either None
    # or what `prepare` returned for each set.
    solve: Callable[[Backend, Statement, Options, Any], Answer]
    in_one_call: Callable[[Statement], Answer | None] = _none  # This runs on the host.
    # The value of each pair of small sets, or NaN where it gives up. It also takes a halt flag.
    small_values: Callable[[Statement, Packed, Packed, Array], Array | None] = _none
    prepare: Callable[[Backend, Statement, Array], object] = _none
    # This takes the place of `solve` if the pairs are to be refined, unless `solve` does that too.
    # Its last argument is a function that solves the statement without refining it.
    refined: Callable[[Backend, Statement, Options, Any], Answer] | None = None
    refined_in_one_call: Callable[[Statement, Answer], Answer | None] = _none
    weight: int = 1  # This is the work for each point, relative to a bottleneck matching.
    cpu_alone: str | None = None  # If it cannot run on a GPU, this says why.
    methods: tuple[str, ...] = METHODS
    other_methods: str = ""  # This is the error for any other method, with {method} filled in.


_of_sums = functools.partial(
    Solver, cpu_alone=_IN_TURN, methods=("auto",), other_methods=_NO_ENGINE
)


SOLVERS = {
    (LONGEST_PAIR, POINTS, WHOLE): Solver(
        longest_pair.match,
        longest_pair.in_one_call,
        longest_pair.small_values,
        prepare_one,
        pairs.refined,
        pairs.in_one_call,
    ),
    (LONGEST_PAIR, POINTS, MASSES): Solver(
        longest_pair.transport,
        prepare=prepare_one,
        weight=4,
        cpu_alone="the GPU's engines match whole points, not masses",
        methods=("auto", "push-relabel"),
        other_methods='"{method}" matches whole points, not masses; use method="auto"',
    ),
    (LONGEST_PAIR, BARS, WHOLE): Solver(
        diagrams.match,
        diagrams.in_one_call,
        diagrams.small_values,
        diagrams.prepare,
        bars.refined,
        bars.in_one_call,
    ),
    (LONGEST_PAIR, MATRIX, WHOLE): Solver(
        assignment.assign, refined=entries.refined, cpu_alone="a matrix has no trees"
    ),
    (MOST_PAIRS, POINTS, WHOLE): Solver(
        most_pairs.match,
        most_pairs.in_one_call,
        refined=pairs.refined,
        refined_in_one_call=pairs.in_one_call,
    ),
    (MOST_PAIRS, GRAPH, WHOLE): Solver(
        graphs.match,
        methods=("auto", "push-relabel", "lahn-raghvendra"),
        other_methods='"{method}" is for points; for a graph, use "lahn-raghvendra"',
    ),
    (LEAST_SUM, POINTS, WHOLE): _of_sums(least_sum.solve, small.matching, weight=20),
    (LEAST_SUM, POINTS, MASSES): _of_sums(
        least_sum.solve, small.transport, small.small_values, weight=40
    ),
    (LEAST_SUM, MATRIX, WHOLE): _of_sums(matrices.solve, small.assignment),
    (LEAST_SUM, MATRIX, MASSES): _of_sums(matrices.solve, weight=40),
    (LEAST_SUM, BARS, WHOLE): _of_sums(
        bar_sum.match, bar_sum.in_one_call, bar_sum.small_values, bar_sum.prepare, weight=20
    ),
}


def solver_of(statement: Statement) -> Solver:
    return SOLVERS[statement[:3]]


def options_for(
    statement: Statement, method: Any = "auto", backend: Any = "auto", *rest: Any
) -> Options:
    """As `checked_options`, once the statement is known to have a solver that can run so."""
    if statement.internal_p != math.inf and statement.objective == LONGEST_PAIR:
        raise ValueError(
            f"internal_p={statement.internal_p} needs order=1 or 2: the bottleneck of diagrams is "
            "searched for and proved in the maximum norm alone"
        )
    solver = SOLVERS[statement[:3]]
    if solver.cpu_alone and choice("backend", backend, BACKENDS) != "cupy":
        backend = "numpy"
    elif solver.cpu_alone and not _multiplies(statement):
        reason = solver.cpu_alone
        if statement[:2] == (LEAST_SUM, POINTS):
            reason += (
                ", and a GPU makes only the products of least_sum_matching and least_sum_transport "
                f"for Euclidean lengths in {_FEWEST_GPU_AXES} or more dimensions"
            )
        raise ValueError(f'this runs on the CPU alone, since {reason}; use backend="auto"')
    options = checked_options(method, backend, *rest)
    if method not in solver.methods:
        raise ValueError(solver.other_methods.format(method=method))
    return options


def _multiplies(statement: Statement) -> bool:
    """Whether it is a least sum whose costs can come from matrix products on a GPU."""
    if statement[:2] != (LEAST_SUM, POINTS) or not statement.sets:
        return False
    return statement.sets[0].shape[1] >= _FEWEST_GPU_AXES and statement.metric == "euclidean"


def size_of(statement: Statement) -> int:
    """The input's size, in points or their equal in work. It decides whether to use a GPU."""
    if statement.costs == GRAPH:
        return graphs.size_of(statement.matrix)
    return sum(statement.sizes) + (
        int(statement.matrix.size) // 64 if statement.costs == MATRIX else 0
    )


def work_of(statement: Statement) -> int:
    """An estimate of the work, which decides whether a call gets its own thread for Ctrl-C.

    It is the size of the input, multiplied for the problems in which even a small input can be
    slow.
    """
    coordinates = sum(points.size for points in statement.sets if points.ndim == 2)
    weight = max(solver_of(statement).weight, _REFINING if statement.refine else 1)
    return weight * max(size_of(statement), coordinates // 2)


def in_one_call(statement: Statement) -> Answer | None:
    """The answer with no run and no back end, or None if the input is not small or simple enough.

    The sets must be on the host, and the caller must not have named a method.
    """
    solver = SOLVERS[statement[:3]]
    if not statement.refine:
        return solver.in_one_call(statement)
    found = is_small(*sorted(statement.sizes)) and solver.in_one_call(
        statement._replace(refine=None)
    )
    return solver.refined_in_one_call(statement, found) if found else None


def solve(
    backend: Backend,
    statement: Statement,
    options: Options,
    prepared: list[object] | None = None,
    tried: bool = False,
) -> Answer:
    """The answer to a statement whose sets are on the back end.

    `tried` says that `in_one_call` has given up already.
    """
    solver, run, began = solver_of(statement), backend.run, time.perf_counter()
    if statement.refine and solver.refined:
        search = functools.partial(solve, backend, statement.without("refine"), options)
        return solver.refined(backend, statement, options, search)
    if statement.penalised and statement.costs == POINTS and statement.gates is None:
        return gates.solve(statement, lambda low: solve(backend, low, options, prepared, tried))
    if statement.labelled:
        return solve_labelled(backend, statement, lambda plain: solve(backend, plain, options))
    if (
        not tried
        and options.dense
        and backend is backend.host
        and (found := in_one_call(statement))
    ):
        run.methods[found.method] += sum(statement.sizes)
        run.charge(found.method, began)
        return found
    return solver.solve(backend, statement, options, prepared)
