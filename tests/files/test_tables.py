"""One rule for files and objects: what is declared is honoured or refused."""

import io
import struct
import warnings

import laspy
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from own_warnings import no_warnings

import gpumatch
from gpumatch import bottleneck_assignment, bottleneck_distance, read_diagram, read_points
from gpumatch._files.costs import cost_table
from gpumatch._files.source import Purpose, Source

pytestmark = no_warnings

COSTS = [[41, 17, 63], [28, 52, 35], [74, 46, 22]]
PLACES = np.array([[30, 60.0], [45, 62], [75, -20]])
GLOBE = {"metric": "great-circle"}


def rows(header, table, labels=None, sep=","):
    first = [[label] for label in labels] if labels else [[]] * len(table)
    lines = (sep.join(map(str, [*x, *row])) for x, row in zip(first, table, strict=True))
    return "\n".join([header, *lines]).lstrip("\n") + "\n"


def by_pair(header, form="{},{},{}"):
    cells = ((101 + i, 201 + j, COSTS[i][j]) for i, j in np.ndindex(3, 3))
    return rows(header, [[form.format(*cell)] for cell in cells])


def costs(path, **options):
    matrix = cost_table(Source(path, Purpose.COSTS), **options).matrix
    return (matrix.toarray() if hasattr(matrix, "toarray") else matrix).tolist()


@pytest.mark.parametrize(
    "text",
    [
        rows("worker,1,2,3", COSTS, "PQR"),
        rows("Costs in euros\n,2021,2022,2023", COSTS, "PQR"),
        rows(",9,4,7", COSTS, [5, 1, 3]),
        rows("depot;201;202;203", COSTS, [101, 102, 103], ";"),
        rows(",cost,cost,cost\nto,201,202,203\nfrom,,,", COSTS, [101, 102, 103]),
        rows(",cost,cost,cost\nto,p,q,r\nfrom,,,", COSTS, "PQR"),
        rows("InputID,north,east,west", COSTS, [4, 9, 15]),
        rows("Unnamed: 0,red,green,blue", COSTS, [4, 9, 15]),
        rows("p,q,r,driver_id", np.c_[COSTS, [7, 3, 5]]),
        by_pair("from_id,to_id,travel_time"),
        by_pair("InputID,TargetID,Distance"),
        by_pair("i,j,cost"),
        by_pair("", "w{},t{},{}"),
        by_pair("minutes,destination,origin", "{2},{1},{0}"),
        by_pair("OID,IN_FID,NEAR_FID,NEAR_DIST", "{0}{1},{0},{1},{2}"),
    ],
)
def test_labels_are_not_costs(write, text):
    assert costs(write(text)) == COSTS


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (rows("1,2,3", COSTS), "first row may be costs"),
        (rows("Fahrer,1,2,3", COSTS, "PQR"), "first row may be costs"),
        (rows("zone,p,q,r", COSTS, [4, 9, 15]), "zone may be costs"),
        (rows("id,p,q,Total", COSTS, "PQR"), "Total may be totals"),
        (by_pair(""), "--pairs"),
        ("p,q,r\n1.5,2,\n3,4,\n", "r is empty"),
    ],
)
def test_two_readings_of_costs_are_refused(write, text, doubt):
    with pytest.raises(ValueError, match=doubt):
        costs(write(text))


def test_costs_that_need_a_word_from_the_user(write):
    path = write(by_pair("from,to,time,distance", "{0},{1},{2},7"))
    with pytest.raises(ValueError, match="--pairs"):
        costs(path)
    assert costs(path, pairs="from,to,time") == COSTS
    assert costs(write(rows("zone,p,q,r", COSTS, [4, 9, 15])), columns="p,q,r") == COSTS
    with pytest.raises(ValueError, match="101, 201 has several rows"):
        costs(write(by_pair("from,to,cost") + "101,201,5\n"))
    with pytest.raises(ValueError, match="write inf") as error:
        costs(write("p,q\n1,\n3,4\n"))
    assert "skip" not in str(error.value)


