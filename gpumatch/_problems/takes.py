"""Each solver and shortcut declares the options that it takes, and they are checked here alone.

A statement that sets any other option is refused by a solver, and passed over by a shortcut. So a
new option is never ignored: it works only where it has been taught and declared.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

from .._core.statement import FIRST_OPTION, Statement

Function = TypeVar("Function", bound=Callable[..., Any])


def solver(*options: str) -> Callable[[Function], Function]:
    """For a function of a back end and then a statement. It raises on any other option."""

    def declare(function: Function) -> Function:
        @functools.wraps(function)
        def checked(backend: Any, statement: Statement, *rest: Any) -> Any:
            if names := others(statement):
                problem = f"{statement.objective} for {statement.kind}"
                raise ValueError(f"the solver of {problem} does not take {' or '.join(names)}")
            return function(backend, statement, *rest)

        return cast(Function, checked)

    others = _other_options(options)
    return declare


def shortcut(*options: str) -> Callable[[Function], Function]:
    """For a function of a statement that may give up. It returns None on any other option."""

    def declare(function: Function) -> Function:
        @functools.wraps(function)
        def checked(statement: Statement, *rest: Any) -> Any:
            return None if others(statement) else function(statement, *rest)

        return cast(Function, checked)

    others = _other_options(options)
    return declare


def _other_options(taken: tuple[str, ...]) -> Callable[[Statement], list[str]]:
    """A function that names the options that a statement sets, apart from those that are taken."""
    if unknown := set(taken) - set(Statement._fields[FIRST_OPTION:]):
        raise TypeError(f"there is no option {unknown}")

    @functools.cache
    def fields(kind: Any) -> tuple[list[str], Any, list[Any]]:
        names = [name for name in kind._fields[FIRST_OPTION:] if name not in taken]
        values_of = operator.itemgetter(*map(kind._fields.index, names))
        return names, values_of, [kind._field_defaults[name] for name in names]

    def others(statement: Statement) -> list[str]:
        names, values_of, defaults = fields(cast(Any, type(statement)))
        values = values_of(statement)
        if all(map(operator.is_, values, defaults)):  # A tiny call would feel the slower test.
            return []
        rows = zip(names, values, defaults, strict=True)
        return [name for name, value, default in rows if not _is_default(value, default)]

    return others


def _is_default(value: Any, default: Any) -> bool:
    return value is default or (isinstance(value, str | int | float) and value == default)
