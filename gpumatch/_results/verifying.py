"""`verify`: reads the input as the solver's call did, states the problem again, and checks it."""

import dataclasses
import math
from typing import Any

import numpy as np

from .._core.answer import Answer
from .._core.arrays import to_host
from .._core.layout import Array
from .._core.statement import LEAST_SUM, MASSES, Statement
from .._gpu import runtime
from .._inputs.amounts import checked_masses, mass_precision, shares
from .._inputs.columns import amount_names, label_columns, label_names, with_columns, with_names
from .._inputs.declared import fields_of
from .._inputs.graphs import checked_costs, require_entries
from .._inputs.labels import checked_labels
from .._inputs.points import PointSets, point_sets
from .._inputs.statements import in_solver_unit
from .._proof import globe, hall
from .._proof.claims import require
from .._proof.precision import allowed_shortfall, possible_precision
from .._proof.theorems import check
from .._proof.watch import watched
from .answers import answer_of, statement_of


def well_formed(result: Any) -> Any:
    """A copy of a result with each field in its plainest type, or a `VerificationError`."""
    fields = fields_of(type(result)).items()
    return type(result)(**{name: x.form(name, getattr(result, name)) for name, x in fields})


def point_sets_of(result: Any, a: Any, b: Any, amounts: tuple[str, ...] = ()) -> PointSets:
    """The sets as the call took them. `amounts` names more columns that are no coordinates."""
    statement = statement_of(result)
    labelled = label_names(statement.label_column) or statement.labelled
    return point_sets(result.metric, (*amounts, *(result.amount_columns or ())), labelled, a=a, b=b)


def verify_points(given: Any, a: Any, b: Any, **masses: Any) -> None:
    result, points = well_formed(given), {"a": a, "b": b}
    sets = point_sets_of(result, a, b, amount_names(masses, points))
    names, sizes = label_names(statement_of(result).label_column), list(map(len, sets.arrays))
    if names and [set(names) <= x.reserved.keys() for x in sets.tables.values()] == [True, True]:
        found = checked_labels([label_columns(names, side, sets) for side in "ab"], sizes)
        same = map(np.array_equal, found, (result.labels_a, result.labels_b))
        require(all(same), f"it is for other labels than those in {result.label_column!r}")
    verify(_with_masses(result, with_columns(masses, points, sets), sizes), sets)


def verify_costs(given: Any, cost: Any, **masses: Any) -> None:
    result, costs = well_formed(given), checked_costs(cost)
    require_entries(costs.matrix, statement_of(result).maximize)
    if "upper_bound" in vars(result):
        own = result.lower_bound if result.maximize else result.upper_bound
        require(own == result.total, "the bound on the side of the pairs is not their total")
    result = _with_masses(result, with_names(masses, costs), costs.matrix.shape)
    verify(result, PointSets([]), costs.matrix)


def _with_masses(result: Any, masses: dict[str, Any], sizes: list[int]) -> Any:
    """The result with those of the masses that are given in the place of its own."""
    statement, precision = statement_of(result), 0.0
    for (name, given), size in zip(masses.items(), sizes, strict=False):
        if (checked := checked_masses(name[-1], given, size)) is None:
            precision += statement.shortfall and possible_precision(getattr(result, name))
        else:
            held = shares(checked) if statement.normalize else checked
            result = dataclasses.replace(result, **{name: held})
            precision += mass_precision(given)
    allowed_shortfall(statement, precision)
    return result


def verify(result: Any, sets: PointSets, matrix: Any = None) -> None:
    """Check a result that is well formed."""
    statement = statement_of(result, sets.arrays, matrix)._replace(unit=sets.unit)
    answer, slack = answer_of(result), 0.0
    if statement.amounts == MASSES:
        shape = result.plan.shape
        require(shape == tuple(statement.sizes), f"the plan has shape {shape}")
    if sets.degrees:
        (statement, answer), slack = _in_chords(statement, answer, sets.degrees), globe.SLACK
    elif sets.unit.converts:
        statement, answer = in_solver_unit(statement), _in_ticks(statement, answer)
    if (home := runtime.common_device(sets.arrays)) is None:
        work = 10 * sum(x.size for x in sets.arrays) + getattr(matrix, "size", 0) // 64
        watched(lambda: check(statement, answer, slack), work)
        return
    with runtime.device_of(home):
        check(statement._replace(sets=list(map(runtime.adopt, sets.arrays))), answer, slack)


def _in_ticks(statement: Statement, answer: Answer) -> Answer:
    if statement.objective == LEAST_SUM:
        return answer.times(float(statement.unit.ticks) ** statement.power)
    value, bound = map(statement.unit.radius, (answer.value, answer.bound))
    whole = [statement.unit.reported(x) for x in (value, bound)] == [answer.value, answer.bound]
    require(whole, "the distance or its bound is not a length that these times can have")
    return answer._replace(value=value, bound=bound)


def _in_chords(
    statement: Statement, answer: Answer, degrees: list[Array]
) -> tuple[Statement, Answer]:
    for side in zip(degrees, map(to_host, statement.sets), strict=True):
        globe.check_vectors(*side)
    summed = statement.objective == LEAST_SUM
    if not summed:
        require(answer.value <= 180, "the distance is no arc")
        hall.require_close(answer.value, answer.bound, statement.eps)  # Chords allow a wider gap.
        answer = answer._replace(
            value=globe.chord_of(answer.value), bound=globe.chord_of(answer.bound)
        )
    radius = math.inf if statement.radius >= 180 else globe.chord_of(statement.radius)
    return statement._replace(metric="euclidean", arcs=summed, radius=radius), answer
