"""What a table holds beyond the coordinates is said, by its values and structure alone."""

import json
import sys

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from judges import shared
from own_warnings import no_warnings, only_ours

import gpumatch
from gpumatch import bottleneck_distance, diagram_distance, read_diagram, read_points
from gpumatch._cli.main import main

pytestmark = no_warnings
GLOBE = {"metric": "great-circle"}


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command on files of the given texts. Gives its summary, and its standard error."""
    monkeypatch.chdir(tmp_path)

    def run(name, first, second, flags=""):
        (tmp_path / "a.csv").write_text(first)
        (tmp_path / "b.csv").write_text(second)
        with only_ours():
            main([name, "a.csv", "b.csv", "--json", *flags.split()])
        said = capsys.readouterr()
        return json.loads(said.out or "null"), said.err

    return run


def forms(frame, folder):
    """Ways to read one table, each of which gives its points' distance from themselves."""
    frame.to_csv(folder / "a.csv", index=False)
    frame.to_parquet(folder / "a.parquet")
    yield lambda: read_points(folder / "a.csv")
    yield lambda: read_points(folder / "a.parquet")
    named = frame.assign(name=[f"p{k}" for k in range(len(frame))])
    yield lambda: bottleneck_distance(named, [[0, 0]])
    yield lambda: bottleneck_distance(pl.from_pandas(named), [[0, 0]])


def movie(frames, particles, seed=0):
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 99, (particles, 2)) + rng.normal(size=(frames, particles, 2)).cumsum(0)
    step, who = np.indices((frames, particles)).reshape(2, -1)
    return pd.DataFrame({"q": step, "who": who, "x": places[..., 0].flat, "y": places[..., 1].flat})


MOVIES = {
    "tiny": lambda: movie(2, 2),
    "by frame": lambda: movie(5, 40).drop(columns="who"),
    "timed": lambda: movie(4, 30).eval("q = 7.25 + q / 30").drop(columns="who"),
    "images": lambda: movie(3, 9000).assign(q=lambda x: "plate/well_" + x.q.astype(str), who=0),
}


@pytest.mark.parametrize("kind", MOVIES)
def test_rows_in_blocks_draw_a_warning(kind, tmp_path):
    for read in forms(MOVIES[kind](), tmp_path):
        with pytest.warns(UserWarning, match=r"column q parts the rows .*labels="):
            read()


def test_labels_answer_the_warning(command):
    frame = movie(3, 30).assign(name="n")
    for labels in ("q", (frame.q, frame.q)):
        gpumatch.bottleneck_matching(frame, frame, labels=labels).verify(frame, frame)
    with pytest.warns(UserWarning, match="column q parts"):
        bottleneck_distance(frame.set_index("q")[["x", "y"]], [[0, 0]])
    text = frame.assign(colour=frame.who % 2).to_csv(index=False)
    assert "column who" not in command("match", text, text, "--labels q")[1]
    for flags in ("--labels colour", "--ids who", "--columns x,y"):
        assert "column q parts" in command("match", text, text, flags)[1]


