"""The points of OBJ, OFF and TSPLIB files."""

import re

import numpy as np

from ..source import Source
from ..tables.fields import Fields, axes
from ..tables.table import NO_POINTS, content, count, point_rows, require_no_more, require_rows


def read_obj(source: Source) -> Fields:
    numbered = [
        row
        for row in zip(*content(source.lines()), strict=True)
        if row[1].split(None, 1)[0] in ("v", "V")
    ]
    if not numbered:  # there is no header to say that it is an empty set
        raise source.error(NO_POINTS)
    numbers, lines = [number for number, _ in numbered], [line for _, line in numbered]
    return axes(source, point_rows(source, lines, numbers, (1, 2, 3)))


def read_off(source: Source) -> Fields:
    numbers, lines = content(source.lines())
    keyword = re.match(r"(?i)(st)?c?n?(4?n?)off", lines[0]) if lines else None
    if keyword and keyword[2]:
        raise source.error("only three-dimensional OFF files are read", numbers[0])
    if keyword:  # the counts may follow on its line, even with no space
        lines[0] = lines[0][keyword.end() :].strip()
    head = 1 if lines and not lines[0] else 0
    sizes = lines[head].split() if head < len(lines) else []
    if len(sizes) not in (2, 3):
        raise source.error(
            "an OFF file should begin with its counts of vertices and faces, as text"
        )
    vertices, faces = (count(source, word, "count", numbers[head]) for word in sizes[:2])
    require_rows(source, vertices + faces, len(lines) - head - 1, "vertices and faces")
    if not faces:
        require_no_more(source, vertices, numbers[head + 1 :], "rows")
    rows = slice(head + 1, head + 1 + vertices)
    return axes(source, point_rows(source, lines[rows], numbers[rows], (0, 1, 2)))


def read_tsplib(source: Source) -> Fields:
    numbers, lines = content(source.lines())
    words = [line.upper().rstrip(": \t") if line[0].isalpha() else "" for line in lines]
    section = next(
        (name for name in ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION") if name in words), None
    )
    if not section:
        raise source.error("it has no NODE_COORD_SECTION, and so no coordinates")
    start = words.index(section) + 1
    stop = next(
        (k for k in range(start, len(lines)) if re.fullmatch(r"EOF|\w+_SECTION", words[k])),
        len(lines),
    )
    header = {
        name.strip(): value.strip()
        for name, _, value in (word.partition(":") for word in words[:start])
    }
    if "DIMENSION" in header:
        claimed = count(source, header["DIMENSION"], "DIMENSION", None)
        require_no_more(source, claimed, numbers[start:stop], "points")
    dimension = 3 if start < stop and len(lines[start].split()) > 3 else 2
    values = point_rows(source, lines[start:stop], numbers[start:stop], range(1, dimension + 1))
    if header.get("EDGE_WEIGHT_TYPE") != "GEO":
        return axes(source, values)
    # These are latitude and longitude, each written as DDD.MM, in degrees and minutes.
    minutes, degrees = np.modf(values[:, 1::-1])
    return axes(source, degrees + minutes * 100 / 60, ["longitude", "latitude"])
