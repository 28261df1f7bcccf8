"""`verify`: makes the statement again, from the input and a result's fields, and checks it."""

import dataclasses
import math
from typing import Any

from .._core.arrays import to_host
from .._core.layout import Array
from .._core.statement import LEAST_SUM, Statement
from .._core.unit import Unit
from .._gpu import runtime
from .._inputs.declared import COST, LENGTH, STATED, fields_of
from .._inputs.points import PointSets
from .._proof import globe
from .._proof.claims import bounds, require
from .._proof.theorems import check
from .._proof.watch import watched


def well_formed(result: Any) -> Any:
    """A copy of a result with each field in its plainest type, or a `VerificationError`."""
    fields = fields_of(type(result)).items()
    return type(result)(**{name: x.form(name, getattr(result, name)) for name, x in fields})


def verify(objective: str, kind: str, result: Any, sets: PointSets, matrix: Any = None) -> None:
    """Check a result that is well formed."""
    slack, endless = 0.0, getattr(result, "radius", math.inf) >= 180
    if sets.degrees:
        result, slack = _in_chords(result, sets.degrees, sets.arrays), globe.SLACK
    elif sets.unit.converts:
        result = _in_ticks(result, sets.unit)
    options = {name: getattr(result, name) for name in vars(result).keys() & STATED}
    statement = Statement(objective, kind, sets.arrays, matrix=matrix, **options)
    if sets.degrees and objective == LEAST_SUM:  # The longest chord must not pass for a radius.
        statement = statement._replace(arcs=True, radius=math.inf if endless else statement.radius)
    if (home := runtime.common_device(sets.arrays)) is None:
        work = 10 * sum(x.size for x in sets.arrays) + getattr(matrix, "size", 0) // 64
        watched(lambda: check(statement, result, slack), work)
        return
    with runtime.device_of(home):
        check(statement._replace(sets=list(map(runtime.adopt, sets.arrays))), result, slack)


def _in_ticks(result: Any, unit: Unit) -> Any:
    changes = {}
    for name, field in fields_of(type(result)).items():
        value = getattr(result, name)
        if field.unit == LENGTH:
            changes[name] = unit.radius(value)
            whole = name in STATED or unit.reported(changes[name]) == value
            require(whole, f"{name} is not a length that these times can have")
        elif field.unit == COST and value is not None:
            changes[name] = value * float(unit.ticks) ** result.power
    return dataclasses.replace(result, **changes)


def _in_chords(result: Any, degrees: list[Array], vectors: list[Array]) -> Any:
    for side in zip(degrees, map(to_host, vectors), strict=True):
        globe.check_vectors(*side)
    chords = {}
    for name, field in fields_of(type(result)).items():
        if field.unit == LENGTH:
            arc = getattr(result, name)
            require(0 <= arc <= (math.inf if name in STATED else 180), f"{name} is no arc")
            chords[name] = globe.chord_of(arc)
    if "distance" in chords:  # chords would allow a wider gap
        bounds(result.distance, result.distance, result.lower_bound, result.eps)
    return dataclasses.replace(result, metric="euclidean", **chords)
