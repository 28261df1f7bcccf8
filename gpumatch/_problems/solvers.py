"""The solver of each statement, or the reason why it has none."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

from .._core.backend import Backend
from .._core.layout import Array
from .._core.packed import Packed
from .._core.statement import (
    BARS,
    COSTS,
    COSTS_AND_MASSES,
    GRAPH,
    LEAST_SUM,
    LONGEST_PAIR,
    MASSES,
    MOST_PAIRS,
    POINTS,
    Statement,
)
from .._inputs.options import BACKENDS, METHODS, Options, checked_options, choice
from .._results.classes import AnyResult, PointMatching
from . import (
    assignment,
    diagram_sum,
    diagrams,
    graphs,
    least_sum,
    longest_pair,
    mass_sum,
    matrix_sum,
    most_pairs,
)
from .labels import solve_labelled
from .refined import bars, entries, pairs
from .sides import prepare_one

_BIDS_IN_TURN = "an auction's bids follow one another"
_PIVOTS_IN_TURN = "the simplex's pivots follow one another"
_FEWEST_GPU_AXES = 7  # From this many dimensions, a GPU may make the products of a least sum.
_REFINING = 20  # Refining counts as this many times the work of a plain matching.


def _none(*_: Any) -> None:
    return None


class Solver(NamedTuple):
    # Its arguments are a back end, a statement whose sets are on it, the options, and either None
    # or what `prepare` returned for each set.
    solve: Callable[[Backend, Statement, Options, Any], AnyResult]
    in_one_call: Callable[[Statement], AnyResult | None] = _none  # This runs on the host.
    weight: int = 1  # The work for each point, relative to a bottleneck matching.
    cpu_alone: str | None = None  # If it cannot run on a GPU, this says why.
    methods: tuple[str, ...] = METHODS
    # This is the error for any other method. {method} and {statement} are filled in.
    other_methods: str = ""
    # The distance of each pair of small sets, or NaN where it gives up. It also takes a halt flag.
    small_distances: Callable[[Statement, Packed, Packed, Array], Array | None] = _none
    prepare: Callable[[Backend, Statement, Array], object] = _none
    # This takes the place of `solve` if the pairs are to be refined, unless `solve` does that too.
    # Its last argument is a function that solves the statement without refining it.
    refined: Callable[[Backend, Statement, Options, Any], AnyResult] | None = None


SOLVERS = {
    (LONGEST_PAIR, POINTS): Solver(
        longest_pair.match,
        longest_pair.in_one_call,
        small_distances=longest_pair.small_distances,
        prepare=prepare_one,
        refined=pairs.refined,
    ),
    (LONGEST_PAIR, MASSES): Solver(
        longest_pair.transport,
        weight=4,
        cpu_alone="the GPU's engines match whole points, not masses",
        methods=("auto", "push-relabel"),
        other_methods='"{method}" matches whole points, not masses; use method="auto"',
        prepare=prepare_one,
    ),
    (LONGEST_PAIR, BARS): Solver(
        diagrams.match,
        diagrams.in_one_call,
        small_distances=diagrams.small_distances,
        prepare=diagrams.prepare,
        refined=bars.refined,
    ),
    (LONGEST_PAIR, COSTS): Solver(
        assignment.assign, cpu_alone="a matrix has no trees", refined=entries.refined
    ),
    (MOST_PAIRS, POINTS): Solver(most_pairs.match, most_pairs.in_one_call, refined=pairs.refined),
    (MOST_PAIRS, GRAPH): Solver(
        graphs.match,
        methods=("auto", "push-relabel", "lahn-raghvendra"),
        other_methods='"{method}" is for points; for a graph, use "lahn-raghvendra"',
    ),
    (LEAST_SUM, POINTS): Solver(least_sum.match, least_sum.in_one_call, 20, _BIDS_IN_TURN),
    (LEAST_SUM, MASSES): Solver(
        mass_sum.transport,
        mass_sum.in_one_call,
        40,
        _PIVOTS_IN_TURN,
        ("auto",),
        'order={statement.power} has no engine to choose; use method="auto"',
        small_distances=mass_sum.small_distances,
    ),
    (LEAST_SUM, COSTS): Solver(matrix_sum.assign, cpu_alone=_BIDS_IN_TURN),
    (LEAST_SUM, COSTS_AND_MASSES): Solver(
        matrix_sum.transport, weight=40, cpu_alone=_PIVOTS_IN_TURN
    ),
    (LEAST_SUM, BARS): Solver(
        diagram_sum.match,
        diagram_sum.in_one_call,
        20,
        _BIDS_IN_TURN,
        ("auto",),
        'order={statement.order} has no engine to choose; use method="auto"',
        diagram_sum.small_distances,
        diagram_sum.prepare,
    ),
}


def solver_of(statement: Statement) -> Solver:
    return SOLVERS[statement.objective, statement.kind]


def refusal(statement: Statement) -> str | None:
    """Why options that a function has do not go together, or None if they do."""
    if statement.internal_p != math.inf and statement.objective == LONGEST_PAIR:
        return (
            f"internal_p={statement.internal_p} needs order=1 or 2: the bottleneck of diagrams is "
            "searched for and proved in the maximum norm alone"
        )
    return None


def options_for(
    statement: Statement, method: Any = "auto", backend: Any = "auto", *rest: Any
) -> Options:
    """As `checked_options`, once the statement is known to have a solver that can run so."""
    if reason := refusal(statement):
        raise ValueError(reason)
    solver = solver_of(statement)
    if solver.cpu_alone and choice("backend", backend, BACKENDS) != "cupy":
        backend = "numpy"
    elif solver.cpu_alone and not multiplies(statement):
        reason = solver.cpu_alone
        if statement.objective == LEAST_SUM and statement.kind in (POINTS, MASSES):
            reason += (
                ", and a GPU makes only the products of least_sum_matching and least_sum_transport "
                f"for Euclidean lengths in {_FEWEST_GPU_AXES} or more dimensions"
            )
        raise ValueError(f'this runs on the CPU alone, since {reason}; use backend="auto"')
    options = checked_options(method, backend, *rest)
    if method not in solver.methods:
        raise ValueError(solver.other_methods.format(method=method, statement=statement))
    return options


def multiplies(statement: Statement) -> bool:
    """Whether it is a least sum whose costs can come from matrix products on a GPU."""
    if statement.objective != LEAST_SUM or statement.kind not in (POINTS, MASSES):
        return False
    many_axes = bool(statement.sets) and statement.sets[0].shape[1] >= _FEWEST_GPU_AXES
    return many_axes and statement.metric == "euclidean"


def size_of(statement: Statement) -> int:
    """The input's size, in points or their equal in work. It decides whether to use a GPU."""
    if statement.of_costs:
        return int(statement.matrix.size) // 64 + sum(statement.matrix.shape)
    return graphs.size_of(statement.matrix[0]) if statement.kind == GRAPH else sum(statement.sizes)


