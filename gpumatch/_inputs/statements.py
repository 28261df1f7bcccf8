"""Makes a statement from what the caller gave, and checks it once."""

import math
from typing import Any

import numpy as np

from .._core.answer import Answer
from .._core.arrays import on_device
from .._core.layout import Array
from .._core.statement import (
    BARS,
    LEAST_SUM,
    LONGEST_PAIR,
    MASSES,
    MATRIX,
    MOST_PAIRS,
    POINTS,
    WHOLE,
    Statement,
)
from .._files.tables.roles import refuse_unused_masses
from .._files.tables.units import require_same, unit_in
from .._gpu import runtime
from .amounts import outlier_count, require_countable_slots, require_enough_slots
from .columns import amount_names, label_names, with_columns, with_names
from .declared import COST, LENGTH, OPTIONS, STATED
from .diagrams import checked_dimension, checked_exponent, diagrams
from .graphs import checked_costs, require_entries
from .labels import label_codes
from .objects import require_one_unit, without_tensor
from .points import point_sets
from .tables import meant_metric

LEAST_EPS = 1e-9  # of a Wasserstein distance

_DEFAULTS = {name: Statement._field_defaults[next(iter(x.fields))] for name, x in OPTIONS.items()}


def stated(statement: Statement, given: dict[str, Any]) -> Statement:
    """The statement with these options that the caller gave, which it does not have yet."""
    fields: dict[str, Any] = {}
    for name, value in given.items():
        default = _DEFAULTS[name]
        # Most are left at their defaults, and a small call would feel the cost of their checks.
        if value is not default and (type(value) is not type(default) or value != default):
            option = OPTIONS[name]
            fields.update(zip(option.fields, option.check(value, statement), strict=True))
    return statement._replace(**fields) if fields else statement


def of_points(objective: str, a: Any, b: Any, amounts: str = WHOLE, **given: Any) -> Statement:
    given["metric"] = meant_metric(given["metric"], {"a": a, "b": b})
    return with_points(Statement(objective, POINTS, amounts, []), a, b, given)


def with_points(bare: Statement, a: Any, b: Any, given: dict[str, Any]) -> Statement:
    """A statement that has no sets yet, with these sets and these further options."""
    points = {"a": a, "b": b}
    labels, amounts = label_names(given.get("labels")), amount_names(given, points)
    labelled = labels or given.get("labels") is not None
    require_one_mass_unit(given)
    sets = point_sets(given.get("metric", bare.metric), amounts, labelled, a=a, b=b)
    if sets.tables or labels or amounts or hasattr(a, "iloc") or hasattr(b, "iloc"):
        for side, table in sets.tables.items() if bare.amounts == MASSES else ():
            if given.get(f"mass_{side}") is None:
                refuse_unused_masses(side, f"mass_{side}=", table.others)
        given = with_columns(given, points, sets)
        if "shortfall" in given:
            given["shortfall"] = given.get("mass_a"), given.get("mass_b")
        given["label_column"] = labels[0] if len(labels) == 1 else labels or None
        given["amount_columns"] = amounts or None
    return completed(stated(bare._replace(sets=sets.arrays, unit=sets.unit), given))


def require_one_mass_unit(given: dict[str, Any]) -> None:
    """Masses that are not scaled are compared as they stand, so they need one unit."""
    if given.get("normalize") is False:
        masses = {name: given.get(name) for name in ("mass_a", "mass_b")}
        require_one_unit(masses)
        titles = {name: getattr(x, "name", x) for name, x in masses.items()}
        require_same({name: unit_in(x) for name, x in titles.items() if isinstance(x, str)})


