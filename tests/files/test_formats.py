import gzip
import io
import json
import sys

import numpy as np
import pytest
from judges import shared
from own_warnings import no_warnings
from samples import CLOUD, PERIODIC, SAMPLES, lines, parquet, pcd, xlsx

from gpumatch import read_diagram, read_points
from gpumatch._files.formats import detect as formats

pytestmark = no_warnings

TABLE = "".join(f"{{0}}{x},{y},{z}{{1}}\n" for x, y, z in CLOUD)


@pytest.mark.parametrize("name", SAMPLES)
def test_every_format_plain_and_gzipped(write, name):
    path = write(SAMPLES[name], name)
    for own in (path, write(gzip.compress(path.read_bytes()), name + ".gz")):
        assert read_points(own, columns="x,y,z" if name in PERIODIC else None).tolist() == CLOUD


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.xyz", SAMPLES["types.xyz"] * 2, "line 6: a second frame"),
        ("a.xyz", "4\n\n" + lines("O {}"), "claims 4 atoms"),
        ("a.pcd", pcd("binary").replace(b"POINTS 3", b"POINTS 9000000000"), "claims"),
        ("a.pcd", pcd("binary_compressed")[:-1] + b"\xff", "damaged"),
        ("a.las", SAMPLES["a.las"][:-5], "claims"),
        ("a.laz", SAMPLES["a.laz"][:107] + b"\xff\xff\xff\x03" + SAMPLES["a.laz"][111:], "expands"),
        ("a.stl", SAMPLES["binary.stl"][:-50], "truncated"),
        ("a.stl", SAMPLES["ascii.stl"][:-20], "truncated"),
        ("a.bin", np.array(CLOUD * 4, "f4").tobytes(), "not KITTI"),
        ("a.parquet", SAMPLES["a.parquet"][:-9], "truncated"),
        ("a.parquet", parquet(x=[1.5], y=[2.5], z=["3.5"]), "column z"),
        ("a.h5", b"\x89HDF\r\n", "HDF5"),
        ("a.e57", b"ASTM-E57\0", "E57"),
        ("a.vtk", "# vtk DataFile Version 3.0\n1 2 3\n", "VTK"),
        ("a.pdb", "ATOM 1 N ALA 1 1.5 2.5 3.5\n", "PDB"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_refusals_name_the_cause(write, name, content, message):
    with pytest.raises(ValueError, match=message):
        read_points(write(content, name))


@pytest.mark.parametrize(
    ("name", "library"), [("a.laz", "laspy"), ("a.parquet", "pyarrow"), ("a.xlsx", "openpyxl")]
)
def test_a_missing_library_is_named_with_its_extra(write, monkeypatch, name, library):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ImportError, match=rf"{library}.*gpumatch\[formats\]"):
        read_points(write(SAMPLES[name], name))


@pytest.mark.parametrize(
    "names",
    [
        "x_location,y_location,z_location",
        "centroid-0,centroid-1,centroid-2",
        "axis-0,axis-1,axis-2",
        "Centroid X µm,Centroid Y µm,Centroid Z µm",
        "XM,YM,ZM",
        "xcentroid,ycentroid,zcentroid",
        "center_x,center_y,center_z",
        "x [nm],y [nm],z [nm]",
    ],
)
def test_coordinates_are_found_among_measurements(write, names):
    text = f"area,{names},bbox-0,bbox-1\n" + TABLE.format("7.5,", ",1,2")
    assert read_points(write(text)).tolist() == CLOUD


