"""Reads a point set from a file of any supported format."""

import re
from collections.abc import Sequence

import numpy as np

from .._core.layout import Array
from . import columns as choose
from . import meshes
from .arrays import NPY, ZIP, read_columns
from .columns import Columns
from .delimited import Text
from .numerals import is_number
from .ply import Ply
from .source import FilePath, Source
from .table import Table, require_finite

_MESHES = {".obj": meshes.read_obj, ".off": meshes.read_off, ".tsp": meshes.read_tsplib}
_XYZ = (".xyz", ".xyzn", ".xyzrgb", ".pts")  # whose first three numbers are the point


def read_points(path: FilePath, *, columns: Columns = None) -> Array:
    """Read a point set as a float64 array of shape (n, d), in the order of the file.

    Parameters
    ----------
    path : str or path
        A .npy, .npz, PLY, OBJ, OFF or TSPLIB file, or delimited text such as CSV, TSV or XYZ.
        Any of them may be gzipped.
    columns : sequence of names, or of positions counted from 0, optional
        The coordinates. By default they are found by name, such as x, y and z, and otherwise
        are the numeric columns. One that looks like an id, a label, a colour or a normal
        draws an error or a warning.

    Raises
    ------
    ValueError
        With the file, the line and the cause, if the file is unreadable or ambiguous.
    """
    source = Source(path)
    table = point_table(source, columns)
    table.warn(source.name)
    return table.values


def point_table(source: Source, columns: Columns) -> Table:
    start = source.data[:64].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").lower()
    if source.data.startswith((NPY, *ZIP)):
        table = _from_arrays(source, columns)
    elif source.suffix in (".npy", ".npz"):
        raise source.error(f"it is empty, truncated or not a {source.suffix} file")
    elif source.suffix == ".ply" or re.match(rb"ply\s", start):
        ply = Ply(source)
        chosen = _choose(source, columns, ply.names, len(ply.names))
        table = _table(ply.values(chosen), chosen, ply.names, len(ply.names))
    elif reader := _MESHES.get(".off" if re.match(rb"c?n?off\s", start) else source.suffix):
        table = reader(source)
        chosen = _choose(source, columns, table.names, len(table.names))
        table.values, table.names = table.values[:, chosen], [table.names[k] for k in chosen]
    else:
        table = _from_text(source, columns)
    if not len(table.values) and not source.data.startswith((NPY, *ZIP)):
        raise source.error("it holds no points")
    if choose.is_geographic(table.names):
        table.doubts.append(choose.PLANAR)
    table.values = np.array(table.values, np.float64, order="C")
    return table


def _choose(source: Source, columns: Columns, names: Sequence[str] | None, width: int) -> list[int]:
    if columns is not None:
        return choose.requested(source, columns, names, width)
    chosen = (
        (choose.by_name(source, names) or choose.not_ruled_out(names))
        if names
        else list(range(width))
    )
    if not chosen:
        raise choose.nothing_found(source)
    return chosen


def labels(names: Sequence[str] | None, columns: Sequence[int]) -> list[str]:
    return [names[k] if names and names[k] else str(k) for k in columns]


def _table(values: Array, chosen: list[int], names: Sequence[str] | None, width: int) -> Table:
    unused = labels(names, sorted(set(range(width)) - set(chosen)))
    return Table(
        values, labels(names, chosen), [f"not used: {', '.join(unused)}"] if unused else []
    )


def _from_arrays(source: Source, columns: Columns) -> Table:
    array, names = read_columns(source)
    if array.shape[1] > 10_000:
        raise source.error(
            f"its shape is {array.shape}, but a point has at most 10,000 coordinates"
        )
    chosen = _choose(source, columns, names, array.shape[1])
    with np.errstate(over="ignore", invalid="ignore"):
        table = _table(array[:, chosen].astype(float), chosen, names, array.shape[1])
    require_finite(source, table.values, None)
    if array.dtype.kind in "iu" and abs(table.values).max(initial=0) > 2**53:
        table.doubts.append("integers beyond 2^53 are rounded; subtract a common offset first")
    if columns is None and not names and array.shape[1] > 3:
        try:  # an array is usually just what it seems, so only clear signs are worth a word
            choose.doubts_from_values(source, table.values, table.names, True)
        except ValueError as error:
            table.doubts.append(str(error).removeprefix(f"{source.name}: "))
    return table


def _from_text(source: Source, columns: Columns) -> Table:
    text = Text(source)
    if not text.numbers:
        raise source.error("it holds no points")
    chosen = _choose(source, columns, text.names, text.width)
    certain = columns is not None or bool(text.names and choose.by_name(source, text.names))
    if not certain:
        # An empty column draws an error too, unless it is only a delimiter at the end of each row.
        spare = text.width - 1 if text.width > 2 else None
        chosen = [
            k
            for k in chosen
            if _is_numeric(text.cells(k)) or (k != spare and not any(text.cells(k)))
        ]
        if not chosen:
            raise choose.nothing_found(source)
    table = _table(text.values(chosen, labels(text.names, chosen)), chosen, text.names, text.width)
    if not certain and source.suffix in _XYZ and not text.names:
        chosen = chosen[:3]
        table = _table(table.values[:, :3], chosen, None, text.width)
    require_finite(source, table.values, text.numbers)
    table.notes += text.notes
    table.doubts += text.doubts
    if not certain:
        table.doubts += choose.doubts_from_values(
            source, table.values, table.names, bool(text.names)
        )
    return table


def _is_numeric(cells: list[str]) -> bool:
    """Also true of a column of spoilt numbers, such as "1.5 m", which should draw an error."""
    return any(is_number(cell) or re.match(r"[^\w\s#]?\d*[.,]\d+\D*$", cell) for cell in cells)
