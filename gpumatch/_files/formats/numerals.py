"""Numbers as spreadsheets write them: decimal commas, grouped thousands, other minus signs."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from ..._core.layout import Array
from ..source import Purpose, Source
from ..tables.geometry import is_geometry
from ..tables.lists import is_written_list
from ..tables.table import is_float
from ..tables.units import SEXAGESIMAL, is_sexagesimal

MISSING = ("?", "-", "na", "n/a", "#n/a", "null", "none")
UNCALCULATED = "#FORMULA!"  # stands for a cell of a workbook that has only a formula
_SIGNS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\uff0d": "-", "\uff0e": ".", "\u221e": "inf"}
)
_SPACED = re.compile(r"[+-]?\d{1,3}([ '\u2019\xa0\u2009\u202f]\d{3})+([.,]\d*)?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{decimal}]\d*)?")
    for mark, decimal in (",.", ".,")
}


def _tidy(cell: str) -> str:
    cell = cell.strip().translate(_SIGNS)
    if _SPACED.fullmatch(cell):
        return re.sub(r"[^\d+,.-]", "", cell)
    return re.sub(r"(?<=[\d.])[dD](?=[+-]\d+$)", "e", cell)  # Fortran's exponent


def _plain(cell: str, decimal: str) -> str | None:
    """The cell as Python reads numbers, if it is one that has this decimal mark."""
    grouping = "," if decimal == "." else "."
    if grouping in cell and not _GROUPED[grouping].fullmatch(cell):
        return None
    cell = cell.replace(grouping, "").replace(",", ".")
    return cell if is_float(cell) else None


def is_number(cell: str) -> bool:
    return is_float(cell) or any(_plain(_tidy(cell), decimal) for decimal in ".,")


def holds_numbers(cell: str) -> bool:
    return is_number(cell) or is_written_list(cell) or is_geometry(cell)


def parse(
    source: Source,
    columns: list[Sequence[str]],
    names: list[str],
    numbers: Sequence[int],
    delimiter: str | None,
) -> Array:
    """The cells as numbers. One decimal mark must suit them all."""
    if source.skip_missing:
        columns = [["nan" if _is_missing(cell) else cell for cell in cells] for cells in columns]
    for decimal in (".", ",") if delimiter == ";" else (".",):
        if not any(
            "_" in text or (decimal == "," and "." in text) for text in map("".join, columns)
        ):
            try:
                return np.array(
                    [[float(cell.replace(decimal, ".")) for cell in cells] for cells in columns]
                ).T
            except ValueError:
                pass
    readings: dict[str, list[float]] = {".": [], ",": []}
    doubtful = None
    for row, number in zip(zip(*columns, strict=True), numbers, strict=True):
        for cell, name in zip(map(_tidy, row), names, strict=True):
            forms = {decimal: form for decimal in readings if (form := _plain(cell, decimal))}
            if not forms:
                raise source.error(f"column {name} {_complaint(source, cell)}", number)
            readings = {decimal: readings[decimal] for decimal in forms}
            for decimal, form in forms.items():
                readings[decimal].append(float(form))
            doubtful = doubtful or ("," in cell and (cell, number))
    if len(readings) == 2 and doubtful:
        raise source.error(
            f"the comma in {doubtful[0]!r} may mark decimals or thousands; "
            "save the file with decimal points and no grouping",
            doubtful[1],
        )
    return np.reshape(next(iter(readings.values())), (-1, len(columns)))


def refuse_grouping_dots(source: Source, columns: list[list[str]], delimiter: str | None) -> None:
    """Raise if a sample has 950 beside 1.200, and no number whose dot can only mark decimals."""
    marked = (cell for cells in columns for cell in cells if "." in cell or "," in cell)
    if not all(_GROUPED["."].fullmatch(cell) and "," not in cell for cell in marked):
        return
    for cells in [list(itertools.chain(*columns))] if source.purpose is Purpose.COSTS else columns:
        # A program that writes 950 with no decimals would not write 1.200 with a last zero.
        doubtful = [x for x in cells if "." in x and (delimiter == ";" or x.endswith("0"))]
        if doubtful and any(cell.lstrip("+-").isdecimal() for cell in cells):
            raise source.error(
                f"the dot in {doubtful[0]!r} may mark decimals or thousands; save the file with no "
                "grouping, or with as many decimals in every number"
            )


def _is_missing(cell: str) -> bool:
    return cell.strip().lower() in ("", *MISSING)


def _complaint(source: Source, cell: str) -> str:
    if cell == UNCALCULATED:
        return "holds a formula with no stored value; open and save the workbook to calculate it"
    if is_sexagesimal(cell):
        return f"has {cell!r:.40}, which is not a number; {SEXAGESIMAL}"
    if _is_missing(cell):
        return f"{f'has {cell!r}' if cell else 'is empty'}{source.if_missing}"
    if is_number(cell):
        return f"has {cell!r:.40}, whose decimal mark is not that of the numbers before it"
    return f"has {cell!r:.40}, which is not a number"