@pytest.mark.parametrize(
    "names", ["Dec,RA", "DEJ2000,RAJ2000", "DE_ICRS,RA_ICRS", "decimalLatitude,decimalLongitude"]
)
def test_the_sky_and_the_globe(write, names):
    assert read_points(write(f"{names},mag\n10.5,200.5,3.5\n")).tolist() == [[200.5, 10.5]]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", "weight,height\n1.5,2.5\n", "weight may or may not .*columns="),
        ("a.csv", "x_local_px,y_local_px,x_global_px,y_global_px\n1.5,2.5,3.5,4.5\n", "columns="),
        ("a.csv", "x,y,depth\n" + TABLE.format("", ""), "depth may or may not"),
        ("a.csv", "0,1,2\n5,3,8\n9,9,4\n", "pandas"),
        ("a.csv", "0\n1.5\n7.25\n", "pandas"),
        ("a.csv", "t\n1700000000000000001\n", "digits"),
        ("a.parquet", parquet(t=[2**53 + 1]), "digits"),
        ("a.xyz", lines("1 {}"), "atom's type"),
        ("a.xyz", "2\n\n" + lines("O {}"), "past the count"),
        ("a.xlsx", xlsx(CLOUD, CLOUD), "all have numbers"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_what_could_be_read_in_two_ways_is_refused(write, name, content, message):
    with pytest.raises(ValueError, match=message):
        read_points(write(content, name))


@pytest.mark.parametrize(
    ("header", "before", "after"),
    [("0,1,2", "", ""), (",0,1,2", "7,", ""), ("id,0,1,2", "7,", ""), ("0,1,2,name", "", ",p")],
)
def test_the_header_of_pandas_is_not_a_point(write, header, before, after):
    assert read_points(write(f"{header}\n" + TABLE.format(before, after))).tolist() == CLOUD


def test_missing_rows_are_refused_or_dropped_on_request(write):
    holed, file = [CLOUD[0], [np.nan] * 3, CLOUD[1], [1, np.nan, 2], CLOUD[2]], io.BytesIO()
    np.save(file, holed)
    text = "x,y,z\n" + "".join(",".join(map(str, row)) + "\n" for row in holed)
    for name, content in [
        ("a.npy", file.getvalue()),
        ("a.pcd", pcd("ascii", holed)),
        ("a.pcd", pcd("binary", holed)),
        ("a.csv", text),
        ("a.csv", text.replace("nan", "")),
        ("a.csv", text.replace("nan", "NA")),
    ]:
        with pytest.raises(ValueError, match="skip_missing=True"):
            read_points(write(content, name))
        assert read_points(write(content, name), skip_missing=True).tolist() == CLOUD
    path = write("nan nan nan\n" * 300 + lines("{}"))
    assert read_points(path, skip_missing=True).tolist() == CLOUD


def test_diagrams_as_other_tools_write_them(write):
    file = io.BytesIO()
    np.save(file, [[[0, 2, 0], [1, 3, 1], [0, np.inf, 0]]])
    ripser = "value range: [1,3]\npersistence intervals in dim 0:\n [0,2)\n [0, )\n"
    ripser += "persistence intervals in dim 1:\n [1,3):  {[0,1] (1)}\n"
    for content in (file.getvalue(), ripser, "11  0 0 2 \n11  1 1 3 \n11  0 0 inf \n"):
        assert read_diagram(write(content), dimension=0).tolist() == [[0, 2], [0, np.inf]]
        assert read_diagram(write(content), dimension=1).tolist() == [[1, 3]]
        with pytest.raises(ValueError, match="dimension="):
            read_diagram(write(content))
    assert read_diagram(write(parquet(death=[2.0], birth=[1.0]))).tolist() == [[1, 2]]
    with pytest.raises(ValueError, match="Perseus"):
        read_diagram(write("1 3\n1 -1\n"))
    assert len(read_diagram(write("-2 -1\n3 1\n"))) == 2


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: "\ufeff" + text.replace("\n", "\r\n"),
        lambda text: "A title\nname,x,y\n" + "".join(f"p,{row}\n" for row in text.split()),
        lambda text: text.replace(",", "  ") + "\n\n",
        *(
            lambda text, end=end: text + end
            for end in ("1,nan", "\n1,inf", "1,2,3", "# a\n1,2", "1,")
        ),
        lambda text: text + f"{2**53 + 1},1\n",
        lambda text: "name,x,y\n" + "".join(f"p,{row}\n" for row in text.split()) + "Total,1,2\n",
        lambda text: "name,x,y\n" + "".join(f"p,{row}\n" for row in text.split()) + "#p,1,2\n",
    ],
)
def test_long_text_gets_the_same_checks_when_it_is_read_quickly(write, monkeypatch, change):
    rows = np.random.default_rng(0).random((9000, 2)).tolist()
    path = write(change("".join(f"{x},{y}\n" for x, y in rows)))

    def outcome():
        try:
            return read_points(path).tolist()
        except (ValueError, UserWarning) as error:
            return str(error)

    quick = outcome()
    monkeypatch.setattr(formats, "read_clean", lambda source: None)
    assert quick == outcome()
    assert isinstance(quick, str) or quick[:9000] == rows


def test_reported_files():
    for case in json.loads(shared("files/expected.json").read_text()):
        read = read_points if case["kind"] == "points" else read_diagram
        path, options = shared(f"files/{case['file']}"), case.get("options", {})
        if "expected" in case:
            columns = "x,y,z" if path.suffix == ".xyz" else None  # Those are molecules.
            assert read(path, columns=columns, **options).tolist() == case["expected"]
        else:
            with pytest.raises(ValueError, match=case["message_with"]):
                read(path, **options)


def test_public_clouds():
    def read(name):
        return read_points(shared(f"data/clouds/{name}"))

    assert np.allclose(read("pcd_ascii.pcd"), read("pcd_compressed.pcd"), atol=1e-7)
    assert np.array_equal(read("simple.las"), read("simple.laz"))
    assert [len(read(name)) for name in ("pcd_ascii.pcd", "simple.las", "moon_ascii.stl")] == [
        213,
        1065,
        60,
    ]


def test_numpy_files_of_columns_bars_and_colours(tmp_path):
    np.savez(path := tmp_path / "columns.npz", y=[2.5], x=[1.5])
    assert read_points(path).tolist() == [[1.5, 2.5]]
    for bars in (np.empty((0, 2)), np.array([[1.0, 4], [2, 9]])):
        np.save(path := tmp_path / "bars.npy", bars)
        assert np.array_equal(read_diagram(path), bars)
    with pytest.raises(ValueError, match="leave it out"):
        read_diagram(path, dimension=1)
    np.save(path, [[0.5, 1.5, 2.5, 255, 0, 9], [1.5, 0.5, 3.5, 7, 80, 9]])
    with pytest.raises(ValueError, match="look like colours"):
        read_points(path)


def test_an_atom_that_is_named_by_its_number(write):
    assert read_points(write("1\n\n6 1 2 3\n", "a.xyz")).tolist() == [[1, 2, 3]]


def test_a_ply_vertex_that_begins_with_a_list(write):
    ply = "ply\nformat ascii 1.0\nelement vertex 1\nproperty list uchar int seen\n"
    ply += "property float x\nproperty float y\nend_header\n2 7 8 1.5 2.5\n"
    assert read_points(write(ply, "a.ply")).tolist() == [[1.5, 2.5]]