@pytest.mark.parametrize("size", [5, 40, 600, 6000])
def test_a_plain_table_draws_no_warning(size, tmp_path):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        x, y = rng.uniform(0, 99, (2, size))
        columns = {"id": rng.permutation(size), "x": x, "y": y, "frame": 7, "file": "one.tif"}
        columns |= {"area": rng.poisson(40, size), "width": rng.integers(10, 30, size)}
        columns |= {"score": rng.normal(size=size).round(1), "red": rng.integers(0, 256, size)}
        if size > 40:
            columns |= {"ok": x % 1 > 0.5, "flag": (y % 1 > 0.6) * 1, "near": rng.poisson(2, size)}
            columns |= {"region": np.where(x > 50, "east", "west"), "grid_row": y // 2}
        for frame in (pd.DataFrame(columns), pd.DataFrame(columns).sort_values("area")):
            for read in forms(frame, tmp_path):
                read()


def test_public_files_draw_no_warning():
    folders = [shared(name) for name in ("data/points", "data/formats", "data/clouds", "files")]
    with only_ours(record=True) as said:
        read = 0
        for path in (path for folder in folders for path in folder.iterdir()):
            try:
                read += len(read_points(path)) > 0
            except ValueError:  # a diagram, or a list of cases
                continue
    assert read > 35
    assert [str(x.message) for x in said] == []


def test_coordinates_that_are_all_one_value(tmp_path):
    frame = pd.DataFrame({"left": [1.5, 7, 3], "top": [2.5, 4, 9], "x": -1, "y": -1})
    for read in forms(frame, tmp_path):
        with pytest.raises(ValueError, match="every point is at -1, -1"):
            read()


def test_unlike_names_and_units_are_refused(command):
    plain, rows = "x,y\n1.5,2\n", "centroid-0,centroid-1\n2,1.5\n"
    assert "x with centroid-0, y with centroid-1" in command("match", plain, rows)[1]
    assert "x, y against y, x" in command("match", plain, "y,x\n2,1.5\n", "--columns 0,1")[1]
    for second, flags in [
        (rows, "--columns x,y --columns-b 1,0"),
        ("Y,X\n2,1.5\n", ""),
        ("1.5,2\n", ""),
    ]:
        summary, errors = command("match", plain, second, flags)
        assert (summary["distance"], errors) == (0, "")
    small, large = "x [nm],y [nm]\n1,2\n", "x [um],y [um]\n1,2\n"
    for flags in ("--columns x,y", "--columns x,y --columns-b x,y"):
        assert "is in nm but b.csv is in um" in command("match", small, large, flags)[1]
    frames = (pd.DataFrame([[1.5, 2]], columns=names) for names in (["x", "y"], ["row", "col"]))
    with pytest.raises(ValueError, match="x with row, y with col"):
        bottleneck_distance(*frames)


@pytest.mark.parametrize("header", ["Birth,Persistence", "dimension,birth", "lifetime,death"])
def test_a_bar_has_no_role_that_its_name_denies(write, header):
    path = write(f"{header}\n1,2.5\n")
    with pytest.raises(ValueError, match="one named death"):
        read_diagram(path)
    with pytest.raises(ValueError, match="one named death"):
        diagram_distance(pd.read_csv(path), [])
    assert read_diagram(path, columns=[0, 1]).tolist() == [[1, 2.5]]


@pytest.mark.parametrize(
    "text",
    ["death_radius,birth_radius\n2.5,1\n", "birth,end\n1,2.5\n", "dim,start,end\n1,1,2.5\n"],
)
def test_bars_under_other_names(write, text):
    assert read_diagram(write(text)).tolist() == [[1, 2.5]]
    assert diagram_distance(pd.read_csv(write(text)), [[1, 2.5]]) == 0


def test_dimensions_and_samples_of_bars(write, command):
    path = write("birth,death,hom\n0,9.5,0\n0,2,0\n1,4,1\n2,3,1\n")
    for read in (
        lambda **given: read_diagram(path, **given),
        lambda **given: diagram_distance(pd.read_csv(path), [], **given),
    ):
        with pytest.raises(ValueError, match=r"cannot be applied.*column hom"):
            read(dimension=1)
        with pytest.warns(UserWarning, match=r"column hom parts .*bars are pooled"):
            read()
    assert read_diagram(path, dimension=1, columns="hom,birth,death").tolist() == [[1, 4], [2, 3]]
    with pytest.raises(ValueError, match="leave it out"):
        diagram_distance([[1, 4]], [[1, 5]], dimension=1)
    assert "leave it out" in command("diagram", "1 4\n", "1 5\n", "--dimension 1")[1]
    assert command("diagram", "1 4\n", "0 0 9.5\n1 1 5.5\n", "--dimension 1")[1] == ""


@pytest.mark.parametrize(
    "header",
    [
        "datatype:\n-\n  name: ra\n  unit: rad\n- {unit: rad,\n   name: dec}",
        "meta: !!omap\n- {name: ra, unit: m}\ndatatype:\n- unit: rad\n  name: 'ra'\n"
        '- {description: "a, unit: deg", name: dec, unit: "rad"}',
    ],
)
def test_an_ecsv_header_is_any_yaml(write, header):
    text = "# %ECSV 1.0\n# ---\n# " + header.replace("\n", "\n# ") + "\nra dec\n1.0 0.5\n"
    assert read_points(write(text), **GLOBE)[0] == pytest.approx(np.degrees([1, 0.5]))
    with pytest.raises(ValueError, match="header cannot be read"):
        read_points(write(text.replace("datatype:", "datatype: [")), **GLOBE)


def test_a_masked_value_is_no_point(tmp_path):
    astropy = pytest.importorskip("astropy.table")
    table = astropy.Table(
        {"x": astropy.MaskedColumn([1.5, 0, 3], mask=[0, 1, 0]), "y": [4.5, 5, 6]}
    )
    table.write(tmp_path / "a.ecsv", serialize_method="data_mask")
    table.write(tmp_path / "a.parquet")
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="skip_missing"):
            read_points(path)
        assert read_points(path, skip_missing=True).tolist() == [[1.5, 4.5], [3, 6]]
    for given in (table, pd.read_parquet(tmp_path / "a.parquet")):
        with pytest.raises(ValueError, match=r"masked.* row 1"):
            bottleneck_distance(given, [[0, 0]])


