"""Decides which columns are coordinates: by request, by name, or failing those by their values."""

import numbers
import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

from .source import Origin

Columns: TypeAlias = str | int | Sequence[str | int] | None

_LONGITUDE, _LATITUDE = {"lon", "long", "lng", "longitude"}, {"lat", "latitude"}
_ASCENSION = re.compile(
    r"(ra|right ascension|alpha(?= ?j2000)|glon)( ?([jb]\d{4}|icrs|deg|degrees))*"
)
_DECLINATION = re.compile(
    r"(dec?|decl|declination|delta(?= ?j2000)|glat)( ?([jb]\d{4}|icrs|deg|degrees))*"
)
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
# With an axis or its number, these name a position: x_location, Centroid X µm, axis-0.
_PLACE = re.compile(
    r"( ?(loc|location|centroid|cent(er|re)|of mass|global|local|world|cell|spot|vertex|decimal"
    r"|axis|dim|image|img|[mc]|[nµμ]m|microns?|pixels?|pxl?|pix|meters|metres|km))*"
)
_AROUND = (r"^(?:{})", r"(?:{})$", r" (?:{})(?= )")
_NUMBERED = re.compile(r"(centroid|axis|coords?|pos|position|cent(?:er|re)|location)[-_ .]?(\d)")
_HEIGHTS = {"z", "elevation", "elev", "altitude", "alt", "depth"}
_OTHERS = re.compile(
    r"(.* )?(id|idx|index|no|nr|num|number|key|name|labels?|class|category|cluster|group|type"
    r"|colou?r|rgba?|red|green|blue|alpha|intensity|confidence|weight|time|timestamp|date|frame)"
    r"|[a-z]?id|uuid|objectid|row|unnamed.*|n ?[xyz]|normals?( ?[xyz0-2])?|[xyz] normal|"
)
ASK = "pick the coordinates with columns= (--columns), by name or by position from 0"
PLANAR = (
    "latitude and longitude are taken as planar coordinates, and distances are not along the "
    'sphere, unless metric="great-circle" (--metric great-circle) is given'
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
    keys = [key(name) for name in names]
    earth = any(word in _LONGITUDE | _LATITUDE for name in keys for word in name.split())
    return earth or all(any(map(axis.fullmatch, keys)) for axis in (_ASCENSION, _DECLINATION))


def longitude_and_latitude(names: Sequence[str]) -> list[int] | None:
    """Their places, or those of right ascension and declination, if the names tell."""
    keys = [key(name) for name in names]
    places = [
        [k for k, name in enumerate(keys) if words & set(name.split()) or sky.fullmatch(name)]
        for words, sky in ((_LONGITUDE, _ASCENSION), (_LATITUDE, _DECLINATION))
    ]
    found = [k for axis in places for k in axis]
    return found if len(places[0]) == len(places[1]) == 1 and found[0] != found[1] else None


def requested(
    source: Origin, columns: Columns, names: Sequence[str] | None, width: int
) -> list[int]:
    if isinstance(columns, str):
        columns = [columns] if columns in (names or ()) else columns.split(",")
    wanted = [columns] if isinstance(columns, numbers.Integral | None) else list(columns)  # type: ignore[arg-type]
    chosen = [_find(source, column, names or (), width) for column in wanted]
    if not chosen or len(set(chosen)) < len(chosen):
        raise source.error(f"columns must name each coordinate once, not {columns!r}")
    return chosen


def _find(source: Origin, column: object, names: Sequence[str], width: int) -> int:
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


def by_name(source: Origin, names: Sequence[str]) -> list[int] | None:
    """The columns of a known coordinate system, in its order whatever the file's."""
    keys = [key(name) for name in names]
    for system in _SYSTEMS:
        places = [[k for k, word in enumerate(keys) if word in axis] for axis in system]
        if any(len(found) > 1 for found in places):
            raise source.error(f"its header, {', '.join(names)}, names a coordinate twice; {ASK}")
        if places[0] and places[1]:
            return [found[0] for found in places if found]
    for find in (_by_axis, _by_number, _of_the_sky):
        if groups := find(names):
            return groups[0] if len(groups) == 1 else None
    return None


def _by_axis(names: Sequence[str]) -> list[list[int]]:
    """Each group of columns that are named for an axis, and otherwise alike and for a position."""
    axes = ({"x"}, {"y"}, {"z"}), (_LONGITUDE, _LATITUDE), ({"row"}, {"col", "column"})
    for system in axes:
        stems: dict[str, dict[int, list[int]]] = {}
        for k, name in enumerate(map(key, names)):
            for axis, words in enumerate(system):
                pattern = "|".join(sorted(words, key=len, reverse=True))
                for stem in {re.sub(form.format(pattern), "", name, count=1) for form in _AROUND}:
                    if stem != name and _PLACE.fullmatch(stem.strip()):
                        stems.setdefault(stem.strip(), {}).setdefault(axis, []).append(k)
        groups = [
            [places[axis][0] for axis in sorted(places)]
            for places in stems.values()
            if {0, 1} <= places.keys() and all(len(set(found)) == 1 for found in places.values())
        ]
        if groups:
            return groups
    return []


def _by_number(names: Sequence[str]) -> list[list[int]]:
    stems: dict[str, dict[int, int]] = {}
    for k, name in enumerate(names):
        if found := _NUMBERED.fullmatch(name.strip().lower()):
            stems.setdefault(found[1], {})[int(found[2])] = k
    return [[places[n] for n in sorted(places)] for places in stems.values() if len(places) > 1]


def _of_the_sky(names: Sequence[str]) -> list[list[int]]:
    keys = [key(name) for name in names]
    places = [
        [k for k, word in enumerate(keys) if axis.fullmatch(word)]
        for axis in (_ASCENSION, _DECLINATION)
    ]
    return [[first, second] for first in places[0] for second in places[1]]


def pick(
    source: Origin,
    columns: Columns,
    names: Sequence[str] | None,
    numeric: Callable[[int], bool],
    width: int,
) -> tuple[list[int], bool, list[str]]:
    """The coordinates, whether they are more than a guess, and the doubts that names raise."""
    if columns is not None:
        return requested(source, columns, names, width), True, []
    if names and (chosen := by_name(source, names)):
        heights = [name for name in names if _HEIGHTS & set(key(name).split())]
        flat = len(chosen) == 2 and heights and not is_geographic(names)
        return chosen, True, [f"column {heights[0]} is not used; if it is z, {ASK}"] if flat else []
    chosen = [k for k in (not_ruled_out(names) if names else range(width)) if numeric(k)]
    if not chosen:
        raise source.error(f"it has no column of coordinates; if it does, {ASK}")
    taken = [names[k] for k in chosen] if names else []
    if not names or width == 1 or _are_alike(taken):
        return chosen, False, []
    cause = "are taken as coordinates only because they hold numbers"
    return chosen, False, [f"the columns {', '.join(taken)} {cause}; if they are not, {ASK}"]


def _are_alike(names: list[str]) -> bool:
    """As are u and v, or pc1 and pc2, and unlike measurements."""
    stems = {re.sub(r"\d+\W*$", "", name.strip()) for name in names}
    letters = len(names) <= 3 and all(len(key(name)) == 1 for name in names)
    return letters or (len(stems) == 1 < len(names))


def strays(names: Sequence[str]) -> list[str]:
    """Of columns that are all to be coordinates, those whose names suggest otherwise."""
    try:
        chosen = by_name(Origin(""), names) or not_ruled_out(names)
    except ValueError:
        return []
    kept = [k for k, name in enumerate(names) if k in chosen or key(name) in _HEIGHTS]
    return [name for k, name in enumerate(names) if kept and k not in kept]


def same_order(first: Sequence[str], names: Sequence[str]) -> list[int] | None:
    """Where each of the first names is among the others, if they are the same names."""
    for fold in (str, str.casefold, key):
        wanted, held = list(map(fold, first)), list(map(fold, names))
        if sorted(wanted) == sorted(held) and len(set(held)) == len(held):
            return [held.index(name) for name in wanted]
    return None


def not_ruled_out(names: Sequence[str]) -> list[int]:
    """The columns whose names do not say that they are ids, labels, colours or normals."""
    keys = [key(name) for name in names]
    colours = {"r", "g", "b", "a"} if {"r", "g", "b"} <= set(keys) else set()
    return [k for k, word in enumerate(keys) if word not in colours and not _OTHERS.fullmatch(word)]
