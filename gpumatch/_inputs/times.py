"""Times as coordinates. Lengths are in seconds.

Tenths of a second are not doubles, so 0.4 - 0.1 would miss a radius of 0.3. Times on a line are
therefore solved in whole *ticks*, and only the answer is divided.
"""

import datetime
import math
from fractions import Fraction
from typing import Any

import numpy as np

from .._core.layout import Array
from .._core.unit import MOST_TICKS
from .objects import as_time

_SECONDS = {"W": Fraction(604800), "D": Fraction(86400), "h": Fraction(3600), "m": Fraction(60)}
_SECONDS |= {f"{prefix}s": Fraction(1, 1000**k) for k, prefix in enumerate(["", *"munpfa"])}


def is_time(array: Array) -> bool:
    return array.dtype.kind in "mM"


def has_zone(times: Any) -> bool:
    """Whether the times of pandas, polars, Arrow or Python are in a zone."""
    kind = times.dtype if hasattr(times, "dtype") else getattr(times, "type", None)
    if getattr(kind, "tz", None) or getattr(kind, "time_zone", None):
        return True
    if getattr(getattr(kind, "pyarrow_dtype", None), "tz", None):
        return True
    return any(getattr(item, "tzinfo", None) for item in np.asarray(times[:1]).flat)


def duration(name: str, value: Any) -> float | None:
    """A duration in seconds, or None if the value is not one."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if not isinstance(value, datetime.timedelta | np.timedelta64):
        return None
    counts, unit = _counts(name, np.array([as_time(value)]))
    return float(int(counts[0]) * unit)


def axis_of_times(columns: dict[str, Array], alone: bool) -> tuple[list[Array], int]:
    """One axis of each set, from a common origin; and the ticks in a second, 1 unless `alone`."""
    first = next(name for name, column in columns.items() if is_time(column))
    for name, column in columns.items():
        if column.dtype.kind != columns[first].dtype.kind:
            raise TypeError(
                f"{first} holds {columns[first].dtype} where {name} holds {column.dtype}; "
                "give both as times, as durations or as numbers"
            )
    parts = [_seconds_and_rest(*_counts(*item)) for item in columns.items()]
    origin = min(int(seconds.min()) for seconds, _, _ in parts)
    span = max(int(seconds.max()) for seconds, _, _ in parts) - origin + 1
    ticks = math.lcm(*(per for _, _, per in parts))
    if span * ticks > 2**53:
        raise ValueError(
            f"{first}: over so long a span, the times would lose their last digits as doubles; "
            'round them to a coarser unit, such as "us" or "ms"'
        )
    if not alone or span * ticks > MOST_TICKS:
        ticks = 1
    moved = (
        (seconds.view(np.uint64) - np.uint64(origin % 2**64), *rest) for seconds, *rest in parts
    )
    return [seconds * float(ticks) + rest * (ticks / per) for seconds, rest, per in moved], ticks


def _counts(name: str, column: Array) -> tuple[Array, Fraction]:
    """A column of times as integers, and the seconds that one unit stands for."""
    if np.isnat(column).any():
        raise ValueError(f"row {int(np.isnat(column).argmax())} of {name} is not a time: NaT")
    unit, multiple = np.datetime_data(column.dtype)
    if unit in ("Y", "M") and column.dtype.kind == "M":
        return _counts(name, column.astype("M8[D]"))
    if unit not in _SECONDS:
        raise ValueError(f"{name} is {column.dtype}, whose unit is no fixed number of seconds")
    return column.astype(np.int64), multiple * _SECONDS[unit]


def _seconds_and_rest(counts: Array, unit: Fraction) -> tuple[Array, Array, int]:
    """Whole seconds; the rest, in the coarsest parts that hold it; and the parts in a second."""
    seconds, rest = np.divmod(counts * unit.numerator, unit.denominator)
    common = math.gcd(int(np.gcd.reduce(rest)), unit.denominator)
    return seconds, rest // common, unit.denominator // common
