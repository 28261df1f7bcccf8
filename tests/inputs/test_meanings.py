"""An input gets the number that was meant with no warning, or an error that names the cause."""

import json
from pathlib import Path

import laspy
import numpy as np
import pandas as pd
import polars as pl
import pyproj
import pytest
from own_warnings import no_warnings
from scipy import io, sparse

import gpumatch
from gpumatch import bottleneck_distance as distance
from gpumatch._cli.main import main

pytestmark = no_warnings
A = np.random.default_rng(0).uniform(0, 50, (8, 2)).round(2)
B = (A + np.array([0.3, 0.4]))[::-1]
IDS = np.arange(1, 9) * 10
ROUTES = pd.DataFrame([[1, 9], [9, 1.0]], ["Ulm", "Bonn"], ["Kiel", "Jena"])


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Writes files NAME.csv, and gives a command's summary, or raises its error."""
    monkeypatch.chdir(tmp_path)

    def run(line, **files):
        for name, content in files.items():
            text = content.to_csv(index=False) if hasattr(content, "to_csv") else content
            Path(f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        status, said = main([*line.split(), "--json"]), capsys.readouterr()
        if status:
            raise ValueError(said.err)
        assert "warning" not in said.err
        return json.loads(said.out)

    return run


def frames(names, **more):
    return [pd.DataFrame(x, columns=names.split()).assign(**more) for x in (A, B)]


def written(column):
    return pd.read_csv("o.csv")[column].tolist()


@pytest.mark.parametrize(
    ("names", "more", "outcome"),
    [
        ("x y", {"id": IDS}, 0.5),
        ("pc1 pc2", {"cell_id": IDS, "kind": list("pqqpqppq")}, 0.5),
        ("sepal_length petal_width", {}, 0.5),
        ("bid ask", {}, 0.5),
        ("hue color_intensity", {}, 0.5),
        ("CO ozone", {"NO": IDS[::-1]}, "NO may or may not"),
        ("time intensity", {}, 0.5),
        ("x y", {"z_score": IDS / 7, "name": list("abcdefgh")}, 0.5),
        ("x y", {"elevation": IDS / 7}, "elevation may or may not"),
        ("x_m y_m", {"z_cm": IDS / 7}, "z_cm may or may not"),
        ("pc1 pc2", {"patient": IDS}, "patient may or may not"),
        ("nose_x nose_y", {"score": IDS / 7}, "score may or may not"),
        ("height weight", {}, "weight may or may not"),
        ("length width", {"patient": IDS}, "patient may be an id"),
        ("length width", {"species": [0, 1, 1, 0] * 2}, "species may be an id or a label"),
        ("x y", {"z [nm]": 1.5, "x": 0, "y": 0, "area": IDS, "n": "p"}, "every point"),
        ("x[um] y[um]", {"z[nm]": IDS / 7}, "is in um but .* nm"),
        ("x y", {"name": [*"abcdef", "Mean", "SD"]}, "totals"),
        ("x y", {"name": [*"abcdefg", "Max"]}, 0.5),
        ("x y", {"grade": ["average", "good", "poor", "average"] * 2}, 0.5),
    ],
)
def test_a_frame_and_its_file_are_read_alike(command, names, more, outcome):
    a, b = frames(names, **more)
    for read in (
        lambda: distance(a, b),
        lambda: distance(pl.from_pandas(a), pl.from_pandas(b)),
        lambda: command("match a.csv b.csv", a=a, b=b)["distance"],
    ):
        if isinstance(outcome, str):
            with pytest.raises(ValueError, match=outcome):
                read()
        else:
            assert read() == pytest.approx(outcome)


def test_a_frame_of_numbers_is_not_cut_down_to_x_and_y(command):
    a, b = frames("x y", area=IDS / 7)
    assert command("match a.csv b.csv", a=a, b=b)["distance"] == pytest.approx(0.5)
    with pytest.raises(ValueError, match=r"area may or may not .* array"):
        distance(a, b)


def test_axes_are_joined_by_name():
    a, b = frames("x y")
    for names in ("centroid_y centroid_x", "northing easting", "Y X"):
        other = pd.DataFrame(B[:, ::-1], columns=names.split())
        assert distance(a, other) == pytest.approx(0.5)
    with pytest.raises(ValueError, match="x with CD4"):
        distance(a, b.set_axis(["CD4", "CD3"], axis=1))


def test_amounts_are_joined_to_a_matrix_by_name(command):
    supply, demand = pd.Series({"Bonn": 10, "Ulm": 90}), pd.Series({"Jena": 10, "Kiel": 90})
    for cost in (ROUTES, ROUTES.reset_index(names="city"), pl.from_pandas(ROUTES.reset_index())):
        moved = gpumatch.matrix_transport(cost, mass_a=supply, mass_b=demand)
        assert moved.total == pytest.approx(1)
        moved.verify(cost, supply, demand)
    room = pd.Series({"Jena": 2, "Kiel": 0})
    assert gpumatch.bottleneck_assignment(ROUTES, capacity=room).col_index.tolist() == [1, 1]
    fines = pd.Series({"Bonn": 0, "Ulm": 5})
    assert gpumatch.least_sum_assignment(ROUTES, penalty=(fines, 0)).row_index.tolist() == [0]
    with pytest.raises(ValueError, match="no entry for 'Kiel'"):
        gpumatch.bottleneck_assignment(ROUTES, capacity=room.rename({"Kiel": "Gera"}))
    line = "assign c.csv --least-sum --mass-a s.csv --mass-b d.csv"
    files = {"c": ROUTES.to_csv(), "s": supply.to_csv(), "d": "id,city,t\n1,Jena,10\n2,Kiel,90\n"}
    assert command(line, **files)["total"] == pytest.approx(1)
    assert command(line, s="90\n10\n")["total"] == pytest.approx(1)
    with pytest.raises(ValueError, match="no entry for 'Ulm'"):
        command(line, s="city,t\nBonn,10\nGera,90\n")
    numbered = {"c": ",7,3\n11,1,9\n12,9,1\n", "s": "town,t\n12,10\n11,90\n", "d": "3,10\n7,90\n"}
    assert command(line, **numbered)["total"] == pytest.approx(1)


def test_amounts_are_joined_to_points_by_name(command):
    towns = pd.DataFrame({"name": ["Depot 1", "Depot 2"], "x": [0, 10], "y": 0})
    tons = pd.Series({"Depot 2": 10, "Depot 1": 90})
    assert gpumatch.wasserstein_distance(towns, [[0, 0]], mass_a=tons) == pytest.approx(1)
    line = "transport a.csv b.csv --least-sum --power 1 --mass-a m.csv"
    for masses in ("name,t\nDepot 2,10\nDepot 1,90", "Depot 2,10\nDepot 1,90", "weight\n90\n10"):
        assert command(line, a=towns, b="x,y\n0,0", m=masses)["total"] == pytest.approx(1)
    Path("y").write_text("1\n2\n")
    with pytest.raises(ValueError, match="both a column and a file"):
        command("transport a.csv b.csv --mass-a y")


def test_masses_are_not_passed_over(command):
    a, b = frames("x y", weight=IDS, name=list("abcdefgh"))
    for call in (
        lambda: gpumatch.wasserstein_distance(a, b, mass_a="weight"),
        lambda: gpumatch.pairwise_distances([a, b], kind="transport"),
        lambda: command("transport a.csv b.csv", a=a, b=b),
    ):
        with pytest.raises(ValueError, match="column weight, but no masses"):
            call()
    assert command("transport a.csv b.csv --columns x,y")["distance"] == pytest.approx(0.5)
    a, b = a.rename(columns={"weight": "m [kg]"}), b.rename(columns={"weight": "m [g]"})
    with pytest.raises(ValueError, match="in kg but mass_b is in g"):
        gpumatch.least_sum_transport(a, b, mass_a="m [kg]", mass_b="m [g]", normalize=False)


def test_longitudes_and_latitudes_are_on_the_globe(command):
    """At 60 N, 1.5 degrees to the east is nearer than 1 degree to the north."""
    a = pd.DataFrame({"lat": [60], "lon": [10], "people": [5]})
    b = pd.DataFrame({"longitude": [11.5, 10], "latitude": [60, 61]})
    found = gpumatch.bottleneck_matching(a, b)
    assert (found.metric, found.b_index.tolist()) == ("great-circle", [0])
    found.verify(a, b)
    arc = pytest.approx(0.75, abs=1e-4)
    assert command("match a.csv b.csv --out r.npz", a=a, b=b)["distance"] == arc
    assert command("verify a.csv b.csv r.npz")["verified"]
    assert gpumatch.wasserstein_distance([a, a], b[:1]).tolist() == [arc, arc]
    assert gpumatch.pairwise_distances([a, b[:1]])[0, 1] == arc
    assert command("match a.csv b.csv --metric euclidean")["distance"] == 1
    with pytest.raises(ValueError, match="metric="):
        distance(a, b.set_axis(["x", "y"], axis=1))
    with pytest.raises(ValueError, match="west"):
        command("match a.csv b.csv", a="Longitude (°W),Latitude\n70.5,40".encode("cp1252"))
    Path("a.tsp").write_text("EDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 60.15 -11.30\nEOF")
    assert gpumatch.read_points("a.tsp")[0] == pytest.approx([-11.5, 60.25])


def test_a_bare_number_hides_nothing():
    for call, cause in [
        (lambda: distance([0], []), "b is empty"),
        (lambda: distance([0, 5], [0, 9], labels=(["r", "b"], ["r", "g"])), "label 'b'"),
        (lambda: gpumatch.pairwise_distances([[0], [0, 9]]), "differ in size"),
        (lambda: gpumatch.pairwise_distances([[0], []], kind="points"), "empty"),
        (lambda: gpumatch.wasserstein_distance([0], [9], outliers=1), "not one point"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
    assert gpumatch.pairwise_distances([[0], [2, 9]], kind="points")[0, 1] == 2
    assert distance([], []) == 0


def test_rows_that_are_no_points_keep_their_numbers(command):
    for name, zone, xs in (("a", 32632, [0, 500, 9]), ("b", 32632, [9, 0]), ("c", 32633, [0])):
        header = laspy.LasHeader(point_format=6)
        header.add_crs(pyproj.CRS.from_epsg(zone))
        scan = laspy.LasData(header)
        scan.x, scan.y, scan.z = np.outer([1, 0, 0], xs)
        scan.withheld = np.equal(xs, 500)
        scan.write(f"{name}.las")
    with pytest.raises(ValueError, match=r"zone 32N and .* zone 33N"):
        command("match a.las c.las")
    head = "FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nWIDTH 1\nHEIGHT 3\nDATA ascii\n"
    Path("a.pcd").write_text(head + "0 0 0\nnan nan nan\n9 0 0\n")
    Path("a.txt").write_text("x,y,z\n0,0,0\n,,\n9,0,0\n")
    for name in ("a.las", "a.pcd", "a.txt"):
        assert command(f"match {name} b.las --out o.csv")["distance"] == 0
        assert written("a_index") == [0, 2]
        command(f"match {name} b.las --out r.npz")
        assert command(f"verify {name} b.las r.npz")["verified"]
        gpumatch.bottleneck_matching(*map(gpumatch.read_points, (name, "b.las"))).save("r.npz")
        assert command(f"verify {name} b.las r.npz")["verified"]
    bars = {"a": "dim,birth,death\n0,0,1\n1,5,5.5\n1,2,9", "b": "dim,birth,death\n0,0,1\n1,2,8"}
    assert command("diagram a.csv b.csv --dimension 1 --out o.csv", **bars)["longest_pair"] == [
        2,
        1,
    ]
    assert sorted(zip(written("a_index"), written("b_index"), strict=True)) == [(1, -1), (2, 1)]


def test_positions_beside_a_geometry_must_agree_with_it():
    gpd = pytest.importorskip("geopandas")
    places = gpd.GeoDataFrame(frames("x y")[0], geometry=gpd.points_from_xy(*A.T), crs=4326)
    assert gpumatch.bottleneck_matching(places, places).metric == "great-circle"
    with pytest.raises(ValueError, match="geometry in geometry disagree"):
        distance(places.to_crs(3857), places.to_crs(3857))


def test_bytes_that_are_not_utf_8_are_kept(command):
    a, b = "x,y,town\n0,0,西\n10,0,松\n", "x,y,town\n0,0,松\n10,0,西\n"
    line = "match a.csv b.csv --labels town --ids town --out o.csv"
    assert command(line, a=a.encode("shift_jis"), b=b.encode("shift_jis"))["distance"] == 10
    assert Path("o.csv").read_text("shift_jis").splitlines()[1].endswith("西,西")
    with pytest.raises(ValueError, match="encoding is not UTF-8"):
        command(line, b=b)


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("name,Design,Write code,Test\nAnn,10,1,30\nBob,20,9,5\nCy,10,8,12", 16),
        ("name,Write code,Design,Test\nAnn,1,10,30\nBob,9,20,5\nCy,8,10,12", 16),
        ("name,staff number,p,q\nAnn,3,10,30\nBob,1,20,5", 15),
        ("1,2,3,4\n2,4,6,8\n3,6,9,12\n4,8,12,17", "labels of the rows"),
        ("Cook,Clean,Long distance\n1,5,9\n4,2,9\n7,7,1", "row for each pair"),
        ("CA,ID,TX\n1,5,9\n4,2,9\n7,7,1", "ID may be costs or labels"),
        ("Yes,No\n1,5\n4,2", 3),
        ("5,2,3\n4,5,6\n7,8,8", 14),
        ("name,Start,Middle,End\nu,1,10,30\nv,20,9,25\nw,7,8,2", "row for each pair"),
        ("1,10,30,25\n2,20,15,35\n3,30,40,12", "labels of the rows"),
        ("plant,Kiel,Jena,Supply\nUlm,10,30,2\nBonn,20,15,3", "Supply may be"),
        ("plant,Kiel,Jena\nUlm,10,30\nBonn,20,15\nDemand,4,1", "last row, Demand"),
        ("1.5,2,4,7.5\n3,1.5,9,13.5\n2,8,1,11", "may be totals"),
        (";A;B\nu;950;1.200\nv;1.050;870", "thousands"),
        (";A;B\nu;0.950;1.200\nv;1.050;0.870", 1.82),
    ],
)
def test_tables_of_costs(command, text, outcome):
    if isinstance(outcome, str):
        with pytest.raises(ValueError, match=outcome):
            command("assign c.csv --least-sum", c=text)
    else:
        assert command("assign c.csv --least-sum", c=text)["total"] == pytest.approx(outcome)


def test_frames_of_costs_with_unusual_names_and_types():
    pairs = pd.DataFrame({"i": [0, 0, 1, 1], "j": [0, 1, 0, 1], "c": [1, 5, 4, 2]})
    assert gpumatch.least_sum_assignment(pairs.pivot(index="i", columns="j")).total == 3
    for odd in (ROUTES * 1j, ROUTES * pd.Timedelta("1s")):
        with pytest.raises(TypeError, match="real numbers"):
            gpumatch.least_sum_assignment(odd)


def test_small_whole_matrices_are_seldom_taken_for_anything_else(command):
    rng, refused = np.random.default_rng(1), 0
    for shape in [(10, 3), (3, 4), (4, 3), (5, 5), (6, 4)] * 30:
        np.savetxt("c.csv", cost := rng.integers(1, 30, shape), "%d", ",")
        try:
            total = command("assign c.csv --least-sum")["total"]
            assert total == gpumatch.least_sum_assignment(cost).total
        except ValueError:
            refused += 1
    assert refused <= 1


def test_the_rest_of_what_is_ordinary(command, capsys):
    io.mmwrite("c.mtx", np.array([[0, 1, 5], [-1, 0, 1], [-5, -1, 0.0]]))
    assert command("assign c.mtx")["value"] == 0
    Path("a.xyz").write_text('1\n"Properties"="species:S:1:f:R:3:pos:R:3"\nH 1 2 3 4.5 5.5 6.5')
    assert gpumatch.read_points("a.xyz").tolist() == [[4.5, 5.5, 6.5]]
    assert gpumatch.least_sum_matching([0, 3], [1, 5], radius=None).total == 5
    counts = sparse.csr_array([[3, 0, 1]])
    assert gpumatch.least_sum_transport([0, 1, 4], [0], mass_a=counts).total == 4
    assert gpumatch.wasserstein_distance([0, 1, 4], [0], mass_a=counts).tolist() == [1]
    Path("c.csv").write_text("1234567,9999999\n9999999,1111111\n")
    assert main(["assign", "c.csv", "--least-sum"]) == 0
    assert "2345678" in capsys.readouterr().out
