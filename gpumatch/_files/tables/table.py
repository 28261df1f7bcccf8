"""What a reader hands back, and the reading of plain rows of numbers that the formats share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._core.layout import Array
from ..source import Origin, Source

EXACT_INTEGERS = 2**53
NO_POINTS = "it holds no points"
LOST_DIGITS = (
    "integers beyond 2^53 lose digits as doubles; subtract a common offset first, or give them as "
    "floats if they may be rounded"
)


@dataclass
class Table:
    values: Array  # float64, a column for each name
    names: list[str]
    notes: list[str] = field(default_factory=list)  # what was passed over
    units: list[str | None] = field(default_factory=list)
    system: Any = None  # its coordinate reference system
    graded: bool = False  # of a diagram: it has a column of dimensions
    rows: Array | None = None  # the file's row of each, from 0, if some were dropped
    labels: list[Array] = field(default_factory=list)  # the columns that were asked for as labels
    kept: Any = None  # flags, among all the rows that have cells
    ids: Any = None  # the column that was asked for as ids


def loses_digits(array: Array) -> bool:
    """Whether an array has integers that no double equals."""
    if array.dtype.kind not in "iu" or array.itemsize < 8 or not array.size:
        return False
    if -EXACT_INTEGERS <= int(array.min()) <= int(array.max()) <= EXACT_INTEGERS:
        return False
    size = abs(array).astype(np.uint64)
    size = size[size > EXACT_INTEGERS]
    return bool((size // (size & (~size + 1)) > EXACT_INTEGERS).any())  # less its trailing zeros


def content(lines: list[str], first: int = 1) -> tuple[list[int], list[str]]:
    """The lines that hold more than a # comment, and their numbers."""
    numbers, kept = [], []
    for number, line in enumerate(lines, first):
        if line := line.partition("#")[0].strip():
            numbers.append(number)
            kept.append(line)
    return numbers, kept


def count(source: Source, word: str, what: str, line: int | None) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", word):
        raise source.error(f"the {what} should be a whole number, not {word!r:.40}", line)
    return int(word)


def require_rows(source: Origin, claimed: int, held: int, what: str) -> None:
    if held < claimed:
        raise source.error(
            f"it is truncated: the header claims {claimed:,} {what}, but there are only {held:,}"
        )


def require_no_more(source: Origin, claimed: int, numbers: Sequence[int], what: str) -> None:
    """`numbers` are those of the lines that follow a header. They must be as many as it claims."""
    require_rows(source, claimed, len(numbers), what)
    if len(numbers) > claimed:
        raise source.error(f"there are more {what} than the header claims", numbers[claimed])


def split_header(source: Source, last_line: bytes, lacking: str) -> tuple[list[str], bytes]:
    """The lines of a header up to its last, and the bytes after it, which may be binary."""
    data = source.data
    if b"\0" in data[:8]:  # It is text that has been saved again as UTF-16.
        data = "\n".join(source.lines()).encode()
    newline = rb"\r?\n" if re.match(rb"[^\r\n]*\r?\n", data) else rb"\r"
    form = rb"(?i)[\r\n][ \t]*(%b)[ \t]*(%b|\Z)" % (last_line, newline)
    if not (end := re.search(form, data[: 2**20])):
        raise source.error(f"it is truncated: {lacking}")
    return source.lines(data[: end.end(1)]), data[end.end() :]


def number_rows(
    source: Source, lines: Sequence[str], numbers: Sequence[int], columns: Sequence[int]
) -> Array:
    """Some columns of rows of numbers parted by white space. They need not be finite."""
    if not lines:
        return np.empty((0, len(columns)))
    try:
        return np.loadtxt(lines, usecols=columns, ndmin=2, comments=None)
    except ValueError:
        return np.array([_row(source, *row, columns) for row in zip(lines, numbers, strict=True)])


def point_rows(
    source: Source, lines: Sequence[str], numbers: Sequence[int], columns: Sequence[int]
) -> Array:
    require_finite(source, values := number_rows(source, lines, numbers, columns), numbers)
    return values


def _row(source: Source, line: str, number: int, columns: Sequence[int]) -> list[float]:
    if len(words := line.split()) < (needed := max(columns) + 1):
        raise source.error(f"it has {len(words)} values where {needed} are needed", number)
    for column in columns:
        if not is_float(words[column]):
            raise source.error(f"{words[column]!r:.40} is not a number", number)
    return [float(words[column]) for column in columns]


def is_float(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return "_" not in word


def require_finite(
    source: Source, values: Array, numbers: Sequence[int] | None, infinite_ok: bool = False
) -> None:
    if np.isfinite(values).all():
        return
    missing = np.isnan(values)
    bad = missing if infinite_ok else ~np.isfinite(values)
    if source.skip_missing:
        bad = bad & ~missing.any(axis=1, keepdims=True)
    if bad.any():
        row, column = np.argwhere(bad)[0]
        cause = f"{values[row, column]} is not a usable coordinate"
        cause += source.if_missing if missing[row, column] else ""
        raise (
            source.error(f"row {row}: {cause}")
            if numbers is None
            else source.error(cause, numbers[row])
        )
