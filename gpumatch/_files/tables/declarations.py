"""What headers and schemas declare. Each is read by its own library, or compared whole."""

import json
from typing import Any

from ..._core.warn import silenced
from .fields import Fields, System

_LONGITUDE_AND_LATITUDE = "OGC:CRS84"  # GeoParquet's default


def read_astropys_header(table: Fields, text: str) -> None:
    """Take the units from the YAML with which Astropy describes an ECSV or a Parquet file."""
    import yaml

    try:  # this loader makes nothing but text, lists and dicts, whatever the tags say
        entries = yaml.load(text, yaml.BaseLoader)["datatype"]
        units = {entry["name"]: entry.get("unit") for entry in entries}
    except (yaml.YAMLError, TypeError, KeyError, AttributeError, RecursionError):
        table.doubts.append("its YAML header cannot be read, so any units in it are not used")
        return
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
        table.geometries[k] = system_of(system)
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
        table.geometries[names.index(column.path)] = system_of(system)


def system_of(declared: Any) -> System | None:
    """A coordinate system, from pyproj's object, PROJJSON, WKT, or a code such as EPSG:4326."""
    if not declared:
        return None
    try:
        import pyproj

        with silenced():
            crs = pyproj.CRS.from_user_input(declared)
            name = crs.name if crs.name != "unknown" else crs.to_proj4() or crs.name
    except (ImportError, RuntimeError):
        return _unread(declared)
    greenwich = not crs.prime_meridian or not crs.prime_meridian.longitude
    unit = crs.axis_info[0].unit_name if crs.axis_info else None
    return System(crs, name, unit, crs.is_geographic, greenwich)


def _unread(declared: Any) -> System:
    """Without pyproj, only the usual longitude and latitude is known, by its code."""
    code, name = str(declared), str(declared)[:80]
    if isinstance(declared, dict):
        identity, name = declared.get("id", {}), str(declared.get("name"))
        code = f"{identity.get('authority')}:{identity.get('code')}"
        declared = code if identity else declared
    if code.upper() in ("EPSG:4326", _LONGITUDE_AND_LATITUDE):
        return System(_LONGITUDE_AND_LATITUDE, "WGS 84", "degree", True, True)
    return System(declared, name, None, False, True)
