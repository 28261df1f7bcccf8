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
    others = _others(options)

    def declare(function: Function) -> Function:
        @functools.wraps(function)
        def checked(backend: Any, statement: Statement, *rest: Any) -> Any:
            if names := [
                x for x, usual in others.items() if _differs(getattr(statement, x), usual)
            ]:
                problem = f"{statement.objective} for {statement.costs}"
                raise ValueError(f"the solver of {problem} does not take {' or '.join(names)}")
            return function(backend, statement, *rest)

        return cast(Function, checked)

    return declare


def shortcut(*options: str) -> Callable[[Function], Function]:
    """For a function of a statement that may give up. It returns None on any other option."""
    others = _others(options)
    values_of, defaults = operator.attrgetter(*others), tuple(others.values())

    def declare(function: Function) -> Function:
        @functools.wraps(function)
        def checked(statement: Statement, *rest: Any) -> Any:
            values = values_of(statement)  # A tiny call would feel the slower of the two tests.
            if all(map(operator.is_, values, defaults)) or not any(map(_differs, values, defaults)):
                return function(statement, *rest)
            return None

        return cast(Function, checked)

    return declare


def _others(taken: tuple[str, ...]) -> dict[str, Any]:
    """The default of each option that is not taken."""
    options = Statement._fields[FIRST_OPTION:]
    if unknown := set(taken) - set(options):
        raise TypeError(f"there is no option {unknown}")
    return {name: Statement._field_defaults[name] for name in options if name not in taken}


def _differs(value: Any, default: Any) -> bool:
    return not (value is default or (isinstance(value, str | int | float) and value == default))
