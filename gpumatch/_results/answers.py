"""Makes a result of what the solver found, and puts it in the caller's unit."""

import dataclasses
import functools
from typing import Any, TypeVar

from .._core.statement import LEAST_SUM, Statement
from .._inputs.declared import COST, LENGTH, STATED, fields_of

Kind = TypeVar("Kind")


@functools.cache
def _stated_in(kind: type) -> tuple[str, ...]:
    """The fields of a class of result that repeat its statement."""
    return tuple(name for name in fields_of(kind) if name in STATED)


def new_result(kind: type[Kind], statement: Statement, **found: Any) -> Kind:
    """A result with what was found, and with the options that it repeats."""
    for name in _stated_in(kind):  # type: ignore[arg-type]
        found[name] = getattr(statement, name)
    return kind(**found)


def restated(result: Kind, statement: Statement) -> Kind:
    """The result of a statement that was made from this one, with this one's options."""
    options = {name: getattr(statement, name) for name in vars(result).keys() & STATED}
    return dataclasses.replace(result, **options)  # type: ignore[type-var]


def reported(result: Kind, statement: Statement) -> Kind:
    """The solver's result, as the answer to the caller's own statement."""
    changes, unit = {}, statement.unit
    for name, field in fields_of(type(result)).items():
        value = getattr(result, name)
        if field.unit == LENGTH and name not in STATED:
            changes[name] = float(unit.reported(value))
        elif field.unit == COST and value is not None:
            changes[name] = value * (1 / unit.ticks) ** statement.power
    if hasattr(result, "plan") and statement.objective == LEAST_SUM:  # It has its masses in full.
        statement = statement._replace(mass_a=vars(result)["mass_a"], mass_b=vars(result)["mass_b"])
    if statement.objective == LEAST_SUM:  # The solver may have proved less than was asked.
        statement = statement._replace(eps=max(statement.eps, vars(result)["eps"]))
    return restated(dataclasses.replace(result, **changes), statement)  # type: ignore[type-var]
