"""Finds the table in delimited text: its titles, its header and its rows."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ..._core.layout import Array
from ..._core.lazy import lazy_property
from ..source import Purpose, Source
from ..tables.declarations import read_astropys_header
from ..tables.fields import HEAD, SAMPLE, Fields, repeats
from ..tables.lists import is_written_list
from ..tables.names import is_known
from ..tables.signs import summary_rows
from ..tables.table import EXACT_INTEGERS, LOST_DIGITS, is_float
from . import numerals
from .dialect import find_delimiter, may_be_named_rows, split, usual_width
from .headers import is_units, is_value, labels_of_costs, may_be_a_row

# A spreadsheet's error value, such as #N/A, is no comment.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#{3,}[,;\t]\s*[-\d])|%|//")
_SPOILT = re.compile(r"[^\w\s#]?\d*[.,]\d+\D*$")
_WHOLE = re.compile(r"\s*[+-]?\d{1,400}\s*")
UNREAD = np.dtype("S1")  # of a column of text that the quick parser passes over
_EMPTY = ' \t\xa0,;|"'


class Text(Fields):
    """The rows of a file, of which `values` reads some columns."""

    def __init__(
        self, source: Source, lines: list[str] | None = None, delimiter: str | None = None
    ) -> None:
        super().__init__(source, 0, lambda k: self.cells([k])[0])
        self.source, self.editable = source, True
        self.numbers: Sequence[int] = []  # of the lines
        self._lines: list[str] = []
        self._comments: list[tuple[int, str]] = []
        self._parsed: Array | None = None
        self._sort_lines(source.lines() if lines is None else lines)
        sample = self._lines[:SAMPLE]
        self.delimiter = delimiter or find_delimiter(sample)
        if self.delimiter is None and may_be_named_rows(sample):
            self.delimiter = self._between_name_and_number(sample)
        rows = [split(line, self.delimiter) for line in sample]
        self.width = usual_width(rows)
        self._drop_preamble(rows)
        if source.start.startswith(b"# %ecsv"):
            top = self.numbers[0] if self.numbers else math.inf
            header = [x for number, x in self._comments[1:] if number < top and x[:2] != "##"]
            read_astropys_header(self, "\n".join(line[2:] for line in header))
            self._comments = [comment for comment in self._comments if comment[0] > top]
        self._review_comments()
        self.lines = self.numbers
        self.check_last_rows(self._lines, self.numbers)

    @property
    def is_header_alone(self) -> bool:
        """In a file with no rows, one word or the last line of some prose is no header."""
        titled = any("title" in note for note in self.notes) or self.width == 1
        return bool(self.names) and (not titled or any(map(is_known, self.names or ())))

    def check_last_rows(self, lines: list[str], numbers: Sequence[int]) -> None:
        if count := summary_rows([split(line, self.delimiter) for line in lines[-SAMPLE:]]):
            cause = "it looks like a row of totals or of statistics such as means; remove such rows"
            raise self.source.error(cause, numbers[-count])

    def _between_name_and_number(self, sample: list[str]) -> str | None:
        """Whether "Depot 1,30" has the number 30 or 1.30 is shown by a header, or by the suffix."""
        headers = [x for x in sample if not any(map(numerals.holds_numbers, x.split()))]
        if headers or self.source.suffix == ".csv":
            return "," if not headers or "," in headers[-1] else None
        raise self.source.error(
            f"the comma in {sample[0]!r:.40} may part two cells or mark decimals; add a header"
        )

    def take_parsed(self, rows: Array, numbers: range) -> None:
        """Given only a file's first lines, take all its rows, with a field for each column."""
        self._parsed, self.numbers = rows, numbers
        self.lines = numbers

    def is_numeric(self, column: int) -> bool:
        """Whether a column holds numbers, even spoilt ones such as "1.5 m" that draw an error.

        So should an empty column, unless it is only a delimiter at the end of each row.
        """
        cells = self.sample(column)
        if not any(cells):
            return not (cells and 2 <= column == self.width - 1)
        if all(map(is_float, cells[:3])):
            return True
        if any(map(is_written_list, cells)):
            return False
        spoilt = numerals.UNCALCULATED in cells
        return spoilt or any(numerals.is_number(cell) or _SPOILT.match(cell) for cell in cells)

    def sample(self, column: int) -> list[str]:
        return [row[column].strip() for row in self._sampled if column < len(row)]

    @lazy_property
    def _sampled(self) -> list[list[str]]:
        return [split(x, self.delimiter) for x in self._lines[:: len(self._lines) // SAMPLE + 1]]

    def columns(self, chosen: Sequence[int]) -> list[Array]:
        return list(self.values(chosen).T)

    def repeating(self, among: Sequence[int]) -> Iterator[tuple[str, Array]]:
        def cells(lines: list[str], columns: Sequence[int]) -> list[list[str]]:
            rows = [split(line, self.delimiter) for line in lines] if columns else []
            return [[row[k].strip() if k < len(row) else "" for row in rows] for k in columns]

        heads = zip(among, cells(self._lines[:HEAD], among), strict=True)
        likely = [k for k, head in heads if repeats(head)]
        if self._parsed is not None:
            fields = ((self.name(k), self._parsed[f"f{k}"]) for k in likely)
            yield from ((name, field) for name, field in fields if field.dtype != UNREAD)
            return
        for k, column in zip(likely, cells(self._lines, likely), strict=True):
            yield self.name(k), _as_numbers(column)

    def _stored(self, columns: Sequence[int]) -> Array:
        numerals.refuse_grouping_dots(self.source, list(map(self.sample, columns)), self.delimiter)
        if self._parsed is not None:
            fields = [self._parsed[f"f{k}"] for k in columns]
            if all(field.dtype == float for field in fields):
                whole = list(columns) == list(range(self.width))
                table = (
                    self._parsed.view(float).reshape(-1, self.width)
                    if whole
                    else np.stack(fields, 1)
                )
                if not _may_be_rounded(table):
                    return table
            self._read_in_full()
        table = self._parse(columns)
        if _may_be_rounded(table):
            for row in np.flatnonzero((abs(table) >= EXACT_INTEGERS).any(axis=1)).tolist():
                cells = split(self._lines[row], self.delimiter)
                if any(
                    _WHOLE.fullmatch(cells[k]) and int(cells[k]) != float(cells[k]) for k in columns
                ):
                    raise self.source.error(LOST_DIGITS, self.numbers[row])
        return table

    def _read_in_full(self) -> None:
        full = Text(self.source)
        self._lines, self.numbers, self._parsed = full._lines, full.numbers, None
        self.lines, self.blanks = full.lines, full.blanks

    def cells(self, chosen: Sequence[int]) -> list[Array]:
        if self._parsed is not None:
            self._read_in_full()
        return [np.array(list(map(str.strip, cells)), object) for cells in self._split(chosen)]

    def _parse(self, columns: Sequence[int]) -> Array:
        if not self._lines:
            return np.empty((0, len(columns)))
        try:  # the usual case, and ten times quicker: nothing but plain numbers
            table = np.loadtxt(self._lines, delimiter=self.delimiter, ndmin=2, comments=None)
            if table.shape[1] == self.width:
                return table[:, columns]
        except ValueError:
            pass
        cells, names = self._split(columns), self.titles(columns)
        return numerals.parse(self.source, list(cells), names, self.numbers, self.delimiter)

    def _split(self, columns: Sequence[int]) -> list[list[str]]:
        cells: list[list[str]] = [[] for _ in columns]
        last = max(columns)
        for number, line in zip(self.numbers, self._lines, strict=True):
            row = split(line, self.delimiter)
            if len(row) != self.width and (len(row) <= last or not self._may_differ(row)):
                raise self.source.error(
                    f"it has {len(row)} cells, but other rows have {self.width}", number
                )
            for kept, column in zip(cells, columns, strict=True):
                kept.append(row[column])
        return cells

    def _may_differ(self, row: list[str]) -> bool:
        """Whether a row's width differs only by empty cells at its end, so nothing slipped."""
        if self.delimiter is None:
            return False
        if len(row) > self.width:
            return not "".join(row[self.width :]).strip()
        first = self.names or split(self._lines[0], self.delimiter)
        return not "".join(first[len(row) :]).strip()

    def _sort_lines(self, lines: list[str]) -> None:
        held, numbers = list[str](), list[int]()
        self.numbers = numbers
        for number, line in enumerate(lines, 1):
            if held:  # a quoted cell that runs over several lines
                held.append(line)
                if line.count('"') % 2:
                    self._lines[-1], held = " ".join(held), []
            elif not line.strip(_EMPTY):
                self.blanks += [number] if line.strip(" ") else []
            elif _COMMENT.match(line.lstrip(' \t"')):
                self._comments.append((number, line.strip()))
            else:
                numbers.append(number)
                self._lines.append(line)
                if '"' in line and line.count('"') % 2 and re.search(r'(^|[,;\t|])"[^"]*$', line):
                    held = [line]
        if held:
            raise self.source.error("a quotation mark is never closed", self.numbers[-1])
        if self.numbers and (empty := self.numbers[-1] - self.numbers[0] + 1 - len(self.numbers)):
            self.notes.append(f"{empty:,} empty or comment lines among the rows skipped")

    def _drop_preamble(self, rows: list[list[str]]) -> None:
        """Take off the titles and the header. A row that may be data is never one of them."""
        numeric = [[is_value(cell) for cell in row] for row in rows]
        usual = Counter(tuple(flags) for flags in numeric if any(flags)).most_common(1)
        data = (k for k, flags in enumerate(numeric) if usual and tuple(flags) == usual[0][0])
        first = next(data, len(rows))
        numbered = (0, 1) if rows and self._is_numbered_header(rows) else None
        if self.source.purpose is Purpose.COSTS and not numbered:
            numbered = labels_of_costs(rows, self.width, len(self._lines), self.caveats)
        if numbered:
            self.names = [cell.strip() for cell in rows[numbered[0]]]
            self.notes.append(f"line {self.numbers[numbered[0]]} is the header")
            self._drop(numbered[1])
            return
        headers = [k for k in range(first) if self._is_header(k, rows[k], numeric[k])]
        headers = headers[:1] + [k for k in headers[1:] if not is_units(rows[k])]
        header = max(headers, key=lambda k: (any(map(is_known, rows[k])), k), default=-1)
        start = 0
        while start < (first if header < 0 else header):
            if not self._is_title(rows[start], numeric[start], header >= 0):
                break
            start += 1
        if start:
            self.notes.append(f"{start} title line{'s' * (start > 1)} skipped")
        if start == header:
            self.names = self._names(rows[start:], start)
            start += 1
            while start < first and is_units(rows[start]):
                self._take_units(rows[start])
                self.notes.append(f"line {self.numbers[start]}, under the header, skipped")
                start += 1
        self._drop(start)

    def _take_units(self, row: list[str]) -> None:
        self.units |= {k: cell.strip() for k, cell in enumerate(row) if cell.strip(" -=:")}

    def _drop(self, count: int) -> None:
        if count:
            self.blanks = [number for number in self.blanks if number > self.numbers[count - 1]]
        self._lines, self.numbers = self._lines[count:], self.numbers[count:]

    def _is_numbered_header(self, rows: list[list[str]]) -> bool:
        """Whether a row is pandas' header 0, 1, 2. It never writes a float as a whole number."""
        indices = [k for k, cell in enumerate(rows[0]) if numerals.is_number(cell)]
        numbered = [rows[0][k].strip() for k in indices] == list(map(str, range(len(indices))))
        below = [row for row in rows[1:] if len(row) == len(rows[0])]
        if not (indices and numbered and below) or self.numbers[0] > 1:
            return False
        if not rows[0][0].strip() or any(
            cell.strip() and not is_value(cell) and all(numerals.is_number(row[k]) for row in below)
            for k, cell in enumerate(rows[0])
        ):  # it has an index, or a name above numbers
            return len(indices) == self.width - 1 or len(indices) > 1
        floats = not any(_WHOLE.fullmatch(row[k]) for row in below for k in indices)
        if floats and len(indices) > 1 and len(below) + len(indices) > 4:
            return True
        if (self.delimiter and len(indices) > 1) or floats or self.source.suffix == ".csv":
            cause = "line 1 may be a row, or the header that pandas gives unnamed columns; "
            self.caveats[cause + "remove it if it is a header, and if not"] = None
        return False

    def _names(self, rows: list[list[str]], index: int) -> list[str]:
        names = [cell.strip() for cell in rows[0]]
        if len(names) == self.width - 1 and any(row[-1].strip() for row in rows[1:]):
            # R leaves its quoted row names without a heading.
            if numerals.is_number(rows[1][0]) and not self._lines[index + 1].startswith('"'):
                cause = f"the header has {len(names)} names, but rows have {self.width} cells"
                raise self.source.error(cause, self.numbers[index])
            names.insert(0, "")
        return [*names, ""][: self.width]

    def _is_header(self, index: int, row: list[str], numeric: list[bool]) -> bool:
        if row == ["", *map(str, range(self.width - 1))]:  # pandas, with no names
            return True
        filled = [cell for cell in row if cell.strip()]
        known = any(map(is_known, filled))
        if any(numeric) or (len(filled) == 1 < self.width and not known):
            return False
        likely = known or self._lines[index].startswith('"')
        return len(row) == self.width or (likely and abs(len(row) - self.width) == 1)

    def _is_title(self, row: list[str], numeric: list[bool], above_header: bool) -> bool:
        filled = [flag for cell, flag in zip(row, numeric, strict=True) if cell.strip()]
        if filled == [True] and len(row) == 1 < self.width:  # the count atop some .xyz files
            return row[0].strip() in (str(len(self._lines) - 1), str(len(self._lines) - 2))
        if above_header:
            return not all(filled)
        return not any(filled) or (
            len(row) != self.width and 2 * sum(filled) <= len(filled) and not filled[0]
        )

    def _review_comments(self) -> None:
        """Take a comment as the header, as NumPy writes it, or as a row labelled with a #."""
        if self._comments and not self._lines and not self.names:
            last = self._comments[-1][1].lstrip("#%/ ")
            self.delimiter = find_delimiter([last])
            self.width = len(split(last, self.delimiter))
        first = split(self._lines[0], self.delimiter) if self._lines else []
        for number, line in reversed(self._comments):
            above = not self.numbers or number < self.numbers[0]
            if (self.delimiter or not above) and may_be_a_row(line, first, self.delimiter):
                raise self.source.error(
                    "it may be a comment or a row; remove or relabel it", number
                )
            row = split(line.lstrip("#%/ "), self.delimiter)
            if len(row) != self.width and self.delimiter:
                row = line.lstrip("#%/ ").split()
            if len(row) != self.width:
                continue
            if above and is_units(row):
                self._take_units(row)
            elif above and not self.names and sum(map(is_known, row)) * 2 > self.width:
                self.names = [cell.strip() for cell in row]
            elif line[1:2].isalnum() and self.width > 1 and all(map(numerals.is_number, row[1:])):
                cause = "it may be a comment or a row; put a space after its mark, or relabel it"
                raise self.source.error(cause, number)


def _as_numbers(cells: list[str]) -> Array:
    """The cells as numbers if they all are, and otherwise as they stand."""
    try:
        return np.array([cell.replace(",", ".") or "nan" for cell in cells], float)
    except ValueError:
        return np.array(cells, object)


def _may_be_rounded(table: Array) -> bool:
    extremes = (pick.reduce(table, axis=None, initial=0.0) for pick in (np.fmin, np.fmax))
    return any(abs(value) >= EXACT_INTEGERS for value in extremes)