def test_a_frame_of_costs_is_read_as_its_file_is():
    frame = pd.DataFrame(COSTS, columns=["p", "q", "r"])
    paired = pd.read_csv(io.StringIO(by_pair("from,to,cost")))
    for given in (frame, frame.reset_index(), frame.assign(name=list("PQR")), paired):
        for own in (given, pl.from_pandas(given)):
            found = bottleneck_assignment(own)
            assert (found.value, found.col_index.tolist()) == (28, [1, 0, 2])
            found.verify(own)


HOURS, RADIANS = PLACES / [15, 1], np.radians(PLACES)
ECSV = "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: ra, unit: hourangle}\n"
ECSV += "# - name: dec\n#   unit: deg\n"
HEADED = [
    rows("Name,RA(h),DE(deg)", HOURS, "PQR"),
    rows("ra_hours,dec_deg", HOURS),
    rows("rarad,decrad", RADIANS),
    rows("lat [rad],lon [rad]", RADIANS[:, ::-1]),
    rows("x,y,latitude,longitude", np.c_[HOURS, PLACES[:, ::-1]]),
    rows("fare,pickup_lat,pickup_lon", np.c_[[1.5, 2, 3], PLACES[:, ::-1]]),
    rows("DEJ2000,RAJ2000,pmRA,pmDE,e_RAJ2000,e_DEJ2000", np.c_[PLACES[:, ::-1], HOURS, HOURS]),
    rows("y,x", PLACES[:, ::-1]),
    rows("WKT,girth", [[f'"POINT ({x} {y})"', 1.5] for x, y in PLACES]),
]
DECLARED = [
    rows("ra,dec,Gmag\ndeg,deg,mag", np.c_[PLACES, [1.5, 2, 3]]),
    rows("RAJ2000\tDEJ2000\tName\nh\tdeg\t\n---\t---\t---", [[*x, "s"] for x in HOURS], sep="\t"),
    rows("# lon lat\n# rad rad", RADIANS, sep=" "),
    rows(ECSV + "ra dec", HOURS, sep=" "),
]


@pytest.mark.parametrize("text", HEADED + DECLARED)
def test_the_globe_finds_its_columns_and_units_in_files_and_frames(write, text):
    assert read_points(write(text), **GLOBE) == pytest.approx(PLACES)
    for read in (pd.read_csv, pl.read_csv) if text in HEADED else ():
        assert bottleneck_distance(read(write(text)), PLACES, **GLOBE) < 1e-12


