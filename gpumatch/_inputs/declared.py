"""Each option of a problem, and each field of a result, declared once.

Stating a problem, checking types, changing units, saving, printing and the command's flags all
follow from these tables.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from .._core.geometry.metric import OTHER_NAMES
from .._core.statement import COSTS_AND_MASSES, LEAST_SUM, MASSES, SHORTFALL, Statement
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
    version: int = 1  # the format that added it; a file of a later one leaves out the usual value
    usual: Any = ...  # a summary does not show this value
    shown: bool = True  # in a summary's first line, if it is stated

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
    if bare.kind in (MASSES, COSTS_AND_MASSES):
        return (amounts.checked_share(value, below_1=bare.objective != LEAST_SUM),)
    return (amounts.checked_outliers(value),)


def _exponent(name: str, about: dict[str, Any]) -> Option:
    return Option(
        lambda value, _: (checked_exponent(name, value),),
        {name: Field(forms.one_of(1, 2, math.inf), version=3, usual=math.inf)},
        {name.replace("_", "-"): about | {"type": float, "default": math.inf}},
    )


def _mass(side: str, about: str) -> Option:
    field = Field(forms.optional(forms.doubles), holds=(VALUE, side), shown=False)
    return Option(
        lambda value, bare: amounts.checked_masses(side, value, bare.sizes[side == "b"]),
        {f"mass_{side}": field, f"given_mass_{side}": field},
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
        {"eps": Field(forms.finite_size, usual=0.0)},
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
        {"outliers": Field(forms.count, version=2, usual=0)},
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
        {
            "capacity": Field(
                forms.amounts(forms.count, forms.integers), None, (VALUE, "b"), 2, None
            )
        },
        {
            "capacity": {
                "metavar": "C",
                "help": "points of A that each of B takes: a number, a column of B, or a file",
            }
        },
    ),
    "penalty": Option(
        lambda value, bare: tuple(amounts.checked_penalties(value, bare.sizes)),
        {f"penalty_{side}": Field(forms.penalties, COST, (VALUE, side), 3, None) for side in "ab"},
        {
            "penalty": {
                "metavar": "P",
                "help": "find the least sum, if each point or unit of mass that is left out "
                "costs P: a number, a column or a file",
            },
            "penalty-b": {"metavar": "P", "help": "that for the points of B, if it differs"},
        },
    ),
    "labels": Option(
        lambda value, bare: tuple(checked_labels(value, bare.sizes, doubt=True)),
        {f"labels_{side}": Field(forms.labels, None, (VALUE, side), 4, None) for side in "ab"},
        {"labels": {"metavar": "COLUMNS", "help": "only points that are equal in these may pair"}},
    ),
    "label_column": Option(  # callers set it by giving its name as the labels
        lambda value, _: (value,),
        {"label_column": Field(forms.optional(forms.names), version=4, usual=None)},
        {},
    ),
    "amount_columns": Option(  # Callers set it by giving a column's name as an amount.
        lambda value, _: (value,),
        {"amount_columns": Field(forms.optional(forms.several_names), version=5, usual=None)},
        {},
    ),
    "mass_a": _mass("a", "a column of A, or a file (default: equal masses)"),
    "mass_b": _mass("b", "likewise for B"),
    "normalize": Option(
        lambda value, _: (flag("normalize", value),),
        {"normalize": Field(forms.flag, version=5, usual=True)},
        {
            "no-normalize": {
                "action": "store_true",
                "help": "take the masses as they are, and do not scale each side to a total of 1",
            }
        },
    ),
    "shortfall": Option(  # callers set it through the type of their masses
        lambda masses, _: (max(SHORTFALL, sum(map(amounts.mass_precision, masses))),),
        {"shortfall": Field(forms.finite_size, version=3, usual=SHORTFALL, shown=False)},
        {},
    ),
    "order": _exponent(
        "order", {"help": "1 or 2 for the Wasserstein distance (default: inf, the bottleneck)"}
    ),
    "internal_p": _exponent(
        "internal_p", {"metavar": "P", "help": "the norm between bars: 1, 2 or inf (default: inf)"}
    ),
    "dimension": Option(
        lambda value, _: (checked_dimension(value),),
        {"dimension": Field(forms.optional(forms.count), version=2, usual=None)},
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
    **{f"{side}_index": Field(forms.integers, holds=(INDEX, side)) for side in "ab"},
    **{f"cover_{side}": Field(forms.integers, holds=(INDEX, side)) for side in "ab"},
    **{
        f"dual_{side}": Field(forms.optional(forms.doubles), COST, (VALUE, side), 3, None)
        for side in "ab"
    },
    **dict.fromkeys(["row_index", "col_index", "cover_rows", "cover_cols"], Field(forms.integers)),
    "distance": Field(forms.real, LENGTH),
    "total": Field(forms.finite_size, COST),
    "value": Field(forms.real),
    "lower_bound": Field(forms.size, LENGTH),
    "upper_bound": Field(forms.real),
    "longest_pair": Field(forms.optional(forms.pair)),
    "plan": Field(forms.plan),
    "witness": Field(forms.witness),
    "stats": Field(forms.anything),
}
_FIELDS = STATED | _ANSWERS

_OF_MATRICES = ("LeastSumAssignment", "MatrixTransport")
_OF_MASSES = ("LeastSumTransport", "MatrixTransport")
# Where a field of one class of result is not as above.
_OWN: dict[tuple[str, str], dict[str, Any]] = {
    ("LeastSumMatching", "lower_bound"): {"unit": COST},
    ("LeastSumTransport", "lower_bound"): {"unit": COST},
    # Where rounding leaves a sum with a lower bound of 0, the gap that is proved is infinite.
    **{
        (name, "eps"): {"form": forms.size}
        for name in ("LeastSumMatching", "LeastSumTransport", "DiagramMatching", *_OF_MATRICES)
    },
    # A sum of a matrix's entries may be negative.
    **{(name, x): {"form": forms.real} for name in _OF_MATRICES for x in ("total", "lower_bound")},
    **{("BottleneckAssignment", name): {"version": 5} for name in ("capacity", "outliers")},
    ("LeastSumMatching", "dual_a"): {"version": 1},
    ("LeastSumMatching", "dual_b"): {"version": 1},
    ("RadiusMatching", "capacity"): {"version": 4},
    ("BottleneckTransport", "outliers"): {"form": forms.share, "version": 4},
    ("LeastSumMatching", "capacity"): {"version": 3},
    ("LeastSumMatching", "outliers"): {"version": 5},
    **{(name, "outliers"): {"form": forms.share_up_to_1, "version": 5} for name in _OF_MASSES},
    **{(name, f"penalty_{side}"): {"version": 5} for name in _OF_MASSES for side in "ab"},
}


def fields_of(kind: type) -> dict[str, Field]:
    """The declarations of the fields of a class of result."""
    return {
        name: _FIELDS[name]._replace(**_OWN.get((kind.__name__, name), {}))
        for name in kind.__dataclass_fields__  # type: ignore[attr-defined]
    }
