"""Reads a point set from a file of any supported format."""

import numbers
import re
from collections.abc import Sequence

import numpy as np

from .._core.geometry.globe import GREAT_CIRCLE
from .._core.geometry.metric import NORMS, OTHER_NAMES
from .._core.layout import Array
from .._core.warn import warn
from .formats import meshes
from .formats.arrays import NPY, ZIP
from .formats.delimited import Text
from .formats.detect import open_columns
from .formats.molecules import read_molecule
from .formats.ply import Ply
from .source import FilePath, Purpose, Source
from .tables import roles
from .tables.fields import Fields
from .tables.names import Columns
from .tables.signs import are_whole
from .tables.table import NO_POINTS, Table, require_finite

_MESHES = {".obj": meshes.read_obj, ".off": meshes.read_off, ".tsp": meshes.read_tsplib}
_XYZ = (".xyz", ".xyzn", ".xyzrgb", ".pts")  # whose first three numbers are the point

SPELT_MISSING = {"na", "n/a", "#n/a", "<na>", "nan", "null", "none", "missing", "\\n", ".", "?"}


def read_points(
    path: FilePath,
    *,
    columns: Columns = None,
    skip_missing: bool = False,
    metric: str | None = None,
    width: int | None = None,
) -> Array:
    """Read a point set as a float64 array of shape (n, d), in the order of the file.

    Parameters
    ----------
    path : str or path
        Delimited text such as CSV; .npy, .npz, PLY, OBJ, OFF, STL, PCD, KITTI's .bin, chemistry's
        XYZ or TSPLIB; or, with the extra "formats", LAS, LAZ, Parquet or .xlsx. Any may be gzipped.
    columns : sequence of names, or of positions counted from 0, optional
        The coordinates. By default they are found by name, such as x, y and z, and otherwise
        are the numeric columns. It is an error if one of those may be no coordinate.
        One column of geometry or of lists will also do.
    skip_missing : bool
        Drop the rows in which a coordinate is NaN or empty.
    metric : str, optional
        The metric that the points are for. With "great-circle", the columns are longitude and
        latitude, converted to degrees from any unit that the file declares. That is the default
        if the file has such columns, and no others that are named as coordinates.
    width : int, optional
        For a .bin file, the number of float32 in a row, of which the first three are the point.

    Returns
    -------
    numpy.ndarray
        A row for each point.

    Raises
    ------
    ValueError
        With the file, the line and the cause, if the file is unreadable or ambiguous.
    ImportError
        If the format needs the extra "formats".

    See Also
    --------
    read_diagram : For persistence diagrams.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := pathlib.Path(folder, "a.csv")).write_text("id,x,y\\n7,0.5,2\\n")
    ...     read_points(path)
    array([[0.5, 2. ]])
    """
    source, table = open_points(path, metric, skip_missing, width)
    globe = roles.declares_globe(table, columns) if metric is None else metric == GREAT_CIRCLE
    return point_table(source, table, globe, columns)[0].values


def open_points(
    path: FilePath, metric: str | None, skip_missing: bool, width: int | None
) -> tuple[Source, Fields]:
    if metric not in (metrics := (None, *NORMS, GREAT_CIRCLE, *OTHER_NAMES)):
        raise ValueError(f"metric must be one of {', '.join(map(repr, metrics))}, not {metric!r}")
    if width is not None and not (
        isinstance(width, numbers.Integral) and 2 <= int(width) <= 10_000
    ):
        raise ValueError(f"width must be a whole number from 2 to 10,000, not {width!r}")
    source = Source(path, Purpose.POINTS, skip_missing, width)
    return source, _open(source)


