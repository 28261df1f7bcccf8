"""Reads a point set from a file of any supported format."""

import numbers
import re
from collections.abc import Sequence

import numpy as np

from .._core.geometry.globe import GREAT_CIRCLE
from .._core.geometry.metric import NORMS, OTHER_NAMES
from .._core.layout import Array
from .formats import meshes
from .formats.arrays import NPY, ZIP
from .formats.delimited import Text
from .formats.detect import open_columns
from .formats.molecules import read_molecule
from .formats.ply import Ply
from .source import FilePath, Origin, Purpose, Source
from .tables.doubts import doubts_from_values
from .tables.fields import Fields
from .tables.groups import joined
from .tables.names import ASK, Columns, requested
from .tables.roles import assign_roles
from .tables.table import NO_POINTS, Table, labels, require_finite
from .tables.unused import doubts_of_unused

_MESHES = {".obj": meshes.read_obj, ".off": meshes.read_off, ".tsp": meshes.read_tsplib}
_XYZ = (".xyz", ".xyzn", ".xyzrgb", ".pts")  # whose first three numbers are the point

SPELT_MISSING = {"na", "n/a", "#n/a", "<na>", "nan", "null", "none", "missing", "\\n", ".", "?"}


def read_points(
    path: FilePath,
    *,
    columns: Columns = None,
    skip_missing: bool = False,
    metric: str = "euclidean",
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
        are the numeric columns. One that looks like an id, a label, a colour or a normal
        draws an error or a warning. One column of geometry or of lists will also do.
    skip_missing : bool
        Drop the rows in which a coordinate is NaN or empty, and say how many in a warning.
    metric : str
        The metric that the points are for. With "great-circle", the columns are longitude and
        latitude, converted to degrees from any unit that the file declares.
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
    source = point_source(path, metric, skip_missing, width)
    table, _ = point_table(source, columns)
    if table.rows is not None:
        table.doubts.append(table.notes[-1])
    table.warn(source.name)
    return table.values


def point_source(path: FilePath, metric: str, skip_missing: bool, width: int | None) -> Source:
    if metric not in (metrics := (*NORMS, GREAT_CIRCLE, *OTHER_NAMES)):
        raise ValueError(f"metric must be one of {', '.join(map(repr, metrics))}, not {metric!r}")
    if width is not None and not (
        isinstance(width, numbers.Integral) and 2 <= int(width) <= 10_000
    ):
        raise ValueError(f"width must be a whole number from 2 to 10,000, not {width!r}")
    purpose = Purpose.GLOBE if metric == GREAT_CIRCLE else Purpose.POINTS
    return Source(path, purpose, skip_missing, width)


def point_table(
    source: Source,
    columns: Columns,
    amounts: Sequence[str] = (),
    label: str | None = None,
    ids: str | None = None,
) -> tuple[Table, list[Array]]:
    """The points, and in their own types the named columns of masses, capacities or penalties.

    `label` names one column or several, with commas. Those and the column of `ids` are carried
    along, and are no coordinates.
    """
    whole = _open(source)
    of_amounts = [requested(source, [x], whole.names, whole.width)[0] for x in amounts]
    of_labels = requested(source, label, whole.names, whole.width) if label else []
    of_ids = requested(source, [ids], whole.names, whole.width) if ids else []
    reserved = [*of_amounts, *of_labels, *of_ids]
    roles = assign_roles(whole, source.purpose, columns, reserved)
    opened, chosen, certain, factors = roles.table, roles.values, roles.certain, roles.factors
    values, text = opened.values(chosen), isinstance(opened, Text)
    if text and not certain and source.suffix in _XYZ and not opened.names:
        opened.doubts += _may_be_labelled(values)
        chosen, values = chosen[:3], values[:, :3]
    require_finite(source, values, opened.lines)
    unused = roles._replace(values=chosen).unused(whole, reserved)
    notes = [f"not used: {', '.join(labels(whole.names, unused))}"] if unused else []
    names, units = labels(opened.names, chosen), list(map(opened.unit, chosen))
    table = Table(values, names, notes + opened.notes, opened.doubts, units, opened.system)
    numbers = [whole.columns([k])[0] for k in of_amounts]
    for k in of_amounts:
        if roles.holder is None and k in chosen:
            table.doubts.append(f"column {whole.name(k)} is both an amount and a coordinate")
    table.labels = [whole.column(k) for k in of_labels]
    table.ids = whole.column(of_ids[0]) if ids else None
    for k in of_labels if isinstance(whole, Text) else ():
        table.doubts += _doubts_of_missing(source, whole.name(k), whole.column(k))
    table.doubts += [doubt for k, doubt in whole.if_unused.items() if k not in reserved]
    own_labels = joined(table.labels)
    table.doubts += doubts_of_unused(whole, unused, values, source.purpose, own_labels)
    for k in reserved:
        if len(masked := [row for row in whole.masked_rows(k) if not np.isnan(values[row]).any()]):
            raise source.error(f"column {whole.name(k)} is masked in row {masked[0]}")
    if source.skip_missing:
        kept = _drop_missing(table, whole)
        numbers = [column[kept] for column in numbers]
        table.labels = [column[kept] for column in table.labels]
        table.ids = None if table.ids is None else table.ids[kept]
    if not len(table.values):
        if not source.data.strip():
            raise source.error(NO_POINTS)
        table.doubts[:] = [*(x for x in table.doubts if ASK not in x), NO_POINTS]
    elif text and not certain:
        table.doubts += doubts_from_values(source, table.values, names, bool(opened.names))
    elif not certain and not opened.names and opened.width > 3:
        table.doubts += _clear_signs(source, table)
    table.units = ["deg"] * len(units) if factors else units
    if set(factors) - {1.0}:
        table.values = table.values * factors[: len(chosen)]
        table.notes.insert(0, f"converted to degrees from {', '.join(x or 'deg' for x in units)}")
    table.values = np.require(table.values, np.float64, ["C", "A", "W"])
    return table, numbers


def stored_column(source: Source) -> tuple[Array, Array | None]:
    """The one column of a file of amounts, in its own type, and its rows if some were skipped."""
    table, _ = point_table(source, None)
    if len(table.names) != 1:
        raise source.error(f"it must have one column of numbers, not {len(table.names)}")
    return point_table(source, table.names, table.names)[1][0], table.rows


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


def _doubts_of_missing(source: Source, name: str, cells: Array) -> list[str]:
    """A warning for a label that is spelt as a missing value. R puts quotes round real text."""
    for word in sorted({str(x) for x in set(cells.tolist())}):
        if word.strip().casefold() in SPELT_MISSING:
            spelt = re.escape(word.encode())
            quoted = re.search(b'"%s"' % spelt, source.data)
            if not quoted or re.search(rb'(?<!["\w])%s(?!["\w])' % spelt, source.data):
                return [
                    f"column {name} has {word!r}, which is taken as a label like any other; if it "
                    "means that the label is missing, drop or label those rows"
                ]
    return []


def _may_be_labelled(values: Array) -> list[str]:
    whole = (values[:, :4] == np.round(values[:, :4])).all(axis=0).tolist()
    if whole != [True, False, False, False]:
        return []
    return [f"column 0 is taken as x, but may be an id or an atom's type; {ASK}"]


def _clear_signs(source: Origin, table: Table) -> list[str]:
    """Warnings for an array whose columns plainly are not coordinates. Mere doubts pass."""
    try:
        doubts_from_values(source, table.values, table.names, True)
    except ValueError as error:
        return [str(error).removeprefix(f"{source.name}: ")]
    return []


def _drop_missing(table: Table, opened: Fields) -> Array:
    """Drop the rows with a missing value. Returns flags of the rows that are kept."""
    rows, blanks = np.arange(len(table.values)), getattr(opened, "blanks", [])
    if blanks and opened.lines:  # pandas writes a row of NaN as its delimiters alone
        rows += np.searchsorted(blanks, opened.lines)
    kept = ~np.isnan(table.values).any(axis=1)
    if dropped := len(blanks) + len(kept) - int(kept.sum()):
        table.values, table.rows = table.values[kept], rows[kept]
        table.notes.append(
            f"{dropped:,} row{'s' * (dropped > 1)} with a missing coordinate skipped"
        )
    return kept
