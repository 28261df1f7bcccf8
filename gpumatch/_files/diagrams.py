"""Reads a persistence diagram: birth and death, with or without a column of dimensions."""

import re

import numpy as np

from .._core.layout import Array
from .formats.arrays import NPY, read_npy
from .formats.delimited import Text
from .formats.detect import open_columns
from .source import FilePath, Source
from .tables import bars
from .tables.fields import Fields, array_fields
from .tables.names import Columns
from .tables.table import Table, is_float, require_finite

_NAMES = ["dimension", "birth", "death"]


def read_diagram(path: FilePath, *, dimension: int | None = None, columns: Columns = None) -> Array:
    """Read a persistence diagram as a float64 array of (birth, death) rows.

    Parameters
    ----------
    path : str or path
        A table in any format of `read_points`, or what ripser prints. With three columns, one
        is the homology dimension; four are GUDHI's field, dimension, birth and death.
    dimension : int, optional
        The homology dimension to read. It is needed if the file has several.
    columns : sequence of names, or of positions counted from 0, optional
        Birth and death, or dimension, birth and death.

    Returns
    -------
    numpy.ndarray
        A row for each bar, in the order of the file.

    Raises
    ------
    ValueError
        With the file, the line and the cause, if the file is unreadable or ambiguous.

    See Also
    --------
    diagram_distance : Compares two diagrams.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := pathlib.Path(folder, "a.txt")).write_text("0.5 inf\\n")
    ...     read_diagram(path)
    array([[0.5, inf]])
    """
    source = Source(path)
    table = diagram_table(source, dimension, columns)
    if dimension is not None and not table.graded:
        raise source.error(bars.UNGRADED)
    return table.values


def diagram_table(source: Source, dimension: int | None, columns: Columns) -> Table:
    opened = _open(source, dimension)
    text = opened if isinstance(opened, Text) else None
    if text and not text.numbers and text.notes and not text.names:
        raise source.error("it holds text, but no bars")
    if not opened or (text and not text.numbers):
        return Table(np.empty((0, 2)), _NAMES[1:], graded=True)
    roles = bars.bar_columns(opened, columns)
    chosen, guessed = roles.values, not roles.certain
    if len(chosen) == 4 and guessed and _has_a_field(opened.values(chosen[:2])):
        guessed, chosen = False, chosen[1:]
    if len(chosen) not in (2, 3):
        raise source.error(
            f"a diagram has 2 or 3 columns, not {len(chosen)}; pick them with columns= (--columns)"
        )
    values = opened.values(chosen)
    require_finite(source, values, opened.lines, infinite_ok=True)
    if guessed and len(chosen) == 3 and len(values) and _dimension_is_last(source, values):
        chosen, values = [chosen[2], *chosen[:2]], values[:, [2, 0, 1]]
    table = Table(values[:, -2:].copy(), opened.titles(chosen[-2:]), opened.notes)
    table.units, table.graded = list(map(opened.unit, chosen[-2:])), len(chosen) == 3
    dimensions = [values[:, 0]] * table.graded
    bars.review_unused(roles._replace(values=chosen), dimensions, dimension is not None)
    if table.graded:
        _keep_dimension(source, table, values[:, 0], dimension)
    bars.refuse_perseus(source, table.values)
    return table


def _open(source: Source, dimension: int | None) -> Fields | None:
    if source.data.startswith(NPY):
        array = read_npy(source, source.data)
        if not array.size:
            return None
        if array.ndim == 3 and array.shape[2] == 3 and array.dtype.kind in "iuf":  # giotto-tda's
            if len(array) > 1:
                raise source.error(f"it holds {len(array):,} diagrams; save one to a file")
            return Fields(source, _NAMES, array[0].T[[2, 0, 1]].__getitem__)
        return array_fields(source, array)
    if b"persistence intervals in dim" in source.start:
        return Fields(source, _NAMES, _read_ripser(source, dimension).T.__getitem__)
    return open_columns(source)


def _read_ripser(source: Source, wanted: int | None) -> Array:
    rows, computed = [], list[int]()
    for number, line in enumerate(source.lines(), 1):
        line = re.sub(r"\x1b\[K", "", line).strip().lower()
        if heading := re.fullmatch(r"persistence intervals in dim +(\d{1,3}):", line):
            computed.append(int(heading[1]))
        elif computed and line and not line.startswith(("#", "{")):
            bar = re.match(r"\[\s*([^\s,]+)\s*,\s*([^\s)]*)\s*\)(:|$)", line)
            if not bar or not is_float(bar[1]) or not is_float(bar[2] or "inf"):
                raise source.error(f"{line!r:.40} is not one of ripser's intervals", number)
            rows.append([computed[-1], float(bar[1]), float(bar[2] or "inf")])
    if len(set(computed)) < len(computed):
        raise source.error("it holds the output of several runs of ripser; save one to a file")
    if wanted is not None and wanted not in computed:
        raise source.error(f"ripser did not compute dimension {wanted}; see its flag --dim")
    return np.reshape(rows, (-1, 3))


def _has_a_field(values: Array) -> bool:
    """Whether each row begins with the same prime and then the dimension, as GUDHI writes."""
    fields = np.unique(values[:, 0])
    whole = len(fields) == 1 and fields[0] >= 2 and float(fields[0]).is_integer()
    return whole and bars.are_dimensions(values[:, 1])


def _dimension_is_last(source: Source, values: Array) -> bool:
    """Whether the dimension is the last of three columns, as in giotto-tda, or GUDHI's first."""
    first, last = (bars.are_dimensions(values[:, k]) for k in (0, 2))
    if first == last and not (first and source.suffix == ".pers"):
        raise source.error(
            "it is unclear which column is the dimension; "
            "give dimension, birth and death with columns= (--columns)"
        )
    return not first


def _keep_dimension(source: Source, table: Table, dimensions: Array, wanted: int | None) -> None:
    present = np.unique(dimensions)
    if wanted is None and len(present) > 1:
        raise source.error(f"it has {bars.several_dimensions(present.tolist())}")
    if wanted is not None:
        table.rows = np.flatnonzero(dimensions == wanted)
        table.values = table.values[table.rows]
        table.notes.append(
            f"{len(dimensions) - len(table.values):,} bars not of dimension {wanted} left out"
        )