def test_reference_systems_are_compared_whole(tmp_path, monkeypatch, capsys):
    gpd = pytest.importorskip("geopandas")
    systems = [f"+proj=utm +zone={zone} +datum=WGS84" for zone in (32, 33)] + [4807, 4326]
    frames = [gpd.GeoDataFrame(geometry=gpd.points_from_xy([50], [10]), crs=x) for x in systems]
    paths = [str(tmp_path / f"{k}.parquet") for k in range(4)]
    for frame, path in zip(frames, paths, strict=True):
        frame.to_parquet(path)
    with pytest.raises(ValueError, match=r"zone=32.* and .*zone=33"):
        bottleneck_distance(*frames[:2])
    assert bottleneck_distance(frames[0], frames[0].set_crs(32632, allow_override=True)) == 0
    assert [main(["match", paths[0], second]) for second in paths[:2]] == [0, 2]
    assert "different reference systems" in capsys.readouterr().err
    assert read_points(paths[3], **GLOBE).tolist() == [[50, 10]]
    with pytest.raises(ValueError, match="Greenwich"):
        read_points(paths[2], **GLOBE)
    monkeypatch.setitem(sys.modules, "pyproj", None)
    with pytest.raises(ImportError, match=r"pyproj.*gpumatch\[formats\]"):
        read_points(paths[0])


def test_geometry_as_it_is_declared(tmp_path, command):
    gpd = pytest.importorskip("geopandas")
    places = gpd.points_from_xy([1.5, 3], [2.5, 4], crs=3857)
    frame = gpd.GeoDataFrame({"lot": places.buffer(1), "at": places, "n": [5.5, 6]}, geometry="at")
    frame.to_parquet(tmp_path / "a.parquet")
    arrow = pa.table(frame[["at", "n"]].to_arrow(geometry_encoding="geoarrow", interleaved=True))
    pq.write_table(arrow, tmp_path / "b.parquet")
    for given in (frame, arrow, *(read_points(tmp_path / f"{x}.parquet") for x in "ab")):
        assert gpumatch.wasserstein_distance(given, [[1.5, 2.5], [3, 4]]) == 0
    texts = (f"geom,n\nSRID={code};POINT(1 2),5.5\n" for code in (32632, 32633))
    assert "different reference systems" in command("match", *texts)[1]


def test_extended_xyz_is_read_whole(write):
    text = "1\nProperties=species:S:1:{}:R:1:pos:R:3\nH 0.4 1.5 2.5 3.5\n"
    for name in ("q-eq", "q.1", "q[0]"):
        assert read_points(write(text.format(name), "a.xyz")).tolist() == [[1.5, 2.5, 3.5]]
    with pytest.raises(ValueError, match="NAME:TYPE:COUNT"):
        read_points(write(text.format("q:eq"), "a.xyz"))


def test_a_series_follows_its_frames_index():
    a = pd.DataFrame({"x": [0.0, 1, 9]}, index=list("pqr"))
    b = pd.DataFrame({"x": [0.0, 10]})[::-1]
    capacity, mass = pd.Series([2, 1]), pd.Series({"r": 8, "p": 1, "q": 1})
    assert bottleneck_distance(a, b, capacity=capacity) == 1
    moved = gpumatch.least_sum_transport(a, b, mass_a=mass, mass_b=pd.Series([2, 8]), power=1)
    assert moved.total == pytest.approx(0.9)
    moved.verify(a, b, mass)
    assert gpumatch.least_sum_matching(a, b, penalty=(mass, 0)).penalty_a.tolist() == [1, 1, 8]
    labels = pd.Series({"r": "u", "p": "v", "q": "v"}), pd.Series(["u", "v"])
    assert bottleneck_distance(a, b, labels=labels) == 9
    with pytest.raises(ValueError, match="no entry for 'r'"):
        gpumatch.bottleneck_transport(a, b, mass_a=mass.rename({"r": "s"}))


