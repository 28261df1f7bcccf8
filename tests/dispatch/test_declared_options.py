"""An option that a solver has not declared is refused, and never ignored."""

import collections
import math

import numpy as np
import pytest

from gpumatch._core.packed import pack
from gpumatch._core.statement import BARS, COSTS, GRAPH, LEAST_SUM, MASSES, POINTS, Statement
from gpumatch._core.threads.run import Run, new_halt
from gpumatch._cpu.backend import CpuBackend
from gpumatch._dispatch.batch import BatchDistances
from gpumatch._dispatch.execute import answer
from gpumatch._inputs.batches import batch_of
from gpumatch._inputs.graphs import pattern
from gpumatch._inputs.options import checked_options
from gpumatch._problems import least_sum
from gpumatch._problems.solvers import SOLVERS
from gpumatch._problems.wasserstein import simplest

A, B = np.sort(np.random.default_rng(0).random((2, 6, 2)))


class WithToll(
    collections.namedtuple(
        "WithToll", [*Statement._fields, "toll"], defaults=[*Statement._field_defaults.values(), 0]
    )
):
    """A statement with a made-up option, as it would be just after that was added."""

    without, norm, sizes = Statement.without, Statement.norm, Statement.sizes
    of_costs, reported = Statement.of_costs, Statement.reported
    penalised, labelled, is_partial = Statement.penalised, Statement.labelled, Statement.is_partial


def statement_of(objective, kind, **options):
    if kind.startswith(COSTS):
        return WithToll(objective, kind, [np.empty(0)], matrix=A, **options)
    if kind == GRAPH:
        edges = pattern("graph", A > 0.5)
        return WithToll(
            objective, kind, [edges.start, edges.index], matrix=(edges, None), **options
        )
    order = 1 if (objective, kind) == (LEAST_SUM, BARS) else math.inf
    return WithToll(objective, kind, [A, B], order=order, **options)


@pytest.mark.parametrize("toll", [3, np.ones(6), "yes"], ids=["number", "array", "text"])
@pytest.mark.parametrize("case", SOLVERS, ids=" for ".join)
def test_every_solver_refuses_it_and_every_shortcut_gives_up(case, toll):
    answer(statement_of(*case))
    statement, solver = statement_of(*case, toll=toll), SOLVERS[case]
    with pytest.raises(ValueError, match="does not take toll"):
        answer(statement)
    assert solver.in_one_call(statement) is None
    assert solver.small_distances(statement, pack([A]), pack([B]), new_halt()) is None


@pytest.mark.parametrize(
    "options", [{"refine": "local"}, {"labels_a": np.zeros(6), "labels_b": np.zeros(6)}]
)
def test_statements_that_are_rewritten_keep_it(options):
    answer(statement_of("the longest pair", POINTS, **options))
    with pytest.raises(ValueError, match="does not take toll"):
        answer(statement_of("the longest pair", POINTS, toll=3, **options))


def test_smaller_statements_keep_it():
    assert simplest(statement_of(LEAST_SUM, MASSES)).kind == POINTS
    assert simplest(statement_of(LEAST_SUM, MASSES, toll=3)).kind == MASSES
    within, options = statement_of(LEAST_SUM, POINTS, radius=0.2, toll=3), checked_options()
    with pytest.raises(ValueError, match="most pairs for points does not take toll"):
        least_sum.least_cover(CpuBackend(Run()), within, options)
    with pytest.raises(ValueError, match="longest pair for points does not take toll"):
        huge = within._replace(sets=[A * 1e200, B * 1e200])
        least_sum.scaled_problem(CpuBackend(Run()), huge, options, 6)


@pytest.mark.parametrize("sets", [(A, B), ([A, A], [B, B])], ids=["one", "batch"])
def test_the_items_of_a_batch_keep_it(sets):
    bare = WithToll(LEAST_SUM, MASSES, [], toll=3)
    with pytest.raises(ValueError, match="does not take toll"):
        BatchDistances(batch_of(*sets, None, None), bare, checked_options(), keep=False)