def test_what_a_planar_metric_cannot_honour(write):
    assert read_points(write(HEADED[0])) == pytest.approx(PLACES)
    with pytest.raises(ValueError, match=r"RA\(h\) is in h but"):
        read_points(write(HEADED[0]), metric="euclidean")
    with pytest.raises(ValueError, match="a is in mm but b"):
        bottleneck_distance(pd.DataFrame({"x [mm]": [1.0]}), pd.DataFrame({"x [m]": [1.0]}))
    for a, b, doubt in [
        (pd.DataFrame(PLACES, columns=["lon", "lat"]), PLACES, "planar"),
        (pd.DataFrame(PLACES, columns=["y", "x"]), PLACES, "by position"),
        (np.zeros((3, 1024)), np.zeros((3, 1024)), "transpose"),
    ]:
        with pytest.warns(UserWarning, match=doubt):
            assert bottleneck_distance(a, b) == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ra,dec\n02:00:00.0,+60:00:00\n03:00:00.0,+62:00:00\n", "sexagesimal"),
        ("s,2h00m00s,60d00m00s,1.5,2.5\nt,3h00m00s,62d00m00s,1.5,3.5\n", "sexagesimal"),
        ("lat_deg,lat_min,lon_deg,lon_min\n60,30,30,15\n", "sexagesimal"),
        ("from_lon,from_lat,to_lon,to_lat\n1,2,3,4\n", "several positions"),
        ('shape,n\n"LINESTRING (0 0, 1 1)",1.5\n', "column shape holds geometry"),
        ('<?xml version="1.0"?>\n<VOTABLE version="1.4">\n', "VOTable"),
    ],
)
def test_what_is_not_read_is_named(write, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_points(write(text), **GLOBE)


def test_parquet_declares_its_index_and_its_geometry(tmp_path):
    path, frame = tmp_path / "a.parquet", pd.DataFrame(PLACES, columns=["u", "v"])
    frame.set_index(pd.Index([0.5, 9, 4], name="t")).to_parquet(path)
    assert read_points(path).tolist() == PLACES.tolist()
    assert read_diagram(path).tolist() == PLACES.tolist()
    shapes = [struct.pack("<BIdd", 1, 1, *place) for place in PLACES]
    pd.DataFrame({"geometry": shapes, "girth": 1.5}).to_parquet(path)
    assert read_points(path).tolist() == PLACES.tolist()


def test_what_a_molecule_declares_is_refused(write):
    with pytest.raises(ValueError, match="C, H"):
        read_points(write("2\n\nH 0.5 0 0\nC 1.5 0 0\n", "a.xyz"))
    cell = '2\nLattice="9 0 0 0 9 0 0 0 9" pbc="{0} {0} {0}"\nAr 0.5 0 0\nAr 1.5 0 0\n'
    with pytest.raises(ValueError, match="periodic"):
        read_points(write(cell.format("T"), "a.xyz"))
    assert read_points(write(cell.format("F"), "a.xyz")).shape == (2, 3)


def test_las_as_a_file_and_as_laspys_objects(tmp_path):
    las, points = laspy.create(), np.c_[PLACES, [1, 2, 3]]
    las.x, las.y, las.z = points.T
    assert bottleneck_distance(las, points) == bottleneck_distance(las.points, points) == 0
    with pytest.raises(ValueError, match="raw LAS"):
        bottleneck_distance(las.points.array, points)
    las.withheld = [0, 1, 0]
    las.write(tmp_path / "a.las")
    with pytest.raises(ValueError, match="withheld"):
        bottleneck_distance(las, points)
    assert bottleneck_distance(las[las.withheld == 0], points[::2]) == 0
    assert read_points(tmp_path / "a.las").tolist() == points[::2].tolist()
    with laspy.open(tmp_path / "a.las") as reader, pytest.raises(TypeError, match=r"a\.read\(\)"):
        bottleneck_distance(reader, points)


def test_workbooks_with_nothing_stored(tmp_path):
    path, book = tmp_path / "a.xlsx", openpyxl.Workbook()
    book.save(path)
    for read in (read_points, read_diagram, costs):
        with pytest.raises(ValueError, match="no rows"):
            read(path)
    for row in (["x", "y", "paint"], [1.5, 2, "=A2*2"], [3, 4.5, "=A3*2"]):
        book.active.append(row)
    book.save(path)
    assert read_points(path).shape == (2, 2)
    with pytest.raises(ValueError, match="paint holds a formula with no stored value"):
        costs(path)


@pytest.mark.parametrize("size", [6, 48, 6000])
@pytest.mark.parametrize("width", [3, 6, 7, 8, 12])
def test_a_bin_file_is_never_read_at_another_width(write, width, size):
    rng = np.random.default_rng(size)
    for extent, colour in [(1, 1), (5, 1), (5, 255)]:
        table = np.c_[rng.random((size, 3)) * extent, rng.random((size, 9)) * colour][:, :width]
        table = np.where(np.arange(width) > 2, table.round(2 * (colour == 1)), table)
        path = write(table.astype("<f4").tobytes(), "a.bin")
        assert read_points(path, width=width).shape == (size, 3)
        if size > 6 or extent > 1:  # six rows of noise could be anything
            with pytest.raises(ValueError, match="width="):
                read_points(path)


@pytest.mark.parametrize("size", [1, 6, 48, 6000])
def test_lidar_needs_no_width(write, size):
    rng = np.random.default_rng(size)
    scan = np.c_[rng.normal(0, [20, 20, 1], (size, 3)), rng.random(size)]
    for table in (scan, np.c_[scan[:, :3], scan[:, 3] * 255, np.arange(size) % 32]):
        assert read_points(write(table.astype("<f4").tobytes(), "a.bin")).shape == (size, 3)


@pytest.mark.parametrize("header", [bytes(80), b" " * 80])
def test_binary_files_that_begin_like_a_count_of_atoms(write, header):
    triangles = np.zeros(2609, [("", "<f4", 3), ("corners", "<f4", 9), ("", "<u2")])
    triangles["corners"] = np.arange(2609 * 9).reshape(-1, 9)
    stl = header + struct.pack("<I", 2609) + triangles.tobytes()
    assert read_points(write(stl, "a.stl")).shape == (3 * 2609, 3)
    assert read_points(write(b"1\n\x80?" + np.float32([5, 6, 0]).tobytes(), "a.bin")).shape == (
        1,
        3,
    )


def test_labelled_axes_are_matched_by_name():
    xr = pytest.importorskip("xarray")
    a = xr.DataArray(PLACES, dims=["point", "axis"], coords={"axis": ["x", "y"]})
    assert bottleneck_distance(a, a.sel(axis=["y", "x"])) == bottleneck_distance(a, a.T) == 0
    with pytest.raises(TypeError, match="to_dataframe"):
        bottleneck_distance(a.to_dataset("axis"), a)


def test_astropy(tmp_path):
    table, units = (pytest.importorskip(f"astropy.{part}") for part in ("table", "units"))
    from astropy.coordinates import SkyCoord

    columns = {
        "dec": RADIANS[:, 1] * units.rad,
        "ra": HOURS[:, 0] * units.hourangle,
        "n": list("PQR"),
    }
    for given in (table.Table(columns), table.QTable(columns), RADIANS * units.rad):
        assert bottleneck_distance(given, PLACES, **GLOBE) < 1e-12
    for name in ("a.ecsv", "a.parquet"):
        table.Table(columns).write(tmp_path / name)
        assert read_points(tmp_path / name, **GLOBE) == pytest.approx(PLACES)
    with pytest.raises(TypeError, match=r"icrs\.ra\.deg"):
        bottleneck_distance(SkyCoord(*PLACES.T, unit="deg"), PLACES, **GLOBE)


def test_geopandas(tmp_path):
    gpd = pytest.importorskip("geopandas")
    frame = gpd.GeoDataFrame(
        {"girth": [1.5, 2, 3]}, geometry=gpd.points_from_xy(*PLACES.T), crs=4326
    )
    for given in (
        frame,
        frame.geometry,
        list(frame.geometry),
        frame.geometry[1:],
        frame.geometry.values,
    ):
        assert bottleneck_distance(given, PLACES, **GLOBE) == 0
    for encoding in ("WKB", "geoarrow"):
        frame.to_parquet(tmp_path / "a.parquet", geometry_encoding=encoding)
        assert read_points(tmp_path / "a.parquet").tolist() == PLACES.tolist()
    with pytest.raises(ValueError, match="different reference systems"):
        bottleneck_distance(frame.to_crs(3857), frame.to_crs(3395))
    with warnings.catch_warnings(action="ignore"), pytest.raises(ValueError, match="geometry"):
        gpumatch.match_within(frame.buffer(1), PLACES, 1)


def test_arrows_declarations(tmp_path):
    fields = [pa.field(name, pa.float64(), metadata={"unit": "rad"}) for name in ("lon", "lat")]
    pq.write_table(pa.table([[np.pi], [0.0]], pa.schema(fields)), path := tmp_path / "a.parquet")
    assert read_points(path, metric="great-circle").tolist() == [[180, 0]]
    kind = pa.list_(pa.field("xym", pa.float64()), 3)
    field = pa.field("at", kind, metadata={"ARROW:extension:name": "geoarrow.point"})
    assert bottleneck_distance(pa.table([[[1.5, 2.5, 99]]], pa.schema([field])), [[1.5, 2.5]]) == 0


def test_the_globe_is_preferred_to_the_sky_and_west_is_refused(write):
    both = write("ra,dec,lon,lat\n1,2,3,4\n")
    assert read_points(both, metric="great-circle").tolist() == [[3, 4]]
    with pytest.raises(ValueError, match="west or south"):
        read_points(write("lon_west,lat\n1,2\n"), columns=[0, 1], metric="great-circle")


def test_an_empty_geometry_is_a_missing_row(write):
    assert len(read_points(write("at,n\nPOINT (1 2),p\n,q\n"), skip_missing=True)) == 1