def point_table(
    source: Source,
    whole: Fields,
    globe: bool,
    columns: Columns,
    amounts: Sequence[str] = (),
    label: str | None = None,
    ids: str | None = None,
) -> tuple[Table, list[Array]]:
    """The points, and in their own types the named columns of masses, capacities or penalties.

    `label` names one column or several, with commas. Those and the column of `ids` are carried
    along, and are no coordinates.
    """
    of_amounts = [whole.requested([x])[0] for x in amounts]
    of_labels, of_ids = (whole.requested(x) if x else [] for x in (label, ids and [ids]))
    reserved = [*of_amounts, *of_labels, *of_ids]
    found = roles.coordinates(whole, globe, columns, reserved)
    opened, chosen = found.table, found.values
    values = opened.values(chosen)
    if isinstance(opened, Text) and not (found.certain or opened.names) and source.suffix in _XYZ:
        if [are_whole(x) for x in values.T[:4]] == [True, False, False, False]:
            raise source.unclear("column 0 may be x, an id or an atom's type")
        chosen, values = chosen[:3], values[:, :3]
        found = found._replace(values=chosen, certain=True)
    kept = np.ones(len(values), bool) if whole.deleted is None else ~whole.deleted
    require_finite(
        source, values if kept.all() else np.where(kept[:, None], values, 0), opened.lines
    )
    unused, own_labels = found.unused(whole, reserved), [whole.column(k) for k in of_labels]
    if columns is None:
        roles.refuse_doubtful_values(found, list(values.T), any(map(whole.is_numeric, unused)))
    roles.warn_of_unused(whole, unused, list(values.T), own_labels)
    for k in of_labels if isinstance(whole, Text) else ():
        _warn_of_missing_label(source, whole.name(k), whole.column(k))
    for k in reserved:
        if len(masked := [row for row in whole.masked_rows(k) if not np.isnan(values[row]).any()]):
            raise source.error(f"column {whole.name(k)} is masked in row {masked[0]}")
    units = list(map(opened.unit, chosen))
    notes = [f"not used: {whole.listed(unused)}"] * bool(unused) + opened.notes
    table = Table(values, opened.titles(chosen), notes, ["deg"] * len(units) if globe else units)
    table.system = opened.system
    _keep_rows(source, table, whole, kept)
    if set(found.factors) - {1.0}:
        table.values = table.values * found.factors[: len(chosen)]
        table.notes.insert(0, f"converted to degrees from {', '.join(x or 'deg' for x in units)}")
    table.values = np.require(table.values, np.float64, ["C", "A", "W"])
    table.labels = [column[table.kept] for column in own_labels]
    table.ids = whole.column(of_ids[0])[table.kept] if ids else None
    return table, [whole.columns([k])[0][table.kept] for k in of_amounts]


def _open(source: Source) -> Fields:
    if source.data.startswith((NPY, *ZIP)):
        return open_columns(source)
    if source.suffix == ".ply" or re.match(rb"ply\s+(format|comment)", source.start):
        return Ply(source)
    if source.is_binary and source.suffix not in _MESHES:
        return open_columns(source)
    reader = _MESHES.get(".off" if re.match(rb"c?n?off\s", source.start) else source.suffix)
    opened = (reader or read_molecule)(source) or open_columns(source)
    if isinstance(opened, Text) and not opened.numbers and not opened.is_header_alone:
        raise source.error(NO_POINTS)
    return opened


def _warn_of_missing_label(source: Source, name: str, cells: Array) -> None:
    """Warn of a label that is spelt as a missing value. R puts quotes round real text."""
    for word in sorted({str(x) for x in set(cells.tolist())}):
        if word.strip().casefold() in SPELT_MISSING:
            spelt = re.escape(word.encode())
            quoted = re.search(b'"%s"' % spelt, source.data)
            if not quoted or re.search(rb'(?<!["\w])%s(?!["\w])' % spelt, source.data):
                warn(
                    f"{source.name}: column {name} has {word!r}, which is taken as a label like "
                    "any other; if it means that the label is missing, drop or label those rows"
                )
                return


def _keep_rows(source: Source, table: Table, whole: Fields, kept: Array) -> None:
    """Drop the rows that the format marks as no points, and if asked, those that lack a value."""
    if deleted := len(kept) - int(kept.sum()):
        table.notes.append(f"{deleted:,} marked as withheld or as having no return, and skipped")
    if source.skip_missing:
        kept = kept & ~np.isnan(table.values).any(axis=1)
        if dropped := len(whole.blanks) + len(kept) - deleted - int(kept.sum()):
            plural = "s" * (dropped > 1)
            table.notes.append(f"{dropped:,} row{plural} with a missing coordinate skipped")
    table.kept = kept
    if whole.blanks or not kept.all():
        table.values, table.rows = table.values[kept], whole.file_rows(len(kept))[kept]
