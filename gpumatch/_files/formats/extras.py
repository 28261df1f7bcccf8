"""The formats that other libraries read: LAS and LAZ, Parquet, and Excel workbooks."""

import functools
import io
import itertools
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._core.layout import Array
from ..source import Origin, Purpose, Source
from ..tables.declarations import read_arrows_schema, read_parquets_geometry, system_of
from ..tables.fields import Cloud, Fields
from ..tables.names import by_name
from ..tables.table import require_rows
from .delimited import Text
from .numerals import UNCALCULATED

_LAS_RECORD = 54  # bytes in the shortest of the records that follow the header


def read_las(source: Source) -> Fields:
    laspy, data = source.library("laspy", "LAS or LAZ"), source.data
    with source.reading("LAS"):
        (records,) = struct.unpack_from("<I", data, 100)
        require_rows(source, records, len(data) // _LAS_RECORD, "header records")
        # The parallel decoder trusts more of the file, and leaves threads behind.
        reader = laspy.open(io.BytesIO(data), laz_backend=laspy.LazBackend.Lazrs, read_evlrs=False)
        count, size = reader.header.point_count, reader.header.point_format.size
        if reader.header.are_points_compressed:
            source.library("lazrs", "LAZ")
            source.check_size(count * size, len(data))
            _check_chunks(source, reader.header.offset_to_point_data)
        else:
            held = (len(data) - reader.header.offset_to_point_data) // size
            require_rows(source, count, held, "points")
        points = reader.read_points(count)
        require_rows(source, count, len(points), "points")
        if reader.header.number_of_evlrs:  # The reference system may be among these.
            require_rows(source, reader.header.number_of_evlrs, len(data) // _LAS_RECORD, "records")
            reader.header.read_evlrs(io.BytesIO(data))
        return las_fields(source, points, reader.header)


def las_fields(origin: Origin, points: Any, header: Any) -> Fields:
    """The fields of laspy's points. Its x, y and z are scaled and offset, unlike X, Y and Z."""
    names = ["x", "y", "z", *list(points.point_format.dimension_names)[3:]]
    table = Cloud(origin, names, lambda k: np.asarray(points[names[k]]))
    table.deleted = np.asarray(points["withheld"]) != 0
    records = [*header.vlrs, *(header.evlrs or ())] if header else []
    if any(record.user_id == "LASF_Projection" for record in records):
        origin.library("pyproj", "a reference system")
        texts = [x.string for x in records if getattr(x, "record_id", 0) == 2112 and x.string]
        table.declare_system(system_of(origin, texts[0] if texts else header.parse_crs()))
    if getattr(table.system, "is_geographic", False):
        cause = "its x and y are degrees, but its z is a length; project it, or to ignore that"
        table.caveats[cause] = None
    return table


def _check_chunks(source: Source, start: int) -> None:
    """Refuse a LAZ file that claims too many chunks: lazrs would end the process on it."""
    (table,) = struct.unpack_from("<q", source.data, start)
    if table <= start:  # it was written to a stream, so the position is given at the end
        (table,) = struct.unpack("<q", source.data[-8:])
    if 0 <= table <= len(source.data) - 8:
        (chunks,) = struct.unpack_from("<I", source.data, table + 4)
        require_rows(source, chunks, len(source.data), "chunks")


def read_parquet(source: Source) -> Fields:
    arrow = source.library("pyarrow", "Parquet")
    parquet, types = source.library("pyarrow.parquet", "Parquet"), arrow.types
    with source.reading("Parquet"):
        file = parquet.ParquetFile(arrow.BufferReader(source.data))
        about, schema = file.metadata, file.schema_arrow
        groups = [about.row_group(k) for k in range(about.num_row_groups)]
        rows = sum(group.num_rows for group in groups)
        source.check_size(sum(group.total_byte_size for group in groups), len(source.data))
        fields = [field for field in schema if not field.name.startswith("__index_level_")]
        names = [field.name for field in fields]
    tests = types.is_integer, types.is_floating, types.is_decimal
    numeric, read = [any(test(field.type) for test in tests) for field in fields], set[int]()

    @functools.lru_cache(maxsize=1)
    def column(k: int) -> Array:
        source.check_size(8 * rows * len(read | {k}), len(source.data))
        read.add(k)
        with source.reading("Parquet"):
            values = file.read([names[k]]).column(names[k]).to_numpy()
            return values.astype(float) if numeric[k] and values.dtype == object else values

    table = Fields(source, names, column, numeric)
    with source.reading("Parquet"):
        read_arrows_schema(table, fields, schema.metadata or {})
        read_parquets_geometry(table, file.schema, about.metadata or {})
    return table


def read_xlsx(source: Source) -> Text:
    """The sheet that has numbers, or the one of those that names coordinates, as text."""
    openpyxl = source.library("openpyxl", "an Excel workbook")

    def visible_sheets(data_only: bool) -> list[Any]:
        book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=data_only)
        return [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]

    with source.reading("Excel"):
        sheets = visible_sheets(data_only=False)
        sheets = [sheet for sheet in sheets if _has_numbers(source, sheet)] or sheets[:1]
        if len(sheets) > 1 and source.purpose is Purpose.POINTS:
            sheets = [sheet for sheet in sheets if _names_axes(source, sheet)] or sheets
        rows, stored = list(_rows(source, sheets[0])), []
        if any(UNCALCULATED in row.values() for row in rows):
            [calculated] = [x for x in visible_sheets(data_only=True) if x.title == sheets[0].title]
            for row, values in zip(rows, _rows(source, calculated), strict=True):
                stored += [values.get(k) for k in row if row[k] == UNCALCULATED]
                row |= values
    if not any(rows):
        raise source.error("the workbook has no rows")
    used = sorted({k for row in rows for k in row})
    source.check_size(len(rows) * len(used), len(source.data))
    text = Text(source, ["\t".join(_cell(row.get(k)) for k in used) for row in rows], "\t")
    if len(stored) > 1 and set(stored) == {0}:  # as some programs write for want of a value
        raise source.error(
            "every formula has the stored value 0; open and save it to calculate them"
        )
    if len(sheets) > 1:
        listed = ", ".join(repr(sheet.title) for sheet in sheets)
        cause = f"the sheets {listed} all have numbers; save one alone, or to read the first"
        text.caveats[cause] = None
    return text


def _rows(source: Source, sheet: Any) -> Iterator[dict[int, Any]]:
    sheet.reset_dimensions()  # which a file may misstate
    cells = 0
    for row in sheet.iter_rows():
        cells += len(row) + 64
        source.check_size(cells, len(source.data))
        yield {
            k: UNCALCULATED if cell.data_type == "f" else "" if cell.value is None else cell.value
            for k, cell in enumerate(row)
            if cell.value is not None or cell.data_type == "str"  # a formula may give ""
        }


def _has_numbers(source: Source, sheet: Any) -> bool:
    return any(
        type(value) in (int, float) or value == UNCALCULATED
        for row in _rows(source, sheet)
        for value in row.values()
    )


def _names_axes(source: Source, sheet: Any) -> bool:
    rows = itertools.islice(_rows(source, sheet), 20)  # A header may come after some titles.
    return any(by_name(source, list(map(str, row.values()))) for row in rows)


def _cell(value: Any) -> str:
    return "" if value is None else " ".join(str(value).replace('"', "'").split())
