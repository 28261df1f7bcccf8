"""Turns what callers pass into contiguous float64 arrays, or says what is wrong with it."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import namespace, to_host
from .._core.geometry import globe
from .._core.layout import MAX_SIZE, Array
from .._core.unit import Unit
from .._core.warn import warn
from .._files.source import Origin
from .._files.tables.names import by_name
from .._files.tables.table import EXACT_INTEGERS, LOST_DIGITS, loses_digits
from .._files.tables.units import SEXAGESIMAL, degrees_in
from .._gpu import runtime
from .objects import real_array, require_one_unit, unit_of
from .tables import Named, align, as_table, columns_of, coordinates_of
from .times import axis_of_times, has_zone, is_time

_DOUBLE = np.dtype(np.float64)
_TRANSPOSE = "; if each column is a point, transpose the sets"


class PointSets(NamedTuple):
    arrays: list[Array]  # (n, d), of one dimension; those given on a device stay there
    unit: Unit = Unit()
    degrees: list[Array] | None = None  # on the globe, of which the arrays are the unit vectors
    tables: Mapping[str, Named] = {}  # the columns of each set that is a table


def point_sets(
    metric: Any = None,
    amounts: Sequence[str] = (),
    labels: Sequence[str] | bool = False,
    /,
    **given: Any,
) -> PointSets:
    """The sets, in the order given.

    The columns that `amounts` and `labels` name are no coordinates of any table that has them.
    `labels` is True where the labels are given apart.
    """
    if metric == globe.GREAT_CIRCLE:
        return _on_the_globe(given, amounts, labels)
    arrays = list(given.values())
    if arrays and all(
        is_plain(x, arrays[0]) and np.count_nonzero(np.isfinite(x)) == x.size for x in arrays
    ):
        sets = PointSets(arrays)
    else:
        require_one_unit(given)
        held = {name: _coordinates(name, x, False, amounts, labels) for name, x in given.items()}
        _doubt_order(held)
        sets = _converted(held, by_name=True)
        if sets.unit.timed:
            _require_one_clock(given, sets)
    if arrays and may_be_transposed([x.shape for x in sets.arrays]):
        warn(f"each set is taken as {len(sets.arrays[0])} points in many dimensions{_TRANSPOSE}")
    return sets


def may_be_transposed(shapes: list[tuple[int, ...]]) -> bool:
    return shapes[0][0] in (2, 3) and all(n == shapes[0][0] and d >= 16 for n, d in shapes)


def _doubt_order(held: dict[str, Array | Named]) -> None:
    """Warn if a frame of y, x is matched by position with an array, which may well be x, y."""
    named = [(name, x) for name, x in held.items() if isinstance(x, Named)]
    for name, x in named[:1] if len(named) < len(held) else []:
        if (order := by_name(Origin(name), x.names)) and order != sorted(order):
            listed = ", ".join(x.names)
            warn(f"{name} has the columns {listed}, which are matched by position with an array's")


def _require_one_clock(given: dict[str, Any], sets: PointSets) -> None:
    """Times with a zone are all moved to UTC, but those with none could be in any zone."""
    zoned = dict[bool, str]()
    for (name, value), points in zip(given.items(), sets.arrays, strict=True):
        columns = columns_of(value) or []
        parts = [x for label, x in columns if str(label) in sets.tables[name].names] or [value]
        zoned |= {any(map(has_zone, parts)): name} if len(points) else {}
    if len(zoned) > 1:
        raise ValueError(
            f"the times of {zoned[True]} have a zone, but those of {zoned[False]} have none; give "
            "them one, as pandas' tz_localize does"
        )


def _on_the_globe(given: dict[str, Any], *reserved: Any) -> PointSets:
    held = {}
    for name, value in given.items():
        held[name] = x = _coordinates(name, value, True, *reserved)
        if not isinstance(x, Named) and (unit := unit_of(value)) is not None:
            if not (factor := degrees_in(str(unit))):
                raise ValueError(f"{name} is in {unit}, which is no angle; convert it to degrees")
            held[name] = as_float(x) * factor
    sets, vectors = _converted(held, by_name=False), []
    degrees = [to_host(x) if len(x) else np.empty((0, 2)) for x in sets.arrays]
    for name, points, original in zip(given, degrees, sets.arrays, strict=True):
        if points.shape[1] != 2 or sets.unit.timed:
            raise ValueError(
                f'for metric="great-circle", {name} must have two columns, longitude and latitude '
                f"in degrees, but its shape is {points.shape}"
                + f"; {SEXAGESIMAL}"
                * (points.shape[1] > 5)
            )
        problem = "has a latitude beyond 90; are its columns swapped? Longitude comes first"
        refuse_rows(name, abs(points[:, 1:]) > 90, points, problem)
        with runtime.device_of(original):
            vectors.append(namespace(original).asarray(globe.unit_vectors(points)))
    return PointSets(vectors, Unit(spherical=True), degrees, sets.tables)


def _converted(held: dict[str, Array | Named], by_name: bool) -> PointSets:
    tables = {name: x for name, x in held.items() if isinstance(x, Named)}
    align(held, by_name)
    dimension = _dimension(held)
    filled = {name: value for name, value in held.items() if _size(value)}
    ticks, timed = 1, any(is_time(part) for value in filled.values() for part in _parts(value))
    if not all(map(_is_safe, filled.values())):
        filled, ticks = _by_axis(filled, dimension)
    for name, array in held.items():
        array = filled.get(name, np.empty(0) if isinstance(array, Named) else array)
        with runtime.device_of(array):
            held[name] = points = as_float(array).reshape(len(array), dimension)
            refuse_rows(name, ~namespace(points).isfinite(points), points, "is not finite")
    return PointSets(list(held.values()), Unit(ticks, timed), None, tables)


def is_plain(value: Any, like: Any) -> bool:
    """Whether a value needs no conversion. Small calls would feel the cost of the full checks."""
    return (
        type(value) is np.ndarray
        and value.dtype is _DOUBLE
        and value.ndim == 2
        and value.flags.carray
        and len(value) <= MAX_SIZE
        and value.shape[1] == like.shape[1] > 0
    )


def as_float(array: Array) -> Array:
    if type(array) is np.ndarray and array.dtype is _DOUBLE and array.flags.carray and array.ndim:
        return array
    with np.errstate(over="ignore"):  # a long double that overflows is refused as infinite
        array = namespace(array).ascontiguousarray(array, np.float64)
    # Numba would compile everything again for a read-only or misaligned array.
    usual = not isinstance(array, np.ndarray) or (array.flags.writeable and array.flags.aligned)
    return array if usual else array.copy()


def refuse_rows(name: str, bad: Array, values: Array, problem: str) -> None:
    if runtime.any_set(bad):
        row = int(bad.any(axis=1).argmax())
        raise ValueError(f"row {row} of {name} {problem}: {values[row].tolist()}")


def _coordinates(name: str, value: Any, spherical: bool, *reserved: Any) -> Array | Named:
    if isinstance(value, str | os.PathLike):
        raise TypeError(
            f"{name} is a path or text; pass gpumatch.read_points({os.fspath(value)!r:.80})"
        )
    if table := as_table(name, value):
        return coordinates_of(table, spherical, *reserved)
    return _matrix(name, real_array(name, value))


def _matrix(name: str, array: Array) -> Array:
    if array.ndim > 2:
        raise ValueError(f"{name} must have shape (n, d) or (n,), not {array.shape}")
    if len(array) > MAX_SIZE:
        raise ValueError(f"{name} has {len(array):,} points; the limit is {MAX_SIZE:,}")
    if array.ndim == 1:  # an empty list suits any dimension
        return array.reshape(len(array), 1 if len(array) else 0)
    if len(array) and not array.shape[1]:
        raise ValueError(f"{name} has shape {array.shape}: its points have no coordinates")
    return array


def _parts(value: Array | Named) -> list[Array]:
    return value.columns if isinstance(value, Named) else [value]


def _size(value: Array | Named) -> int:
    return len(_parts(value)[0])


def _dimension(held: dict[str, Array | Named]) -> int:
    widths = {name: x.shape[1] for name, x in held.items() if not isinstance(x, Named)}
    # An empty table does not show which of its columns are numbers.
    tables = {name: x for name, x in held.items() if isinstance(x, Named)}
    filled = widths or any(map(_size, tables.values()))
    widths |= {name: len(x.names) for name, x in tables.items() if _size(x) or not filled}
    widths = {name: widths[name] for name in held if name in widths}
    shaped = [(name, width) for name, width in widths.items() if width]
    for name, dimension in shaped:
        if dimension != shaped[0][1]:
            raise ValueError(
                f"{shaped[0][0]} has points of dimension {shaped[0][1]} but {name} has points of "
                f"dimension {dimension}"
                + _TRANSPOSE
                * may_be_transposed([(_size(held[x]), d) for x, d in shaped])
            )
    return shaped[0][1] if shaped else 1


def _is_safe(value: Array | Named) -> bool:
    """Whether a set is one array that can become doubles just as it is."""
    if isinstance(value, Named) or is_time(value):
        return False
    return value.dtype.kind not in "iu" or max(map(abs, _range(value))) <= EXACT_INTEGERS


def _range(integers: Array) -> tuple[int, int]:
    with runtime.device_of(integers):
        return int(integers.min()), int(integers.max())


def _by_axis(held: dict[str, Array | Named], dimension: int) -> tuple[dict[str, Array], int]:
    """The sets as doubles, an axis at a time for all of them, since it may need one origin."""
    axes, ticks = [], 1
    for axis in range(dimension):
        columns = {
            name: value.columns[axis] if isinstance(value, Named) else value[:, axis]
            for name, value in held.items()
        }
        if any(map(is_time, columns.values())):
            converted, ticks = axis_of_times(columns, dimension == 1)
        else:
            converted = _axis_of_numbers(columns)
        axes.append(converted)
    sets = {}
    for name, parts in zip(held, zip(*axes, strict=True), strict=True):
        with runtime.device_of(parts[0]):
            sets[name] = namespace(parts[0]).stack([as_float(part) for part in parts], axis=1)
    return sets, ticks


def _axis_of_numbers(columns: dict[str, Array]) -> list[Array]:
    """One axis of each set as doubles. Integers too long for those are moved by one offset."""
    parts = list(columns.values())
    if all(map(_is_safe, parts)):
        return parts
    if all(part.dtype.kind in "iu" for part in parts):
        lows, highs = zip(*map(_range, parts), strict=True)
        if max(highs) - min(lows) <= EXACT_INTEGERS:
            return [_moved(part, min(lows)) for part in parts]
    for name, part in columns.items():
        with runtime.device_of(part):
            if loses_digits(part):
                raise ValueError(f"{name}: {LOST_DIGITS}")
    return parts


def _moved(integers: Array, origin: int) -> Array:
    with runtime.device_of(integers):
        return integers.astype(np.uint64) - np.uint64(origin % 2**64)