def work_of(statement: Statement) -> int:
    """An estimate of the work, which decides whether a call gets its own thread for Ctrl-C.

    It is the size of the input, multiplied for the problems in which even a small input can be
    slow.
    """
    coordinates = sum(points.size for points in statement.sets if points.ndim == 2)
    weight = max(solver_of(statement).weight, _REFINING if statement.refine else 1)
    return weight * max(size_of(statement), coordinates // 2)


def in_one_call(statement: Statement) -> AnyResult | None:
    """The answer from a single compiled call, or None if the input is not small or simple enough.

    The sets must be on the host, and the caller must not have named a method.
    """
    return solver_of(statement).in_one_call(statement)


def solve(
    backend: Backend,
    statement: Statement,
    options: Options,
    prepared: list[object] | None = None,
    tried: bool = False,
) -> AnyResult:
    """The answer to a statement whose sets are on the back end.

    `tried` says that `in_one_call` has given up already.
    """
    if statement.refine and (refined := solver_of(statement).refined):
        search = functools.partial(solve, backend, statement.without("refine"), options)
        return refined(backend, statement, options, search)
    if statement.labelled:
        return solve_labelled(
            backend, statement, lambda plain: cast(PointMatching, solve(backend, plain, options))
        )
    small = not tried and options.dense and backend is backend.host and in_one_call(statement)
    return small or solver_of(statement).solve(backend, statement, options, prepared)
