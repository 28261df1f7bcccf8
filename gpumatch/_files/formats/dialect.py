"""How the lines of delimited text part into cells."""

import csv
import re
from collections import Counter

from .numerals import holds_numbers

_DELIMITERS = ("\t", ";", "|", ",", None)  # None is any white space; the first wins a tie
_WORD = re.compile(r'"([^"]*)"|(\S+)')


def split(line: str, delimiter: str | None) -> list[str]:
    if "#" in line:
        line = re.sub(r"(?<=\d)\s+#\s.*", "", line)
    if '"' not in line:
        return line.split(delimiter)
    if delimiter is None:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def find_delimiter(lines: list[str]) -> str | None:
    if len(lines) == 1 and not any(map(holds_numbers, re.split(r"[\s,;|]", lines[0]))):
        return next((x for x in _DELIMITERS[:-1] if x and x in lines[0]), None)  # It is a header.
    present = [x for x in _DELIMITERS if x is None or any(x in line for line in lines)]
    return max(present, key=lambda delimiter: _fitness(lines, delimiter))


def may_be_named_rows(lines: list[str]) -> bool:
    """Whether lines that part at spaces, such as "Depot 1,30", are also a name and a number."""
    rows = [split(line, ",") for line in lines if any(map(holds_numbers, line.split()))]
    return bool(rows) and all(
        len(row) == 2 and any(map(str.isalpha, row[0])) and holds_numbers(row[1]) for row in rows
    )


def usual_width(rows: list[list[str]]) -> int:
    """The commonest number of cells, and of those the earliest, in rows that have a number."""
    widths = [len(row) for row in rows if any(map(holds_numbers, row))] or list(map(len, rows[-1:]))
    if len(widths) > 1 and widths[0] == 1:  # perhaps a count of the rows
        del widths[0]
    return Counter(widths).most_common(1)[0][0] if widths else 0


def _fitness(lines: list[str], delimiter: str | None) -> tuple[bool, float]:
    """Whether a delimiter parts most lines into numbers, and how many digits are in those."""
    rows = [split(line, delimiter) for line in lines]
    parted = [row for row in rows if len(row) > 1]
    mostly = 2 * len(parted) >= len(rows)
    # These are never part of a number, as a comma or a space can be.
    if (
        delimiter in ("\t", ";", "|")
        and mostly
        and any(any(map(holds_numbers, row)) for row in parted)
    ):
        return True, float("inf")
    digits = sum(sum(map(str.isalnum, cell)) for row in rows for cell in row if holds_numbers(cell))
    return mostly and digits > 0, digits + (delimiter == ",") / 2
