"""Coordinate systems that Arrow keeps in a type of its own, and not in a column's metadata."""

import json

import pytest

import gpumatch

pa = pytest.importorskip("pyarrow")
parquet = pytest.importorskip("pyarrow.parquet")
shapely = pytest.importorskip("shapely")


class Wkb(pa.ExtensionType):
    """The type that importing geoarrow.pyarrow registers."""

    def __init__(self, crs):
        self.crs = crs
        super().__init__(pa.binary(), "geoarrow.wkb")

    def __arrow_ext_serialize__(self):
        return json.dumps({"crs": self.crs}).encode()

    @classmethod
    def __arrow_ext_deserialize__(cls, storage, serialized):
        return cls(json.loads(serialized).get("crs"))


def table(crs):
    cells = pa.array([shapely.Point(1, 2).wkb, shapely.Point(3, 4).wkb])
    return pa.table({"g": pa.ExtensionArray.from_storage(Wkb(crs), cells)})


def test_the_system_of_an_extension_type_is_read():
    with pytest.raises(ValueError, match="different reference systems"):
        gpumatch.bottleneck_distance(table("EPSG:32633"), table("EPSG:3857"))


@pytest.mark.skipif(int(pa.__version__.split(".")[0]) < 21, reason="no GEOMETRY type")
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:4269", "srid:4269"])
def test_the_system_of_parquets_geometry_type_is_read(crs, tmp_path):
    parquet.write_table(table(crs), path := tmp_path / "a.parquet", store_schema=False)
    assert gpumatch.read_points(path).tolist() == [[1, 2], [3, 4]]
    assert gpumatch.read_points(path, metric="great-circle").tolist() == [[1, 2], [3, 4]]
    parquet.write_table(table("EPSG:3857"), path, store_schema=False)
    with pytest.raises(ValueError, match="Pseudo-Mercator"):
        gpumatch.read_points(path, metric="great-circle")
