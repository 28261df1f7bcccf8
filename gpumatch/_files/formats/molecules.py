"""Chemistry's XYZ: a count, a free comment, and then a label and x y z for each atom."""

import re

import numpy as np

from ..source import Source
from ..tables.fields import Cloud, Fields, named_arrays
from ..tables.names import is_known
from ..tables.table import is_float, point_rows, require_rows

_COUNT = re.compile(r"\s*(\d{1,18})(?:\s+atoms?)?\s*", re.IGNORECASE)
_PROPERTIES = re.compile(r"(?i)(?<![^\s\"'])properties[\"']?\s*=\s*[\"']?([^\s\"']*:[^\s\"']*)")
_LAYOUT = re.compile(r"(?i)([^:]+:[srli]:\d{1,4}(:|$))+")
_EXPONENT = re.compile(r"(?<=[\d.])(?:[dD]|\*\^)(?=[+-]?\d)")  # Fortran's and Mathematica's
_NOT_PERIODIC = r"(?i)\bpbc\W*=\W*(f(alse)?\W+){2}f"
_SYMBOL = re.compile(r"(?!Tv)[A-Z][a-z]?")  # "Tv" marks a lattice vector


def read_molecule(source: Source) -> Fields | None:
    """The atoms of a chemist's XYZ file, or None if it is a cloud, whose rows have no label."""
    if source.suffix == ".pts" or not re.match(rb"\d+([ \t]+atoms?)?[ \t]*[\r\n]", source.start):
        return None
    lines = source.lines()
    top = next(k for k, line in enumerate(lines) if line.strip())
    counted = _COUNT.fullmatch(lines[top])
    numbers = [k + 1 for k in range(top + 2, len(lines)) if lines[k].strip()]
    if counted and not numbers and not int(counted[1]) and source.suffix in (".xyz", ".extxyz"):
        return named_arrays(
            source, dict.fromkeys("xyz", np.empty(0)) | {"element": np.empty(0, str)}
        )
    if not counted or not numbers:
        return None
    size, comment = int(counted[1]), lines[top + 1]
    rows = [_EXPONENT.sub("e", lines[number - 1]) for number in numbers]
    if (layout := _PROPERTIES.search(comment)) and not _LAYOUT.fullmatch(layout[1]):
        raise source.error(f"its Properties, {layout[1]!r:.60}, are not NAME:TYPE:COUNT", top + 2)
    declared = _declared_column(comment, "pos")
    if declared is None and not _has_atoms(comment, rows, size):
        return None
    vectors = sum(bool(re.match(r"\s*(Tv|VEC\d)\s", row)) for row in rows)
    require_rows(source, size, len(rows) - vectors, "atoms")
    first = 1 if declared is None else declared
    points = point_rows(source, rows[:size], numbers[:size], range(first, first + 3))
    species, labels = _declared_column(comment, "species") or 0, {x.split()[0] for x in rows[:size]}
    columns = dict(zip("xyz", points.T, strict=True))
    if first or species:
        kinds = ("".join(row.split()[species:][:1]) for row in rows[:size])
        columns["element"] = np.array([re.sub(r"(?<=\D)\d+$", "", x).capitalize() for x in kinds])
    cells = list(columns.values())
    table = Cloud(source, list(columns), cells.__getitem__, [k < 3 for k in range(len(cells))])
    if len(elements := np.unique(columns.get("element", []))) > 1:
        listed = ", ".join(elements[:8])
        cause = f"it has the elements {listed}; give --labels element, or to pair unlike atoms"
        table.caveats[cause] = 3
    lattice = re.search(r"(?i)\blattice\W*=", comment) and not re.search(_NOT_PERIODIC, comment)
    if lattice or vectors:
        table.caveats["it has a periodic cell, whose walls no pair can cross; to ignore that"] = (
            None
        )
    for k in range(size, len(rows)):
        if _COUNT.fullmatch(rows[k]) and any(_is_atom(row, first) for row in rows[k + 1 : k + 3]):
            raise source.error("a second frame begins; save one frame to a file", numbers[k])
    if len(rows) > size:
        table.notes.append(f"{len(rows) - size:,} lines after the atoms skipped")
        label = rows[size].split()[0]
        if _is_atom(rows[size], first) and (label in labels or _SYMBOL.fullmatch(label)):
            raise source.error("it looks like an atom, but is past the count", numbers[size])
    return table


def _declared_column(comment: str, name: str) -> int | None:
    """The first column of a property, if an extended file's comment lays the columns out."""
    words = found[1].lower().split(":") if (found := _PROPERTIES.search(comment)) else []
    names = [word.removesuffix("itions") for word in words[::3]]
    return sum(map(int, words[2::3][: names.index(name)])) if name in names else None


def _is_atom(row: str, first: int = 1) -> bool:
    words = row.split()
    return len(words) >= first + 3 and all(map(is_float, words[first : first + 3]))


def _has_atoms(comment: str, rows: list[str], size: int) -> bool:
    if not size or not _is_atom(rows[0]):
        return False
    words, width = comment.split(), len(rows[0].split())
    if len(rows) == size - 1 and len(words) == width and _is_atom(comment):
        return False  # a count, and no comment
    if len(words) == width and sum(map(is_known, words)) >= 3:
        return False  # a count, and a header
    labels = {row.split()[0] for row in rows[:size]}
    return all(
        not is_float(label) or (float(label).is_integer() and float(label) >= 0) for label in labels
    )
