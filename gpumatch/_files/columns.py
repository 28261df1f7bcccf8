"""Decides which columns are coordinates: by request, by name, or failing those by their values."""

import numbers
import re
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from .._core.layout import Array
from .source import Source

Columns: TypeAlias = str | int | Sequence[str | int] | None

_LONGITUDE, _LATITUDE = {"lon", "long", "lng", "longitude"}, {"lat", "latitude"}
_SYSTEMS = (
    ({"x"}, {"y"}, {"z"}),
    (_LONGITUDE, _LATITUDE),
    ({"easting", "east"}, {"northing", "north"}, {"elevation", "elev", "height", "z"}),
)
_FILLERS = {
    "pos",
    "position",
    "coord",
    "coords",
    "coordinate",
    "point",
    "points",
    "deg",
    "m",
    "mm",
    "um",
    "px",
}
_OTHERS = re.compile(
    r"(.* )?(id|idx|index|no|nr|num|number|key|name|labels?|class|category|cluster|group|type"
    r"|colou?r|rgba?|red|green|blue|alpha|intensity|confidence|weight|time|timestamp|date|frame)"
    r"|[a-z]?id|uuid|objectid|row|unnamed.*|n ?[xyz]|normals?( ?[xyz0-2])?|[xyz] normal|"
)
_ASK = "pick the coordinates with columns= (--columns), by name or by position from 0"
PLANAR = (
    "latitude and longitude are taken as planar coordinates, so distances are in degrees "
    "and not along the Earth; project them first"
)


def key(name: str) -> str:
    """A name without its case, units and punctuation: "Pos_X [mm]" is "x"."""
    name = re.sub(r"[(\[].*?[)\]]", "", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    words = re.findall(r"[^\W_]+", name.lower())
    return " ".join([word for word in words if word not in _FILLERS] or words)


def is_known(name: str) -> bool:
    word = key(name)
    coordinate = any(word in axis for system in _SYSTEMS for axis in system)
    return bool(word) and bool(
        coordinate
        or _OTHERS.fullmatch(word)
        or word in ("birth", "death", "dim", "dimension", "r", "g", "b")
    )


def is_geographic(names: Sequence[str]) -> bool:
    return any(word in _LONGITUDE | _LATITUDE for name in names for word in key(name).split())


def requested(
    source: Source, columns: Columns, names: Sequence[str] | None, width: int
) -> list[int]:
    if isinstance(columns, str):
        columns = [columns] if columns in (names or ()) else columns.split(",")
    wanted = [columns] if isinstance(columns, numbers.Integral | None) else list(columns)  # type: ignore[arg-type]
    chosen = [_find(source, column, names or (), width) for column in wanted]
    if not chosen or len(set(chosen)) < len(chosen):
        raise source.error(f"columns must name each coordinate once, not {columns!r}")
    return chosen


def _find(source: Source, column: object, names: Sequence[str], width: int) -> int:
    if isinstance(column, str):
        for fold in (str.strip, lambda name: name.strip().casefold(), key):
            places = [k for k, name in enumerate(names) if fold(name) == fold(column)]
            if len(places) == 1 and not column.strip().isdecimal():
                return places[0]
            if len(places) > 1:
                raise source.error(f"several columns are named {column!r}; give positions")
        if not column.strip().isdecimal():
            known = f"it has {', '.join(names)}" if names else "it has no header, so give positions"
            raise source.error(f"no column is named {column!r}; {known}")
        column = int(column)
    if isinstance(column, bool) or not isinstance(column, numbers.Integral):
        raise TypeError(f"columns must be names or positions, not {column!r}")
    if not 0 <= int(column) < width:
        raise source.error(f"there is no column {column}: positions run from 0 to {width - 1}")
    return int(column)


def by_name(source: Source, names: Sequence[str]) -> list[int] | None:
    """The columns of a known coordinate system, in its order whatever the file's."""
    keys = [key(name) for name in names]
    for system in _SYSTEMS:
        places = [[k for k, word in enumerate(keys) if word in axis] for axis in system]
        if any(len(found) > 1 for found in places):
            raise source.error(f"its header, {', '.join(names)}, names a coordinate twice; {_ASK}")
        if places[0] and places[1]:
            return [found[0] for found in places if found]
    return None


def not_ruled_out(names: Sequence[str]) -> list[int]:
    """The columns whose names do not say that they are ids, labels, colours or normals."""
    keys = [key(name) for name in names]
    colours = {"r", "g", "b", "a"} if {"r", "g", "b"} <= set(keys) else set()
    return [k for k, word in enumerate(keys) if word not in colours and not _OTHERS.fullmatch(word)]


def doubts_from_values(source: Source, values: Array, names: list[str], headed: bool) -> list[str]:
    """Refuse columns that plainly are not coordinates; return warnings of doubtful ones."""
    size, width = values.shape
    whole = (values == np.round(values)).all(axis=0)
    counts = [
        size > 2 and width > 1 and column[0] in (0, 1) and (np.diff(column) == 1).all()
        for column in values.T
    ]
    for k in range(3, width - 2):
        triple = values[:, k : k + 3]
        colour = (
            whole[k : k + 3].all()
            and not whole[:3].all()
            and 0 <= triple.min() <= triple.max() <= 255
        )
        if size and (colour or np.allclose(np.hypot.reduce(triple, axis=1), 1, atol=1e-3)):
            raise source.error(
                f"columns {', '.join(names[k : k + 3])} look like "
                f"{'colours' if colour else 'normals'}; {_ASK}"
            )
    if any(counts) and width > 2 and not whole.all():
        raise source.error(
            f"column {names[counts.index(True)]} counts the rows, as an id would; {_ASK}"
        )
    if size > 3 and not whole.all() and np.allclose(values[:-1].sum(axis=0), values[-1], 1e-6, 0):
        return ["the last row is read as a point, but is the sum of the others"]
    varied = (values != values[:1]).any(axis=0)
    odd = np.flatnonzero(counts | (whole & varied & (not whole.all()) & (size > 2)))
    if len(odd):
        return [
            f"column {names[odd[0]]} is taken as a coordinate, but may be an id or a label; {_ASK}"
        ]
    if width > 3 and not headed:
        return [f"all {width} columns are taken as coordinates; if some are not, {_ASK}"]
    return []


def nothing_found(source: Source) -> ValueError:
    return source.error(f"it has no column of coordinates; if it does, {_ASK}")
