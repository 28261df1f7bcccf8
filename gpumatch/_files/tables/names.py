"""What the names of columns say: which are coordinates, places on the globe, or labels."""

import functools
import numbers
import re
from collections.abc import Sequence
from typing import Any, TypeAlias

from ..source import Origin
from .units import ANGLE, is_length, words_of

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
    r"|colou?r|rgba?|red|green|blue|alpha|confidence|weight|time|timestamp|date|frame)"
    r"|row|intensity|n ?[xyz]|normals?( ?[xyz0-2])?|[xyz] normal|"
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
_ID = re.compile(r"(.* )?([fou]?id|idx|uuid)|(object|input|target)id|index|unnamed.*|")
_TAG = re.compile(r"(.* )?(name|labels?|class|category|cluster|group|type)|key|num|number")
_SERIES = re.compile(r"(.*?)(\d{1,9})\W*")
_EMBEDDINGS = re.compile(r"|x|pca?|umap|t ?sne|dim|emb(edding)?|comp(onent)?|feat(ure)?")


@functools.lru_cache(2**14)
def key(name: str) -> str:
    """A name without its case, units and punctuation: "Pos_X [mm]" is "x"."""
    words = words_of(re.sub(r"[(\[].*?[)\]]", "", name))
    return " ".join([word for word in words if word not in _FILLERS] or words)


def axis_keys(names: Sequence[str]) -> list[str]:
    """Keys that are equal for the spellings of one axis, such as x, centroid_x and easting."""
    order = (_groups_of_axes(names) or [[]])[0]
    if len(order) != len(names):
        return list(names)
    # The axes of an image, such as row and col, may be x and y in either order.
    first = names[order[0]].strip().lower()
    kind = "image" if "row" in first or _NUMBERED.fullmatch(first) else "space"
    return [f"{kind} {order.index(k)}" for k in range(len(names))]


def is_known(name: str) -> bool:
    word = key(name)
    coordinate = any(word in axis for system in _SYSTEMS for axis in system)
    return bool(word) and bool(
        coordinate
        or _OTHERS.fullmatch(word)
        or word in ("birth", "death", "dim", "dimension", "r", "g", "b", "ra", "dec")
    )


def is_id(name: str, first: bool) -> bool:
    """Whether a name is that of ids. NO is a gas too, so it is such only as the `first` name."""
    word = key(name) or name.strip()
    return bool(_ID.fullmatch(word)) or (first and word in ("no", "nr", "row"))


def is_tag(name: str) -> bool:
    """Whether a name is that of labels or classes, which nobody means as a coordinate."""
    return bool(_TAG.fullmatch(key(name)))


def is_label(name: str) -> bool:
    """Whether a name may be that of the labels of a matrix's rows."""
    return bool(_LABEL.fullmatch(key(name) or name.strip()))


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


def are_of_the_sky(names: Sequence[str]) -> bool:
    """Whether columns on the globe are a right ascension and a declination, or their like."""
    return any(re.search(_SPHERES[1][0] + r"|^g ?lon|galactic|ecliptic", key(x)) for x in names)


def requested(
    source: Origin, columns: Columns, names: Sequence[str] | None, width: int
) -> list[int]:
    if isinstance(columns, str):
        columns = [columns] if columns in (names or ()) else columns.split(",")
    wanted = [columns] if isinstance(columns, numbers.Integral | None) else list(columns)  # type: ignore[arg-type]
    places: dict[tuple[Any, str], list[int]] = {}
    for fold in _FOLDS:
        for k, name in enumerate(names or ()):
            places.setdefault((fold, fold(name)), []).append(k)
    chosen = [_find(source, column, places, names, width) for column in wanted]
    if not chosen or len(set(chosen)) < len(chosen):
        raise source.error(f"columns must name each coordinate once, not {columns!r}")
    return chosen


_FOLDS = str.strip, lambda name: name.strip().casefold(), key


def _find(
    source: Origin, column: object, places: Any, names: Sequence[str] | None, width: int
) -> int:
    if isinstance(column, str):
        for fold in _FOLDS:
            indices = places.get((fold, fold(column)), [])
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
    if len(groups := _groups_of_axes(names)) > 1:
        listed = " and ".join(", ".join(names[k] for k in group) for group in groups[:4])
        raise source.unclear(f"it has several positions, {listed}")
    return groups[0] if groups else None


def _groups_of_axes(names: Sequence[str]) -> list[list[int]]:
    keys = [key(name) for name in names]
    for system in _SYSTEMS:
        indices = [[k for k, word in enumerate(keys) if word in axis] for axis in system]
        if indices[0] and indices[1]:
            first, last = ([found[end] for found in indices if found] for end in (0, -1))
            return [first] if first == last else [first, last]
    return _by_axis(keys) or _by_number(names) or _of_the_sky(names)


def _by_axis(keys: Sequence[str], stem_form: Any = _POSITION) -> list[list[int]]:
    """Each group of columns that are named for an axis, and otherwise alike and for a position."""
    axes = ({"x"}, {"y"}, {"z"}), (_LONGITUDE, _LATITUDE), ({"row"}, {"col", "column"})
    for system in axes:
        stems: dict[str, dict[int, list[int]]] = {}
        for axis, words in enumerate(system):
            pattern = "|".join(sorted(words, key=len, reverse=True))
            for k, name in (item for item in enumerate(keys) if re.search(pattern, item[1])):
                for stem in {re.sub(form.format(pattern), "", name, count=1) for form in _AROUND}:
                    if stem != name and stem_form.fullmatch(stem.strip()):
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


def heights(names: Sequence[str]) -> list[int]:
    """The columns that may be a third coordinate. Beside a width, a height is that of a box."""
    keys = list(map(key, names))
    words = _HEIGHTS if any("width" in x for x in keys) else _HEIGHTS | {"height"}
    plain = (" ".join(x for x in name.split() if not is_length(x)) for name in keys)
    return [
        k
        for k, name in enumerate(plain)
        if words & set(name.split()) - {"z"}
        or ("z" in name.split() and _POSITION.fullmatch(name.replace("z", "", 1).strip()))
    ]


def family(names: Sequence[str]) -> set[int]:
    """The columns that belong together by name, as pc1 and pc2 do, or nose_x and nose_y."""
    found = {k for group in _by_axis(list(map(key, names)), re.compile(".*")) for k in group}
    series: dict[str, dict[int, int]] = {}
    for k, name in enumerate(names):
        if parts := _SERIES.fullmatch(name.strip()):
            series.setdefault(key(parts[1]), {})[int(parts[2])] = k
    counted = {stem: x for stem, x in series.items() if 1 in x and (0 in x or 2 in x)}
    # Numbered features among many others, such as the answers q1 and q2, are no position.
    most = len(names) - sum(map(len, counted.values())) <= 2
    return found.union(
        *(x.values() for s, x in counted.items() if most or _EMBEDDINGS.fullmatch(s))
    )


def are_alike(names: list[str]) -> bool:
    """Whether names are of one series, as u and v or pc1 and pc2 are, and measurements are not."""
    stems = {re.sub(r"\d+\W*$", "", name.strip()) for name in names}
    letters = len(names) <= 3 and all(len(key(name)) == 1 for name in names)
    return letters or (len(stems) == 1 < len(names))


def not_ruled_out(names: Sequence[str]) -> list[int]:
    """The columns whose names do not say that they are labels, times, colours or normals."""
    keys = [key(name) for name in names]
    colours = {"r", "g", "b", "a"} if {"r", "g", "b"} <= set(keys) else set()
    return [k for k, word in enumerate(keys) if word not in colours and not _OTHERS.fullmatch(word)]