def of_costs(objective: str, amounts: str, cost: Any, **given: Any) -> Statement:
    """The solver of a least sum checks the entries itself, in a pass that it needs anyway."""
    cost = without_tensor(cost)
    stays = on_device(cost) and runtime.holds_arrays()
    home = runtime.adopt(cost)[:0] if stays else np.empty(0)  # where the result goes
    require_one_mass_unit(given)
    costs = checked_costs(cost)
    bare = Statement(objective, MATRIX, amounts, [home], matrix=costs.matrix)
    statement = stated(bare, with_names(given, costs))
    if objective == LONGEST_PAIR:
        require_entries(statement.matrix, statement.maximize)
    return completed(statement)


def of_diagrams(named: dict[str, Any], **given: Any) -> Statement:
    sets = diagrams(checked_dimension(given["dimension"]), True, **named)
    statement = stated(Statement(LONGEST_PAIR, BARS, WHOLE, sets), given)
    if statement.order == math.inf:
        return statement
    # The pairs of a least sum are as short as they can be already.
    return statement._replace(objective=LEAST_SUM, eps=max(statement.eps, LEAST_EPS), refine=None)


def of_order(order: Any, **given: Any) -> Statement:
    """A Wasserstein distance between masses, with no sets yet."""
    order = checked_exponent("order", order)
    bare = stated(Statement(LEAST_SUM, POINTS, MASSES, []), given)
    if order == math.inf:
        bare = bare._replace(objective=LONGEST_PAIR)
        return bare if bare.eps > LEAST_EPS else bare.without("eps")
    return bare._replace(power=int(order), eps=max(bare.eps, LEAST_EPS))


def completed(statement: Statement, sets: list[Array] | None = None) -> Statement:
    """The statement with what follows from the sizes of its sets, or of these."""
    statement = statement if sets is None else statement._replace(sets=sets)
    if statement.outliers and statement.penalty_a is not None:
        raise ValueError(
            "outliers and penalty do not go together: the first fixes how much is left out, and "
            "the second lets the costs decide that"
        )
    if statement.amounts == MASSES:
        for side, size in zip("ab", statement.sizes, strict=True):
            require_mass(side, size)
        return statement
    shared = statement.capacity is not None
    if statement.outliers:
        due = statement.sizes[0] if shared else min(statement.sizes)
        if statement.labelled and not shared:
            codes, distinct = label_codes(statement)
            due = int(np.minimum(*(np.bincount(x, minlength=len(distinct)) for x in codes)).sum())
        statement = statement._replace(outliers=outlier_count(statement.outliers, due))
    serves_all = statement.radius == math.inf and statement.objective != MOST_PAIRS
    if shared and serves_all and not (statement.penalised or statement.costs == MATRIX):
        require_enough_slots(statement)
    if shared and statement.penalised:
        require_countable_slots(statement)
    return statement


def require_mass(name: str, size: int) -> None:
    if not size:
        raise ValueError(f"{name} has no points, and so no mass")


def in_solver_unit(statement: Statement) -> Statement:
    """The statement in ticks or in chords. It is the same object if it needs neither."""
    unit = statement.unit
    if not unit.converts:
        return statement
    changes: dict[str, Any] = {"eps": unit.eps(statement.eps)}
    changes |= {"metric": "euclidean"} if unit.spherical else {}
    if unit.spherical and statement.objective == LEAST_SUM:
        changes |= {"eps": statement.eps, "arcs": True}
    for name, field in STATED.items():
        if field.unit == LENGTH and getattr(statement, name) < math.inf:
            changes[name] = unit.radius(getattr(statement, name))
        elif field.unit == COST and getattr(statement, name) is not None:
            changes[name] = getattr(statement, name) * float(unit.ticks) ** statement.power
    return statement._replace(**changes)


def in_callers_unit(statement: Statement, answer: Answer) -> Answer:
    """The answer to the caller's statement, from that to the statement in the solver's unit."""
    unit = statement.unit
    if statement.objective == LEAST_SUM:  # A sum on the globe is in degrees already.
        return answer.times((1 / unit.ticks) ** statement.power) if unit.ticks > 1 else answer
    value, bound = (float(unit.reported(x)) for x in (answer.value, answer.bound))
    return answer._replace(value=value, bound=bound)
