"""The edge between a result, which the caller sees, and the statement and the answer inside."""

import functools
from typing import Any

import numpy as np

from .._core.answer import Answer
from .._core.layout import Array
from .._core.statement import BARS, LEAST_SUM, LONGEST_PAIR, MASSES, Statement
from .._inputs.amounts import with_shares
from .._inputs.declared import STATED, fields_of
from .records import Stats, Witness

_FEW_ENTRIES = 1000  # Up to this many, sorting them is quicker than SciPy's own conversion.


@functools.cache
def _sources(kind: Any) -> tuple[list[str], dict[str, str]]:
    """The fields of a class that repeat its statement, and the answer's name for most others."""
    fields = fields_of(kind)
    parts = {name: field.part for name, field in fields.items() if field.part}
    return [name for name in fields if name in STATED], parts


def result_of(kind: Any, statement: Statement, answer: Answer, stats: Stats) -> Any:
    """The result of a class. The statement is the caller's, and the answer is in that unit too."""
    (stated, parts), values = _sources(kind), dict[str, Any](stats=stats)
    if statement.amounts == MASSES:
        statement, values["plan"] = with_shares(statement), _plan(answer, statement.sizes)
    if answer.eps:
        statement = statement._replace(eps=answer.eps)
    if answer.shortfall != statement.shortfall and statement.objective == LEAST_SUM:
        statement = statement._replace(shortfall=answer.shortfall)
    if statement.maximize:
        answer = answer.times(-1)
    if statement.costs == BARS and statement.objective == LEAST_SUM:
        root = 1 / statement.order
        answer = answer._replace(value=answer.value**root, bound=answer.bound**root)
    for name in stated:
        values[name] = getattr(statement, name)
    for name, part in parts.items():
        values[name] = getattr(answer, part)
    if "witness" in kind.__dataclass_fields__:
        values["witness"] = Witness(answer.side, answer.witness)
    if "upper_bound" in kind.__dataclass_fields__:
        values["lower_bound"], values["upper_bound"] = sorted((answer.value, answer.bound))
    return kind(**values)


def statement_of(result: Any, sets: list[Array] | None = None, matrix: Any = None) -> Statement:
    """The statement that a result answers, for the input that is given, if any."""
    options = {name: getattr(result, name) for name in _sources(result.__class__)[0]}
    objective, costs, amounts = result._problem
    if costs == BARS:
        objective = LONGEST_PAIR if result.order == np.inf else LEAST_SUM
    return Statement(objective, costs, amounts, sets or [], matrix=matrix, **options)


def answer_of(result: Any) -> Answer:
    statement, fields = statement_of(result), vars(result)
    parts = {part: fields[name] for name, part in _sources(result.__class__)[1].items()}
    if statement.amounts == MASSES:
        plan = result.plan.tocoo()
        parts |= {"i": plan.row, "j": plan.col, "amount": plan.data}
    if "witness" in fields:
        parts |= {"side": result.witness.side, "witness": result.witness.index}
    if "value" in fields:  # The worst entry is exact, and so is its own bound.
        parts["bound"] = result.value
    elif statement.maximize:
        parts["bound"] = result.upper_bound
    if statement.costs == BARS and statement.order == 2:
        parts |= {name: parts[name] * abs(parts[name]) for name in ("value", "bound")}
    return Answer(**parts).times(-1) if statement.maximize else Answer(**parts)


def _plan(answer: Answer, sizes: list[int]) -> Any:
    """The moves as a SciPy CSR array. No two of them may join the same two points."""
    from scipy.sparse import csr_array

    rows, columns, masses, *_ = answer
    if len(rows) > _FEW_ENTRIES:
        ends = rows.astype(np.int32, copy=False), columns.astype(np.int32, copy=False)
        return csr_array((masses, ends), tuple(sizes))
    order = np.lexsort((columns, rows))
    starts = rows[order].searchsorted(np.arange(sizes[0] + 1)).astype(np.int32)
    return csr_array((masses[order], columns[order].astype(np.int32), starts), tuple(sizes))
