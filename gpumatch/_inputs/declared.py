"""Each option of a problem, and each field of a result, declared once.

Stating a problem, checking types, changing units, saving, printing and the command's flags all
follow from these tables.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from .._core.geometry.metric import OTHER_NAMES
from .._core.statement import LEAST_SUM, MASSES, Statement
from .._proof import forms
from . import amounts
from .diagrams import checked_dimension, checked_exponent
from .labels import checked_labels
from .options import METRICS, REFINEMENTS, amount, checked_metric, checked_radius, choice, flag

LENGTH, COST = "length", "cost"  # units; a cost is a length to the power
INDEX, VALUE = "index", "value"  # an array that names points of a side, or has an item for each


class Field(NamedTuple):
    form: forms.Form
    unit: str | None = None
    holds: tuple[str, str] | None = None  # INDEX or VALUE, and the side
    usual: Any = ...  # a summary does not show this value
    shown: bool = True  # in a summary's first line, if it is stated
    part: str | None = None  # the field of an `Answer` that fills it

    def is_usual(self, value: Any) -> bool:
        return isinstance(value, type(self.usual)) and bool(value == self.usual)


class Option(NamedTuple):
    # From the caller's value and a statement of the sets alone, the values of its fields.
    check: Callable[[Any, Statement], tuple[Any, ...]]
    fields: dict[str, Field]  # of the statement, and of each result that has them
    flags: dict[str, dict[str, Any]]  # as argparse takes them


def _power(value: Any, _: Statement) -> tuple[int]:
    if isinstance(value, bool) or not any(value == allowed for allowed in (1, 2)):
        raise ValueError(f"power must be 1 or 2, not {value!r}")
    return (int(value),)


def _outliers(value: Any, bare: Statement) -> tuple[Any]:
    if bare.amounts == MASSES:
        return (amounts.checked_share(value, below_1=bare.objective != LEAST_SUM),)
    return (amounts.checked_outliers(value),)


def _exponent(name: str, about: dict[str, Any]) -> Option:
    return Option(
        lambda value, _: (checked_exponent(name, value),),
        {name: Field(forms.one_of(1, 2, math.inf), usual=math.inf)},
        {name.replace("_", "-"): about | {"type": float, "default": math.inf}},
    )


def _mass(side: str, about: str) -> Option:
    return Option(
        lambda value, bare: (amounts.checked_masses(side, value, bare.sizes[side == "b"]),),
        {f"mass_{side}": Field(forms.optional(forms.doubles), holds=(VALUE, side), shown=False)},
        {f"mass-{side}": {"metavar": "MASS", "help": about}},
    )


OPTIONS = {
    "metric": Option(
        lambda value, _: (checked_metric(value),),
        {"metric": Field(forms.one_of(*METRICS))},
        {
            "metric": {
                "choices": (*METRICS, *OTHER_NAMES),
                "help": "by default great-circle for longitude and latitude, and else euclidean",
            }
        },
    ),
    "power": Option(
        _power,
        {"power": Field(forms.one_of(1, 2))},
        {"power": {"type": int, "choices": [1, 2], "help": "of the lengths in a sum (default: 2)"}},
    ),
    "radius": Option(
        lambda value, bare: (checked_radius(value, bare),),
        {"radius": Field(forms.size, LENGTH, usual=math.inf)},
        {"radius": {"type": float, "help": "find instead the most pairs no longer than this"}},
    ),
    "eps": Option(
        lambda value, _: (amount("eps", value),),
        {"eps": Field(forms.size, usual=0.0)},
        {
            "eps": {
                "type": float,
                "default": 0.0,
                "help": "allow 1 + EPS times the least (default: exact, or 1e-9 for a sum)",
            }
        },
    ),
    "outliers": Option(
        _outliers,
        {"outliers": Field(forms.count, usual=0)},
        {
            "outliers": {
                "metavar": "K",
                "type": amounts.typed_outliers,
                "help": "what may be left out: a share, such as 0.01 or 1%%, or so many points",
            }
        },
    ),
    "capacity": Option(
        lambda value, bare: (amounts.checked_capacity(value, bare.sizes[1]),),
        {"capacity": Field(forms.amounts(forms.count, forms.integers), None, (VALUE, "b"), None)},
        {
            "capacity": {
                "metavar": "C",
                "help": "points of A that each of B takes: a number, a column of B, or a file",
            }
        },
    ),
    "penalty": Option(
        lambda value, bare: tuple(amounts.checked_penalties(value, bare)),
        {f"penalty_{side}": Field(forms.penalties, COST, (VALUE, side), None) for side in "ab"},
        {
            "penalty": {
                "metavar": "P",
                "help": "find the least sum, if each point or unit of mass that is left out "
                "costs P: a number, a column or a file; for a matrix, inf gives the most pairs",
            },
            "penalty-b": {"metavar": "P", "help": "that for the points of B, if it differs"},
        },
    ),
    "labels": Option(
        lambda value, bare: tuple(checked_labels(value, bare.sizes, doubt=True)),
        {f"labels_{side}": Field(forms.labels, None, (VALUE, side), None) for side in "ab"},
        {"labels": {"metavar": "COLUMNS", "help": "only points that are equal in these may pair"}},
    ),
    "label_column": Option(  # callers set it by giving its name as the labels
        lambda value, _: (value,),
        {"label_column": Field(forms.optional(forms.names), usual=None)},
        {},
    ),
    "amount_columns": Option(  # Callers set it by giving a column's name as an amount.
        lambda value, _: (value,),
        {"amount_columns": Field(forms.optional(forms.several_names), usual=None)},
        {},
    ),
    "mass_a": _mass("a", "a column of A, or a file (default: equal masses)"),
    "mass_b": _mass("b", "likewise for B"),
    "normalize": Option(
        lambda value, _: (flag("normalize", value),),
        {"normalize": Field(forms.flag, usual=True)},
        {
            "no-normalize": {
                "action": "store_true",
                "help": "take the masses as they are, and do not scale each side to a total of 1",
            }
        },
    ),
    "shortfall": Option(  # callers set it through the type of their masses
        lambda masses, _: (sum(map(amounts.mass_precision, masses)),),
        {"shortfall": Field(forms.finite_size, shown=False)},
        {},
    ),
    # Only the loading of an old file sets this.
    "pooled": Option(lambda value, _: (value,), {"pooled": Field(forms.flag, usual=False)}, {}),
    "order": _exponent(
        "order", {"help": "1 or 2 for the Wasserstein distance (default: inf, the bottleneck)"}
    ),
    "internal_p": _exponent(
        "internal_p", {"metavar": "P", "help": "the norm between bars: 1, 2 or inf (default: inf)"}
    ),
    "dimension": Option(
        lambda value, _: (checked_dimension(value),),
        {"dimension": Field(forms.optional(forms.count), usual=None)},
        {"dimension": {"type": int, "help": "the homology dimension, if the files have several"}},
    ),
    "maximize": Option(
        lambda value, _: (flag("maximize", value),),
        {"maximize": Field(forms.flag, usual=False)},
        {"maximize": {"action": "store_true", "help": "make the least entry greatest"}},
    ),
    "refine": Option(
        lambda value, _: (choice("refine", value, REFINEMENTS),),
        {"refine": Field(forms.anything)},
        {
            "refine": {
                "choices": ["local", "optimal", "none"],
                "help": "how to shorten the other pairs (default: local, which is quick)",
            }
        },
    ),
}
STATED = {name: field for option in OPTIONS.values() for name, field in option.fields.items()}

_ANSWERS = {
    "a_index": Field(forms.integers, holds=(INDEX, "a"), part="i"),
    "b_index": Field(forms.integers, holds=(INDEX, "b"), part="j"),
    "row_index": Field(forms.integers, part="i"),
    "col_index": Field(forms.integers, part="j"),
    "plan": Field(forms.plan),
    "longest_pair": Field(forms.optional(forms.pair), part="longest_pair"),
    **dict.fromkeys(["distance", "total", "value"], Field(forms.real, part="value")),
    "lower_bound": Field(forms.real, part="bound"),
    "upper_bound": Field(forms.real),
    "witness": Field(forms.witness),
    "cover_a": Field(forms.integers, holds=(INDEX, "a"), part="cover_a"),
    "cover_b": Field(forms.integers, holds=(INDEX, "b"), part="cover_b"),
    "cover_rows": Field(forms.integers, part="cover_a"),
    "cover_cols": Field(forms.integers, part="cover_b"),
    "dual_a": Field(forms.optional(forms.doubles), holds=(VALUE, "a"), part="dual_a"),
    "dual_b": Field(forms.optional(forms.doubles), holds=(VALUE, "b"), part="dual_b"),
    "gates": Field(forms.optional(forms.doubles), part="gates"),
    "stats": Field(forms.anything),
}


def fields_of(kind: Any) -> dict[str, Field]:
    """The declarations of the fields of a class of result."""
    declared = STATED | _ANSWERS
    if kind._problem[2] == MASSES:
        declared["outliers"] = Field(forms.share, usual=0)
    return {field.name: declared[field.name] for field in dataclasses.fields(kind)}