def test_embeddings_in_one_column(tmp_path):
    points = np.random.default_rng(0).normal(size=(4, 20)).round(3)
    frame = pd.DataFrame({"text": list("pqrs"), "score": [0.5, 2, 1, 7], "vector": list(points)})
    frame.to_parquet(tmp_path / "a.parquet")
    frame.to_csv(tmp_path / "numpy.csv")
    frame.assign(vector=points.tolist()).to_csv(tmp_path / "lists.csv", index=False)
    frame.assign(vector=points.tolist())[["vector"]].to_csv(tmp_path / "alone.csv", index=False)
    for path in tmp_path.iterdir():
        assert np.array_equal(read_points(path), points)
        assert np.array_equal(read_points(path, columns="vector"), points)
    polars = pl.DataFrame({"id": range(4), "vector": points})
    for given in (frame, frame.vector, pa.table(frame), pl.from_pandas(frame), polars):
        assert gpumatch.wasserstein_distance(given, points) == 0
    with pytest.warns(UserWarning, match="column vector holds lists"):
        bottleneck_distance(frame.assign(x=[1, 2, 3, 4], y=5.5), [[0, 0]])
    for cause, bad in [
        ("vector, other hold lists", frame.assign(other=frame.vector)),
        ("row 1 it has 2 numbers", frame.assign(vector=[[1, 2, 3], [1, 2], [], []])),
        ("cut short", frame.assign(vector="[0.5 1.5 ... 2.5]")),
    ]:
        with pytest.raises(ValueError, match=cause):
            bottleneck_distance(bad, points)


@pytest.mark.parametrize("row", ["#ff0000,red,7,8", "% cover,b,7,8", "# k,b,7,8", "#,b,7,8"])
def test_a_comment_that_fits_the_table_is_refused(write, row):
    text = "name,tint,x,y\np,a,1.5,2\n{}\nq,c,3,4\n"
    with pytest.raises(ValueError, match="line 3: it may be a comment or a row"):
        read_points(write(text.format(row)))
    assert len(read_points(write(text.format("# one, two, and three, four")))) == 2


@pytest.mark.parametrize(
    ("name", "text"),
    [
        *(("a.csv", x.join(["id", "x", "y", "z"]) + "\n") for x in ",;\t "),
        ("a.csv", "u,v,w"),
        ("a.txt", "# x y z\n"),
        ("a.xyz", "0\nnothing\n"),
        ("a.off", "OFF\n0 0 0\n"),
        (
            "a.pcd",
            "FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nWIDTH 0\nHEIGHT 1\nPOINTS 0\nDATA ascii\n",
        ),
        (
            "a.ply",
            "ply\nformat ascii 1.0\nelement vertex 0\n"
            + "".join(f"property float {axis}\n" for axis in "xyz")
            + "end_header\n",
        ),
    ],
)
def test_a_header_alone_is_an_empty_set(write, name, text):
    assert read_points(write(text, name)).shape == (0, 3)


def test_other_empty_tables(tmp_path, command):
    book, frame = openpyxl.Workbook(), pd.DataFrame({"x": [1.5], "y": [2.5]})[:0]
    book.active.append(["x", "y"])
    book.save(tmp_path / "a.xlsx")
    frame.to_parquet(tmp_path / "a.parquet")
    assert [read_points(tmp_path / x).shape for x in ("a.xlsx", "a.parquet")] == [(0, 2)] * 2
    assert gpumatch.least_sum_matching(frame, [[0, 0]], penalty=2).total == 2
    flags = "--penalty 2.5 --labels tint"
    summary, errors = command("match", "tint,u,v\np,1.5,2\n", "tint,note,u,v\n", flags)
    assert summary["total"] == 2.5 and not errors
