"""Tells a file's format by its first bytes, or failing those by its suffix, and opens it."""

import re

import numpy as np

from ..source import Source
from ..tables.fields import Fields, array_fields, named_arrays
from . import extras, scans
from .arrays import NPY, ZIP, read_numpy, zip_archive
from .clean import read_clean
from .delimited import Text
from .pcd import read_pcd

_NOT_READ = {
    rb"\x89HDF": "HDF5",
    rb"ASTM-E57": "E57",
    rb"MATLAB \d": "MATLAB",
    rb"\xd0\xcf\x11\xe0": "Excel 97 (.xls)",
    rb"ARROW1|FEA1": "Arrow or Feather",
    rb"glTF": "glTF",
    rb"DRACO[\0-\x08]": "Draco",
    rb"Kaydara FBX": "FBX",
    rb"\0\0\x27\x0a": "ESRI shapefile",
    rb"SIMPLE  =": "FITS",
    rb"CDF[\1\2\5]": "NetCDF",
    rb"SQLite format": "SQLite or GeoPackage",
    rb"#ROSBAG|\x89MCAP": "ROS bag",
    rb"\x80[\2-\5]...?[\0-\xff]*\.\Z": "pickle",
    rb"\x89PNG|\xff\xd8\xff[\xe0\xe1]|II\*\0|MM\0\*": "an image",
    rb"BZh\d1AY": "bzip2",
    rb"\xfd7zXZ": "xz",
    rb"\x28\xb5\x2f\xfd": "Zstandard",
    rb"7z\xbc\xaf": "7-Zip",
    rb"# vtk DataFile|(<\?xml[^>]*>\s*)?<VTKFile": "VTK",
    rb"ITEM: (TIME|UNITS)": "a LAMMPS dump",
    rb"(?s)(\xef\xbb\xbf)?\s*(?=<).{0,4000}?<(\w+:)?VOTABLE": "VOTable",
    rb"<\?xml": "XML",
    rb'\s*(\[\s*)?\{\s*"[^"]*"\s*:': "JSON",
}
# These have no signature, and parts of them would pass for a table.
_NOT_TABLES = {
    ".pdb": "PDB",
    ".cif": "CIF",
    ".gro": "GROMACS",
    ".mol": "MDL molfile",
    ".sdf": "SDF",
    ".mol2": "Tripos MOL2",
    ".ptx": "Leica PTX",
    ".dxf": "DXF",
    ".json": "JSON",
}


def open_columns(source: Source) -> Fields:
    """The file as a table of any kind. Meshes and molecules are not tables."""
    data, start = source.data, source.start
    if data.startswith(ZIP):
        with zip_archive(source) as archive:
            members = set(archive.namelist())
        if "xl/workbook.xml" in members:
            return extras.read_xlsx(source)
        if members & {"content.xml", "xl/workbook.bin"}:
            raise _not_read(source, "OpenDocument" if "content.xml" in members else "Excel binary")
    if data.startswith((NPY, *ZIP)):
        found = read_numpy(source)
        return (array_fields if isinstance(found, np.ndarray) else named_arrays)(source, found)
    if data.startswith(b"LASF") and b"\0" in data[:100]:
        return extras.read_las(source)
    if data.startswith(b"PAR1\x15") or (data.startswith(b"PAR1") and data.endswith(b"PAR1")):
        return extras.read_parquet(source)
    if re.match(
        rb"(#.*\s+)*(version\s.*\s+)?fields\s.*\s+(size|type)\s", start.replace(b"\r", b"\n")
    ):
        return read_pcd(source)
    if source.suffix == ".stl" or re.match(rb"solid.*\s+facet\s", start):
        return scans.read_stl(source)
    if source.suffix == ".bin" and (
        source.width or b"\0" in data[:4096] or not data[:4096].isascii()
    ):
        return scans.read_bin(source)
    for signature, name in _NOT_READ.items():
        if re.match(signature, data):
            raise _not_read(source, name)
    if source.suffix in _NOT_TABLES:
        raise _not_read(source, _NOT_TABLES[source.suffix])
    if source.suffix in (".npy", ".npz"):
        raise source.error(f"it is empty, truncated or not a {source.suffix} file")
    if source.suffix == ".pcd":
        return read_pcd(source)
    return read_clean(source) or Text(source)


def _not_read(source: Source, name: str) -> ValueError:
    return source.error(
        f"its format is {name}, which gpumatch does not read; save it as CSV or .npy"
    )
