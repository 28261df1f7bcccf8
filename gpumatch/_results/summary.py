"""What a result says of itself, when it is printed and in the summary of a command."""

from typing import Any

import numpy as np

from .._core.statement import LEAST_SUM, LONGEST_PAIR, WHOLE
from .._inputs.declared import STATED
from .._inputs.labels import lone_points
from .answers import answer_of, statement_of
from .table import masses_left

VALUES = ("distance", "total", "value")  # A result has at most one of these.
_UNNOTICED = 1e-9  # A shortfall of up to this is not mentioned.


def figures(result: Any) -> dict[str, Any]:
    """The objective's value and its bound, what is left out, and the number of moves."""
    fields, statement = vars(result), statement_of(result)
    names = (*VALUES, "upper_bound" if statement.maximize else "lower_bound")
    found = {name: fields[name] for name in names if name in fields}
    found["pairs"] = len(answer_of(result).i)
    if left := masses_left(result):
        found["stays"] = f"a mass of {left[0].sum():.6g} at a, and of {left[1].sum():.6g} at b"
    if statement.labelled and any(lone := lone_points(result.labels_a, result.labels_b)):
        found["labels"] = (
            f"{lone[0]:,} of a and {lone[1]:,} of b have a label that the other side lacks"
        )
    return found


def summary(result: Any) -> str:
    """The few lines as which a result prints. Its arrays are there for those who ask for them."""
    fields, stats, statement, lines = vars(result), result.stats, statement_of(result), {}
    options = (
        f"{name}={'[...]' if np.ndim(fields[name]) else repr(fields[name])}"
        for name, field in STATED.items()
        if name in fields and field.shown and not field.is_usual(fields[name])
    )
    for name, value in (found := figures(result)).items():
        if name in VALUES:
            lines[name] = f"{in_full(value, 10)} ({_proved(result, found, value)})"
        elif name == "pairs":
            lines["pairs" if statement.amounts == WHOLE else "moves"] = f"{value:,}"
        elif isinstance(value, str):
            lines[name] = value
    lines["proof"] = _proof(result)
    lines["method"] = f"{stats.method} on {stats.backend}, {sum(stats.seconds.values()):.3g} s"
    title = f"{type(result).__name__}({', '.join(options)})"
    return "\n".join([title, *(f"  {name:9}{text}" for name, text in lines.items())])


def in_full(value: float, digits: int) -> str:
    """A number to so many digits, but a whole one with all that a double holds."""
    return f"{value:.{18 if value % 1 == 0 else digits}g}" if abs(value) < 1e18 else f"{value:.16g}"


def _proved(result: Any, found: dict[str, Any], value: float) -> str:
    side = "upper" if "upper_bound" in found else "lower"
    bound, statement = found.get(f"{side}_bound", value), statement_of(result)
    proved = "exact" if bound == value else f"{side} bound {bound:.10g}"
    whose = "the" if statement.pooled else "each"
    kept = f", if {statement.shortfall:.3g} of {whose} mass may stay behind"
    return proved + kept * (statement.shortfall > _UNNOTICED)


def _proof(result: Any) -> str:
    objective, answer = statement_of(result).objective, answer_of(result)
    if objective == LONGEST_PAIR:
        return f"a witness of {len(answer.witness):,} from {answer.side}"
    cover = f"a cover of {(size := len(answer.cover_a) + len(answer.cover_b)):,}"
    if objective != LEAST_SUM:
        return cover
    return f"{len(answer.dual_a) + len(answer.dual_b):,} duals" + f" and {cover}" * (size > 0)
