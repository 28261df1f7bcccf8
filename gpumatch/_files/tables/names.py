"""What the names of columns say: which are coordinates, places on the globe, or labels."""

import numbers
import re
from collections.abc import Sequence
from typing import TypeAlias

from ..source import Origin
from .units import ANGLE, words_of

Columns: TypeAlias = str | int | Sequence[str | int] | None

_LONGITUDE, _LATITUDE = {"lon", "long", "lng", "longitude"}, {"lat", "latitude"}
# The two axes of a sphere. What else is in their names, the stem, must be alike.
_SPHERES = (
    (r"longitude?|long?\b|lng\b", r"latitude?|lat\b"),
    (
        r"right ascension|\bra(?=\b|[jb]\d|mean|icrs)|alpha(?=\w* ?j2000)",
        r"\bde(clination|cl?)?(?=\b|[jb]\d|mean|icrs)|delta(?=\w* ?j2000)",
    ),
)
_EQUINOX = re.compile(r"[jb]\d{4}|icrs|g|")
_NO_POSITION = re.compile(r".*(err|sigma|unc|offset).*|(pm|e|d|delta|std)([jb]\d{4}|icrs)?")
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
_POSITION = re.compile(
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
_LABEL = re.compile(
    r"(.* )?([fo]?id|idx|index|no|nr|number|key|code|name|label)|(uu|object|input|target)id"
    r"|row|unnamed.*|"
)
_FROM = re.compile(r"(from|orig(in)?|source|src|start|input|in|worker|agent|row)( ?\w*id| \D+)?")
_TO = re.compile(r"(to|dest(ination)?|target|dst|end|near|job|task|col(umn)?)( ?\w*id| \D+)?")
_AMOUNT = re.compile(
    r".*\b(cost|time|dist(ance)?|duration|length|rank|weight|score|[xyz]|l[oa][nt])"
)
_DIMENSION = ("dim", "dimension", "degree", "homology", "homology dimension")
ASK = "pick the coordinates with columns= (--columns), by name or by position from 0"


def key(name: str) -> str:
    """A name without its case, units and punctuation: "Pos_X [mm]" is "x"."""
    words = words_of(re.sub(r"[(\[].*?[)\]]", "", name))
    return " ".join([word for word in words if word not in _FILLERS] or words)


def axis_key(name: str) -> str:
    """A key that is the same for the spellings of one axis, such as lon and longitude."""
    word = key(name)
    for role, forms in zip(("lon", "lat"), zip(*_SPHERES, strict=True), strict=True):
        if any(re.fullmatch(form, word) for form in forms):
            return role
    return word


def is_known(name: str) -> bool:
    word = key(name)
    coordinate = any(word in axis for system in _SYSTEMS for axis in system)
    return bool(word) and bool(
        coordinate
        or _OTHERS.fullmatch(word)
        or word in ("birth", "death", "dim", "dimension", "r", "g", "b", "ra", "dec")
    )


def is_label(name: str) -> bool:
    """Whether a name is that of ids, as in a table of costs."""
    return bool(_LABEL.fullmatch(key(name)))


def is_amount(name: str) -> bool:
    """Whether a name is that of a quantity that a router may give for a pair."""
    return bool(_AMOUNT.fullmatch(key(name)))


def end_named(name: str) -> int | None:
    """0 if a name is that of the first ends of pairs, as "from_id" is; 1 for the second."""
    word = "" if is_amount(name) else key(name)
    return next((end for end, form in enumerate((_FROM, _TO)) if form.fullmatch(word)), None)


def bar_roles(names: Sequence[str]) -> list[list[int]]:
    """The columns that are named as the dimension, as the birth, and as the death."""
    keys = [key(name).removesuffix(" time").removesuffix("s") for name in names]
    roles = [[k for k, word in enumerate(keys) if word in _DIMENSION][:1]]
    for role in ("birth", "death"):
        plain = [k for k, word in enumerate(keys) if word == role]
        roles.append(plain or [k for k, word in enumerate(keys) if role in word])
    return roles


def globe_columns(names: Sequence[str]) -> list[tuple[str, list[int]]]:
    """Each longitude and latitude, or right ascension and declination, with their stem."""
    plain = [
        " ".join(
            word for word in words_of(re.sub(r"[(\[].*", "", name)) if not ANGLE.fullmatch(word)
        )
        for name in names
    ]
    found = []
    for sphere in _SPHERES:
        first, second = (
            {k: re.sub(f"{axis}| ", "", x) for k, x in enumerate(plain) if re.search(axis, x)}
            for axis in sphere
        )
        found += [(first[i], [i, j]) for i in first for j in second if first[i] == second[j]]
    if not found:  # the stems may be unlike, if there is only one of each
        first_, second_ = (
            [k for k, x in enumerate(plain) if axis & set(x.split())]
            for axis in (_LONGITUDE, _LATITUDE)
        )
        found = [("?", first_ + second_)] * (len(first_) == len(second_) == 1 and first_ != second_)
    return [(stem, columns) for stem, columns in found if not _NO_POSITION.fullmatch(stem)]


def is_geographic(names: Sequence[str]) -> bool:
    earth = any(word in _LONGITUDE | _LATITUDE for name in names for word in key(name).split())
    return earth or bool(globe_columns(names))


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
            indices = [k for k, name in enumerate(names) if fold(name) == fold(column)]
            if len(indices) == 1 and not column.strip().isdecimal():
                return indices[0]
            if len(indices) > 1:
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
        indices = [[k for k, word in enumerate(keys) if word in axis] for axis in system]
        if any(len(found) > 1 for found in indices):
            raise source.error(f"its header, {', '.join(names)}, names a coordinate twice; {ASK}")
        if indices[0] and indices[1]:
            return [found[0] for found in indices if found]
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
                    if stem != name and _POSITION.fullmatch(stem.strip()):
                        stems.setdefault(stem.strip(), {}).setdefault(axis, []).append(k)
        groups = [
            [indices[axis][0] for axis in sorted(indices)]
            for indices in stems.values()
            if {0, 1} <= indices.keys() and all(len(set(found)) == 1 for found in indices.values())
        ]
        if groups:
            return groups
    return []


def _by_number(names: Sequence[str]) -> list[list[int]]:
    stems: dict[str, dict[int, int]] = {}
    for k, name in enumerate(names):
        if found := _NUMBERED.fullmatch(name.strip().lower()):
            stems.setdefault(found[1], {})[int(found[2])] = k
    return [[indices[n] for n in sorted(indices)] for indices in stems.values() if len(indices) > 1]


def _of_the_sky(names: Sequence[str]) -> list[list[int]]:
    return [columns for stem, columns in globe_columns(names) if _EQUINOX.fullmatch(stem)]


def heights(names: Sequence[str]) -> list[str]:
    return [name for name in names if _HEIGHTS & set(key(name).split())]


def are_alike(names: list[str]) -> bool:
    """Whether names are of one series, as u and v or pc1 and pc2 are, and measurements are not."""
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


def not_ruled_out(names: Sequence[str]) -> list[int]:
    """The columns whose names do not say that they are ids, labels, colours or normals."""
    keys = [key(name) for name in names]
    colours = {"r", "g", "b", "a"} if {"r", "g", "b"} <= set(keys) else set()
    return [k for k, word in enumerate(keys) if word not in colours and not _OTHERS.fullmatch(word)]
