"""Reads a point set from a file of any supported format."""

import re

import numpy as np

from .._core.layout import Array
from . import columns as choose
from . import meshes
from .arrays import NPY, ZIP
from .columns import Columns
from .delimited import Text
from .doubts import doubts_from_values
from .fields import Fields
from .formats import open_columns
from .molecules import read_molecule
from .ply import Ply
from .source import FilePath, Origin, Source
from .table import Table, labels, require_finite

_MESHES = {".obj": meshes.read_obj, ".off": meshes.read_off, ".tsp": meshes.read_tsplib}
_XYZ = (".xyz", ".xyzn", ".xyzrgb", ".pts")  # whose first three numbers are the point


def read_points(path: FilePath, *, columns: Columns = None, skip_missing: bool = False) -> Array:
    """Read a point set as a float64 array of shape (n, d), in the order of the file.

    Parameters
    ----------
    path : str or path
        Delimited text such as CSV; .npy, .npz, PLY, OBJ, OFF, STL, PCD, KITTI's .bin, chemistry's
        XYZ or TSPLIB; or, with the extra "formats", LAS, LAZ, Parquet or .xlsx. Any may be gzipped.
    columns : sequence of names, or of positions counted from 0, optional
        The coordinates. By default they are found by name, such as x, y and z, and otherwise
        are the numeric columns. One that looks like an id, a label, a colour or a normal
        draws an error or a warning.
    skip_missing : bool
        Drop the rows in which a coordinate is NaN or empty, and say how many in a warning.

    Raises
    ------
    ValueError
        With the file, the line and the cause, if the file is unreadable or ambiguous.
    """
    source = Source(path, skip_missing)
    table = point_table(source, columns)
    if table.rows is not None:
        table.doubts.append(table.notes[-1])
    table.warn(source.name)
    return table.values


def point_table(source: Source, columns: Columns) -> Table:
    opened = _open(source)
    chosen, certain, doubts = choose.pick(
        source, columns, opened.names, opened.is_numeric, opened.width
    )
    text = opened if isinstance(opened, Text) else None
    values = opened.values(chosen)
    if text and not certain and source.suffix in _XYZ and not text.names:
        doubts += _may_be_labelled(values)
        chosen, values = chosen[:3], values[:, :3]
    require_finite(source, values, text.numbers if text else None)
    unused = labels(opened.names, sorted(set(range(opened.width)) - set(chosen)))
    notes = [f"not used: {', '.join(unused)}"] if unused else []
    table = Table(
        values, labels(opened.names, chosen), notes + opened.notes, opened.doubts + doubts
    )
    if source.skip_missing:
        _drop_missing(table, text)
    if not len(table.values) and not source.data.startswith((NPY, *ZIP)):
        raise source.error("it holds no points")
    if text and not certain:
        table.doubts += doubts_from_values(source, table.values, table.names, bool(text.names))
    elif not certain and not opened.names and opened.width > 3:
        table.doubts += _clear_signs(source, table)
    if choose.is_geographic(table.names):
        table.doubts.append(choose.PLANAR)
    table.values = np.require(table.values, np.float64, ["C", "A", "W"])
    return table


def _open(source: Source) -> Fields | Text:
    if source.data.startswith((NPY, *ZIP)):
        return open_columns(source)
    if source.suffix == ".ply" or re.match(rb"ply\s", source.start):
        return Ply(source)
    reader = _MESHES.get(".off" if re.match(rb"c?n?off\s", source.start) else source.suffix)
    if table := (reader or read_molecule)(source):
        fields = Fields(source, table.names, table.values.T.__getitem__)
        fields.notes, fields.doubts = table.notes, table.doubts
        return fields
    opened = open_columns(source)
    if isinstance(opened, Text) and not opened.numbers:
        raise source.error("it holds no points")
    return opened


def _may_be_labelled(values: Array) -> list[str]:
    whole = (values[:, :4] == np.round(values[:, :4])).all(axis=0).tolist()
    if whole != [True, False, False, False]:
        return []
    return [f"column 0 is taken as x, but may be an id or an atom's type; {choose.ASK}"]


def _clear_signs(source: Origin, table: Table) -> list[str]:
    """An array is usually just what it seems, so only these are worth a word."""
    try:
        doubts_from_values(source, table.values, table.names, True)
    except ValueError as error:
        return [str(error).removeprefix(f"{source.name}: ")]
    return []


def _drop_missing(table: Table, text: Text | None) -> None:
    rows, blanks = np.arange(len(table.values)), text.blanks if text else []
    if text and blanks:  # pandas writes a row of NaN as its delimiters alone
        rows += np.searchsorted(blanks, text.numbers)
    kept = ~np.isnan(table.values).any(axis=1)
    if dropped := len(blanks) + len(kept) - int(kept.sum()):
        table.values, table.rows = table.values[kept], rows[kept]
        table.notes.append(
            f"{dropped:,} row{'s' * (dropped > 1)} with a missing coordinate skipped"
        )
