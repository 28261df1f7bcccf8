"""Checks what comes with the points: outliers, capacities, penalties and masses."""

import numbers
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from .._core.arrays import to_host
from .._core.layout import MAX_SIZE, Array
from .._core.statement import LEAST_SUM, MASSES, MATRIX, WHOLE, Statement
from .labels import label_codes
from .objects import as_array, dense, real_array

Outliers: TypeAlias = int | Fraction  # a number of points, or a share of them
PRECISIONS = {"bfloat16": 2.0**-7, "float16": 2.0**-10, "float32": 2.0**-23}


def checked_share(value: Any, below_1: bool) -> float:
    """Outliers as a share of the mass."""
    if isinstance(value, str) and value.strip().endswith("%"):
        value = typed_outliers(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f'outliers is a share of the mass, such as 0.05 or "5%", not {value!r}')
    if isinstance(value, numbers.Integral) and value == 1:
        raise ValueError(
            "outliers=1 would be all the mass, and not one point; give a share of the mass, such "
            'as "5%"'
        )
    if not 0 <= float(value) <= 1 or (below_1 and value == 1):
        raise ValueError(
            f"outliers is a share of the mass from 0 to {'below ' * below_1}1, such as 0.05 or "
            f'"5%", not {value!r}'
        )
    return float(Fraction(str(value))) or 0  # It is taken as it was typed, in any precision.


def checked_outliers(value: Any) -> Outliers:
    value = (
        typed_outliers(value) if isinstance(value, str) and value.strip().endswith("%") else value
    )
    if type(value) is int and value >= 0:
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"outliers must be a whole number or a share, not {value!r}")
    if isinstance(value, numbers.Integral) and int(value) >= 0:
        return int(value)
    if not 0 <= float(value) < 1:
        raise ValueError(
            f"outliers must be an integer from 0, or a share from 0 to below 1, not {value!r}"
        )
    # The share is taken as it was typed, so that 0.29 of 100 is 29. A share of 0 is a count too.
    return Fraction(str(value)) or 0


def typed_outliers(text: str) -> int | float:
    """A count or a share, as people write it: 5, 0.01 or 1%."""
    try:
        if (text := text.strip()).endswith("%"):
            return float(f"{text[:-1].strip()}e-2")
        return int(text) if text.lstrip("+-").isdecimal() else float(text)
    except ValueError:
        raise ValueError(f"outliers is {text!r}, which is neither a count nor a share") from None


def outlier_count(outliers: Outliers, size: int) -> int:
    return min(outliers, size) if type(outliers) is int else int(outliers * size)


def checked_capacity(value: Any, size_b: int) -> int | Array:
    """One capacity, or an array of them. Any above the most points of a set is cut to that."""
    single = not as_array("capacity", value).ndim
    counts = _numbers("capacity", [value] if single else value, 1 if single else size_b, "b")
    _refuse("capacity", counts, ~(counts >= 0) | (counts != np.floor(counts)), "whole numbers")
    counts = np.minimum(counts, MAX_SIZE).astype(np.int64)
    return int(counts[0]) if single else counts


def require_enough_slots(statement: Statement) -> None:
    """Check that the capacities can serve all the points of a that must be served."""
    (size_a, size_b), outliers = statement.sizes, statement.outliers
    total = int(np.broadcast_to(np.asarray(statement.capacity), size_b).sum())
    if total < size_a - outliers:
        beside = f", {size_a:,} less {outliers:,} outliers" if outliers else ""
        raise ValueError(
            f"the capacities add up to {total:,}, but {size_a - outliers:,} points of a must be "
            f"served{beside}; to serve fewer, give outliers, or a radius to match_within or to "
            "least_sum_matching"
        )
    if statement.labelled:
        (own, theirs), distinct = label_codes(statement)
        slots = np.bincount(
            theirs, np.broadcast_to(np.asarray(statement.capacity), size_b), len(distinct)
        )
        lacking = np.maximum(np.bincount(own, minlength=len(distinct)) - slots, 0)
        if lacking.sum() > outliers:
            worst, more = lacking.argmax(), int(np.count_nonzero(lacking)) - 1
            raise ValueError(
                f"the label {distinct[worst].item()!r} lacks {lacking[worst]:,.0f} places: its "
                f"capacities add up to {slots[worst]:,.0f}"
                + f", and {more:,} more labels lack some"
                * (more > 0)
            )


