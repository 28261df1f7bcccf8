"""What headers and schemas declare. Each is read by its own library."""

import json
from typing import Any

from ..._core.warn import silenced
from ..source import Origin
from .fields import Fields

_LONGITUDE_AND_LATITUDE = "OGC:CRS84"  # GeoParquet's default


def read_astropys_header(table: Fields, text: str) -> None:
    """Take the units from the YAML with which Astropy describes an ECSV or a Parquet file."""
    import yaml

    try:  # this loader makes nothing but text, lists and dicts, whatever the tags say
        entries = yaml.load(text, yaml.BaseLoader)["datatype"]
        units = {entry["name"]: entry.get("unit") for entry in entries}
    except (yaml.YAMLError, TypeError, KeyError, AttributeError, RecursionError):
        raise table.origin.error(
            "its YAML header cannot be read, so its units are unknown"
        ) from None
    for k in range(table.width):
        if (unit := units.get(table.name(k))) and isinstance(unit, str) and unit != "null":
            table.units[k] = unit


def read_arrows_schema(table: Fields, fields: list[Any], about: dict[bytes, bytes]) -> None:
    """Take the units, the index and the geometry that an Arrow table or a Parquet file declares."""
    index = json.loads(about.get(b"pandas", "{}")).get("index_columns", [])
    geo = json.loads(about.get(b"geo", "{}"))
    if header := about.get(b"table_meta_yaml"):
        read_astropys_header(table, header.decode())
    for k, field in enumerate(fields):
        own = field.metadata or {}
        if unit := own.get(b"units") or own.get(b"unit"):
            table.units[k] = unit.decode()
        if field.name in index:
            table.index.add(k)
        if field.name == geo.get("primary_column"):
            table.primary = k
        if field.name in geo.get("columns", {}):
            system = geo["columns"][field.name].get("crs", _LONGITUDE_AND_LATITUDE)
        elif (declared := _geoarrow_metadata(field)) is not None:
            system = json.loads(declared or "{}").get("crs")
        else:
            continue
        table.geometries[k] = system_of(table.origin, system)
        stored = getattr(field.type, "storage_type", field.type)
        if hasattr(stored, "list_size") and stored.value_field.name == "xym":
            table.measured.add(k)


def _geoarrow_metadata(field: Any) -> bytes | None:
    """GeoArrow's description of a column. Arrow moves it into the type if it knows that type."""
    if getattr(field.type, "extension_name", "").startswith("geoarrow."):
        return field.type.__arrow_ext_serialize__()
    own = field.metadata or {}
    if own.get(b"ARROW:extension:name", b"").startswith(b"geoarrow."):
        return own.get(b"ARROW:extension:metadata", b"")
    return None


def read_parquets_geometry(table: Fields, columns: Any, about: dict[bytes, bytes]) -> None:
    """Take the coordinate systems of the columns of Parquet's own types GEOMETRY and GEOGRAPHY."""
    names = [table.name(k) for k in range(table.width)]
    for column in columns:
        declared = json.loads(column.logical_type.to_json())
        if declared.get("Type") not in ("Geometry", "Geography") or column.path not in names:
            continue
        system = declared.get("crs") or _LONGITUDE_AND_LATITUDE
        if isinstance(system, str):
            scheme, _, key = system.partition(":")
            if scheme == "projjson":  # The description is in the file's own metadata.
                system = about.get(key.encode(), system.encode()).decode()
            system = f"EPSG:{key}" if scheme == "srid" else system
            system = json.loads(system) if system.startswith("{") else system
        table.geometries[names.index(column.path)] = system_of(table.origin, system)


def name_of(system: Any) -> str:
    with silenced():
        name = getattr(system, "name", system)
        return str(system.to_proj4() if name == "unknown" else name)[:80]


def system_of(origin: Origin, declared: Any) -> Any:
    """pyproj's object for PROJJSON, WKT or a code; or the declaration itself if it is unknown."""
    if not declared:
        return None
    pyproj = origin.library("pyproj", "a reference system")
    try:
        with silenced():
            return pyproj.CRS.from_user_input(declared)
    except pyproj.exceptions.CRSError:
        return declared
