"""An option that a solver has not declared is refused, and never ignored."""

import math

import numpy as np
import pytest

from gpumatch._core.packed import pack
from gpumatch._core.statement import (
    BARS,
    GRAPH,
    LEAST_SUM,
    LONGEST_PAIR,
    MASSES,
    MATRIX,
    POINTS,
    WHOLE,
    Statement,
)
from gpumatch._core.threads.run import new_halt
from gpumatch._dispatch.batch import BatchDistances
from gpumatch._dispatch.execute import result
from gpumatch._inputs.batches import batch_of
from gpumatch._inputs.graphs import pattern
from gpumatch._inputs.options import checked_options
from gpumatch._problems.solvers import SOLVERS
from gpumatch._problems.wasserstein import simplest

A, B = np.sort(np.random.default_rng(0).random((2, 6, 2)))


def statement_of(*problem, **options):
    if problem[1] == MATRIX:
        return Statement(*problem, [np.empty(0)], matrix=A, **options)
    if problem[1] == GRAPH:
        edges = pattern("graph", A > 0.5)
        return Statement(*problem, [edges.start, edges.index], matrix=edges, **options)
    order = 1 if problem[:2] == (LEAST_SUM, BARS) else math.inf
    return Statement(*problem, [A, B], order=order, **options)


@pytest.mark.parametrize("value", [3, np.ones(6), "yes"], ids=["number", "array", "text"])
@pytest.mark.parametrize("problem", SOLVERS, ids=", ".join)
def test_every_solver_refuses_it_and_every_shortcut_gives_up(problem, value):
    result(statement_of(*problem))
    name = "dimension" if problem[1] == GRAPH else "weights"
    statement, solver = statement_of(*problem, **{name: value}), SOLVERS[problem]
    with pytest.raises(ValueError, match=f"does not take {name}"):
        result(statement)
    assert solver.in_one_call(statement) is None
    assert solver.small_values(statement, pack([A]), pack([B]), new_halt()) is None


@pytest.mark.parametrize(
    "options", [{"refine": "local"}, {"labels_a": np.zeros(6), "labels_b": np.zeros(6)}]
)
def test_statements_that_are_rewritten_keep_it(options):
    result(statement_of(LONGEST_PAIR, POINTS, WHOLE, **options))
    with pytest.raises(ValueError, match="does not take weights"):
        result(statement_of(LONGEST_PAIR, POINTS, WHOLE, weights=3, **options))


def test_a_transport_with_it_is_no_matching():
    assert simplest(statement_of(LEAST_SUM, POINTS, MASSES)).amounts == WHOLE
    assert simplest(statement_of(LEAST_SUM, POINTS, MASSES, weights=3)).amounts == MASSES


@pytest.mark.parametrize("sets", [(A, B), ([A, A], [B, B])], ids=["one", "batch"])
def test_the_items_of_a_batch_keep_it(sets):
    bare = Statement(LEAST_SUM, POINTS, MASSES, [], weights=3)
    with pytest.raises(ValueError, match="does not take weights"):
        BatchDistances(batch_of(*sets, None, None), bare, checked_options(), keep=False)