def require_countable_slots(statement: Statement) -> None:
    """Check that no penalty is paid for the empty slots of a capacity that has been cut."""
    if np.any((np.asarray(statement.capacity) >= MAX_SIZE) & (np.asarray(statement.penalty_b) > 0)):
        raise ValueError(
            f"a capacity of {MAX_SIZE:,} or more counts as unlimited, so b cannot pay a penalty "
            "for each slot that stays empty; give penalty=(for_a, 0), or a smaller capacity"
        )


def checked_penalties(value: Any, bare: Statement) -> list[float | Array]:
    """For each of the two sets, one penalty for all its points or an array of them."""
    single = not (isinstance(value, tuple | list) or as_array("penalty", value).ndim)
    sides = [value] * 2 if single else value
    unlimited = len(sides) == 2 and all(np.isscalar(x) and x == np.inf for x in sides)
    if unlimited and (bare.costs, bare.amounts) == (MATRIX, WHOLE):
        return [np.inf] * 2
    if single:
        return [_penalty("penalty", value, 0, "")] * 2
    if len(value) != 2:
        raise ValueError(
            f"penalty has {len(value):,} entries, but must be a number or a pair (for a, for b), "
            "each a number or an array with one for each point of its set"
        )
    return [
        _penalty(f"the penalty for {side}", part, size, side)
        for side, part, size in zip("ab", value, bare.sizes, strict=True)
    ]


def _penalty(name: str, value: Any, size: int, side: str) -> float | Array:
    if type(value) is float and 0 <= value < np.inf:
        return value
    if value is None or isinstance(value, bool | str):
        raise TypeError(f"{name} must be a number, not {value!r}")
    single = not as_array(name, value).ndim
    penalties = _numbers(name, [value] if single else value, 1 if single else size, side)
    _refuse(name, penalties, ~(np.isfinite(penalties) & (penalties >= 0)), "finite")
    return float(penalties[0]) if single else penalties


def checked_masses(side: str, value: Any, size: int, name: str | None = None) -> Array | None:
    name = name or f"mass_{side}"
    if value is None or not size:
        return None
    masses = _numbers(name, value, size, side)
    if not (masses[masses.argmin()] >= 0 and 0 < masses[masses.argmax()] < np.inf):
        _refuse(name, masses, ~(np.isfinite(masses) & (masses >= 0)), "finite numbers")
        raise ValueError(f"{name} is all zeros, so there is no mass to move")
    return masses


@np.errstate(under="ignore")
def shares(masses: Array) -> Array:
    """Masses scaled to a total of 1."""
    masses = masses / masses[masses.argmax()]  # This keeps the sum from overflowing.
    return masses / np.add.reduce(masses)


def with_shares(statement: Statement) -> Statement:
    """The statement with its masses as a result has them, which for a sum are never None."""
    if statement.amounts != MASSES:
        return statement
    sides: list[Array] = []
    for given, size in zip((statement.mass_a, statement.mass_b), statement.sizes, strict=True):
        if given is None and statement.objective == LEAST_SUM:
            sides.append(np.full(size, 1 / size if statement.normalize else 1.0))
        else:
            sides.append(shares(given) if given is not None and statement.normalize else given)
    return statement._replace(mass_a=sides[0], mass_b=sides[1])


def mass_precision(value: Any) -> float:
    """The share of each of some valid masses by which rounding to its type may have changed it.

    It is 0 for doubles, whose rounding is always allowed for, and for counts and equal masses.
    """
    if value is None:
        return 0.0
    masses = to_host(real_array("mass", dense(value)))
    types = f"{getattr(value, 'dtype', '')} {masses.dtype}".lower()  # tensors may be widened
    precision = next((eps for name, eps in PRECISIONS.items() if name in types), 0.0)
    counts = precision and (masses % 1 == 0).all() and float(masses.max(initial=0)) * precision <= 1
    return 0.0 if counts or (masses == masses.flat[:1]).all() else precision


def _numbers(name: str, value: Any, size: int, side: str) -> Array:
    if type(value) is np.ndarray and value.dtype == float and value.shape == (size,):
        return value.copy()
    array = to_host(real_array(name, dense(value)))
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold numbers, not {array.dtype}")
    a_row = hasattr(value, "toarray") and array.shape == (1, size)  # of a sparse matrix of counts
    if array.shape not in ((size,), (size, 1)) and not a_row:
        raise ValueError(
            f"{name} must have one number for each of the {size:,} points of {side}, but its "
            f"shape is {array.shape}"
        )
    with np.errstate(over="ignore"):
        return array.reshape(size).astype(float)


def _refuse(name: str, values: Array, bad: Array, kind: str) -> None:
    if bad.any():
        where = f", in row {bad.argmax()}" if len(values) > 1 else ""
        raise ValueError(f"{name} must be {kind}, and not negative: it has {values[bad][0]}{where}")
